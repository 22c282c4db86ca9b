"""Tree species: their emission factors, leaf mass and functional type."""

from emisgrid._species.species import FUNCTIONAL_TYPES, Species
from emisgrid._species.table import SpeciesTable, load_species

__all__ = ["FUNCTIONAL_TYPES", "Species", "SpeciesTable", "load_species"]
