"""TOML that reads back, and settings that dump as release 15ab1de dumped them (released/)."""

import json
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

from hypothesis import example, given
from hypothesis import strategies as st

from ddfc_fmi.config import Table
from ddfc_fmi.regression import provenance
from ddfc_fmi.stable_json import stable_json
from ddfc_fmi.study.scenario.schema import load_scenario
from ddfc_fmi.toml_text import toml_lines

RELEASED = Path(__file__).with_name("released")
HELD = json.loads((RELEASED / "held.json").read_bytes())
VALUES = st.recursive(
    st.text() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=5,
)


@given(st.text(), st.dictionaries(st.text(), VALUES, max_size=3))
@example('a.b"\n', {'\x1b\x7f"\\\n# é': '\x1b\x7f"\\\n# é', "": {}})
def test_toml_reads_back_whatever_the_names(name, table):
    text = "\n".join(toml_lines({**table, "left out": None}, "areas", name))
    assert tomllib.loads(text) == {"areas": {name: table}}


def test_journals_digest_what_the_release_did():
    scenario, grid = load_scenario(RELEASED / "scenario.toml")
    assert stable_json(scenario, "scenario") == HELD["journal"]["scenario"]
    assert stable_json(grid, "grid") == HELD["journal"]["grid"]


def test_references_hold_what_the_release_did(monkeypatch):
    scenario, grid = load_scenario(RELEASED / "scenario.toml")
    monkeypatch.setattr(provenance, "_fmu", lambda *_: {})
    made_by = provenance.provenance(SimpleNamespace(scenario=scenario, grid=grid, fmu=None))
    assert {key: made_by[key] for key in HELD["reference"]} == HELD["reference"]


def test_a_new_key_counts_only_when_set_even_if_another_table_has_its_name():
    @dataclass
    class Area:
        notes: list[str] = field(default_factory=list)

    class Later(Table):
        areas: dict[str, Area]
        seed: int = 0

    assert stable_json(Later(areas={"a": Area()}), "design") == '{"areas":{"a":{}}}'
    changed = Later(areas={"a": Area(["x"])}, seed=1)
    assert stable_json(changed, "design") == '{"areas":{"a":{"notes":["x"]}},"seed":1}'
