"""The equations and algorithms of an instance, as scalar equations (specification, 8 and 11)."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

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
    type_of,
    unknowns_in,
)
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.expressions import Evaluator
from ddfc_fmi.export.frontend.flat_model import (
    Assignment,
    Branch,
    Equation,
    Operation,
    Variability,
    When,
)
from ddfc_fmi.export.frontend.instance_tree import Leaf, Symbol, is_parameter, symbol_of
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place, placed
from ddfc_fmi.export.frontend.predefined import previous
from ddfc_fmi.export.frontend.statements import Statements, sides


@dataclass
class Written:
    """What a list of clauses comes to, in terms of symbols. Assertions go to the context."""

    equations: list[Equation] = field(default_factory=list)
    whens: list[When] = field(default_factory=list)
    reinits: list[Assignment] = field(default_factory=list)
    links: list[connections.Link] = field(default_factory=list)

    def add(self, other: "Written") -> None:
        """Take in what another list comes to."""
        self.equations += other.equations
        self.whens += other.whens
        self.reinits += other.reinits
        self.links += other.links


class Equations:
    """Expands one section of a class."""

    def __init__(self, evaluator: Evaluator, *, initial: bool) -> None:
        self._evaluator = evaluator
        self._initial = initial
        self._in_when = False

    def expand(self, clauses: syntax.Clauses, context: Context) -> Written:
        """Expand equations."""
        written = Written()
        for clause in clauses:
            with placed(clause.place):
                self._clause(clause, context, written)
        return written

    def _clause(self, clause: syntax.Node, context: Context, written: Written) -> None:
        evaluator = self._evaluator
        match clause:
            case syntax.Equate():
                for left, right in sides(evaluator, clause, context):
                    written.equations += self._equate(
                        evaluator.value(left, context), right, clause.place, context
                    )
            case syntax.Connect():
                if self._initial or self._in_when:
                    raise InvalidError("connect() cannot stand here")
                written.links += connections.links(evaluator, clause, context)
            case syntax.Call() if self._in_when and clause.function.names == ("reinit",):
                written.reinits += self._reinit(clause, context)
            case syntax.Call():
                evaluator.calls.results(clause, context)
            case syntax.ForClause():
                for inner in evaluator.passes(clause.index, clause.body, context):
                    written.add(self.expand(clause.body, inner))
            case syntax.IfClause():
                written.add(evaluator.branch(clause, context, self.expand, _merge, _differ))
            case syntax.WhenClause():
                if self._initial or self._in_when:
                    raise InvalidError("a when-equation cannot stand here")
                branches = [self._branch(*branch, context) for branch in clause.branches]
                written.whens.append(_when(branches, clause.place))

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
            if not isinstance(left, Record) or any(unknowns_in(a, b)) or self._initial:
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

    def _branch(self, condition: syntax.Expr, body: syntax.Clauses, context: Context) -> Branch:
        conditions = _conditions(self._evaluator, condition, context)
        kept, context.effects.assertions = context.effects.assertions, []
        self._in_when = True
        try:
            inner = self.expand(body, context.without_events())
        finally:
            self._in_when = False
            assertions, context.effects.assertions = context.effects.assertions, kept
        return Branch(
            conditions, list(map(_assignment, inner.equations)), inner.reinits, assertions
        )


class Algorithm(Statements):
    """Turns an algorithm section into one equation for each variable that it assigns."""

    def __init__(self, evaluator: Evaluator, *, initial: bool) -> None:
        super().__init__(evaluator)
        self._initial = initial
        self._written = Written()
        self._top: syntax.Clauses = ()

    def expand(self, clauses: syntax.Clauses, context: Context) -> Written:
        """Run the statements, from each variable's start or previous value (section 11.1.2)."""
        self._top = clauses
        targets = self._targets(clauses, context)
        store: dict[object, Value] = {}
        for leaf in targets:
            symbol = symbol_of(leaf)
            start = Operation("start", (symbol,), leaf.type, Variability.PARAMETER)
            is_held = symbol.variability is Variability.DISCRETE and not self._initial
            store[leaf] = previous(symbol) if is_held else start
        context.effects.steps = 0
        self.run(clauses, replace(context, store=store))
        self._written.equations += [
            Equation(symbol_of(leaf), store[leaf], place)
            for leaf, place in targets.items()
            if store[leaf] is not leaf.symbol or not self._written.whens
        ]
        return self._written

    def assign(self, target: syntax.Reference, value: Value, context: Context) -> None:
        """Change what variables of the model stand for from here on."""

        def store(symbol: Value, new: Value) -> None:
            if not isinstance(symbol, Symbol) or symbol.leaf not in context.store:
                raise BeyondError(f'this assignment to "{target}"')
            context.store[symbol.leaf] = expect(new, symbol.type)

        references = self.evaluator.references
        arrays.each_scalar(store, references.read(references.follow(target, context), None), value)

    def when(self, clause: syntax.WhenClause, context: Context) -> None:
        """Make a when-statement into a when-equation, if nothing else assigns its variables."""
        if self._initial:
            super().when(clause, context)
        targets = self._targets((clause,), context)
        others = self._targets(tuple(x for x in self._top if x is not clause), context)
        if targets.keys() & others.keys() or not any(x is clause for x in self._top):
            raise BeyondError(
                "a when-statement that is nested, or whose variables are also assigned elsewhere",
                "write it as a when-equation",
            )
        branches = []
        for condition, body in clause.branches:
            conditions = _conditions(self.evaluator, condition, context)
            store = context.store | {leaf: previous(symbol_of(leaf)) for leaf in targets}
            kept, context.effects.assertions = context.effects.assertions, []
            self.run(body, replace(context.without_events(), store=store))
            assertions, context.effects.assertions = context.effects.assertions, kept
            values = [Assignment(symbol_of(x), store[x], place) for x, place in targets.items()]
            branches.append(Branch(conditions, values, [], assertions))
        self._written.whens.append(_when(branches, clause.place))
        context.store.update({leaf: symbol_of(leaf) for leaf in targets})

    def _targets(self, clauses: syntax.Clauses, context: Context) -> dict[Leaf, Place]:
        """An algorithm that assigns one element of an array assigns them all."""
        references, found = self.evaluator.references, {}
        for target in _assigned_in(clauses):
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
                        and not (self._initial and self.evaluator.parameters.is_free(leaf))
                    ):
                        raise InvalidError(f'"{target}" cannot be assigned')
                    found[leaf] = target.place
        return found


def _assigned_in(clauses: syntax.Clauses) -> Iterator[syntax.Reference]:
    for clause in clauses:
        match clause:
            case syntax.Equate(left=left):
                names = left.targets if isinstance(left, syntax.Outputs) else (left,)
                yield from (name for name in names if isinstance(name, syntax.Reference))
            case syntax.IfClause():
                yield from _assigned_in(clause.then + clause.otherwise)
            case syntax.ForClause() | syntax.WhileClause():
                yield from _assigned_in(clause.body)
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


def _when(branches: list[Branch], place: Place) -> When:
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
