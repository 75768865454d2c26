"""One controller's answer in one case, in figures and in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.ranking import may_shed_later
from ddfc_fmi.sweeps.sizing.question import Question
from ddfc_fmi.sweeps.sizing.search import Search, Trial

_MOST_NAMED = 8


@dataclass(eq=False)
class Answer:
    """A search and its runs. Read its properties only when the search is over."""

    question: Question
    controller: str
    search: Search
    outcomes: dict[Trial, JobOutcome] = field(default_factory=dict)

    def enter(self, trial: Trial, outcome: JobOutcome) -> None:
        self.outcomes[trial], self.search.found[trial] = outcome, self.question.judge(outcome)

    @cached_property
    def value(self) -> float | None:
        """The least value that suffices."""
        return self.search.least()

    @cached_property
    def apart(self) -> list[str]:
        """The events that lost synchronism whatever the value, in the grid map's order."""
        return sorted(self.search.apart(), key=self.question.events.index)

    @property
    def count_apart(self) -> str:
        """How many those are. A search that finds no value ends before it has run every event."""
        is_whole = {trial.event for trial in self.outcomes}.issuperset(self.question.events)
        return f"{'' if is_whole else 'at least '}{len(self.apart)}"

    @cached_property
    def deciding(self) -> Trial | None:
        """The event that fails just under the answer, or else the one that comes nearest to it.

        With no answer, it is the worst event at the value that came nearest to sufficing.
        """
        search, counted = self.search, self.search.counted()
        if not counted:
            return None
        if self.value is None:
            worst = [Trial(x, search.failing(x, counted)[0]) for x in search.values()]
            return min(worst, key=lambda x: (round(search.found[x].depth, 2), self._is_unknown(x)))
        if (below := search.below(self.value)) is not None:
            return Trial(self.value, search.failing(below, counted)[0])
        return max(self.cleared, key=lambda trial: search.found[trial].depth)

    @cached_property
    def cleared(self) -> list[Trial]:
        """The runs that confirm the answer."""
        return [x for x in self.outcomes if x.value == self.value and x.event not in self.apart]

    @property
    def battery_mw(self) -> float:
        return math.nan if self.value is None else self.total_mw(self.value)

    def total_mw(self, value: float) -> float:
        return sum(self.question.ratings_mw(value).values())

    def number(self, trial: Trial | None, key: str) -> float:
        """Return a figure of a run, or NaN if it has none."""
        return self.outcomes[trial].numbers.get(key, math.nan) if trial else math.nan

    def lowest_hz(self, trial: Trial | None) -> float:
        """Return the lowest frequency of a run that was stable."""
        is_stable = trial and self.search.found[trial].standing in ("clear", "sheds")
        return self.number(trial, "lowest_hz") if is_stable else math.nan

    def sentence(self) -> str:
        """State the answer, with what it leaves out."""
        question, value, deciding = self.question, self.value, self.deciding
        under = f"Under {self.controller}" + (f" with {question.label}" if question.label else "")
        values, name = self.search.values(), question.parameter
        tried = f"from {self._amount(values[0])} to {self._amount(values[-1])}"
        if deciding is None:
            return f"{under}, every event loses synchronism at every value tried, {tried}."
        goal = f"{self._events()} above {question.shed_hz:g} Hz"
        if value is None:
            if all(map(self._is_unknown, self.outcomes)):
                return f"{under}, there is no answer: {self._fate(deciding)}."
            what = "no size of battery" if question.sizes_ibrs else "no value"
            best = f"at best, with {self._amount(deciding.value)}"
            best = "whatever it is" if self.search.is_flat() else best
            text = f"{what} {tried} keeps {goal}; {best}, {self._fate(deciding)}"
        elif value > values[0]:
            least = f"{name} = {value:g} is the least that keeps"
            if question.sizes_ibrs:
                least = f"{self._amount(value)} of batteries ({name} = {value:g}) keep"
            text = f"{least} {goal}, and {deciding.event} decides"
        else:
            least = f"even the lowest value tried, {self._amount(value)}, keeps"
            if question.sizes_ibrs and not value:
                least = "no battery is needed to keep"
            text = f"{least} {goal}; {self._fate(deciding)}"
        if count := len(self.apart):
            others = f"the other {count} lose" if count > 1 else "the other loses"
            if value is None:
                others = f"{self.count_apart} lose{'s' * (count == 1)}"
            text += f"; {others} synchronism at every value tried"
        return f"{under}, {text}."

    def described(self, event: str) -> str:
        """Name an event with the grid map's words for it."""
        words = self.question.case.grid.inputs[event].description
        return f"{event} ({words})" if words else event

    def warnings(self) -> Iterator[str]:
        """Yield what the answer should not be read without."""
        search, value, values = self.search, self.value, self.search.values()
        if self.apart:
            yield (
                f"synchronism is lost at every value tried, up to {self._amount(values[-1])}, "
                f"after {listed(self.apart)}; the answer does not cover that"
            )
        if value is None or self.deciding is None:
            return
        counted = search.counted()
        if larger := [x for x in values if x > value and search.failing(x, counted)]:
            fate = self._fate(Trial(larger[0], search.failing(larger[0], counted)[0]))
            yield f"more is not always better: at {self._amount(larger[0])}, {fate}"
        if (below := search.below(value)) is not None:
            failed = [Trial(below, event) for event in search.failing(below, counted)]
            if all(search.found[trial].standing != "sheds" for trial in failed):
                doubt = ", so less may suffice" if all(map(self._is_unknown, failed)) else ""
                yield (
                    f"load shedding does not set this answer{doubt}: at {self._amount(below)}, "
                    f"{self._fate(failed[0])}"
                )
        shed_hz = self.question.shed_hz
        if falling := [x.event for x in self.cleared if may_shed_later(self.outcomes[x], shed_hz)]:
            yield (
                f"the frequency is still falling at the end of the run after {listed(falling)}, so "
                "more may be needed; raise duration_s"
            )
        if self.number(self.deciding, "trusted") == 0:
            yield (
                "the design at this value is not trusted; to see why, give ddfc run "
                f"--set parameters.{self.question.parameter}={value:g}"
            )

    def _is_unknown(self, trial: Trial) -> bool:
        return self.search.found[trial].standing == "unknown"

    def _amount(self, value: float) -> str:
        if self.question.sizes_ibrs:
            return f"{megawatts(self.total_mw(value))} MW"
        return f"{self.question.parameter} = {value:g}"

    def _events(self) -> str:
        counted = [event for event in self.question.events if event not in self.apart]
        if self.apart and self.value is None:
            return "all events that stay in step"
        if self.apart:
            return f"{len(counted):,} of the {len(self.question.events):,} events"
        few = {1: "the frequency", 2: "both events"}
        return few.get(len(counted), f"all {len(counted):,} events")

    def _fate(self, trial: Trial) -> str:
        outcome, standing = self.outcomes[trial], self.search.found[trial].standing
        if standing not in ("clear", "sheds"):
            return f'the run of {trial.event} is "{outcome.status}" ({outcome.cause})'
        if (shed_mw := self.number(trial, "shed_mw")) > 0:
            return f"relays shed {megawatts(shed_mw)} MW after {trial.event}"
        return f"{trial.event} reaches {self.lowest_hz(trial):.3f} Hz"


def megawatts(value: float) -> str:
    """Write a power or an energy to three digits or more."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.001 else "0"


def listed(names: Sequence[str]) -> str:
    """Join the first few names, and count the rest."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
