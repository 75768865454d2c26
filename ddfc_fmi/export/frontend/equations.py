"""The equations and algorithms of an instance, as scalar equations (specification, 8 and 11)."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import cast

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import connections, overloading, syntax
from ddfc_fmi.export.frontend.arithmetic import (
    Record,
    Value,
    binary,
    derivatives_in,
    either,
    expect,
    numeric_type,
    opposite,
    type_of,
    unknowns_in,
    variability_of,
)
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.expressions import Evaluator
from ddfc_fmi.export.frontend.flat_model import (
    Assignment,
    Equation,
    Operation,
    Variability,
    When,
    WhenBranch,
)
from ddfc_fmi.export.frontend.instance_tree import Leaf, Symbol, is_parameter, symbol_of
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place, placed, unsupported
from ddfc_fmi.export.frontend.predefined import previous
from ddfc_fmi.export.frontend.statements import Statements, sides
from ddfc_fmi.export.frontend.time_tables import table_equations


@dataclass
class Written:
    """What a list of clauses comes to, in terms of symbols. Assertions go to the context."""

    equations: list[Equation] = field(default_factory=list)
    whens: list[When] = field(default_factory=list)
    reinits: list[Assignment] = field(default_factory=list)
    links: list[connections.Link] = field(default_factory=list)
    stepped: list[Symbol] = field(default_factory=list)  # assigned by when-clauses

    def add(self, other: "Written") -> None:
        """Take in what another list comes to."""
        self.equations += other.equations
        self.whens += other.whens
        self.reinits += other.reinits
        self.links += other.links
        self.stepped += other.stepped


class Equations:
    """Expands one section of a class."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def expand(self, clauses: syntax.Clauses, context: Context) -> Written:
        """Expand equations."""
        written = Written()
        for clause in clauses:
            with placed(clause.place):
                self._clause(clause, context, written)
        return written

    def _clause(self, clause: syntax.SyntaxNode, context: Context, written: Written) -> None:
        evaluator = self._evaluator
        match clause:
            case syntax.Equate():
                for left, right in sides(evaluator, clause, context):
                    written.equations += self._equate(
                        evaluator.value(left, context), right, clause.place, context
                    )
            case syntax.Connect():
                if context.is_initial or context.in_when:
                    raise InvalidError("connect() cannot stand here")
                written.links += connections.links(evaluator, clause, context)
            case syntax.Call() if context.in_when and clause.function.names == ("reinit",):
                written.reinits += self._reinit(clause, context)
            case syntax.Call():
                evaluator.calls.results(clause, context)
            case syntax.TableEquations():
                written.equations += table_equations(evaluator, clause, context)
            case syntax.ForClause():
                for inner in evaluator.passes(clause.index, clause.body, context):
                    written.add(self.expand(clause.body, inner))
            case syntax.IfClause():
                written.add(evaluator.branch(clause, context, self.expand, _merge, _differ))
            case syntax.WhenClause():
                if context.is_initial or context.in_when:
                    raise InvalidError("a when-equation cannot stand here")
                branches = [self._branch(*branch, context) for branch in clause.branches]
                written.whens.append(_when(branches, clause.place))
                written.stepped += [cast(Symbol, x.target) for x in branches[0].assignments]

    def _equate(self, left: Value, right: Value, place: Place, context: Context) -> list[Equation]:
        if isinstance(left, Record) and not isinstance(right, Record):
            right = overloading.construct(self._evaluator.calls, left.kind, right, context)
        if arrays.shape_of(left) != arrays.shape_of(right):
            sizes = " and ".join(arrays.describe(arrays.shape_of(x)) for x in (left, right))
            raise InvalidError(f"the sides of this equation differ in size: {sizes}")
        found = []

        def add(a: Value, b: Value) -> None:
            if type_of(a) != type_of(b):
                numeric_type(a, b)
            if isinstance(a, str):
                raise BeyondError("an equation between strings")
            if type_of(a) != "Real" and not isinstance(a, Symbol) and isinstance(b, Symbol):
                a, b = b, a
            # The constants in two equal records are not something to solve for.
            if not isinstance(left, Record) or any(unknowns_in(a, b)) or context.is_initial:
                found.append(Equation(a, b, place))

        arrays.each_scalar(add, left, right)
        return found

    def _reinit(self, call: syntax.Call, context: Context) -> list[Assignment]:
        if len(call.arguments) != 2 or call.named:
            raise InvalidError("reinit() takes a state and its new value")
        state, value = (self._evaluator.value(argument, context) for argument in call.arguments)
        found = [_assignment(x) for x in self._equate(state, value, call.place, context)]
        if any(item.target.variability is not Variability.CONTINUOUS for item in found):
            raise InvalidError("reinit() takes a state and its new value")
        return found

    def _branch(self, condition: syntax.Expr, body: syntax.Clauses, context: Context) -> WhenBranch:
        conditions = _conditions(self._evaluator, condition, context)
        kept, context.effects.assertions = context.effects.assertions, []
        try:
            inner = self.expand(body, context.at_event())
        finally:
            assertions, context.effects.assertions = context.effects.assertions, kept
        return WhenBranch(
            conditions, list(map(_assignment, inner.equations)), inner.reinits, assertions
        )


