"""Giving loads the relays and the frequency dependence that a DYR file states."""

from collections import defaultdict
from dataclasses import dataclass

from ddfc_fmi.cases.dyr_reader import DynamicRecord
from ddfc_fmi.cases.power_case import Case, Load, LoadRecord, Notes, counted, identifier, some

_SCOPES = ("BL", "OW", "ZN", "AR", "AL")  # where several records reach a load, the first counts


@dataclass(frozen=True)
class ModelledLoad:
    """The loads of one bus that have the same records."""

    bus: int
    id: str  # the first one's
    load: Load
    relay: DynamicRecord | None
    dependence: DynamicRecord | None

    @property
    def label(self) -> str:
        return f"{self.bus}_{identifier(self.id)}"


def modelled_loads(case: Case, records: list[DynamicRecord], notes: Notes) -> list[ModelledLoad]:
    """Match records of loads, none of which repeats another, to the loads in service."""
    found = {(one.model, 0 if one.scope == "AL" else one.bus, one.id): one for one in records}
    groups: dict[tuple[int, DynamicRecord | None, DynamicRecord | None], list[LoadRecord]]
    groups = defaultdict(list)
    for load in case.load_records if records else ():
        relay, dependence = (_chosen(found, family, load) for family in ("LDSH", "LDFR"))
        if relay or dependence:
            groups[load.bus, relay, dependence].append(load)
    used = {record for _, *pair in groups for record in pair}
    if unused := [f"{one.model} on line {one.line}" for one in records if one not in used]:
        notes.left_out.append(
            f"{counted(len(unused), 'DYR record')} of no load in service: {some(unused)}."
        )
    if any(one and one.model.startswith("LDFR") and one.values["m"] for one in used):
        notes.assumed.append(
            "LDFR's exponent M acts on constant-power load, of which there is none unless the"
            " parameter loadPowerShare is set."
        )
    return [
        ModelledLoad(bus, loads[0].id, sum((one.load for one in loads), Load()), relay, dependence)
        for (bus, relay, dependence), loads in groups.items()
    ]


def _chosen(
    found: dict[tuple[str, int | None, str], DynamicRecord], family: str, load: LoadRecord
) -> DynamicRecord | None:
    numbers = (load.bus, load.owner, load.zone, load.area, 0)
    for scope, number in zip(_SCOPES, numbers, strict=True):
        for name in (load.id, "*"):
            if record := found.get((family + scope, number, name)):
                return record
    return None
