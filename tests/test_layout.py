"""The layout that docs/architecture.md describes."""

import ast
from pathlib import Path

import ddfc_fmi

ROOT = Path(ddfc_fmi.__file__).parent
ORDER = [
    *("control", "tables", "recordings", "export", "fmi", "plant", "mapping", "cases"),
    *("report", "study", "sweeps", "regression", "deploy", "cli"),
]
ENTRIES = {"__init__.py", "__main__.py", "pytest_plugin.py"}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None)
            for alias in node.names:
                top, package, *_ = f"{module}.{alias.name}".removeprefix("None.").split(".") * 2
                if top == "ddfc_fmi" and package in ORDER:
                    yield package


def test_a_package_imports_only_those_before_it():
    upward = []
    for path in ROOT.rglob("*.py"):
        home = path.relative_to(ROOT).parts[0]
        if home not in ENTRIES:
            level = -1 if home.endswith(".py") else ORDER.index(home)
            upward += [(path, x) for x in imported_packages(path) if ORDER.index(x) > level]
    assert upward == []


def test_no_module_hides_a_public_name():
    assert {path.stem for path in ROOT.iterdir()}.isdisjoint(ddfc_fmi.__all__)
