"""Traces with clock times are compared by their clocks."""

from pathlib import Path

import pandas as pd
import pytest

from ddfc_fmi import compare
from ddfc_fmi.errors import InputError

SAMPLE = Path(__file__).parents[1] / "recordings/misread/compare-clock-late"
REFERENCE = SAMPLE / "clean.csv"
TABLE = pd.read_csv(REFERENCE, parse_dates=["time"])


@pytest.fixture
def saved(tmp_path):
    def saved(table, **options):
        table.to_csv(tmp_path / "trace.csv", index=False, **options)
        return tmp_path / "trace.csv"

    return saved


def moved(by_s):
    return TABLE.assign(time=TABLE["time"] + pd.Timedelta(seconds=by_s))


def test_a_late_trace_fails(saved):
    for trace in (SAMPLE / "trace.csv", moved(0.5), saved(moved(0.5), date_format="%H:%M:%S.%f")):
        comparison = compare(REFERENCE, trace)
        assert not any(signal.passed for signal in comparison.signals)
        assert "the trace starts 0.5 s later" in comparison.notes[0]
    assert compare(REFERENCE, SAMPLE / "trace.csv", time_tolerance_s=0.5)
    assert compare(REFERENCE, SAMPLE / "trace.csv", align="first-row")


def test_an_equal_trace_that_starts_earlier_passes(saved):
    assert compare(saved(TABLE[7:]), REFERENCE, time_tolerance_s=0)
    assert compare(REFERENCE, TABLE).notes == ()


def test_runs_of_different_times_are_aligned_by_their_first_rows(saved):
    comparison = compare(REFERENCE, saved(moved(86400)))
    assert comparison
    assert "aligned the first rows" in comparison.notes[0]
    assert not compare(REFERENCE, saved(moved(86400)), align="clock")


@pytest.mark.parametrize("late_s", [0, 0.5])
def test_local_time_beside_unix_time(saved, late_s):
    table = moved(late_s - 3600)
    table["time"] = (table["time"] - pd.Timestamp(0)).dt.total_seconds()
    for trace in (table, saved(table)):
        comparison = compare(REFERENCE, trace)
        assert comparison.passed == (not late_s)
        assert "time zones to be 1 h apart" in comparison.notes[0]


def test_a_clock_beside_plain_seconds():
    trace = TABLE.assign(time=TABLE["time"] - TABLE["time"][0])
    comparison = compare(REFERENCE, trace)
    assert comparison
    assert "no clock in common" in comparison.notes[0]
    with pytest.raises(InputError, match="needs clock times"):
        compare(REFERENCE, trace, align="clock")
    with pytest.raises(InputError, match="choose from auto, clock, first-row"):
        compare(REFERENCE, trace, align="first")
