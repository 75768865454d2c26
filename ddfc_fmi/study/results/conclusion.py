"""A run's conclusion in plain sentences: what happened, whether load is shed, and at what cost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.table import BASELINE, kind_of
from ddfc_fmi.study.results.findings import Findings, alarms, shed_mw
from ddfc_fmi.study.results.shedding import Dip
from ddfc_fmi.study.scenario.schema import Event

_MOST_EVENTS = 3


@dataclass(frozen=True)
class Conclusion:
    """A headline that says whether load would be shed, and the sentences behind it."""

    headline: str
    sentences: Sequence[str]
    tone: Literal["good", "warning", "bad"]

    def __str__(self) -> str:
        return " ".join([self.headline, *self.sentences])


def title(found: Findings) -> str:
    """Name the case, and the scenario by its description if it has one."""
    case = found.grid.title or found.grid.name
    return f"{case}: {found.scenario.description.removeprefix(f'{case}: ') or found.scenario.name}"


def leading(found: Findings) -> str:
    """Return the controller to conclude on: the recommended one, else the first designed one."""

    def rank(name: str) -> tuple[bool, ...]:
        kind = kind_of(name, found.scenario)
        is_overlay = name in found.scenario.overlays
        return (
            name not in found.dips,
            not kind.layered,
            is_overlay,
            not kind.gains,
            name == BASELINE,
        )

    return min(found.verdicts, key=rank)


def conclude(found: Findings) -> Conclusion:
    """Conclude on the leading controller against droop alone. The headline covers every run."""
    name, sentences = leading(found), [_what_happened(found)]
    if dip := found.dips.get(name):
        sentences.append(_frequency(found, name, dip))
        if name != BASELINE:
            sentences.append(_gain_and_cost(found, name, dip))
    states = {n: found.dips[n].shedding if n in found.dips else "unknown" for n in found.verdicts}
    in_doubt = bool(found.design and kind_of(name, found.scenario).gains and not found.trusted)
    headline = _headline(states) + in_doubt * " The design is not trusted."
    if states[name] == "sheds" or found.verdicts[name].unstable:
        return Conclusion(headline, sentences, "bad")
    is_good = states[name] == "clear" and not in_doubt and not alarms(found)
    return Conclusion(headline, sentences, "good" if is_good else "warning")


def event_text(event: Event, grid: GridMap) -> str:
    """Name an event as the grid map does, with its size and its times."""
    entry = grid.inputs[event.input]
    what = entry.description or f"Input {event.input}" + (f" in {entry.area}" if entry.area else "")
    if entry.is_power:
        what += f", {event.value:,g} MW,"
    elif event.value != 1 or entry.unit or not entry.description:
        what += f" set to {event.value:g} {entry.unit or ''}".rstrip()
    elif "," in what:
        what += ","
    start = f"{event.at_s:g} s"
    when = f"from {start} to {event.until_s:g} s" if event.until_s else f"at {start}"
    return f"{what} {when}" + (f", over {event.ramp_s:g} s" if event.ramp_s else "")


def peak_mw(setpoints: pd.DataFrame) -> float:
    """Return the most that these set-points moved at one time, up or down."""
    return float(setpoints.abs().sum(axis=1).max())


def amount(value: float) -> str:
    """Write three significant digits, or the whole number if it has more."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4):.3g}"


def listed(names: Sequence[str], word: str = "and") -> str:
    """Join names as in a sentence."""
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _headline(states: Mapping[str, str]) -> str:
    sheds, unknown, clear = (
        [name for name in states if states[name] == state]
        for state in ("sheds", "unknown", "clear")
    )
    if not sheds and not unknown:
        return "No load would be shed."
    sentences = []
    if sheds:
        others = f", but not under {listed(clear, 'or')}" if clear else ""
        sentences.append(f"Load would be shed under {listed(sheds)}{others}.")
    elif clear:
        sentences.append(f"No load would be shed under {listed(clear, 'or')}.")
    if unknown:
        sentences.append(f"It is not known whether load would be shed under {listed(unknown)}.")
    return " ".join(sentences)


def _what_happened(found: Findings) -> str:
    events = sorted(found.scenario.events, key=lambda event: event.at_s)
    texts = [event_text(event, found.grid) for event in events[:_MOST_EVENTS]]
    if more := len(events) - len(texts):
        texts.append(f"and {more} more")
    return f"{'; '.join(texts)}." if texts else "The scenario has no event."


def _frequency(found: Findings, name: str, dip: Dip) -> str:
    def clauses() -> Iterator[str]:
        margin_mhz = 1e3 * (dip.lowest_hz - found.shed_hz)
        where = f" (in {dip.area})" * (len(found.grid.areas) > 1)
        yield (
            f"Under {name} the lowest frequency is {dip.lowest_hz:.3f} Hz{where}, "
            f"{abs(margin_mhz):,.0f} mHz {'above' if margin_mhz > 0 else 'below'} the shedding "
            f"threshold of {found.shed_hz:g} Hz"
        )
        if dip.highest_hz + dip.lowest_hz > 2 * found.grid.nominal_hz + 1e-3:
            yield f", and the highest is {dip.highest_hz:.3f} Hz"
        if relays_mw := shed_mw(found).get(name):
            yield f"; the grid's own relays shed {amount(relays_mw)} MW"
        if dip.doubt:
            yield f", but {dip.doubt}"

    return "".join(clauses()) + "."


def _gain_and_cost(found: Findings, name: str, dip: Dip) -> str:
    verdict, scores = found.verdicts[name], found.scores.loc[name].to_dict()
    if verdict.alarming or name in found.failures:
        return f"The run is {verdict.status}: {verdict.cause}."
    gains = []
    if (alone := found.dips.get(BASELINE)) and BASELINE not in found.failures:
        is_rise = scores["nadir_mhz"] > 0
        own_hz, other_hz = (x.highest_hz if is_rise else x.lowest_hz for x in (dip, alone))
        gains.append(
            f"{'peaks' if is_rise else 'stays'} {1e3 * abs(own_hz - other_hz):,.0f} mHz "
            f"{'higher' if own_hz >= other_hz else 'lower'} than under droop alone "
            f"({other_hz:.3f} Hz)"
        )
    band = f"{1e3 * found.scenario.settling_band_hz:g} mHz of nominal"
    if verdict.status != "settled":
        gains.append(f"does not return to within {band}")
    elif scores["settling_s"]:
        gains.append(f"is back within {band} after {scores['settling_s']:.1f} s")
    else:
        gains.append(f"stays within {band}")
    power_mw = peak_mw(found.traces[name].filter(regex=r"\.setpoint_mw$"))
    return (
        f"The frequency {' and '.join(gains)}; this takes up to {amount(power_mw)} MW from the "
        f"IBRs, and {amount(scores['energy_mwh'])} MWh over the {found.scenario.duration_s:g} s."
    )
