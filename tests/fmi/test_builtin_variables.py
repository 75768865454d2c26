"""The quick reader of a builtin FMU's variables, against FMPy's."""

import shutil
import zipfile
from pathlib import Path

import pytest

from ddfc_fmi.export import build_fmu
from ddfc_fmi.fmi import builtin_variables
from ddfc_fmi.fmi.model_description import describe

MODELS = Path(__file__).parents[1] / "export" / "Cases.mo"


@pytest.mark.parametrize("model", ["Circuit", "Swing", "Language"])
def test_it_reads_what_fmpy_reads(model, tmp_path, monkeypatch):
    fmu = build_fmu(MODELS, f"Cases.{model}")
    theirs = vars(describe(fmu))
    monkeypatch.setattr(builtin_variables, "_LEAST_BYTES", 0)
    with zipfile.ZipFile(fmu) as archive:
        xml = archive.read("modelDescription.xml")
    assert builtin_variables.split_off_variables(xml)
    assert vars(describe(Path(shutil.copy(fmu, tmp_path)))) | {"path": fmu} == theirs
    edited = xml.replace(b' causality="input"', b' causality="input" initial="exact"')
    assert builtin_variables.split_off_variables(edited if edited != xml else xml[:-9]) is None
