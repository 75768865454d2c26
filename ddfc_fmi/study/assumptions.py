"""Putting into words where an imported grid is not the planner's own."""

from ddfc_fmi.plant.gridmap import GridMap


def added_battery_mw(grid: GridMap) -> float:
    """Return the rating of the batteries that the import added, as this run has sized them."""
    added = grid.assumptions.added_ibrs if grid.assumptions else ()
    return sum((ibr.max_mw for name, ibr in grid.ibrs.items() if name in added), 0.0)


def sentences(grid: GridMap, *, with_size: bool = True) -> list[str]:
    """Return what the import assumed; nothing for a map that has no `[assumptions]`.

    Leave out the batteries' size where that is what is being sought.
    """
    if not (assumed := grid.assumptions):
        return []
    added = (
        f"The import added {round(added_battery_mw(grid), 1):,.10g} MW of batteries to the case."
    )
    return [
        f"{100 * assumed.typical_share:.3g} % of the generation is on typical or replaced models.",
        added if with_size else "The batteries are where the import put them, and grow together.",
        *assumed.notes,
        *(
            f"The import could not model {what}, so this grid may swing more than the real one."
            for what in assumed.lost_damping
        ),
    ]


def remedy_for_swings(grid: GridMap) -> str:
    """Say what to do about a grid that swings under droop alone. The import may be the cause."""
    if grid.assumptions and grid.assumptions.lost_damping:
        return (
            f"the likely cause is that the import could not model"
            f" {' or '.join(grid.assumptions.lost_damping)}; in the DYR file, write that as a model"
            " that the library has, and import again"
        )
    if grid.assumptions and grid.assumptions.typical_share:
        return (
            "the cause may be the typical or replaced models that the import gave it (see its"
            " summary.txt), so import it with its own DYR records"
        )
    return "mend its damping or its operating point"
