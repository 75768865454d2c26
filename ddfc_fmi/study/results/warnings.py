"""All that the user of a run is to be warned of, and how far its design is to be trusted."""

from ddfc_fmi.study.controllers import DATA_CONTROLLERS
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.results.result import Result


def warnings(result: Result) -> list[str]:
    """List the notes, then the controllers that did harm, then the doubts about the design."""
    return [*result.notes, *alarms(result), *of_design(result)]


def alarms(result: Result) -> list[str]:
    """List the controllers that did harm."""
    verdicts = result.verdicts.items()
    return [f"{name} is {own.status}: {own.cause}" for name, own in verdicts if own.alarming]


def of_design(result: Result) -> list[str]:
    """List the notes on the design, if there is one, and what speaks against it."""
    return [*result.design.notes, *trust.warnings(result.design)] if result.design else []


def is_trusted(result: Result) -> bool:
    """Tell whether the design's evidence is good, and no run of it went wrong."""
    return bool(result.design and trust.is_trusted(result.design) and not _failed(result))


def statement(result: Result) -> str:
    """Say how far the design is trusted. A run that went wrong outweighs any margin."""
    if failed := _failed(result):
        return (
            f"The design is not trusted: in this run {' and '.join(failed)}, whatever its margins "
            "for small signals."
        )
    return trust.statement(result.design) if result.design else ""


def _failed(result: Result) -> list[str]:
    verdicts = result.verdicts.items()
    return [f"{n} is {own.status}" for n, own in verdicts if n in DATA_CONTROLLERS and own.unstable]
