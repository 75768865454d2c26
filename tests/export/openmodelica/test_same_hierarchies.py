"""OpenModelica gives the generated hierarchies the values that the front end is tested against."""

import os
import re
import subprocess

from ddfc_fmi.export.openmodelica.omc_script import make_home
from tests.export.frontend.flat_values import flattened, values_of
from tests.export.frontend.hierarchies import SEEDS, Hierarchy


def test_openmodelica_finds_the_known_values(omc, tmp_path):
    # OpenModelica 1.25 drops carried modifiers, and so fails RedeclareMod of the compliance suite.
    hierarchies = [Hierarchy(seed, carries=False) for seed in SEEDS]
    lines = ['setCommandLineOptions("-d=evaluateAllParameters");']
    for k, hierarchy in enumerate(hierarchies):
        (tmp_path / f"{k}.mo").write_text(f"package P{k}\n{hierarchy.text}end P{k};")
        flat = f"instantiateModel(P{k}.M)"
        lines.append(f'loadFile("{k}.mo"); writeFile("{k}.txt", {flat}); getErrorString();')
    (tmp_path / "all.mos").write_text("\n".join(lines))
    make_home(tmp_path)
    home = os.environ | dict.fromkeys(("HOME", "APPDATA"), str(tmp_path))
    subprocess.run([omc, "all.mos"], cwd=tmp_path, env=home, check=True)
    for k, hierarchy in enumerate(hierarchies):
        listed = re.findall(r"Real ([^\s(]+).* = (\S+);", (tmp_path / f"{k}.txt").read_text())
        assert {name: float(value) for name, value in listed} == hierarchy.values, hierarchy.text
        assert values_of(flattened(tmp_path, hierarchy.text)) == hierarchy.values