class Algorithm(Statements):
    """Turns an algorithm section into one equation for each variable that it assigns."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._stepped: dict[Leaf, Place] = {}

    def expand(self, clauses: syntax.Clauses, context: Context) -> Written:
        """Run the statements, from each variable's start or previous value (section 11.1.2)."""
        targets = self._targets(_assigned_in(clauses), context)
        self._stepped = self._targets(_assigned_in(clauses, wanted=False), context)
        store: dict[object, Value] = {}
        for leaf in targets:
            symbol = symbol_of(leaf)
            start = Operation("start", (symbol,), leaf.type, Variability.PARAMETER)
            is_held = symbol.variability is Variability.DISCRETE or leaf in self._stepped
            store[leaf] = previous(symbol) if is_held and not context.is_initial else start
        context.effects.steps = 0
        self.run(clauses, replace(context, store=store))
        for leaf, place in self._stepped.items():
            if variability_of(store[leaf]) is Variability.CONTINUOUS and leaf.type == "Real":
                name = leaf.variable.name
                raise unsupported(
                    place,
                    f"{name} being assigned both in a when-statement and from continuous values",
                    "use two variables",
                )
        equations = [Equation(symbol_of(x), store[x], place) for x, place in targets.items()]
        return Written(equations, stepped=list(map(symbol_of, self._stepped)))

    def assign(self, target: syntax.Reference, value: Value, context: Context) -> None:
        """Change what variables of the model stand for from here on."""

        def store(symbol: Value, new: Value) -> None:
            if not isinstance(symbol, Symbol) or symbol.leaf not in context.store:
                raise BeyondError(f'this assignment to "{target}"')
            context.store[symbol.leaf] = expect(new, symbol.type)

        references = self.evaluator.references
        arrays.each_scalar(store, references.read(references.follow(target, context), None), value)

    def when(self, clause: syntax.WhenClause, context: Context) -> None:
        """Run a when-statement as an if-statement on the rise of its conditions (11.2.7)."""
        if (
            context.is_initial
            or context.in_when
            or variability_of(context.guard) > Variability.PARAMETER
        ):
            super().when(clause, context)
        outcomes = []
        earlier: Value = False
        for condition, body in clause.branches:
            conditions = _conditions(self.evaluator, condition, context)
            rises = Operation("rises", conditions, "Boolean", Variability.DISCRETE, clause.place)
            inner = context.given(binary("and", opposite(earlier), rises)).at_event()
            inner.store = dict(context.store)
            self.run(body, inner)
            outcomes.append((rises, inner.store))
            earlier = binary("or", earlier, rises)
        for leaf in self._stepped:
            before = context.store[leaf]
            kind = max(variability_of(before), Variability.DISCRETE)
            for rises, store in reversed(outcomes):
                if store[leaf] is not context.store[leaf]:
                    operands = rises, store[leaf], context.store[leaf]
                    context.store[leaf] = Operation("if", operands, leaf.type, kind)

    def _targets(self, names: Iterator[syntax.Reference], context: Context) -> dict[Leaf, Place]:
        """An algorithm that assigns one element of an array assigns them all."""
        references, found = self.evaluator.references, {}
        for target in names:
            with placed(target.place):
                whole = replace(target, subscripts=((),) * len(target.names))
                for symbol in arrays.scalars(
                    references.read(references.follow(whole, context), None)
                ):
                    leaf = symbol.leaf if isinstance(symbol, Symbol) else None
                    if leaf and leaf.type == "String":
                        raise BeyondError(f"the String variable {leaf.variable.name}")
                    if leaf is None or (
                        is_parameter(leaf)
                        and not (context.is_initial and self.evaluator.parameters.is_free(leaf))
                    ):
                        raise InvalidError(f'"{target}" cannot be assigned')
                    found[leaf] = target.place
        return found


