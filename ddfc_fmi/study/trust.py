"""Whether to trust a design: its evidence as a table, with doubts in words."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ddfc_fmi.control.design import MOST_ORDER, AreaDesign

_MOST_UNCERTAINTY = 0.25
_LEAST_FIT = 0.2
_LEAST_MARGIN = 0.3
_SLOWEST_S = 20

HEADINGS = {
    "excitation_order": (f"Excitation order, up to {MOST_ORDER}", "{:d}"),
    "history": ("History", "{:d}"),
    "rank": ("Rank", "{:d}"),
    "smallest_singular_value": ("Least singular value kept", "{:.1e}"),
    "held_out_fit": ("Held-out fit", "{:.0%}"),
    "uncertainty": ("Uncertainty", "{:.1%}"),
    "inertia_mws": ("Inertia, MW s", "{:,.0f}"),
    "response_mw_per_hz": ("Frequency response, MW/Hz", "{:,.1f}"),
    "gain": ("Gain", "{:.3g}"),
    "margin": ("Margin", "{:.2f}"),
    "inverse_gain": ("Inverse gain", "{:.3g}"),
    "inverse_margin": ("Inverse margin", "{:.2f}"),
}


def diagnose(
    areas: Mapping[str, AreaDesign], sample_s: float, nominal_hz: float, band_hz: float
) -> pd.DataFrame:
    """Return a row for each area, with the columns of `HEADINGS` and `doubts`."""
    rows = {}
    for name, area in areas.items():
        evidence = area.evidence
        values = evidence.singular_values
        row = {
            "excitation_order": evidence.excitation_order,
            "history": area.history,
            "rank": evidence.rank,
            "smallest_singular_value": values[evidence.rank - 1] / values[0],
            "held_out_fit": evidence.held_out_fit,
            "uncertainty": evidence.uncertainty,
            "inertia_mws": evidence.inertia_mws_per_hz * nominal_hz / 2,
            "response_mw_per_hz": 1 / area.dc_gain_hz_per_mw,
            "gain": area.gain,
            "margin": area.margin(sample_s, band_hz),
            "inverse_gain": area.inverse_gain,
            "inverse_margin": area.inverse_margin(sample_s, band_hz),
        }
        rows[name] = row | {"doubts": "; ".join(_doubts(row, sample_s))}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("area")


def _doubts(row: Mapping[str, float], sample_s: float) -> Iterator[str]:
    if row["uncertainty"] > _MOST_UNCERTAINTY:
        yield f"its response is known only to {row['uncertainty']:.0%}, so probe longer or harder"
    elif row["held_out_fit"] < _LEAST_FIT:
        yield "it explains little of the held-out samples, so probe longer or harder"
    for key, controller in (("margin", "data-driven"), ("inverse_margin", "data-inverse")):
        if row[key] < _LEAST_MARGIN:
            yield f"{controller} has a margin of only {row[key]:.2f}, so lower its gain"
    if (time_constant_s := sample_s / row["gain"]) > _SLOWEST_S:
        yield (
            f"data-driven is slow, with a time constant of {time_constant_s:.0f} s, so prefer "
            "data-inverse"
        )


def table(diagnostics: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Format diagnostics as a header and rows, with a column for each area."""
    rows = [
        [heading, *map(form.format, diagnostics[key].tolist())]
        for key, (heading, form) in HEADINGS.items()
    ]
    return ["Design", *diagnostics.index], rows


def verdicts(diagnostics: pd.DataFrame) -> list[str]:
    """Return a sentence for each area in doubt; none means that the design can be trusted."""
    return [f"Doubt {area}: {text}." for area, text in diagnostics["doubts"].items() if text]
