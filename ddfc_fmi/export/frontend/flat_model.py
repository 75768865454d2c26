"""What the front end hands over: scalar variables, and equations that instances share.

Arrays, records, operator records, functions, loops and algorithms are gone. An expression names
no variable, only numbered slots, so that one `Body` serves every instance that has the same
equations; each `ModelPart` and `Formula` says which variables fill the slots.
"""

from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from ddfc_fmi.export.frontend.places import Place


class Variability(IntEnum):
    """How often a value may change. An operation has the highest of its operands'."""

    CONSTANT = 0
    PARAMETER = 1
    DISCRETE = 2  # at events only
    CONTINUOUS = 3


@dataclass(eq=False, slots=True)
class Slot:
    """The variable at `index` of a part's or a formula's variables. A body has one for each."""

    index: int
    type: str  # Real, Integer, Boolean, or the name of an enumeration
    variability: Variability


@dataclass(eq=False, slots=True)
class Operation:
    """A scalar operation. Operands are often shared, so walk them with a memo by identity.

    | Operands | Names |
    |---|---|
    | none | time, initial, terminal, reached (the time, and what rounding may have cut off it) |
    | a `Slot` | der, pre, start (the variable's start value) |
    | one | neg, not, abs, sign, sqrt, exp, log, log10, sin, cos, tan, asin, acos, atan, sinh, |
    | | cosh, tanh, floor, ceil |
    | two | + - * / ^, < <= > >= == <>, and, or, min, max, atan2, |
    | | homotopy (actual, simplified), sample (start, interval) |
    | | held (a value that changes at events only, and the time of the next such event) |
    | three | if (condition, then, otherwise), delay (signal, delay, longest delay) |
    | any | rises (true in the event at which any operand becomes true) |

    `event` is the place of a <, <=, >, >=, floor or ceil that raises events: it has a continuous
    operand, and stands outside noEvent(), functions, assertions and the bodies of when-clauses.
    A held, delay or rises always has its place there.
    """

    name: str
    operands: tuple["Expression", ...]
    type: str
    variability: Variability
    event: Place | None = None


Expression = Slot | Operation | float  # a number may also be an int or a bool


class Formula(NamedTuple):
    """A value that follows other variables. Instances of a class share `expression`."""

    expression: Slot | Operation
    variables: tuple["FlatVariable", ...]


class Role(Enum):
    """What decides a variable's value."""

    CONSTANT = auto()  # `value` is a number
    PARAMETER = auto()  # `value` is a number, which may be set before initialisation
    CALCULATED = auto()  # a parameter: `value` is a formula, or None if initial equations decide
    INPUT = auto()  # `start` holds until it is set
    UNKNOWN = auto()


@dataclass(eq=False, slots=True)
class FlatVariable:
    """One scalar, named as in the FMU. Strings are not listed."""

    name: str
    type: str  # Real, Integer (also for an enumeration) or Boolean
    variability: Variability  # DISCRETE also for a Real that a when-clause assigns
    place: Place
    role: Role = Role.UNKNOWN
    output: bool = False
    value: Formula | float | None = None
    start: Formula | float | None = None  # None if no start value is given
    fixed: bool = False  # an UNKNOWN begins at `start`; if discrete, its pre() does
    minimum: Formula | float | None = None
    maximum: Formula | float | None = None
    nominal: Formula | float | None = None
    unit: str = ""
    description: str = ""


class Equation(NamedTuple):
    """left = right. For a Boolean or an Integer, `left` is a slot if either side is."""

    left: Expression
    right: Expression
    place: Place


class Assertion(NamedTuple):
    """A condition that must hold."""

    condition: Expression
    message: str
    place: Place
    warns: bool = False  # the model runs on
    at_events: bool = False  # it can fail only for an instant, as in a when-statement


class DiscreteUse(NamedTuple):
    """A use of a value that misleads unless the value turns out to change at events only."""

    operator: str  # pre, ==, <>, or = for what a discrete variable is equated with
    operand: Expression
    place: Place


class Assignment(NamedTuple):
    """The value that a variable takes at an event."""

    target: Slot
    value: Expression
    place: Place


class WhenBranch(NamedTuple):
    """What happens when any of `conditions` becomes true; at the start only if one is initial()."""

    conditions: tuple[Expression, ...]
    assignments: list[Assignment]  # simultaneous equations, with the same targets in each branch
    reinits: list[Assignment]
    assertions: list[Assertion]


class When(NamedTuple):
    """A when-equation. Of the branches that fire together, only the first acts."""

    branches: list[WhenBranch]
    place: Place


@dataclass(eq=False)
class Body:
    """The equations of a class, with the bindings of time-varying variables that it writes."""

    name: str  # of the class; a class has one body for each structure that its instances take
    slots: list[Slot] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    initial_equations: list[Equation] = field(default_factory=list)
    whens: list[When] = field(default_factory=list)
    assertions: list[Assertion] = field(default_factory=list)
    initial_assertions: list[Assertion] = field(default_factory=list)
    discrete_uses: list[DiscreteUse] = field(default_factory=list)
    stepped: list[Slot] = field(default_factory=list)  # assigned by when-clauses


class ModelPart(NamedTuple):
    """An instance that has equations. One variable may fill several of its slots."""

    name: str  # such as "g1.machine"; empty for the model itself
    body: Body
    variables: tuple[FlatVariable, ...]


class Equality(NamedTuple):
    """Connected variables, which are all equal."""

    variables: list[FlatVariable]
    place: Place


class FlowSum(NamedTuple):
    """Connected flows, each with a sign, whose sum is zero. An unconnected flow stands alone."""

    terms: list[tuple[FlatVariable, int]]
    place: Place


@dataclass
class FlatModel:
    """A whole model. Whether it has as many equations as unknowns is not yet checked."""

    name: str
    description: str
    place: Place
    variables: list[FlatVariable]  # in the order of declaration
    parts: list[ModelPart]
    equalities: list[Equality]
    flow_sums: list[FlowSum]
    experiment: dict[str, float]  # whichever of StartTime, StopTime, Tolerance, Interval it gives
    warnings: list[str]
