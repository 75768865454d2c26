"""The tree of a Modelica file. Nodes are equal if they are written alike, wherever they stand."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ddfc_fmi.export.frontend.places import Place
from ddfc_fmi.export.frontend.tokens import Token

Expr = Any  # a node, or a literal as a bool, int, float or str
Subscripts = tuple[Expr, ...]  # None stands for a colon


@dataclass(slots=True)
class SyntaxNode:
    """Anything that has a place."""

    place: Place = field(compare=False)


@dataclass(slots=True)
class Reference(SyntaxNode):
    """A name such as a.b[1].c, with the subscripts of each part."""

    names: tuple[str, ...]
    subscripts: tuple[Subscripts, ...]
    is_global: bool = False

    def __str__(self) -> str:
        return ".".join(self.names)


@dataclass(slots=True)
class Unary(SyntaxNode):
    operator: str
    operand: Expr


@dataclass(slots=True)
class Binary(SyntaxNode):
    operator: str
    left: Expr
    right: Expr


@dataclass(slots=True)
class Conditional(SyntaxNode):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(slots=True)
class Range(SyntaxNode):
    start: Expr
    step: Expr
    stop: Expr


@dataclass(slots=True)
class ArrayOf(SyntaxNode):
    items: tuple[Expr, ...]


@dataclass(slots=True)
class MatrixOf(SyntaxNode):
    rows: tuple[tuple[Expr, ...], ...]


@dataclass(slots=True)
class LoopIndex(SyntaxNode):
    name: str
    over: Expr  # None if the range is to be deduced


@dataclass(slots=True)
class Comprehension(SyntaxNode):
    item: Expr
    indices: tuple[LoopIndex, ...]


@dataclass(slots=True)
class Call(SyntaxNode):
    """A call, or with `is_partial` a function with some of its inputs given."""

    function: Reference
    arguments: tuple[Expr, ...]
    named: dict[str, Expr]
    is_partial: bool = False


@dataclass(slots=True)
class Outputs(SyntaxNode):
    """(a, , b), to the left of a call."""

    targets: tuple[Expr, ...]


@dataclass(slots=True)
class Subscripted(SyntaxNode):
    array: Expr
    subscripts: Subscripts


@dataclass(slots=True)
class End(SyntaxNode):
    """The last index, in a subscript."""


@dataclass(slots=True)
class Equate(SyntaxNode):
    """An equation, or in an algorithm an assignment."""

    left: Expr
    right: Expr


@dataclass(slots=True)
class Connect(SyntaxNode):
    left: Reference
    right: Reference


Clauses = tuple[SyntaxNode, ...]


@dataclass(slots=True)
class IfClause(SyntaxNode):
    condition: Expr
    then: Clauses
    otherwise: Clauses


@dataclass(slots=True)
class WhenClause(SyntaxNode):
    branches: tuple[tuple[Expr, Clauses], ...]


@dataclass(slots=True)
class ForClause(SyntaxNode):
    index: LoopIndex
    body: Clauses


@dataclass(slots=True)
class WhileClause(SyntaxNode):
    condition: Expr
    body: Clauses


@dataclass(slots=True)
class TableEquations(SyntaxNode):
    """The equations of a time table of the Standard Library; see time_tables.py."""

    is_combi: bool


@dataclass(slots=True)
class Jump(SyntaxNode):
    keyword: str  # break or return


@dataclass(slots=True)
class Modification(SyntaxNode):
    """(arguments) = value. Dotted names are nested, and arguments of one name are joined."""

    arguments: dict[str, "Modification"] = field(default_factory=dict)
    value: Expr = None
    each: bool = False
    final: bool = False
    redeclared: "Element | None" = None


class Constraint(NamedTuple):
    type: Reference
    modification: Modification | None


@dataclass(slots=True, kw_only=True)
class Element(SyntaxNode):
    """What components and classes have in common."""

    name: str
    prefixes: frozenset[str] = frozenset()
    protected: bool = False
    dimensions: Subscripts = ()
    modification: Modification | None = None
    constraint: Constraint | None = None
    description: str = field(default="", compare=False)
    annotations: tuple[Token, ...] = field(default=(), compare=False)


@dataclass(slots=True, kw_only=True)
class Declaration(Element):
    """A component."""

    type: Reference
    condition: Expr = None


@dataclass(slots=True)
class Extends(SyntaxNode):
    base: Reference
    modification: Modification | None
    protected: bool = False


@dataclass(slots=True)
class Import(SyntaxNode):
    target: Reference
    alias: str | None  # None imports every name in the target


class ClassSection(NamedTuple):
    keyword: str  # equation or algorithm
    initial: bool
    clauses: Clauses


class External(NamedTuple):
    language: str
    function: str | None
    arguments: tuple[Expr, ...]


@dataclass(slots=True, kw_only=True)
class ClassDefinition(Element):
    """A class. A short definition has a `base`, and an enumeration has `literals`."""

    kind: str
    base: Reference | None = None
    literals: tuple[str, ...] | None = None
    extends_inherited: bool = False  # model extends Name ... end Name
    elements: dict[str, Element] = field(default_factory=dict)
    contents: list[Declaration | Extends] = field(default_factory=list)  # in their order
    classes: list["ClassDefinition"] = field(default_factory=list)
    redeclarations: Modification | None = None  # elements that replace inherited ones
    imports: list[Import] = field(default_factory=list)
    sections: list[ClassSection] = field(default_factory=list)
    external: External | None = None
    refused: str = ""  # a construct that is refused only if the class is used


class SourceFile(NamedTuple):
    within: tuple[str, ...]
    classes: list[ClassDefinition]
