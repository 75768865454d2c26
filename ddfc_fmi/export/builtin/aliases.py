"""Merging variables that are equal, opposite or zero, as connections make most of them."""

from collections.abc import Collection, Sequence

from ddfc_fmi.export.frontend.flat_model import (
    Equation,
    Expression,
    FlatVariable,
    Formula,
    Operation,
    Role,
    Slot,
)

Terms = Sequence[tuple[int, int]]  # variables or slots with their signs, whose sum is zero


class Aliases:
    """Sets of variables, each standing for its root. `anchors` and what is known stay roots."""

    def __init__(self, variables: list[FlatVariable], anchors: Collection[int], zero: int) -> None:
        self.parents: dict[int, tuple[int, int]] = {}
        self._variables, self._anchors, self._zero = variables, anchors, zero
        self._starts: dict[int, int] = {}  # for a root, the member with a better start value

    def find(self, variable: int) -> tuple[int, int]:
        """Return a variable's root, and the sign between them."""
        if variable not in self.parents:
            return variable, 1
        root, sign = self.parents[variable]
        while root in self.parents:
            root, step = self.parents[root]
            sign *= step
        self.parents[variable] = root, sign
        return root, sign

    def start_of(self, root: int) -> tuple[int, int]:
        """Return the member whose start value a root should take, and the sign between them."""
        member = self._starts.get(root, root)
        return member, self.find(member)[1]

    def merge(self, terms: Terms) -> bool:
        """Use up an equation, if all that it says is that two are alike or that one is zero."""
        found = [(*self.find(variable), sign) for variable, sign in terms]
        found = [term for term in found if term[0] != self._zero]
        if len(found) == 1 and not self._is_anchored(found[0][0]):
            self.parents[found[0][0]] = self._zero, 1
            return True
        if len(found) != 2:
            return False
        (a, *signs_a), (b, *signs_b) = found
        if self._is_anchored(b) or (not self._is_anchored(a) and self._rank(b) > self._rank(a)):
            a, b = b, a
        if a == b or self._is_anchored(b) or self._variables[a].type != self._variables[b].type:
            return False
        self.parents[b] = a, -signs_a[0] * signs_a[1] * signs_b[0] * signs_b[1]
        if self._variables[a].role is Role.UNKNOWN and self._rank(b)[0] > self._rank(a)[0]:
            self._starts[a] = self._starts.get(b, b)
        return True

    def _is_anchored(self, root: int) -> bool:
        return root in self._anchors or self._variables[root].role is not Role.UNKNOWN

    def _rank(self, root: int) -> tuple[int, int]:
        """Rank start values: a formula, then any number but the defaults of types, 1 and 0."""
        start = self._variables[self._starts.get(root, root)].start
        rank = 3 if isinstance(start, Formula) else 0 if not start else 1 if start == 1 else 2
        return rank, -self._variables[root].name.count(".")


def plain_terms(equation: Equation) -> Terms:
    """Return the slots of an equation that only adds one or two of them, and otherwise none."""
    terms = _terms(equation.left, 1) + _terms(equation.right, -1)
    return terms if len(terms) <= 2 and all(slot >= 0 for slot, _ in terms) else []


def _terms(item: Expression, sign: int, depth: int = 0) -> list[tuple[int, int]]:
    if isinstance(item, Slot):
        return [(item.index, sign)]
    if not isinstance(item, Operation):
        return [(-1, sign)] if item else []
    if item.name == "neg":
        return _terms(item.operands[0], -sign, depth)
    if item.name in ("+", "-") and depth == 0:
        first, second = item.operands
        return _terms(first, sign, 1) + _terms(second, sign if item.name == "+" else -sign, 1)
    return [(-1, sign)]
