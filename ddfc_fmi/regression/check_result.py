"""What `check` returns."""

from dataclasses import dataclass, field
from textwrap import indent

from ddfc_fmi.errors import DdfcError
from ddfc_fmi.notebook import notebook_html
from ddfc_fmi.regression.comparison import Comparison

_LISTED = 3  # failures of one controller


@dataclass(frozen=True)
class ScenarioCheck:
    """One scenario against its reference.

    Attributes:
        comparisons: The verdict on each controller's trace.
        changes: How the scenario, seed, FMU and tools differ from those that made the reference.
        error: Why there was nothing to compare, or no reference could be written.
        updated: The folder that a reference was written to, if one was.
    """

    name: str
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    changes: tuple[str, ...] = ()
    error: DdfcError | None = None
    updated: str = ""
    duration_s: float = 0.0

    @property
    def passed(self) -> bool:
        """Whether the scenario ran and every trace matches its reference."""
        return self.error is None and all(self.comparisons.values())

    @property
    def explanation(self) -> str:
        """Say what has changed since the reference was made."""
        if not self.changes:
            return (
                "The scenario, seed, FMU and tool versions are those of the reference, so look at "
                "the controllers' code or the stored files."
            )
        return "\n  ".join(["Changed since the reference was made:", *self.changes])

    def __str__(self) -> str:
        if self.error:
            return f"{self.name}: FAILED\n{indent(str(self.error), '  ')}"
        if self.updated:
            return "\n  ".join([f"{self.name}: wrote {self.updated}", *self.changes])
        if self.passed:
            count = sum(len(comparison.signals) for comparison in self.comparisons.values())
            return f"{self.name}: passed ({count} signals of {', '.join(self.comparisons)})"
        lines: list[str] = []
        for controller, comparison in self.comparisons.items():
            failures = comparison.failures
            lines += (f"{controller}: {failure}" for failure in failures[:_LISTED])
            if len(failures) > _LISTED:
                lines.append(f"{controller}: and {len(failures) - _LISTED} more")
        return f"{self.name}: FAILED\n" + indent("\n".join([*lines, self.explanation]), "  ")


@dataclass(frozen=True, repr=False)
class Check:
    """The outcome of `check`. It is true if every scenario passed, and prints as a summary."""

    scenarios: tuple[ScenarioCheck, ...]

    @property
    def passed(self) -> bool:
        """Whether every scenario passed."""
        return all(scenario.passed for scenario in self.scenarios)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join(map(str, self.scenarios))

    def _repr_html_(self) -> str:
        worst_first = sorted(self.scenarios, key=lambda scenario: scenario.passed)
        heading = "The check passed" if self else "The check FAILED"
        return notebook_html(heading, [str(scenario) for scenario in worst_first])
