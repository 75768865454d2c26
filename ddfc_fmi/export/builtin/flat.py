"""A flattened model, before its arrays and functions are expanded."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ddfc_fmi.errors import InputError

Span = tuple[int, int]  # a file's identity, and a byte offset in it
NOWHERE: Span = (0, 0)
USE_OPENMODELICA = "export the model with --exporter openmodelica"


def unsupported(place: str, construct: str, remedy: str = "") -> InputError:
    """Return the error for valid Modelica that is beyond this exporter."""
    advice = f"{remedy}, or {USE_OPENMODELICA}" if remedy else USE_OPENMODELICA
    return InputError(f"{place}: the builtin exporter does not support {construct}; {advice}")


@dataclass(frozen=True)
class Places:
    """The source files, to say where something was written."""

    main: Path
    files: dict[int, tuple[Path, str]]

    def at(self, span: Span, *, short: bool = False) -> str:
        """Return "file:line". Messages inside an FMU use the `short` form, with no folder."""
        path, text = self.files.get(span[0], (self.main, ""))
        name = path.name if short else str(path)
        line = text.encode().count(b"\n", 0, span[1]) + 1
        return f"{name}:{line}" if text else name


class Node(NamedTuple):
    """An expression, an equation or a statement."""

    kind: str
    parts: tuple[Any, ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Declaration:
    """A variable or parameter, which may be an array."""

    name: str
    type: str  # Real, Integer, Boolean or String
    variability: str  # constant, parameter, or anything else for what varies in time
    causality: str  # input or output, at the top level only
    dims: tuple[int, ...]
    binding: Node | None
    modified: bool  # the binding is a modifier's own expression
    start: Node | None
    minimum: Node | None
    maximum: Node | None
    nominal: Node | None
    fixed: tuple[bool, ...]  # none, one for all elements, or one each
    sealed: bool  # final, protected or marked Evaluate
    unit: str
    description: str
    span: Span


@dataclass(frozen=True)
class Function:
    """A function, or the constructor of a record."""

    inputs: list[Node]
    outputs: list[Node]
    locals: list[Node]
    body: tuple[Node, ...]
    constructor: bool


@dataclass(frozen=True)
class Flat:
    """Everything that one model declares, with connections turned into equations."""

    name: str
    description: str
    places: Places
    declarations: dict[str, Declaration]
    structural: set[str]  # parameters whose values decided the shape of the model
    records: dict[str, list[str]]
    ordinals: dict[str, int]
    functions: dict[str, Function]
    equations: list[Node]
    initial_equations: list[Node]
    assertions: list[Node]
    initial_assertions: list[Node]
