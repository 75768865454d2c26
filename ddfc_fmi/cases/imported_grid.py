"""Everything that the files of an import are written from."""

from dataclasses import dataclass

from ddfc_fmi.cases.areas import Area
from ddfc_fmi.cases.dynamics import Plant
from ddfc_fmi.cases.power_case import Case, Notes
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

    def area_of(self, bus: int) -> str:
        return self.case.buses[bus].area
