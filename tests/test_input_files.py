"""No command writes over a file that it reads, or that its grid map names."""

import contextlib
import inspect
import os
import pickle
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

import ddfc_fmi
from ddfc_fmi import InputError
from ddfc_fmi.cli import app
from ddfc_fmi.input_files import OUTPUT_ARGUMENTS

SIGNALS = """
nominal_hz = 50
areas.isle.frequency = { variable = "f", unit = "Hz" }
inputs.load = { variable = "load", unit = "MW" }
ibrs.bess = { area = "isle", setpoint = { variable = "u", unit = "MW" }, min_mw = -20, max_mw = 20 }
"""
SCENARIO = """
duration_s = 4
controllers = ["droop"]
probing = { duration_s = 20, amplitude_mw = 1 }
events = [{ at_s = 1, input = "load", value = 5 }]
"""
FILES = {
    "Mine/package.mo": "package Mine end Mine;",
    "Mine/Grids/package.mo": "within Mine; package Grids end Grids;",
    "Mine/Grids/Isle.mo": """within Mine.Grids;
        model Isle
          input Real u(start = 0), load(start = 0);
          output Real f(start = 0, fixed = true);
          parameter Real gain = 100;
        equation
          Data.inertia * der(f) = u - load - gain * f;
        end Isle;""",
    "Mine/Spare.mo": "within Mine; model Spare end Spare;",
    "Data.mo": "package Data constant Real inertia = 200; end Data;",
    "source.toml": f'modelica = "Mine/Grids/Isle.mo"\nlibraries = ["Data.mo"]{SIGNALS}',
    "built.toml": f'fmu = "isle.fmu"{SIGNALS}',
    "study.toml": f'grid = "source.toml"{SCENARIO}',
    "bought.toml": f'grid = "built.toml"{SCENARIO}',
    "columns.toml": "",
    "others.toml": "",
}
SOURCE = "source.toml Mine/Grids/Isle.mo Data.mo"
PACKAGE = "Mine/package.mo Mine/Grids/package.mo Mine/Spare.mo"
BUILT = "built.toml isle.fmu"
# A command that works, with every option that takes a path, and the inputs that it does not name.
# Its outputs are called new or new.EXT.
COMMANDS = {
    "list": "",
    "example own-grid --out new": "",
    "verify built.toml": "",
    "import case.raw case.dyr --out new": "",
    "run study.toml --design design.json --out new": SOURCE,
    "collect bought.toml --out new.csv --schedule new.txt": BUILT,
    "design record.csv --grid source.toml --columns columns.toml --out new.json": SOURCE,
    "replay record.csv --design design.json --grid built.toml --columns columns.toml --out new": BUILT,  # noqa: E501
    "export design.json --grid source.toml --out new.mo": f"{SOURCE} {PACKAGE}",
    "export design.json --grid built.toml --out new.fmu": BUILT,
    "build source.toml --out new.fmu": f"{SOURCE} {PACKAGE}",
    "inspect isle.fmu --draft new.toml": "",
    "compare record.csv copy.csv --columns columns.toml --reference-columns others.toml "
    "--report new.html": "",
    "check bought.toml --references kept --junit new.xml --report new.html": f"{BUILT} "
    "kept/bought/reference.json kept/bought/droop.csv",
    "sweep bought.toml --design design.json --workers 1 --out new": BUILT,
    "size bought.toml --shed-hz 49 --parameter gain --range 1,2 --workers 1 --out new": BUILT,
}


def ddfc(*words):
    assert not app([*map(str, words)], standalone_mode=False)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    shutil.copytree(Path(__file__).parents[1] / "examples/psse-case", folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        ddfc_fmi.build("source.toml", out="isle.fmu")
        ddfc_fmi.collect("bought.toml", out="record.csv")
        shutil.copy("record.csv", "copy.csv")
        ddfc_fmi.design("record.csv", "built.toml", out="design.json")
        assert ddfc_fmi.check("bought.toml", update=True, references="kept")
    return folder


@pytest.fixture
def project(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "project"))


def test_every_command_and_every_option_that_takes_a_path_is_tried():
    for name, command in get_command(app).commands.items():
        tried = {word for line in COMMANDS if line.split()[0] == name for word in line.split()}
        assert tried, f"add a line for ddfc {name} to COMMANDS"
        hints = inspect.unwrap(command.callback).__annotations__
        for option in command.params:
            if option.name in OUTPUT_ARGUMENTS or "pathlib" in str(hints[option.name]):
                assert option.opts[0] in tried or not option.opts[0].startswith("--"), name


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_a_command_refuses_each_input_as_each_output(project, line):
    words = line.split()
    inputs = {*filter(os.path.isfile, words), *COMMANDS[line].split()}
    outputs = [word for word in words if word.startswith("new")]
    before = contents()
    ddfc(*words)
    written = contents().keys() - before.keys()
    assert {path.parts[0] for path in written} == set(outputs)
    assert before.items() <= contents().items()
    for output in outputs:
        for name in inputs:
            target = name
            if output == "new":  # a folder, in which the input has the name of every result
                shutil.rmtree(target := output)
                for path in written:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    os.link(name, path)
                before |= dict.fromkeys(written, before[Path(name)])
            with pytest.raises(InputError):
                ddfc(*(target if word == output else word for word in words))
            assert before.items() <= contents().items(), name


def test_every_public_function_is_guarded_and_can_be_sent_to_another_process():
    for found in filter(inspect.isfunction, (getattr(ddfc_fmi, n) for n in ddfc_fmi.__all__)):
        assert found.__code__.co_name == "guarded"
        assert pickle.loads(pickle.dumps(found)) is found


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["Mine/Grids/Isle.mo", "Mine/../Mine/Spare.mo", "Data.mo"])
def test_an_export_from_python_keeps_the_grids_modelica(project, name):
    design = ddfc_fmi.Design.load("design.json")
    with pytest.raises(InputError, match="this file is an input, and would be lost"):
        ddfc_fmi.export_controller(design, "source.toml", out=name)
    for _ in range(2):  # a folder without package.mo is no part of the package
        ddfc_fmi.export_controller(design, "source.toml", out="Mine/exported/Controller.mo")


def test_the_refusal_comes_before_the_work(project):
    stages = []
    with pytest.raises(InputError, match="is an input"):
        ddfc_fmi.collect("bought.toml", out="isle.fmu", progress=lambda *news: stages.append(news))
    assert stages == []


def test_an_input_that_a_folder_would_replace_stays_and_so_do_the_results(project):
    shutil.copy("design.json", "droop.csv")
    with pytest.raises(InputError, match=r"droop\.csv: this file is an input") as caught:
        ddfc_fmi.run("bought.toml", design="droop.csv", out=".")
    assert Path("droop.csv").read_bytes() == Path("design.json").read_bytes()
    assert Path(str(caught.value).rpartition(" are in ")[2], "report.html").is_file()


def test_outputs_are_replaced_on_purpose_but_a_folders_own_design_is_left(project):
    assert ddfc_fmi.check("bought.toml", update=True, references="kept", settings={"seed": 3})
    assert '"seed": 3' in Path("kept/bought/reference.json").read_text()
    for design, stays in (("design.json", True), (None, False)):
        before = Path("design.json").stat()
        ddfc_fmi.run("bought.toml", controllers="data-driven", design=design, out=".")
        assert os.path.samestat(before, Path("design.json").stat()) == stays
