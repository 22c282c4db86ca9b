"""Weather as the model takes it: fixed names, fixed units, whole days of the Gregorian calendar."""

from dataclasses import dataclass, field
from datetime import date

from emisgrid._base.arrays import Array

# Every value is a mean over its interval, whether that is a month, a day or a step.
UNITS = {
    "temperature": "degC",
    "temperature_range": "K",  # daily maximum less minimum; months and days only
    "precipitation": "mm d-1",
    "wet_fraction": "1",  # share of days with precipitation; months only
    "vapour_pressure": "kPa",
    "shortwave": "W m-2",  # downward, at the surface
    "wind": "m s-1",  # above the canopy
    "pressure": "kPa",  # optional: follows from elevation otherwise
}
CLIMATOLOGY = tuple(name for name in UNITS if name != "pressure")


@dataclass(frozen=True)
class Weather:
    """Weather of some cells for `days` days from `start`, all within one calendar year.

    Arrays are (time, cell) and hold no NaN. A variable is taken from the finest level that has it;
    months become days by the seeded generator, and days become steps by a diurnal cycle.
    """

    start: date
    days: int
    monthly: dict[str, Array] = field(default_factory=dict)  # all 12 months of the year
    daily: dict[str, Array] = field(default_factory=dict)
    steps: dict[str, Array] = field(default_factory=dict)  # the first begins at midnight
    steps_per_day: int = 24
    utc_offset: float = 0.0  # hours by which that midnight is ahead of UTC; 0 on grids
