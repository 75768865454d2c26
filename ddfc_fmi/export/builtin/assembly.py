"""Turning a flat model into numbered variables and rows, with its aliases merged."""

import math
from collections.abc import Sequence
from functools import cache, reduce

from ddfc_fmi.export.builtin.aliases import Aliases, Terms, plain_terms
from ddfc_fmi.export.builtin.discrete_uses import check_discrete_uses
from ddfc_fmi.export.builtin.graph import NUMBER, Node
from ddfc_fmi.export.builtin.model import (
    DEFAULT_STEP_S,
    STEP_PARAMETER,
    TOLERANCE_PARAMETER,
    Delay,
    Frame,
    Held,
    Hints,
    Model,
    Requirement,
    Row,
    Term,
)
from ddfc_fmi.export.builtin.templates import Extra, Pattern, Shape, Template
from ddfc_fmi.export.frontend.flat_model import (
    Assertion,
    Body,
    Equation,
    FlatModel,
    FlatVariable,
    Formula,
    ModelPart,
    Operation,
    Role,
    Slot,
    Variability,
)
from ddfc_fmi.export.frontend.places import Place, mistake, unsupported

_SHORTEST_STEP_S = 1e-9
_TOLERANCES = (1e-10, 0.01)
_UNBOUNDED = 1e60  # the Standard Library's infinity
_BOUND_SLACK = 1e-6  # of the nominal plus the bound, for what the solver leaves


def assemble(flat: FlatModel) -> Model:
    """Return the model that the solver works on."""
    assembler = _Assembler(flat)
    model = assembler.run()
    vars(assembler).clear()  # its caches make a cycle, which would keep the whole model in memory
    return model


