"""The model as scalar variables and equations."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

import casadi as ca

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin import values
from ddfc_fmi.export.builtin.evaluate import Check, Evaluator, Switch
from ddfc_fmi.export.builtin.flat import NOWHERE, Declaration, Flat, Node, Places, Span, unsupported
from ddfc_fmi.export.builtin.values import Value, scalars

STEP_PARAMETER = "ddfcSolverStep"
DEFAULT_STEP_S = 0.005


class Role(Enum):
    """What decides a variable's value."""

    CONSTANT = auto()
    PARAMETER = auto()  # may be set before initialisation
    CALCULATED = auto()  # a parameter that initialisation works out
    INPUT = auto()
    UNKNOWN = auto()
    HIDDEN = auto()  # time, and the homotopy parameter


@dataclass(eq=False, slots=True)
class Variable:
    """One scalar. `start` is the value of a constant or a parameter, and otherwise a guess."""

    name: str
    role: Role
    symbol: ca.SX
    start: ca.SX
    type: str = "Real"
    unit: str = ""
    description: str = ""
    span: Span = NOWHERE
    output: bool = False
    minimum: float | None = None
    maximum: float | None = None
    nominal: ca.SX = values.ONE
    derivative: "Variable | None" = None


@dataclass(eq=False, slots=True)
class Equation:
    """left = right, as written in the component `owner`."""

    left: ca.SX
    right: ca.SX
    span: Span
    owner: str = ""


@dataclass
class Model:
    """A system of differential and algebraic equations, and the problem that starts it."""

    name: str
    description: str
    places: Places
    variables: dict[str, Variable] = field(default_factory=dict)
    equations: list[Equation] = field(default_factory=list)
    bindings: list[Equation] = field(default_factory=list)  # of calculated parameters
    initial_equations: list[Equation] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    initial_checks: list[Check] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)

    def add(self, name: str, role: Role, start: ca.SX = values.ZERO) -> Variable:
        """Add a variable."""
        self.variables[name] = Variable(name, role, ca.SX.sym(name), start)
        return self.variables[name]

    def having(self, *roles: Role) -> list[Variable]:
        """List the variables with any of `roles`."""
        return [variable for variable in self.variables.values() if variable.role in roles]


TIME, HOMOTOPY = "time", "$homotopy"


def expand(flat: Flat) -> Model:
    """Expand arrays and function calls, and decide which parameters can be set."""
    return _Expander(flat).run()


