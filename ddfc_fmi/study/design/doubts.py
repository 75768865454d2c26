"""What speaks against a design, and what to do about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.margins.safe_gains import GAINS, LoopCheck
from ddfc_fmi.control.margins.whole_loop import SAFE_MARGIN

_MOST_UNCERTAINTY = 0.25  # the assumed margins allow for an error of a fifth
_LEAST_FIT = 0.2
_SHORT_RECORD_S = 30  # under which too little is held out for the fit to be judged well
_SLOWEST_S = 20  # by when the governors have acted, and fast control has nothing to add
_WIDEST_RESPONSE = 4.0  # the top of its interval over the bottom
_HARDER = "harder with probing.limit_hz"
_REMEDIES = {
    "multisine": 'probe with recipe = "field"',
    "periodic": "probe longer with probing.duration_s",
    "events": "add more events, each with its --event-in",
}


@dataclass(frozen=True)
class Doubt:
    """A finding and its remedy, each a clause.

    Attributes:
        area: None if it concerns the whole grid.
        gains: The key of the gains that it concerns, or None if it concerns every controller.
    """

    finding: str
    remedy: str
    area: str | None = None
    gains: str | None = None

    def __str__(self) -> str:
        return f"{self.finding}, {self.remedy}"


def find_doubts(
    areas: Mapping[str, AreaDesign], sample_s: float, band_hz: float, loop: LoopCheck | None
) -> list[Doubt]:
    """List the doubts about each area, then those about the whole grid."""
    if loop and not loop.stable_under_droop:  # no other advice would help
        return [Doubt("the grid is unstable under droop alone", "which no gain makes up for")]
    own = [x for name, area in areas.items() for x in _of_area(name, area, sample_s, band_hz)]
    return [*own, *(_of_loop(loop) if loop else ())]


def sentences(doubts: Sequence[Doubt]) -> list[str]:
    """Return a sentence for each area in doubt, then for each doubt of the whole grid."""
    lines = [
        f"Doubt {area}: {'; '.join(str(doubt) for doubt in doubts if doubt.area == area)}."
        for area in dict.fromkeys(doubt.area for doubt in doubts if doubt.area)
    ]
    return lines + [f"Doubt the design: {doubt}." for doubt in doubts if not doubt.area]


def _of_area(name: str, area: AreaDesign, sample_s: float, band_hz: float) -> Iterator[Doubt]:
    field, known, evidence = area.fit == "field", area.confidence, area.evidence
    plain = f"{_REMEDIES['periodic']}, or {_HARDER}"
    more = f"so {_REMEDIES[area.experiment] if field else plain}"
    if evidence.uncertainty > _MOST_UNCERTAINTY:
        yield Doubt(f"its response is known only to {evidence.uncertainty:.0%}", more, name)
    elif evidence.held_out_fit < _LEAST_FIT:
        # The plain fit is judged on noisy samples, which a longer record does not make less noisy.
        helps = field or evidence.samples * sample_s < _SHORT_RECORD_S
        remedy = more if helps else f"so probe {_HARDER}"
        yield Doubt("its fit explains too little of the test data", remedy, name)
    elif field and known and not area.bias_mw_per_hz:
        low, high = known.response_mw_per_hz
        if high > _WIDEST_RESPONSE * low:
            finding = f"its steady response lies anywhere in {low:.3g} to {high:.3g} MW/Hz"
            yield Doubt(finding, more, name)
    margins = area.margin(sample_s, band_hz), area.inverse_margin(sample_s, band_hz)
    for (key, controller), margin in zip(GAINS.items(), margins, strict=True):
        if margin < SAFE_MARGIN:
            finding = f"{controller} has a margin of only {margin:.2f}"
            yield Doubt(finding, f"so lower design.{key}", name, key)
    if (time_constant_s := sample_s / area.gain) > _SLOWEST_S:
        finding = f"{GAINS['gain']} is slow, with a time constant of {time_constant_s:.0f} s"
        yield Doubt(finding, "so use --controller data-layered", name, "gain")


def _of_loop(loop: LoopCheck) -> Iterator[Doubt]:
    if loop.undamped_hz:
        yield Doubt(
            f"the grid swings for minutes at {loop.undamped_hz:.2g} Hz under droop alone, and the "
            "least change may keep that going",
            "so mend its damping",
        )
    margins = (loop.margin, loop.margin_hz), (loop.inverse_margin, loop.inverse_margin_hz)
    for (key, controller), (margin, hz) in zip(GAINS.items(), margins, strict=True):
        if margin < SAFE_MARGIN:
            state = f"has a measured margin of only {margin:.2f}" if margin else "may be unstable"
            remedy = f"so leave out design.{key}, and set design.margin to have the gains chosen"
            if controller in loop.at_their_best:
                remedy = "and lower gains do not help"
            yield Doubt(
                f"the whole loop of {controller} {state}, at {hz:.2g} Hz", remedy, None, key
            )
