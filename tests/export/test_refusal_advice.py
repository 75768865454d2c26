"""A refusal of the builtin exporter gives the command that exports with OpenModelica.

openmodelica/test_export.py runs that command.
"""

import pytest

from ddfc_fmi.cli import app
from ddfc_fmi.cli.other_exporter import with_own_command
from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu
from ddfc_fmi.export.refusal import RefusalError

PARTS = """package Parts
  function twice
    input Real u;
    output Real y;
  external "C" annotation (Include="static double twice(double u) { return 2*u; }");
  end twice;
end Parts;"""


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "my parts.mo").write_text(PARTS)
    (tmp_path / "M.mo").write_text("model M output Real y = Parts.twice(time + 21); end M;")
    return tmp_path / "M.mo", tmp_path / "my parts.mo"


@pytest.mark.parametrize(
    ("typed", "advised"),
    [
        ("run s.toml --seed 1", "run s.toml --seed 1 --exporter openmodelica"),
        ("verify --exporter builtin g.toml", "verify g.toml --exporter openmodelica"),
        ("build --exporter=builtin -- -M.mo", "build --exporter openmodelica -- -M.mo"),
        ("sweep s.toml --out o", "sweep s.toml --out o --set exporter=openmodelica"),
        ("import case.raw", "build M.mo"),
    ],
)
def test_the_users_own_command_is_advised_if_it_can_choose_the_exporter(typed, advised):
    refusal = RefusalError("refused", ["build", "M.mo"])
    assert with_own_command(refusal, app, typed.split()).arguments == advised.split()


def test_in_python_the_command_names_the_model_and_its_libraries(sources):
    model, library = map(str, sources)
    with pytest.raises(InputError) as caught:
        build_fmu(model, libraries=[library])
    wanted = ["build", model, "--model", "M", "--library", library, "--exporter", "openmodelica"]
    assert caught.value.arguments == wanted


def test_without_omc_it_says_how_to_install_it(ddfc, sources, tmp_path):
    absent = {"OPENMODELICAHOME": str(tmp_path)}
    said = ddfc("build", "M.mo", "--library", "my parts.mo", status=2, env=absent).stderr
    assert "micromamba create" in said
    assert "so run" not in said
