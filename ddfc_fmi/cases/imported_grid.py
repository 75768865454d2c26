"""Everything that the files of an import are written from."""

from dataclasses import dataclass
from functools import cached_property

from ddfc_fmi.cases.areas import CaseArea
from ddfc_fmi.cases.load_models import ModelledLoad
from ddfc_fmi.cases.power_case import Case, Notes, identifier
from ddfc_fmi.cases.power_flow import Mismatch
from ddfc_fmi.cases.power_plant import PowerPlant

MODEL = "Grid"


@dataclass(frozen=True)
class ImportedGrid:
    title: str  # the case's name
    source: str  # the names of the user's files
    case: Case
    plants: list[PowerPlant]
    modelled_loads: list[ModelledLoad]
    areas: list[CaseArea]
    batteries_mw: dict[int, float]
    are_batteries_forming: bool
    mismatch: Mismatch
    notes: Notes

    @cached_property
    def largest(self) -> PowerPlant:
        """The unit that the scenario trips: neither an infinite bus nor the only machine."""
        sources = [plant for plant in self.plants if plant.source]
        spared = sources[0] if len(sources) == 1 else None
        return max(self.plants, key=lambda p: (not p.is_infinite, p is not spared, p.dispatch_mw))

    @property
    def typical_share(self) -> float:
        """The share of the generation whose models are missing, typical, replaced or left out."""
        sizes_mw = [abs(plant.dispatch_mw) for plant in self.plants]
        assumed_mw = sum(abs(plant.dispatch_mw) for plant in self.plants if plant.is_assumed)
        return assumed_mw / sum(sizes_mw) if any(sizes_mw) else float(self.plants[0].is_assumed)

    @cached_property
    def tie_inputs(self) -> dict[int, str]:
        """The name of the input that opens each tie, by the index of its branch."""
        names: dict[str, int] = {}
        for index in sorted({index for area in self.areas for index, _ in area.ties}):
            branch = self.case.branches[index]
            name = f"open_{branch.start}_{branch.end}_{identifier(branch.circuit)}"
            while name in names:
                name += "_"
            names[name] = index
        return {index: name for name, index in names.items()}

    @cached_property
    def relays(self) -> list[ModelledLoad]:
        return [load for load in self.modelled_loads if load.relay]

    def area_of(self, bus: int) -> str:
        return self.case.buses[bus].area
