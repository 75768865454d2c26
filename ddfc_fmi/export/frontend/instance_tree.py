"""The nodes of the instance tree (specification, section 5.6), which is built only as needed."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ddfc_fmi.export.frontend.flat_model import FlatVariable, Slot, Variability
from ddfc_fmi.export.frontend.syntax import ClassDefinition, Declaration, Expr, Modification


class Position(NamedTuple):
    """One element of an array, with indices from 0. With `each`, a value is not split over it."""

    indices: tuple[int, ...]
    sizes: tuple[int, ...]
    each: bool = False


class Layer(NamedTuple):
    """One modification of something, and the scope in which it is written.

    `path` leads from the written value to the part that is meant, through arrays and record fields.
    Layers are listed from the outermost, which wins.
    """

    modification: Modification
    scope: "Scope"
    path: tuple[Position | str, ...] = ()


Layers = tuple[Layer, ...]


class Stored(NamedTuple):
    """A class as read from its file, with a way to read each class in the folder that it heads."""

    definition: ClassDefinition
    children: Mapping[str, Callable[[], "Stored"]]


@dataclass(eq=False, slots=True)
class Class:
    """A definition in the scope that encloses it, with what modifies it there."""

    definition: ClassDefinition
    enclosing: "Scope | None"
    layers: Layers = ()
    children: Mapping[str, Callable[[], Stored]] = field(default_factory=dict)
    replaced: "Class | None" = None  # what "class extends" extends
    meaning: "Meaning | None" = None
    contents: "ClassInstance | None" = None  # for looking inside it
    found: dict[tuple[str, ...], "Class"] = field(default_factory=dict)  # classes named in it
    is_open: bool = False  # its meaning is being worked out

    @property
    def name(self) -> str:
        """The full name."""
        outer = self.enclosing and self.enclosing.owner
        return f"{outer.name}.{self.definition.name}" if outer else self.definition.name


class Meaning(NamedTuple):
    """What a class comes to once its short definitions are followed to the `core`."""

    core: Class
    scalar: str  # the type if it is predefined or an enumeration, and otherwise empty
    is_connector: bool
    layers: Layers = ()
    covers: tuple[int, ...] = ()  # for each layer, how many of the last dimensions it spans
    dimensions: tuple[tuple[Expr, "Scope"], ...] = ()
    prefixes: frozenset[str] = frozenset()


@dataclass(eq=False, slots=True)
class Scope:
    """The text of one class within an instance. Each base class has a scope of its own."""

    instance: "ClassInstance"
    owner: Class | None  # None for the scope of the top-level classes
    names: Collection[str]  # declared or inherited here


@dataclass(eq=False, slots=True)
class ClassInstance:
    """One scalar component that has a class with elements, or a class that is looked into."""

    name: str
    parent: "ClassInstance | None"
    meaning: Meaning | None
    is_class: bool
    members: dict[str, "Component | LocalClass"] = field(default_factory=dict)
    scopes: list[Scope] = field(default_factory=list)
    repeated: tuple[tuple[str, "Component | LocalClass"], ...] = ()  # inherited a second time
    depth: int = 0
    # What its components inherit from its declaration:
    prefixes: frozenset[str] = frozenset()
    is_sealed: bool = False  # final, protected or marked Evaluate
    is_interface: bool = False  # its inputs and outputs are the model's
    in_connector: bool = False
    # Set when the model's variables are listed:
    first: int = 0
    stop: int = 0
    shape: int = -1  # equal for instances whose classes and sizes are the same throughout


@dataclass(eq=False, slots=True)
class LocalClass:
    """A class as an element of an instance, before it is read and redeclared."""

    source: ClassDefinition | Callable[[], Stored]
    scope: Scope
    layers: Layers
    protected: bool
    resolved: Class | None = None


class Declared(NamedTuple):
    """A component's declaration after every redeclaration."""

    element: Declaration
    meaning: Meaning
    layers: Layers
    dimensions: tuple[tuple[Expr, Scope], ...]
    prefixes: frozenset[str]


@dataclass(eq=False, slots=True)
class Component:
    """A component as an element of an instance. `content` is a leaf, an instance, or an array."""

    source: Declaration
    scope: Scope
    layers: Layers
    protected: bool
    declared: Declared | None = None
    content: Any = None

    @property
    def name(self) -> str:
        """The full name."""
        holder = self.scope.instance.name
        return f"{holder}.{self.source.name}" if holder else self.source.name


@dataclass(eq=False, slots=True)
class Leaf:
    """A scalar variable, with what only the front end needs of it."""

    variable: FlatVariable
    type: str
    layers: Layers
    holder: ClassInstance
    prefixes: frozenset[str]
    is_settable: bool  # if its value turns out to be a number
    in_connector: bool
    position: int = -1  # in the list of the model's leaves
    number: Any = None  # the value, once it is certain that nothing can change it
    symbol: "Symbol | None" = None
    is_open: bool = False  # its value is being worked out


@dataclass(eq=False, slots=True)
class Symbol(Slot):
    """A leaf in an expression, before it is given a slot."""

    leaf: Leaf
    derivative: Any = None


def symbol_of(leaf: Leaf) -> Symbol:
    """Return the one symbol of a leaf."""
    if leaf.symbol is None:
        leaf.symbol = Symbol(-1, leaf.type, leaf.variable.variability, leaf)
    return leaf.symbol


def is_parameter(leaf: Leaf) -> bool:
    """Tell whether a leaf is a parameter or a constant."""
    return leaf.variable.variability <= Variability.PARAMETER
