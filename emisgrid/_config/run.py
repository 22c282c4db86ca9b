"""The [run] section."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from emisgrid._config.section import Section


def parse_years(years: Any) -> Any:
    """The first and last year, from a range, from text such as "1961-1990", or from one year."""
    if isinstance(years, range):
        years = years.start, years.stop - 1
    elif isinstance(years, str | int):
        if not (found := re.fullmatch(r"\s*(\d{4})\s*(?:[-–:]\s*(\d{4})\s*)?", str(years))):
            raise ValueError("give a year or a range of years, such as 1975 or 1961-1990")
        years = int(found[1]), int(found[2] or found[1])
    return years


def _in_order(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError("the first year comes after the last")
    return years


_Year = Annotated[int, Field(ge=1600, le=2500)]
Years = Annotated[tuple[_Year, _Year], BeforeValidator(parse_years), AfterValidator(_in_order)]


class RunSection(Section):
    """When and where."""

    years: Years | None = None
    """The first and last year: "1961-1990", or 1975. With your own climate, by default all that it covers."""
    bbox: tuple[float, float, float, float] | None = None
    """[west, south, east, north] in degrees. A cell is in if its centre is; east and north edges are out."""
    spinup_years: int | None = Field(None, ge=1, le=100)
    """Years simulated before the first reported one. By default 1, or 10 with a slow store: leaf area on
    a carbon balance, or the monoterpene pool."""

    @field_validator("bbox")
    @classmethod
    def _is_a_box(cls, box: tuple[float, float, float, float] | None) -> Any:
        if box:
            west, south, east, north = box
            if not -90 <= south < north <= 90:
                raise ValueError("the order is west, south, east, north, with -90 <= south < north <= 90")
            crosses_the_seam = west - east > 180
            if not (-180 <= min(west, east) <= max(west, east) <= 360 and (west < east or crosses_the_seam)):
                raise ValueError(
                    "the order is west, south, east, north, with west < east and both from -180 to 360"
                )
        return box
