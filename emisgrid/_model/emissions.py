"""From a canopy's activities to a species' emissions. All of it is linear in the emission factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from emisgrid._base.arrays import Array
from emisgrid._base.errors import EmisgridError
from emisgrid._config.emissions import EmissionsSection
from emisgrid._model.canopies import Response
from emisgrid._species import Species
from emisgrid_kernels.co2 import INHIBITION

MARTIN_NOTE = (
    "The martin model is a reconstruction from the description in Keenan et al. (2009), "
    "not the published equations; it is a third of the isoprene ensemble."
)
ENSEMBLE = ("g06", "niinemets", "martin")
CARBON_SHARE = 5 * 12.011 / (5 * 12.011 + 8 * 1.008)  # by mass, of C5H8 and C10H16 alike

_STORED_SHARE = 0.5  # of a conifer's production (Schurgers et al. 2009)

Weights = dict[str, Array]  # by activity: (species) µg of compound per m2 of leaf and hour


@dataclass(frozen=True)
class Emissions:
    """A species emits Σ weight × activity µg of compound per m2 of its ground and hour."""

    models: tuple[str, ...]
    compounds: tuple[str, ...]
    weights: dict[tuple[str, str], Weights]  # by (model, compound), where that model has that compound
    carbon_share: dict[str, float]  # of each compound's mass
    co2_inhibition: str = "none"
    responses: dict[str, Response] = field(default_factory=dict)  # for activities beyond the kernel's own
    checksums: dict[str, str] = field(default_factory=dict)  # of users' files behind these

    @property
    def activities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for weights in self.weights.values() for name in weights))

    @property
    def notes(self) -> list[str]:
        return [MARTIN_NOTE] if "martin" in self.activities else []

    def terms(self, model: str, compound: str, co2: float) -> Iterator[tuple[str, Array]]:
        """Each activity with its weights, under this much CO2."""
        inhibited = compound == "isoprene" and self.co2_inhibition != "none"
        factor = INHIBITION[self.co2_inhibition](co2) if inhibited else 1.0
        return ((name, factor * weights) for name, weights in self.weights[model, compound].items())

    def by_species(self, model: str, compound: str, co2: float, activity: Mapping[str, Array]) -> Array:
        """Emission for activities whose last axis is the species."""
        emitted: Array = np.sum(
            [weights * activity[name] for name, weights in self.terms(model, compound, co2)], axis=0
        )
        return emitted


def plan_emissions(section: EmissionsSection, species: Sequence[Species]) -> Emissions:
    weights: dict[tuple[str, str], Weights] = {
        (model, compound): found
        for model in section.models
        for compound in section.compounds
        if (found := _weights(model, compound, species, section))
    }
    if not weights:
        raise EmisgridError("emissions.models: martin has isoprene only. Add a model, or ask for isoprene.")
    models, compounds = (tuple(dict.fromkeys(names)) for names in zip(*weights, strict=True))
    compounds = tuple(name for name in section.compounds if name in compounds)
    return Emissions(
        models, compounds, weights, dict.fromkeys(compounds, CARBON_SHARE), section.co2_inhibition
    )


def _weights(model: str, compound: str, species: Sequence[Species], section: EmissionsSection) -> Weights:
    """Empty if the model does not have the compound."""
    if model == "ensemble":
        members = [found for name in ENSEMBLE if (found := _weights(name, compound, species, section))]
        mean: Weights = {}
        for member in members:
            for name, weights in member.items():
                mean[name] = mean.get(name, 0) + weights / len(members)
        return mean
    if compound == "isoprene":
        return {model: np.array([one.isoprene * one.leaf_mass for one in species])}
    if model == "martin":
        return {}
    potential = np.array([one.monoterpenes * one.leaf_mass for one in species])
    light_share = np.array([one.monoterpene_light_share for one in species])
    if model != "niinemets":
        return {model: light_share * potential, "pool": (1 - light_share) * potential}
    # Drought reaches Niinemets' model through electron transport alone, so it spares the pool.
    if not section.storage_pool:
        return {model: light_share * potential, "unstressed_pool": (1 - light_share) * potential}
    conifer = np.array([one.functional_type.startswith("needleleaf") for one in species])
    return {
        model: np.where(conifer, 1 - _STORED_SHARE, light_share) * potential,
        "stored": np.where(conifer, _STORED_SHARE, 0) * potential,
        "unstressed_pool": np.where(conifer, 0, 1 - light_share) * potential,
    }
