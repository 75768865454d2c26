"""All that the user of a run is to be warned of."""

from ddfc_fmi.study import trust
from ddfc_fmi.study.run_result import Result


def warnings(result: Result) -> list[str]:
    """List the notes, then the controllers that did harm, then the doubts about the design."""
    alarms = [
        f"{name} is {verdict.status}: {verdict.cause}"
        for name, verdict in result.verdicts.items()
        if verdict.alarming
    ]
    return [*result.notes, *alarms, *doubts(result)]


def doubts(result: Result) -> list[str]:
    """List what speaks against the design, if there is one."""
    return trust.warnings(result.design) if result.design else []