class _Assembler:
    def __init__(self, flat: FlatModel) -> None:
        self.model = Model(flat, list(flat.variables))
        self.graph = self.model.shapes.graph
        self.index = {variable: k for k, variable in enumerate(flat.variables)}
        self.constants: dict[float, int] = {}
        self.zero = self.constant(0)
        self.states: set[int] = set()
        self.remembering: set[int] = set()  # the states, and discrete variables whose pre() is used
        self.aliases = Aliases(self.model.variables, self.remembering, self.zero)
        self.template, self.sum = cache(self._template), cache(self._sum)
        self.binding, self.bound = cache(self._binding), cache(self._bound)
        self.attribute = cache(self._attribute)

    def run(self) -> Model:
        model, flat = self.model, self.model.flat
        for name in ("time", "homotopy", "slack"):
            model.special[name] = self.helper(name, Role.INPUT)
        model.hints[model.special["time"]] = self.hints(self.zero, [])
        model.defaults[model.special["time"]] = flat.experiment.get("StartTime", 0)
        self.add_settings()
        filled = [[self.index[variable] for variable in part.variables] for part in flat.parts]
        used, sums = self.merge_aliases(filled)
        for number, part in enumerate(flat.parts):
            self.add_part(part, filled[number], used[number])
        for terms, place in sums:
            frame, pattern = self.framed([variable for variable, _ in terms])
            row = Row(self.sum(pattern, tuple(sign for _, sign in terms)), frame, place)
            model.rows.append(row)
            model.start_rows.append(row)
        self.add_attributes()
        check_discrete_uses(model, filled)
        # A model with events may have been written for a solver with error control. Its output
        # interval then says how fast it moves.
        if model.held and model.special["step"] >= len(flat.variables):
            interval_s = flat.experiment.get("Interval", DEFAULT_STEP_S)
            model.defaults[model.special["step"]] = min(DEFAULT_STEP_S, max(interval_s, 0.001))
        return model

    def helper(self, name: str, role: Role, place: Place | None = None, type: str = "Real") -> int:
        variables = self.model.variables
        self.model.helpers.add(len(variables))
        place = place or self.model.flat.place
        variables.append(FlatVariable(name, type, Variability.CONTINUOUS, place, role))
        return len(variables) - 1

    def constant(self, value: float) -> int:
        if value not in self.constants:
            self.constants[value] = self.helper(repr(value), Role.CONSTANT)
            self.model.defaults[self.constants[value]] = value
        return self.constants[value]

    def setting(self, name: str, default: float, unit: str, description: str) -> int:
        """Return a parameter of the solver, which the model may declare with another default."""
        model = self.model
        found = next((k for v, k in self.index.items() if v.name == name), None)
        if found is None:
            found = self.helper(name, Role.PARAMETER)
            model.helpers.remove(found)
            model.defaults[found] = default
            model.variables[found].unit, model.variables[found].description = unit, description
        elif model.variables[found].role not in (Role.PARAMETER, Role.CONSTANT):
            cause = f"{name} must be a parameter set to a number"
            raise mistake(model.variables[found].place, cause)
        return found

    def add_settings(self) -> None:
        model, g = self.model, self.graph
        value = g.slot(0)
        description = "Longest step of the FMU's own solver"
        step = self.setting(STEP_PARAMETER, DEFAULT_STEP_S, "s", description)
        long_enough = g(">=", value, g.number(_SHORTEST_STEP_S))
        message = f"{STEP_PARAMETER} must be at least {_SHORTEST_STEP_S}"
        model.parameter_checks.append(Requirement(Term(long_enough, (step,)), message))

        description = (
            "Error allowed in a step of the FMU's own solver, relative to each state's size; "
            "0 takes fixed steps"
        )
        tolerance = self.setting(TOLERANCE_PARAMETER, 0, "", description)
        low, high = _TOLERANCES
        within = g("and", g(">=", value, g.number(low)), g("<=", value, g.number(high)))
        usable = Term(g("or", g("not", value), within), (tolerance,))
        message = f"{TOLERANCE_PARAMETER} must be 0, for fixed steps, or between {low} and {high}"
        model.parameter_checks.append(Requirement(usable, message))
        model.special |= {"step": step, "tolerance": tolerance}

    def merge_aliases(
        self, filled: list[list[int]]
    ) -> tuple[list[set[int]], list[tuple[Terms, Place]]]:
        """Return which equations of each part that used up, and the connections that are left."""
        model, flat, merge = self.model, self.model.flat, self.aliases.merge
        plain: dict[Body, list[tuple[int, Terms]]] = {}
        for part, variables in zip(flat.parts, filled, strict=True):
            template = self.template(part.body, tuple(range(1, len(variables) + 1)))
            self.states.update(variables[e.slot] for e in template.extras if e.kind == "der")
            before = (
                variables[e.slot]
                for e in template.extras
                if e.kind == "pre" and e.slot < len(variables)
            )
            self.remembering.update(v for v in before if _is_discrete(model.variables[v]))
            if part.body not in plain:
                found = enumerate(map(plain_terms, part.body.equations))
                plain[part.body] = [(k, terms) for k, terms in found if terms]
        self.remembering |= self.states
        used = [
            {k for k, terms in plain[part.body] if merge([(variables[s], x) for s, x in terms])}
            for part, variables in zip(flat.parts, filled, strict=True)
        ]
        sums: list[tuple[Terms, Place]] = [
            ([(self.index[first], 1), (self.index[other], -1)], place)
            for (first, *others), place in flat.equalities
            for other in others
        ]
        sums += [([(self.index[v], x) for v, x in terms], place) for terms, place in flat.flow_sums]
        for _ in range(2):  # a flow that turns out to be zero may leave a sum of two
            sums = [(terms, place) for terms, place in sums if not merge(terms)]
        model.aliases = {k: self.aliases.find(k) for k in list(self.aliases.parents)}
        for k, variable in enumerate(flat.variables):
            if _is_discrete(variable):
                model.discrete.add(self.aliases.find(k)[0])
        return used, sums

    def framed(self, variables: Sequence[int]) -> tuple[Frame, Pattern]:
        """Replace variables by their roots, and say which are then alike."""
        aliases, first = self.model.aliases, {self.zero: 0}
        roots = [aliases.get(variable) or (variable, 1) for variable in variables]
        pattern = [sign * first.setdefault(root, k) for k, (root, sign) in enumerate(roots, 1)]
        return tuple([root for root, _ in roots]), tuple(pattern)

    def _template(self, body: Body, pattern: Pattern) -> Template:
        return Template(self.model.shapes, body, pattern)

    def _sum(self, pattern: Pattern, signs: tuple[int, ...]) -> Shape:
        g = self.graph
        terms = [
            (code * sign, g.slot(abs(code) - 1))
            for code, sign in zip(pattern, signs, strict=True)
            if code
        ]
        total = reduce(lambda a, b: g("+" if b[0] > 0 else "-", a, b[1]), terms, g.zero)
        return self.model.shapes(total, g.zero)

    def instance(self, body: Body, variables: list[int], owner: str) -> tuple[Template, Frame]:
        frame, pattern = self.framed(variables)
        template = self.template(body, pattern)
        if not template.extras:
            return template, frame
        grown = list(frame)
        for extra in template.extras:
            grown.append(self.extra(extra, variables if extra.kind == "start" else grown, owner))
        return template, tuple(grown)

    def extra(self, extra: Extra, frame: list[int], owner: str) -> int:
        model = self.model
        if extra.kind == "terminal" and extra.kind not in model.special:
            model.special[extra.kind] = self.helper("terminal()", Role.INPUT)
        if extra.kind == "delay":
            model.delayed.add(made := self.helper("a delay()", Role.INPUT, extra.place))
            return made
        if extra.kind in model.special:
            return model.special[extra.kind]
        if extra.kind in ("held", "count"):
            name = f"the condition at {extra.place.short}" if extra.place else "a sample()"
            role = Role.INPUT if extra.kind == "held" else Role.UNKNOWN
            made = self.helper(name + (f", in {owner}," if owner else ""), role, extra.place)
            model.discrete.add(made)
            model.hints[made] = self.hints(made, [])
            return made
        source = frame[extra.slot]
        variable = model.variables[source]
        if extra.kind == "start":
            return self.attribute(source, "start", 1)
        steady = variable.role not in (Role.UNKNOWN, Role.INPUT)
        if extra.kind == "pre":
            if not steady and source not in model.pres:
                name = f"pre({variable.name})"
                model.pres[source] = self.helper(name, Role.INPUT, variable.place, variable.type)
            return source if steady else model.pres[source]
        if steady or source in model.discrete:
            return self.zero
        if variable.role is Role.INPUT:
            construct = f"der({variable.name}), the derivative of an input"
            raise unsupported(variable.place, construct, "give it a state of its own")
        if source not in model.derivatives:
            made = self.helper(f"der({variable.name})", Role.UNKNOWN, variable.place)
            model.helpers.remove(made)
            model.derivatives[source], model.hints[made] = made, self.hints(made, [])
        return model.derivatives[source]

    def add_part(self, part: ModelPart, variables: list[int], used: set[int]) -> None:
        model, owner = self.model, part.name
        template, frame = self.instance(part.body, variables, owner)
        for k, (running, initial, place) in enumerate(template.equations):
            if k not in used:
                row = Row(running, frame, place or model.flat.place, owner)
                model.rows.append(row)
                same = initial is running
                model.start_rows.append(row if same else Row(initial, frame, row.place, owner))
        model.initial_rows += [Row(s, frame, at, owner) for s, at in template.initial_equations]
        for slot, (value, at_start), margin, instant in template.conditions:
            timed = Term(instant, frame) if instant else None
            model.held.append(Held(frame[slot], Term(value, frame), Term(margin, frame), timed))
            shape = model.shapes(self.graph.slot(slot), at_start)
            model.start_rows.append(Row(shape, frame, model.variables[frame[slot]].place, owner))
        for slot, value, where in template.reinits:
            if frame[slot] not in self.states:
                raise mistake(
                    where, f"reinit needs a state, and {part.variables[slot].name} is none"
                )
            model.reinits.append((frame[slot], Term(value, frame)))
        for slot, *nodes in template.delays:
            model.delays.append(Delay(frame[slot], *(Term(node, frame) for node in nodes)))
        flags: dict[str, int] = {}
        for checks, items in (
            (model.running_checks, template.checks),
            (model.initial_checks, template.initial_checks),
            (model.event_checks, template.event_checks),
        ):
            for condition, assertion in items:
                if condition is self.graph.one:
                    continue
                message = _message(assertion, owner)
                if assertion.warns and message not in flags:
                    flags[message] = self.helper(message, Role.INPUT)
                flag = flags[message] if assertion.warns else None
                checks.append(Requirement(Term(condition, frame), message, flag))

    def _binding(self, expression: Slot | Operation, size: int, sign: int) -> Body:
        """Return the body whose last slot equals a formula of the others."""
        kind = Variability.PARAMETER
        value = expression if sign > 0 else Operation("neg", (expression,), "Real", kind)
        equation = Equation(Slot(size, "Real", kind), value, self.model.flat.place)
        return Body("", equations=[equation])

    def bind(self, target: int, formula: Formula, sign: int = 1) -> None:
        variables = [*(self.index[variable] for variable in formula.variables), target]
        body = self.binding(formula.expression, len(formula.variables), sign)
        template, frame = self.instance(body, variables, "")
        place = self.model.variables[target].place
        self.model.start_rows.append(Row(template.equations[0][1], frame, place))

    def _attribute(self, source: int, name: str, sign: int) -> int:
        """Return a variable that holds `sign` times an attribute, or 0 if it is not given."""
        variable = self.model.variables[source]
        value = getattr(variable, name)
        if not isinstance(value, Formula):
            return self.constant(sign * (value or 0))
        if isinstance(value.expression, Slot) and sign > 0:
            given = self.index[value.variables[value.expression.index]]
            if given not in self.model.aliases:
                return given
        made = self.helper(f"the {name} value of {variable.name}", Role.CALCULATED, variable.place)
        self.bind(made, value, sign)
        self.model.hints[made] = self.hints(made, [])
        return made

    def hints(self, root: int, members: list[tuple[int, int]]) -> Hints:
        """Take each attribute from the first of a root's `members` that has it."""
        variables = self.model.variables
        found = {"start": self.zero, "nominal": self.zero}
        found |= {"minimum": self.constant(-math.inf), "maximum": self.constant(math.inf)}
        for member, sign in reversed(members):
            for name, opposite in (("minimum", "maximum"), ("maximum", "minimum")):
                if _is_bound(getattr(variables[member], name)):
                    found[name if sign > 0 else opposite] = self.attribute(member, name, sign)
            if variables[member].nominal is not None:
                found["nominal"] = self.attribute(member, "nominal", 1)
        member, sign = self.aliases.start_of(root)
        if (
            root in self.model.pres
            and _is_discrete(variables[root])
            and variables[root].start is not None
        ):
            member, sign = root, 1  # it is no guess, but the value before the start
        if variables[member].start is not None:
            found["start"] = self.attribute(member, "start", sign)
        return Hints(found["start"], found["minimum"], found["maximum"], found["nominal"])

    def add_attributes(self) -> None:
        model = self.model
        members: dict[int, list[tuple[int, int]]] = {}
        for k, v in enumerate(model.flat.variables):
            root, sign = model.aliases.get(k) or (k, 1)
            if v.role is Role.INPUT:
                model.defaults[k] = self.number(v.start, v)
            elif isinstance(v.value, Formula):
                self.bind(k, v.value)
            elif v.value is not None:
                model.defaults[k] = v.value
            elif v.fixed and v.role is Role.UNKNOWN:
                # A discrete variable has its own pre() fixed, which its aliases do not share.
                own = k if _is_discrete(v) or model.variables[root].fixed else root
                begins = model.pres.get(own) if root in model.discrete else root
                if begins is not None:
                    start = self.attribute(k, "start", sign)
                    model.initial_rows.append(model.equality(begins, start, v.place))
            if v.minimum is not None or v.maximum is not None or v.nominal is not None:
                members.setdefault(root, []).insert(
                    0 if k == root else len(model.variables), (k, sign)
                )
                self.add_bounds(k, root, sign)
        plain = self.hints(self.zero, [])
        for k, v in enumerate(model.flat.variables):
            if v.role in (Role.UNKNOWN, Role.CALCULATED) and k not in model.aliases:
                special = k in members or (
                    v.value is None and model.variables[self.aliases.start_of(k)[0]].start
                )
                model.hints[k] = self.hints(k, members.get(k, [])) if special else plain

    def _bound(self, sign: int, side: int, slack: float) -> Node:
        """Return the test that sign * slot 0 is on `side` of slot 1. Slot 2 is the nominal."""
        g = self.graph
        value = g("*", g.slot(0), g.number(sign * side))
        typical = g("if", g.slot(2), g("abs", g.slot(2)), g.one)
        room = g("*", g("+", typical, g("abs", g.slot(1))), g.number(slack))
        return g("not", g("<", g("+", value, room), g("*", g.slot(1), g.number(side))))

    def add_bounds(self, k: int, root: int, sign: int) -> None:
        model, v = self.model, self.model.variables[k]
        for name, word, side in (("minimum", "least", 1), ("maximum", "most", -1)):
            bound = getattr(v, name)
            if not _is_bound(bound) or v.role in (Role.CONSTANT, Role.INPUT):
                continue
            frame = (root, self.attribute(k, name, 1), self.attribute(k, "nominal", 1))
            limit = f"its {name[:3]}" if isinstance(bound, Formula) else f"{bound:g}"
            message = f"{v.name} must be at {word} {limit}"
            if v.role is Role.PARAMETER and not isinstance(bound, Formula):
                model.parameter_checks.append(
                    Requirement(Term(self.bound(1, side, 0), frame), message)
                )
                continue
            given = "" if isinstance(bound, Formula) else f"{name[:3]}={limit} "
            message += f" ({given}at {v.place.short})"
            # The user did not choose what initial equations make of a parameter. As in other tools,
            # the model runs with it.
            warns = v.role is Role.CALCULATED and v.value is None
            flag = self.helper(message, Role.INPUT) if warns else None
            check = Requirement(Term(self.bound(sign, side, _BOUND_SLACK), frame), message, flag)
            (model.running_checks if v.role is Role.UNKNOWN else model.initial_checks).append(check)

    def number(self, value: Formula | float | None, of: FlatVariable) -> float:
        """Work out the start value of the input `of`, which parameters may give."""
        if not isinstance(value, Formula):
            return value or 0
        size, variables = len(value.variables), value.variables
        template = self.template(self.binding(value.expression, size, 1), tuple(range(1, size + 2)))
        solution = template.equations[0][1].solution(size)
        if solution and all(k < size and variables[k].value is not None for k in solution[1].slots):
            found = self.graph.substituted(
                solution[1], lambda k: self.graph.number(self.number(variables[k].value, of))
            )
            if found.name == NUMBER:
                return found.value
        cause = f"the start value of the input {of.name} must be known before initialisation"
        raise mistake(of.place, cause)


def _is_discrete(variable: FlatVariable) -> bool:
    return variable.variability is Variability.DISCRETE


def _is_bound(value: Formula | float | None) -> bool:
    return isinstance(value, Formula) or (value is not None and abs(value) < _UNBOUNDED)


def _message(assertion: Assertion, owner: str) -> str:
    place = assertion.place.short + (f", in {owner}" if owner else "")
    return f"{assertion.message} (the assertion at {place})"
