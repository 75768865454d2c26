"""Everything that the files of an import are written from."""

from dataclasses import dataclass
from functools import cached_property

from ddfc_fmi.cases.areas import Area
from ddfc_fmi.cases.dynamics import Plant
from ddfc_fmi.cases.power_case import Case, Notes, identifier
from ddfc_fmi.cases.power_flow import Mismatch

MODEL = "Grid"


@dataclass(frozen=True)
class ImportedGrid:
    source: str  # the names of the user's files
    case: Case
    plants: list[Plant]
    areas: list[Area]
    batteries_mw: dict[int, float]
    mismatch: Mismatch
    notes: Notes

    @property
    def largest(self) -> Plant:
        """The unit that the scenario trips."""
        return max(self.plants, key=lambda plant: (not plant.is_infinite, plant.dispatch_mw))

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

    def area_of(self, bus: int) -> str:
        return self.case.buses[bus].area
