"""Monthly climate for any year: the climatology, plus that year's anomalies."""

from dataclasses import dataclass, field

import numpy as np

from emisgrid._base.arrays import Array
from emisgrid._climate.co2 import co2_in
from emisgrid._config.config import Config
from emisgrid._inputs.inputs import Anomalies, Inputs
from emisgrid_kernels.air import FREEZING, saturation_pressure

BASELINE_CO2 = float(np.mean([co2_in(year) for year in range(1961, 1991)]))


@dataclass(frozen=True)
class Climate:
    """It travels to the workers by pickle."""

    climatology: dict[str, Array]
    anomalies: Anomalies | None
    notes: tuple[str, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)

    @property
    def years(self) -> tuple[int, int] | None:
        """The first and last year that it knows; None if every year is the climatology."""
        return (self.anomalies.first_year, self.anomalies.last_year) if self.anomalies else None

    def baseline(self, cells: Array) -> dict[str, Array]:
        """(month, cell) means of 1961-1990."""
        return {name: values[:, cells] for name, values in self.climatology.items()}

    def monthly(self, year: int, cells: Array) -> dict[str, Array]:
        """(month, cell). A year that it does not know, as in a spin-up, gets the climatology."""
        climate, anomalies = self.baseline(cells), self.anomalies
        if anomalies is None or not anomalies.first_year <= year <= anomalies.last_year:
            return climate
        index, zone = year - anomalies.first_year, anomalies.zone[cells]
        usual = FREEZING + climate["temperature"]
        warming, wetting = anomalies.temperature[index][:, zone], anomalies.precipitation[index][:, zone]
        return climate | {
            "temperature": climate["temperature"] + warming,
            "temperature_range": np.maximum(
                climate["temperature_range"] + anomalies.temperature_range[index][:, zone], 0.5
            ),
            "precipitation": climate["precipitation"] * wetting,
            # A wet month has both more and wetter days, and a warm one keeps its relative humidity.
            "wet_fraction": np.minimum(climate["wet_fraction"] * np.sqrt(wetting), 1),
            "vapour_pressure": climate["vapour_pressure"]
            * (saturation_pressure(usual + warming) / saturation_pressure(usual)),
        }

    def co2(self, year: int) -> float:
        return co2_in(year)


def open_climate(config: Config, inputs: Inputs) -> Climate:
    return Climate(inputs.climatology, inputs.anomalies)