def _assigned_in(clauses: syntax.Clauses, *, wanted: bool = True) -> Iterator[syntax.Reference]:
    """Yield what statements assign; if not `wanted`, only what their when-statements do."""
    for clause in clauses:
        match clause:
            case syntax.Equate(left=left) if wanted:
                names = left.targets if isinstance(left, syntax.Outputs) else (left,)
                yield from (name for name in names if isinstance(name, syntax.Reference))
            case syntax.IfClause():
                yield from _assigned_in(clause.then + clause.otherwise, wanted=wanted)
            case syntax.ForClause() | syntax.WhileClause():
                yield from _assigned_in(clause.body, wanted=wanted)
            case syntax.WhenClause():
                for _, body in clause.branches:
                    yield from _assigned_in(body)


def _conditions(evaluator: Evaluator, written: syntax.Expr, context: Context) -> tuple[Value, ...]:
    value = evaluator.value(written, context)
    if len(arrays.shape_of(value)) > 1:
        raise InvalidError("the condition of a when-clause must be a scalar or a vector")
    found = [expect(item, "Boolean") for item in arrays.elements(value)]
    if _says_initial(written):
        return tuple(found)
    # An initial() that comes out of an inlined function does not act at the start (section 8.6).
    logical = ("initial", "and", "or", "not")
    return tuple(binary("==", x, True) if getattr(x, "name", "") in logical else x for x in found)


def _says_initial(written: syntax.Expr) -> bool:
    match written:
        case syntax.ArrayOf():
            return any(map(_says_initial, written.items))
        case syntax.Binary():
            return _says_initial(written.left) or _says_initial(written.right)
        case syntax.Unary():
            return _says_initial(written.operand)
    return isinstance(written, syntax.Call) and written.function.names == ("initial",)


def _assignment(equation: Equation) -> Assignment:
    left, right, place = equation
    if not isinstance(left, Symbol) or is_parameter(left.leaf):
        raise InvalidError("in a when-clause, the left side of an equation must be a variable")
    return Assignment(left, expect(right, left.type), place)


def _when(branches: list[WhenBranch], place: Place) -> When:
    targets = [{item.target for item in branch.assignments} for branch in branches]
    if any(other != targets[0] for other in targets):
        raise InvalidError(
            "the branches of this when-clause must give values to the same variables"
        )
    if any(len(branch.assignments) > len(targets[0]) for branch in branches):
        raise InvalidError("this when-clause gives a variable two values")
    return When(branches, place)


def _merge(condition: Value, then: Written, otherwise: Written) -> Written:
    """Make one list of equations that switch, out of the branches of an if-equation."""
    if then.whens or then.links or otherwise.whens or otherwise.links:
        raise InvalidError("connect() and when can only stand under conditions on parameters")
    if len(then.equations) != len(otherwise.equations):
        raise InvalidError("the branches of this if-equation must have equally many equations")
    # Equations for one variable belong together, in whichever order they are written.
    partners: dict[Value, list[Equation]] = {}
    for equation in otherwise.equations:
        partners.setdefault(equation.left, []).append(equation)
    matched = [partners[a.left].pop() if partners.get(a.left) else None for a in then.equations]
    rest = (equation for group in partners.values() for equation in group)
    merged = Written()
    for a, partner in zip(then.equations, matched, strict=True):
        b = partner or next(rest)
        if b.right is a.left:
            b = Equation(b.right, b.left, b.place)
        left, right = either(condition, a.left, b.left), either(condition, a.right, b.right)
        merged.equations.append(Equation(left, right, a.place))
    yes, no = ({item.target: item for item in x.reinits} for x in (then, otherwise))
    for state, item in (no | yes).items():
        values = (x[state].value if state in x else state for x in (yes, no))
        merged.reinits.append(Assignment(state, either(condition, *values), item.place))
    return merged


def _differ(*branches: Written) -> bool:
    """Tell whether branches have other states, or neither the same unknowns nor left sides."""
    a, b = ([side for equation in x.equations for side in equation[:2]] for x in branches)
    if derivatives_in(*a) != derivatives_in(*b):
        return True
    lefts = {side for side in a[::2] if isinstance(side, Symbol | Operation)}
    same_lefts = len(lefts) == len(a[::2]) and lefts == set(b[::2])
    return not same_lefts and set(unknowns_in(*a)) != set(unknowns_in(*b))
