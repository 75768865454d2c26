"""From connect() to equal potentials and flows that sum to zero (specification, chapter 9)."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, lookup, syntax
from ddfc_fmi.export.frontend.arithmetic import binary
from ddfc_fmi.export.frontend.components import ABSENT
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.expressions import Evaluator
from ddfc_fmi.export.frontend.flat_model import Equality, FlowSum, Operation
from ddfc_fmi.export.frontend.instance_tree import ClassInstance, Component, Leaf, is_parameter
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place


class Link(NamedTuple):
    """Two connected scalars. A sign is 1 for a component's connector, -1 for the class's own."""

    a: Leaf
    sign_a: int
    b: Leaf
    sign_b: int
    place: Place


def links(evaluator: Evaluator, clause: syntax.Connect, context: Context) -> list[Link]:
    """List the scalars that one connect() joins. If either side is absent, there are none."""
    (left, sign_a), (right, sign_b) = (
        _connector(evaluator, side, context) for side in (clause.left, clause.right)
    )
    if left is ABSENT or right is ABSENT:
        return []
    found = []
    for a, b in _pairs(evaluator, left, right, context, clause.place):
        names = f"{a.variable.name} and {b.variable.name}"
        if a.type != b.type or is_parameter(a) != is_parameter(b):
            raise InvalidError(f"{names} cannot be connected, since they differ in type")
        if ("flow" in a.prefixes) != ("flow" in b.prefixes):
            raise InvalidError(f"{names} cannot be connected, since only one is a flow")
        if is_parameter(a) or a.type == "String":
            same = binary("==", *(evaluator.references.read(leaf, context) for leaf in (a, b)))
            context.require(same, "Connected parameters must be equal", clause.place)
        elif "flow" in a.prefixes and not (sign_a and sign_b):
            raise BeyondError("a connection to an outer connector that has flows")
        else:
            found.append(Link(a, sign_a, b, sign_b, clause.place))
    return found


def connection_sets(
    joined: Iterable[Link], leaves: Iterable[Leaf]
) -> tuple[list[Equality], list[FlowSum]]:
    """Merge links into sets. A flow that nothing connects from outside its component is zero."""
    groups: dict[tuple[Leaf, int], tuple[list[tuple[Leaf, int]], Place]] = {}
    for a, sign_a, b, sign_b, place in joined:
        # Potentials are equal inside and outside a connector, so there the sign does not matter.
        ends = ((a, sign_a), (b, sign_b)) if "flow" in a.prefixes else ((a, 0), (b, 0))
        large, small = (groups.setdefault(end, ([end], place)) for end in ends)
        if len(small[0]) > len(large[0]):
            large, small = small, large
        if large is not small:
            large[0].extend(small[0])
            groups.update(dict.fromkeys(small[0], large))
    equalities, sums = [], []
    for members, place in {id(group): group for group in groups.values()}.values():
        if members[0][1]:
            sums.append(FlowSum([(leaf.variable, sign) for leaf, sign in members], place))
        elif len(members) > 1:
            equalities.append(Equality([leaf.variable for leaf, _ in members], place))
    for leaf in leaves:
        if "flow" in leaf.prefixes and leaf.in_connector and (leaf, 1) not in groups:
            sums.append(FlowSum([(leaf.variable, 1)], leaf.variable.place))
    return equalities, sums


def _connector(evaluator: Evaluator, name: syntax.Reference, context: Context) -> tuple[Any, int]:
    """Return what one side leads to, and its sign, which is 0 for an outer connector."""
    found = evaluator.references.follow(name, context)
    first = lookup.find_first(name, context.scope)
    is_connector = found is ABSENT or all(
        isinstance(item, Leaf | ClassInstance) and item.in_connector
        for item in arrays.elements(found)
    )
    if not is_connector or not first or not isinstance(first[0], Component):
        raise InvalidError(f'"{name}" is not a connector')
    declared = inheritance.declared(first[0])
    if not declared.meaning.is_connector:
        return found, 1
    return found, 0 if "outer" in declared.prefixes else -1


def _pairs(
    evaluator: Evaluator, left: Any, right: Any, context: Context, place: Place
) -> Iterator[tuple[Leaf, Leaf]]:
    arrays.require_same(arrays.shape_of(left), arrays.shape_of(right))
    for a, b in zip(arrays.elements(left), arrays.elements(right), strict=True):
        if isinstance(a, Leaf) and isinstance(b, Leaf):
            yield a, b
            continue
        parts_a, parts_b = _parts(evaluator, a), _parts(evaluator, b)
        if parts_a.keys() != parts_b.keys():
            one, other = (", ".join(parts) or "a single signal" for parts in (parts_a, parts_b))
            raise InvalidError(f"these connectors do not match: one has {one}, the other {other}")
        if "equalityConstraint" in a.members:
            raise BeyondError("an overconstrained connection")
        if "flow" in a.prefixes and "'+'" in a.members:
            _check_addition(evaluator, a, b, context, place)
        for name, part in parts_a.items():
            yield from _pairs(evaluator, part, parts_b[name], context, place)


def _parts(evaluator: Evaluator, node: Leaf | ClassInstance) -> dict[str, Any]:
    components = evaluator.components
    members = node.members.items() if isinstance(node, ClassInstance) else ()
    contents = (
        (name, components.content(components.target(member)))
        for name, member in members
        if isinstance(member, Component)
    )
    return {name: content for name, content in contents if content is not ABSENT}


def _check_addition(
    evaluator: Evaluator, a: ClassInstance, b: ClassInstance, context: Context, place: Place
) -> None:
    """Flows are summed field by field, which is right only if the record's "+" does the same."""

    def check(total: Any, x: Any, y: Any) -> None:
        if not (isinstance(total, Operation) and total.name == "+" and {*total.operands} == {x, y}):
            raise BeyondError('a flow of an operator record whose "+" does not add each field')

    x, y = (evaluator.references.read(node, None) for node in (a, b))
    arrays.each_scalar(check, evaluator.operator("+", x, y, context, place), x, y)
