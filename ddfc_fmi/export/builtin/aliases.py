"""Merging variables that are equal or opposite, as connections make most of them."""

import casadi as ca

from ddfc_fmi.export.builtin.model import Equation, Model, Role, Variable
from ddfc_fmi.export.builtin.structure import Definition


def merge_aliases(model: Model) -> list[Definition]:
    """Drop the equations a = b and a = -b from `model`, and return what they defined."""
    parent: dict[Variable, tuple[Variable, int]] = {}

    def find(variable: Variable) -> tuple[Variable, int]:
        sign = 1
        while variable in parent:
            variable, step = parent[variable]
            sign *= step
        return variable, sign

    derivatives = {variable.derivative for variable in model.variables.values()}

    def is_anchored(variable: Variable) -> bool:
        return variable.role is not Role.UNKNOWN or variable.derivative is not None

    kept = []
    for equation in model.equations:
        terms = _terms(equation.left, 1) + _terms(equation.right, -1)
        pair = [find(model.variables[name]) for name, _ in terms if name]
        if len(terms) == len(pair) == 2:
            (a, sign_a), (b, sign_b) = pair
            if is_anchored(b) or (not is_anchored(a) and _start_quality(b) > _start_quality(a)):
                a, b = b, a
            if a is not b and not is_anchored(b) and not {a, b} & derivatives:
                sign = -sign_a * sign_b * terms[0][1] * terms[1][1]
                parent[b] = a, sign
                if a.role is Role.UNKNOWN and _start_quality(b)[0] > _start_quality(a)[0]:
                    a.start = sign * b.start
                if a.nominal.is_one():
                    a.nominal = b.nominal
                continue
        kept.append(equation)
    model.equations = kept

    roots = ((variable, *find(variable)) for variable in parent)
    aliases = [(v, root.symbol if sign > 0 else -root.symbol) for v, root, sign in roots]
    if aliases:
        _replace(model, aliases)
    return aliases


def _terms(value: ca.SX, sign: int, depth: int = 0) -> list[tuple[str, int]]:
    """List the names in a short sum, with their signs. Any other term has an empty name."""
    operation = value.op()
    if operation == ca.OP_PARAMETER:
        return [(value.name(), sign)]
    if operation == ca.OP_NEG:
        return _terms(value.dep(0), -sign, depth)
    if operation in (ca.OP_ADD, ca.OP_SUB) and depth == 0:
        second = sign if operation == ca.OP_ADD else -sign
        return _terms(value.dep(0), sign, 1) + _terms(value.dep(1), second, 1)
    return [] if value.is_zero() else [("", sign)]


def _start_quality(variable: Variable) -> tuple[int, int]:
    """Rank start values: one that was worked out, then any but the defaults of types, 1 and 0."""
    start = variable.start
    rank = 3 if not start.is_constant() else 0 if start.is_zero() else 1 if start.is_one() else 2
    return rank, -variable.name.count(".")


def _replace(model: Model, aliases: list[Definition]) -> None:
    old = ca.vertcat(*(variable.symbol for variable, _ in aliases))
    new = ca.vertcat(*(value for _, value in aliases))

    def replaced(items: list[ca.SX]) -> list[ca.SX]:
        return list(ca.vertsplit(ca.substitute(ca.vertcat(*items), old, new))) if items else []

    equations: list[Equation] = model.equations + model.initial_equations
    sides = iter(replaced([side for e in equations for side in (e.left, e.right)]))
    for equation in equations:
        equation.left, equation.right = next(sides), next(sides)
    for checks in (model.checks, model.initial_checks):
        conditions = replaced([check.condition for check in checks])
        checks[:] = [c._replace(condition=x) for c, x in zip(checks, conditions, strict=True)]
    values = replaced([switch.value for switch in model.switches])
    model.switches = [s._replace(value=x) for s, x in zip(model.switches, values, strict=True)]
