"""The model at a flux tower: `read_tower`, describe the `Stand`, then `simulate_tower`."""

from emisgrid._site.simulation import Simulation, simulate_tower
from emisgrid._site.stand import Stand, parse_mix
from emisgrid._site.tower import Tower, read_tower

__all__ = ["Simulation", "Stand", "Tower", "parse_mix", "read_tower", "simulate_tower"]
