"""Each limit of trust, from either side, on a design whose numbers are set by hand."""

import math
from dataclasses import replace

import pytest

from ddfc_fmi import Design
from ddfc_fmi.control.fit.confidence import Confidence
from ddfc_fmi.control.margins.safe_gains import LoopCheck
from ddfc_fmi.study.design import trust
from tests.control.test_loop_margins import ISLAND

LOOP = LoopCheck("fmu", 0.6, (0.001, 5.0), True, 0.7, 0.4, 0.5, 1.1)
KNOWN = Confidence((90.0, 110.0), (40.0, 60.0), 200.0, 0.02, ())


def design(loop=LOOP, evidence=None, **changes):
    area = replace(ISLAND, evidence=replace(ISLAND.evidence, **evidence or {}), **changes)
    return Design(sample_s=0.1, nominal_hz=50, band_hz=0.6, areas={"isle": area}, loop=loop)


def field(top_mw_per_hz, **changes):
    known = replace(KNOWN, response_mw_per_hz=(20.0, top_mw_per_hz))
    return design(fit="field", confidence=known, **changes)


def test_a_loop_that_was_not_measured_is_not_trusted_though_nothing_is_in_doubt():
    unmeasured = design(loop=None)
    assert not trust.doubts_of(unmeasured)
    assert not trust.is_trusted(unmeasured)
    assert "was not measured" in trust.statement(unmeasured)
    assert math.isnan(unmeasured.diagnostics()["loop_margin"]["isle"])


@pytest.mark.parametrize(
    ("make", "inside", "outside", "area", "gains", "words"),
    [
        (lambda x: design(evidence={"uncertainty": x}), 0.24, 0.26, "isle", None, "26%"),
        (lambda x: design(evidence={"held_out_fit": x}), 0.21, 0.19, "isle", None, "explains"),
        (field, 79, 81, "isle", None, "20 to 81 MW/Hz"),
        (lambda x: field(81, bias_mw_per_hz=x), 60, None, "isle", None, "20 to 81 MW/Hz"),
        (lambda x: design(gain=0.1 / x), 19.5, 20.6, "isle", "gain", "21 s"),
        (lambda x: design(gain=x), 0.02, 3, "isle", "gain", "data-driven"),
        (lambda x: design(inverse_gain=x), 0.4, 0.7, "isle", "inverse_gain", "data-inverse"),
        (lambda x: design(replace(LOOP, margin=x)), 0.31, 0.29, None, "gain", "0.29, at 0.4 Hz"),
        (
            lambda x: design(replace(LOOP, inverse_margin=x)),
            0.3,
            0,
            None,
            "inverse_gain",
            "unstable",
        ),
        (lambda x: design(replace(LOOP, undamped_hz=x)), None, 0.7, None, None, "0.7 Hz"),
        (lambda x: design(replace(LOOP, stable_under_droop=x)), True, False, None, None, "droop"),
    ],
)
def test_one_number_past_its_limit_is_one_doubt(make, inside, outside, area, gains, words):
    good, bad = make(inside), make(outside)
    assert trust.is_trusted(good)
    assert "is trusted" in trust.statement(good)
    assert (trust.warnings(good), good.diagnostics()["doubts"]["isle"]) == ([], "")
    (doubt,) = trust.doubts_of(bad)
    assert (doubt.area, doubt.gains) == (area, gains)
    assert not trust.is_trusted(bad)
    assert "in doubt" in trust.statement(bad)
    (warning,) = trust.warnings(bad)
    assert words in warning
    assert words in bad.diagnostics()["doubts"]["isle"]


@pytest.mark.parametrize(
    ("fit", "samples", "longer"),
    [("plain", 295, True), ("plain", 305, False), ("field", 900, True)],
)
def test_a_longer_record_is_advised_only_where_it_helps(fit, samples, longer):
    evidence = {"held_out_fit": 0.1, "samples": samples}
    (doubt,) = trust.doubts_of(design(evidence=evidence, fit=fit, experiment="periodic"))
    assert ("longer" in doubt.remedy) == longer


def test_the_table_gives_inertia_in_mw_s_and_the_response_in_mw_per_hz():
    diagnostics = design(confidence=KNOWN).diagnostics()
    wanted = {
        "inertia_mws": 2500,  # H S = M f0 / 2
        "inertia_low_mws": 2250,
        "inertia_high_mws": 2750,
        "response_mw_per_hz": 50,
        "response_low_mw_per_hz": 40,
        "response_high_mw_per_hz": 60,
        "smallest_singular_value": 0.25,
        "loop_margin": 0.7,
        "inverse_loop_margin": 0.5,
    }
    assert diagnostics.loc["isle", list(wanted)].to_dict() == pytest.approx(wanted)
    cells = [row[1] for row in trust.table(diagnostics)[1]]
    assert {"2,500", "2,250 to 2,750", "40 to 60"} <= set(cells)
    assert [row[1] for row in trust.table(design(loop=None).diagnostics())[1]].count("-") == 4


def test_the_statement_says_where_the_loop_was_measured():
    assert "on the FMU" in trust.statement(design())
    recorded = trust.statement(design(replace(LOOP, source="record", band_hz=(0.1, 2.0))))
    assert "in the record" in recorded
    assert "outside 0.1 to 2 Hz" in recorded


@pytest.mark.parametrize(
    ("mw_per_hz", "rms_hz", "in_fmu", "words"),
    [
        (139, 0.053, None, "may have stayed"),
        (139, 0.053, True, "The FMU has a deadband"),
        (139, 0.053, False, None),
        (141, 0.053, None, None),  # 1.4 times the inertia
        (139, 0.055, None, None),  # one and a half deadbands of 36 mHz
        (139, 0.0, None, None),
    ],
)
def test_a_weak_response_to_a_small_excursion_suggests_a_deadband(mw_per_hz, rms_hz, in_fmu, words):
    known = replace(KNOWN, fitted_mw_per_hz=mw_per_hz, excursion_hz=rms_hz)
    for bias, remedy in ((None, "--event-in"), (300, "stated bias")):
        made = design(replace(LOOP, deadband=in_fmu), confidence=known, bias_mw_per_hz=bias)
        lines = trust.warnings(made)
        assert len(lines) == bool(words)
        assert all(x in line for line in lines for x in (words, "53 mHz", "139 MW/Hz", remedy))
