"""Damaged Modelica gets an error or a model, and never a traceback."""

import os
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin.assembly import assemble
from ddfc_fmi.export.builtin.systems import prepare
from tests.export.frontend import mutations
from tests.export.frontend.flat_values import flattened

ROUNDS = int(os.environ.get("DDFC_FUZZ_ROUNDS", 300))
SOURCES = sorted((Path(__file__).parent / "samples").glob("*/*.mo"))


@pytest.mark.parametrize("damage", [mutations.with_broken_syntax, mutations.with_other_meaning])
def test_damaged_models_are_built_or_refused(damage, tmp_path):
    built = 0
    for seed in range(ROUNDS):
        source = SOURCES[seed % len(SOURCES)]
        text = damage(source.read_text("utf-8"), Random(seed))
        with suppress(InputError):
            prepare(assemble(flattened(tmp_path, text, source.stem)))
            built += 1
    assert 0 < built < ROUNDS
