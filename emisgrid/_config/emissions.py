"""The [emissions] section."""

from typing import Any, Literal

from pydantic import Field, field_validator

from emisgrid._config.section import Section

Model = Literal["g97", "g06", "niinemets", "martin", "s97", "ensemble"]
Co2Inhibition = Literal["none", "arneth", "possell", "heald"]


class EmissionsSection(Section):
    """What is emitted, and by which leaf models."""

    models: list[Model] = Field(["g97", "g06", "niinemets", "martin", "ensemble"], min_length=1)
    """Any of g97, g06, niinemets, martin (a reconstruction; isoprene only), s97 and ensemble: the mean of
    g06, niinemets and martin, or of the first two for monoterpenes."""
    compounds: list[Literal["isoprene", "monoterpenes"]] = Field(["isoprene", "monoterpenes"], min_length=1)
    """The compounds to report."""
    co2_inhibition: Co2Inhibition = "none"
    """Direct effect of CO2 on isoprene: "none" as in the paper, "arneth" (370/CO2), "possell" or "heald"."""
    storage_pool: bool = False
    """Under niinemets, pass half of the conifers' monoterpenes through a store (Schurgers et al. 2009)."""

    @field_validator("models", "compounds", mode="before")
    @classmethod
    def _as_a_list(cls, names: Any) -> Any:
        names = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
        if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
            return list(dict.fromkeys(name.lower() for name in names))
        return names
