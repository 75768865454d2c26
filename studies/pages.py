"""Writing a study's tables into its page of the manual."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ddfc_fmi.files import write_text

DOCS = Path(__file__).parents[1] / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, rule, *rows))


def score_rows(runs: pd.DataFrame, names: Sequence[str]) -> list[list[str]]:
    """Return a row for each `case`, with each controller's median nadir, overshoot and IAE."""
    keys = ["nadir_mhz", "overshoot_mhz", "iae_mhz_s"]
    medians = runs.groupby(["case", "controller"])[keys].median().abs()
    return [
        [case, *("/".join(f"{x:,.0f}" for x in medians.loc[case, name]) for name in names)]
        for case in runs["case"].unique()
    ]


def fill(page: str, tables: Mapping[str, str]) -> None:
    """Replace what stands between `<!-- NAME -->` and `<!-- end -->` with each table."""
    text = (DOCS / page).read_text("utf-8")
    for name, table in tables.items():
        pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
        text, found = re.subn(pattern, rf"\g<1>{table}\g<2>", text, count=1, flags=re.DOTALL)
        if not found:
            raise LookupError(f"{page} has no place for the table {name}")
    write_text(DOCS / page, text)
