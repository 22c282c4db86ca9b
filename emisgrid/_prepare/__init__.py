"""From a recipe and its sources to inputs. The map libraries load only when something must be built."""

from pathlib import Path

from emisgrid._config.inputs import InputsSection
from emisgrid._config.land import LandSection
from emisgrid._inputs.inputs import Inputs
from emisgrid._prepare.cache import cached
from emisgrid._prepare.demo import demo_inputs
from emisgrid._prepare.recipe import read_recipe
from emisgrid._prepare.sources import Sources


def load_inputs(section: InputsSection, land: LandSection | None = None) -> Inputs:
    """The recipe's inputs with the user's own land laid over them, from the cache if they are there."""
    if section.recipe == "demo":
        return demo_inputs()
    recipe = read_recipe(section.recipe)
    sources = Sources(recipe, section.sources)

    def build() -> Inputs:
        from emisgrid._prepare.build import build_inputs

        return build_inputs(recipe, sources)

    return cached(f"the inputs of {section.recipe}", recipe.model_dump_json(), build, sources.are_behind)


def source_file(section: InputsSection, name: str) -> Path:
    """One checked source of the recipe, such as "scenario/plotpoints3.txt"."""
    return Sources(read_recipe(section.recipe), section.sources).path(name)
