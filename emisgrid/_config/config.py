"""The whole config."""

from emisgrid._base.formats import VERSIONS
from emisgrid._config.compute import ComputeSection
from emisgrid._config.emissions import EmissionsSection
from emisgrid._config.forcing import ForcingSection
from emisgrid._config.inputs import InputsSection
from emisgrid._config.land import LandSection
from emisgrid._config.model import CanopySection, SpeciesSection, WeatherSection
from emisgrid._config.output import OutputSection
from emisgrid._config.run import RunSection
from emisgrid._config.scenario import ScenarioSection
from emisgrid._config.section import Section


class Config(Section):
    format: int = VERSIONS["config"]
    """Version of the config format."""
    name: str = "run"
    """Names the run in its results. By default, the preset's or the file's name."""
    run: RunSection = RunSection()
    inputs: InputsSection = InputsSection()
    land: LandSection = LandSection()
    forcing: ForcingSection = ForcingSection()
    scenario: ScenarioSection = ScenarioSection()
    weather: WeatherSection = WeatherSection()
    species: SpeciesSection = SpeciesSection()
    canopy: CanopySection = CanopySection()
    emissions: EmissionsSection = EmissionsSection()
    compute: ComputeSection = ComputeSection()
    output: OutputSection = OutputSection()
