"""FMUs from other tools, each built once."""

import contextlib
import re
import subprocess
import sys
import zipfile

import pytest
from filelock import FileLock

from ddfc_fmi.plant.gridmap import load_grid
from tests.plant.support import CHAIN_A, CHAIN_B, EXAMPLE, MODELS
from tests.portability import NO_PYTHONFMU, PYTHONFMU_RUNS


def _export_chain(folder):
    import casadi

    dae = casadi.DaeBuilder("chain")
    dae.add("time", "independent")
    states = [dae.add(n, "output", {"start": 0.0}) for n in ("df1", "df2", "df3", "line1", "line2")]
    inputs = [dae.add(name, "input", {"start": 0.0}) for name in ("u1", "u2", "u3")]
    rates = casadi.DM(CHAIN_A) @ casadi.vcat(states) + casadi.DM(CHAIN_B) @ casadi.vcat(inputs)
    for index, state in enumerate(states):
        dae.eq(dae.der(state), rates[index])
    with contextlib.chdir(folder), zipfile.ZipFile("chain.fmu", "w") as archive:
        for file, name in dae.export_fmu({"no_warning": True}).items():
            archive.write(file, name)


@pytest.fixture(scope="session")
def fmus(tmp_path_factory):
    """A folder with rig.fmu and utility.fmu (PythonFMU), arrays.fmu (PythonFMU3), and the
    source-only chain.fmu (CasADi) and relay.fmu."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen-") else base) / "foreign-fmus"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "chain.fmu").exists():
            build = "import sys, {0}; {0}.FmuBuilder.build_FMU(*sys.argv[1:])"
            for command in (
                ["-c", build.format("pythonfmu"), MODELS / "rig.py", "rig.fmu"],
                ["-c", build.format("pythonfmu3"), MODELS / "arrays.py", "."],
                [EXAMPLE / "make_fmu.py", "utility.fmu"],
            ):
                subprocess.run([sys.executable, *command], cwd=folder, check=True)
            (folder / "Arrays.fmu").rename(folder / "arrays.fmu")
            with zipfile.ZipFile(folder / "relay.fmu", "w") as archive:
                archive.write(MODELS / "relay.xml", "modelDescription.xml")
                archive.write(MODELS / "relay.c", "sources/relay.c")
            _export_chain(folder)
    return folder


@pytest.fixture
def grid_file(fmus, tmp_path):
    """Write a grid map into the test's folder, beside copies of the FMUs.

    The test is skipped if the map names an FMU that has no binary for this machine.
    """
    for fmu in fmus.glob("*.fmu"):
        (tmp_path / fmu.name).write_bytes(fmu.read_bytes())

    def write(text):
        if not PYTHONFMU_RUNS and re.search(r"\b(rig|utility|arrays)\.fmu", text):
            pytest.skip(NO_PYTHONFMU)
        (tmp_path / "grid.toml").write_text(text, encoding="utf-8")
        return tmp_path / "grid.toml"

    return write


@pytest.fixture
def grid_of(grid_file):
    return lambda text: load_grid(grid_file(text))
