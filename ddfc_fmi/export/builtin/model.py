"""The model as the solver needs it: numbered variables, and shared formulas with their frames."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ddfc_fmi.export.builtin.graph import Node
from ddfc_fmi.export.builtin.templates import Shape, Shapes
from ddfc_fmi.export.frontend.flat_model import FlatModel, FlatVariable, Role
from ddfc_fmi.export.frontend.places import Place

STEP_PARAMETER = "ddfcSolverStep"
DEFAULT_STEP_S = 0.005
TOLERANCE_PARAMETER = "ddfcTolerance"

Frame = tuple[int, ...]  # the variables that fill the slots of one instance


class Term(NamedTuple):
    """An expression of one instance."""

    node: Node
    frame: Frame

    @property
    def uses(self) -> list[int]:
        frame = self.frame
        return [frame[slot] for slot in self.node.slots]


class Row:
    """An equation of the instance `owner`."""

    __slots__ = ("frame", "owner", "place", "shape", "uses")

    def __init__(self, shape: Shape, frame: Frame, place: Place, owner: str = "") -> None:
        self.shape, self.frame, self.place, self.owner = shape, frame, place, owner
        self.uses = [frame[slot] for slot in shape.slots]

    def __str__(self) -> str:
        return f"{self.place}, in {self.owner}" if self.owner else str(self.place)

    @property
    def residual(self) -> Term:
        return Term(self.shape.residual, self.frame)

    def solved_for(self, variable: int) -> Term | None:
        """Return a variable's value, if the equation is linear in it."""
        solution = self.shape.solution(self.shape.slots[self.uses.index(variable)])
        return Term(solution[1], self.frame) if solution else None


class Held(NamedTuple):
    """A variable that takes `value` at events only. See templates.Condition."""

    variable: int
    value: Term
    margin: Term
    instant: Term | None


class Requirement(NamedTuple):
    """A condition that must hold, and what to say when it does not.

    One that only warns has a `flag`: a variable that is named as the message, and is 1 once said.
    """

    condition: Term
    message: str
    flag: int | None = None


class Delay(NamedTuple):
    """A delay(). Its four terms are variables in a row; see runtime/delays.h."""

    first_term: int
    signal: Term
    time: Term
    longest_time: Term


class Hints(NamedTuple):
    """The variables that hold an unknown's start value, min, max and nominal (0 if it has none)."""

    guess: int
    lowest: int
    highest: int
    nominal: int


@dataclass
class Model:
    """A system of differential and algebraic equations, and the problem that starts it.

    `helpers` are the variables that the FMU does not list. Those that the solver sets, such as
    time, held conditions and values before an event, have the role of inputs.
    """

    flat: FlatModel
    variables: list[FlatVariable]
    shapes: Shapes = field(default_factory=Shapes)
    helpers: set[int] = field(default_factory=set)
    special: dict[str, int] = field(default_factory=dict)  # time, step and others in model.h
    defaults: dict[int, float] = field(default_factory=dict)
    aliases: dict[int, tuple[int, int]] = field(default_factory=dict)  # root and sign
    hints: dict[int, Hints] = field(default_factory=dict)
    discrete: set[int] = field(default_factory=set)
    derivatives: dict[int, int] = field(default_factory=dict)  # by state
    pres: dict[int, int] = field(default_factory=dict)  # by variable
    rows: list[Row] = field(default_factory=list)
    start_rows: list[Row] = field(default_factory=list)  # the same at the start, and bindings
    initial_rows: list[Row] = field(default_factory=list)  # initial equations and fixed=true
    held: list[Held] = field(default_factory=list)
    reinits: list[tuple[int, Term]] = field(default_factory=list)
    delays: list[Delay] = field(default_factory=list)
    delayed: set[int] = field(default_factory=set)  # the terms of delays
    parameter_checks: list[Requirement] = field(default_factory=list)
    initial_checks: list[Requirement] = field(default_factory=list)
    running_checks: list[Requirement] = field(default_factory=list)
    event_checks: list[Requirement] = field(default_factory=list)

    def having(self, *roles: Role) -> list[int]:
        """List the variables with any of `roles`, less the aliases."""
        found = (k for k, variable in enumerate(self.variables) if variable.role in roles)
        return [k for k in found if k not in self.aliases]

    def equality(self, left: int, right: int, place: Place) -> Row:
        """Return the equation between two variables."""
        slot = self.shapes.graph.slot
        return Row(self.shapes(slot(0), slot(1)), (left, right), place)

    def term(self, variable: int) -> Term:
        """Return the expression that is just a variable."""
        return Term(self.shapes.graph.slot(0), (variable,))

    def names(self, variables: list[int]) -> str:
        """List a few variables for a message."""
        more = f" and {len(variables) - 5} more" if len(variables) > 5 else ""
        return ", ".join(self.variables[k].name for k in variables[:5]) + more
