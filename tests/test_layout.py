"""The layout that docs/architecture.md describes."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import ddfc_fmi

ROOT = Path(ddfc_fmi.__file__).parent
ORDER = [
    *("control", "tables", "recordings", "export", "fmi", "plant", "mapping", "cases"),
    *("report", "study", "sweeps", "regression", "deploy", "cli"),
]
ENTRIES = {"ddfc_fmi", "ddfc_fmi.__main__", "ddfc_fmi.pytest_plugin"}
FRONT_END = "ddfc_fmi.export.frontend"
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


@cache
def imports(module):
    """Return our modules that one imports, inside functions and under TYPE_CHECKING too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module}: write imports in full"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys()


def level(module):
    package = f"{module}.".split(".")[1]
    return ORDER.index(package) if package in ORDER else -1


def test_a_package_imports_only_those_before_it():
    upward = [
        (module, other)
        for module in MODULES.keys() - ENTRIES
        for other in imports(module)
        if level(other) > level(module)
    ]
    assert upward == []


def test_there_is_no_import_cycle_but_within_the_modelica_front_end():
    def node(module):
        return FRONT_END if module.startswith(FRONT_END) else module

    graph = TopologicalSorter()
    for module in MODULES:
        graph.add(node(module), *{node(other) for other in imports(module)} - {node(module)})
    graph.prepare()  # raises a CycleError that lists the cycle


def test_no_module_hides_a_public_name():
    assert {path.stem for path in ROOT.iterdir()}.isdisjoint(ddfc_fmi.__all__)