class _Expander:
    def __init__(self, flat: Flat) -> None:
        self.flat = flat
        self.model = Model(flat.name, flat.description, flat.places)
        self.values: dict[str, Value] = {TIME: self.model.add(TIME, Role.HIDDEN).symbol}
        self.open: list[str] = []
        self.used: set[str] = set()
        homotopy = self.model.add(HOMOTOPY, Role.HIDDEN).symbol
        self.evaluator = Evaluator(flat, self.reference, self.derivative, homotopy)
        self.frozen: set[str] = set()
        pending = list(flat.structural)
        while pending:
            name = pending.pop()
            if name in flat.declarations and name not in self.frozen:
                self.frozen.add(name)
                pending += _names_in(flat.declarations[name].binding)

    def run(self) -> Model:
        flat, model, evaluator = self.flat, self.model, self.evaluator
        for name in flat.declarations:
            self.declared(name)
        for declaration in flat.declarations.values():
            self.attributes(declaration)
        model.initial_equations += self.equations(flat.initial_equations)
        for node in flat.initial_assertions:
            evaluator.value(node, {})
        model.initial_checks, evaluator.checks = evaluator.checks, model.checks
        evaluator.switches = model.switches

        bound = [
            Node("equation", (Node("name", (d.name,), d.span), d.binding, ""), d.span)
            for d in flat.declarations.values()
            if d.binding and d.type != "String" and not _is_parameter(d) and d.causality != "input"
        ]
        model.equations = list(self.equations([*bound, *flat.equations]))
        for node in flat.assertions:
            evaluator.value(node, {})

        # Rumoca may replace a parameter by what it is bound to, and setting it would do nothing.
        for declaration in flat.declarations.values():
            indirect = declaration.binding and any(_names_in(declaration.binding))
            if indirect and declaration.name not in self.used:
                for variable in self.elements(declaration):
                    if variable.role is Role.PARAMETER:
                        variable.role = Role.CONSTANT
        if STEP_PARAMETER not in model.variables:
            step = model.add(STEP_PARAMETER, Role.PARAMETER, ca.SX(DEFAULT_STEP_S))
            step.unit, step.description = "s", "Longest step of the FMU's own solver"
        elif (step := model.variables[STEP_PARAMETER]).role not in (Role.PARAMETER, Role.CONSTANT):
            place = flat.places.at(step.span)
            raise InputError(f"{place}: {STEP_PARAMETER} must be a parameter set to a number")
        return model

    def equations(self, nodes: list[Node]) -> Iterator[Equation]:
        for node in nodes:
            left, right, owner = node.parts
            if left.kind == "tuple":
                results = zip(left.parts, self.evaluator.results(right, {}), strict=False)
                pairs = [(self.evaluator.value(a, {}), b) for a, b in results if a]
            else:
                pairs = [(self.evaluator.value(left, {}), self.evaluator.value(right, {}))]
            for pair in pairs:
                try:
                    paired = values.elementwise(lambda a, b: (a, b), *pair)
                except (ValueError, KeyError):
                    place = self.flat.places.at(node.span)
                    raise InputError(
                        f"{place}: the sides of this equation differ in size"
                    ) from None
                yield from (Equation(a, b, node.span, owner) for a, b in scalars(paired))

    def reference(self, name: str) -> Value:
        """Return what a name stands for, or None."""
        self.used.add(name)
        if name in self.values or name in self.flat.declarations:
            return self.declared(name)
        if name in self.flat.ordinals:
            return ca.SX(self.flat.ordinals[name])
        if name in self.flat.records:
            return {part: self.reference(f"{name}.{part}") for part in self.flat.records[name]}
        base, _, subscripts = name.removesuffix("]").rpartition("[")
        if name.endswith("]") and base in self.flat.declarations:
            return values.select(
                self.reference(base), [ca.SX(int(k)) for k in subscripts.split(",")]
            )
        # An array of components, or one variable from each of them: bus.v is {bus[1].v, ...}.
        for cut in [k for k, letter in enumerate(f"{name}.") if letter == "."]:
            if name[cut - 1] != "]":
                items = (
                    self.reference(f"{name[:cut]}[{k}]{name[cut:]}") for k in itertools.count(1)
                )
                if found := list(itertools.takewhile(lambda item: item is not None, items)):
                    return found
        return None

    def declared(self, name: str) -> Value:
        if name not in self.values:
            declaration = self.flat.declarations[name]
            if name in self.open:
                cycle = ", ".join(self.open[self.open.index(name) :])
                place = self.flat.places.at(declaration.span)
                raise InputError(f"{place}: parameters are defined by each other: {cycle}")
            self.open.append(name)
            items = iter(list(self.declare(declaration)))
            self.values[name] = _shaped(items, declaration.dims)
            self.open.pop()
        return self.values[name]

    def declare(self, d: Declaration) -> Iterator[Value]:
        """Add the scalars of a declaration, and yield what stands for each in equations."""
        parameter = _is_parameter(d)
        if d.type == "String" and not parameter:
            raise unsupported(self.flat.places.at(d.span), f"the String variable {d.name}")
        free = parameter and d.binding is None and False in d.fixed
        given = self.spread(d.binding or d.start, d) if parameter and not free else None
        for k, name in enumerate(_element_names(d)):
            if d.type == "String":
                yield given[k] if given else ""
                continue
            v = self.model.add(name, Role.INPUT if d.causality == "input" else Role.UNKNOWN)
            v.type, v.unit, v.description, v.span = d.type, d.unit, d.description, d.span
            v.output = d.causality == "output" and not parameter
            if given is None:
                v.role = Role.CALCULATED if free else v.role
            elif not given[k].is_constant():
                v.role = Role.CALCULATED
                self.model.bindings.append(Equation(v.symbol, given[k], d.span))
            else:
                tunable = d.type == "Real" and d.variability == "parameter" and not d.sealed
                v.role = Role.PARAMETER if tunable and d.name not in self.frozen else Role.CONSTANT
                v.start = given[k]
            yield v.start if v.role is Role.CONSTANT else v.symbol

    def attributes(self, d: Declaration) -> None:
        """Evaluate start values and limits, which may refer to anything that is declared."""
        elements = self.elements(d)
        if not elements:
            return
        if not _is_parameter(d) or (d.binding is None and False in d.fixed):
            start = (d.binding if d.causality == "input" else None) or d.start
            for k, (v, value) in enumerate(zip(elements, self.spread(start, d), strict=True)):
                v.start = value
                if d.fixed and d.fixed[k % len(d.fixed)] and v.role is not Role.INPUT:
                    self.model.initial_equations.append(Equation(v.symbol, value, d.span))
        for v, nominal in zip(
            elements, self.spread(d.nominal, d) if d.nominal else (), strict=False
        ):
            v.nominal = nominal
        for attribute, node in (("minimum", d.minimum), ("maximum", d.maximum)):
            if node and elements[0].role in (Role.PARAMETER, Role.INPUT) and d.type == "Real":
                for v, limit in zip(elements, self.spread(node, d), strict=True):
                    setattr(v, attribute, float(limit) if limit.is_constant() else None)

    def elements(self, d: Declaration) -> list[Variable]:
        return [self.model.variables[name] for name in _element_names(d) if d.type != "String"]

    def spread(self, node: Node | None, d: Declaration) -> list[Value]:
        """Evaluate an attribute for each element of a declaration."""
        count = len(_element_names(d))
        items = list(scalars(self.evaluator.value(node, {}))) if node and count else [values.ZERO]
        if not items or count % len(items):
            place = self.flat.places.at(d.span)
            raise InputError(f"{place}: {d.name} has {count} elements but is given {len(items)}")
        return items * (count // len(items))

    def derivative(self, symbol: ca.SX) -> ca.SX:
        state = self.model.variables[symbol.name()]
        if state.role not in (Role.UNKNOWN, Role.INPUT):
            return values.ONE if state.name == TIME else values.ZERO
        if state.role is Role.INPUT or state.name.startswith("der("):
            raise unsupported(
                self.flat.places.at(state.span),
                f"der({state.name}), the derivative of an input or of a derivative",
                "give it a state of its own",
            )
        if state.derivative is None:
            state.derivative = self.model.add(f"der({state.name})", Role.UNKNOWN)
            state.derivative.span = state.span
        return state.derivative.symbol


def _is_parameter(declaration: Declaration) -> bool:
    return declaration.variability in ("parameter", "constant")


def _element_names(declaration: Declaration) -> list[str]:
    if not declaration.dims:
        return [declaration.name]
    indices = itertools.product(*(range(1, size + 1) for size in declaration.dims))
    return [f"{declaration.name}[{','.join(map(str, index))}]" for index in indices]


def _shaped(items: Iterator[Value], dims: tuple[int, ...]) -> Value:
    return [_shaped(items, dims[1:]) for _ in range(dims[0])] if dims else next(items)


def _names_in(part: object) -> Iterator[str]:
    if isinstance(part, Node) and part.kind == "name":
        yield part.parts[0]
    elif isinstance(part, tuple):
        for item in part.parts if isinstance(part, Node) else part:
            yield from _names_in(item)
