"""Which inputs and states each output follows at once."""

from collections.abc import Sequence

import numpy as np

from ddfc_fmi.export.builtin.structure import groups_in_order
from ddfc_fmi.export.builtin.systems import Problem


def dependencies(
    problem: Problem, unknowns: Sequence[int], knowns: Sequence[int]
) -> dict[int, list[int]]:
    """Return those of `knowns`, in their order, that each of `unknowns` can depend on."""
    model = problem.model
    needs = {variable: row.uses for variable, row in problem.matched.items()}
    needs |= {alias: [root] for alias, (root, _) in model.aliases.items()}
    needs |= {held.variable: held.value.uses for held in model.held}
    needs |= {pre: [variable] for variable, pre in model.pres.items()}
    for state, value in model.reinits:
        needs[state] = [*needs.get(state, ()), *value.uses]
    position = {variable: k for k, variable in enumerate(knowns)}
    masks: dict[int, int] = {}

    def mask_of(variable: int) -> int:
        return masks.get(variable, 0) | (1 << position[variable] if variable in position else 0)

    for group in groups_in_order(needs, unknowns):
        mask = 0
        for used in {used for variable in group for used in needs[variable]}:
            mask |= mask_of(used)
        masks |= dict.fromkeys(group, mask)

    def listed(mask: int) -> list[int]:
        octets = np.frombuffer(mask.to_bytes(len(knowns) // 8 + 1, "little"), dtype=np.uint8)
        return [
            knowns[k] for k in np.flatnonzero(np.unpackbits(octets, bitorder="little")).tolist()
        ]

    return {variable: listed(mask_of(variable)) for variable in unknowns}
