"""The front end from end to end (specification, section 5.6)."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.export.frontend import inheritance, limits, lookup
from ddfc_fmi.export.frontend.arithmetic import compute, expect
from ddfc_fmi.export.frontend.connections import connection_sets
from ddfc_fmi.export.frontend.contexts import Context, Effects
from ddfc_fmi.export.frontend.expressions import Evaluator
from ddfc_fmi.export.frontend.flat_model import FlatModel, FlatVariable, Formula, Role
from ddfc_fmi.export.frontend.instance_tree import (
    Class,
    ClassInstance,
    Leaf,
    LocalClass,
    is_parameter,
)
from ddfc_fmi.export.frontend.listing import Listing
from ddfc_fmi.export.frontend.parsing import annotation
from ddfc_fmi.export.frontend.places import Place, mistake, placed, unsupported
from ddfc_fmi.export.frontend.sharing import Sharing
from ddfc_fmi.export.frontend.stored_classes import top_scope
from ddfc_fmi.export.frontend.tied_states import untie
from ddfc_fmi.export.modelica_files import Root, models_in, name_parts

_EXPERIMENT = ("StartTime", "StopTime", "Tolerance", "Interval")
_MOST_NAMED = 8  # in a warning


def flatten(roots: Sequence[Root], model: str) -> FlatModel:
    """Flatten `model`, which is defined in the first of `roots` or in one of the others."""
    with _room_for_trees(Place(roots[0].entry)):
        named = _find(roots, model)
        meaning, definition = inheritance.meaning_of(named), named.definition
        if definition.kind not in ("model", "block", "class") or meaning.scalar:
            raise mistake(definition.place, f"{model} is a {definition.kind}, not a model")
        if "partial" in meaning.prefixes:
            raise mistake(definition.place, f"{model} is partial, so it cannot be simulated")
        top = ClassInstance("", None, meaning, is_class=False, is_interface=True)
        inheritance.fill(top, (), meaning.layers)
        evaluator = Evaluator(top)
        listing = Listing(evaluator, top)
        sharing = Sharing(evaluator, listing)
        experiment = _experiment(evaluator, named, top)
        leaves = [leaf for leaf in listing.leaves if leaf.type != "String"]
        equalities, flow_sums = connection_sets(sharing.links, leaves)
        parts = untie(sharing.parts, equalities, leaves, evaluator.parameters)
        _decide_roles(leaves)
        flat = FlatModel(
            model,
            definition.description,
            definition.place,
            [leaf.variable for leaf in leaves],
            parts,
            equalities,
            flow_sums,
            experiment,
            [
                *dict.fromkeys(evaluator.components.warnings),
                *_without_values(listing.without_value),
            ],
        )
        _take_apart(evaluator, listing)
        return flat


def _take_apart(evaluator: Evaluator, listing: Listing) -> None:
    """Break the instance tree's cycles, so that its memory is free at once.

    The garbage collector would take seconds over it, and cannot see through a NumPy array.
    """
    for instance in listing.instances:
        instance.members.clear()
        instance.scopes.clear()
    for leaf in listing.leaves:
        leaf.symbol = None
    vars(evaluator).clear()


def _find(roots: Sequence[Root], model: str) -> Class:
    holder, found = top_scope(roots).instance, None
    parts = name_parts(model)
    for k, name in enumerate(parts):
        holder = inheritance.contents_of(found) if found else holder
        member = holder.members.get(name)
        if not isinstance(member, LocalClass):
            known = [x for text in roots[0].texts.values() for x in models_in(text)]
            full = [other for other in known if other.endswith(f".{model}")]
            near = [".".join([*parts[:k], other, *parts[k + 1 :]]) for other in holder.members]
            hint = f'; did you mean "{full[0]}"?' if full else suggestion(model, known or near)
            raise InputError(f'{roots[0].entry}: there is no model "{model}"{hint}')
        found = lookup.class_of(member)
    assert found
    return found


def _experiment(evaluator: Evaluator, named: Class, top: ClassInstance) -> dict[str, float]:
    """Read the model's experiment. What it leaves out, a base class may give."""
    found: dict[str, float] = {}
    for owner, scope in [(named, top.scopes[0]), *((x.owner, x) for x in top.scopes if x.owner)]:
        entry = annotation(owner.definition, "experiment")
        for name, argument in entry.arguments.items() if entry else ():
            if name in _EXPERIMENT and name not in found and argument.value is not None:
                with placed(argument.place):
                    value = evaluator.known(argument.value, Context(scope, Effects()))
                    found[name] = expect(value, "Real")
    return found


def _decide_roles(leaves: list[Leaf]) -> None:
    """A parameter is calculated if it follows one that can be set, or that the start decides."""
    pending = {leaf.variable: leaf for leaf in leaves if is_parameter(leaf)}
    for first in list(pending):
        path, on_path = [first], {first}
        while first in pending:
            variable = path[-1]
            value = variable.value
            inputs = value.variables if isinstance(value, Formula) else ()
            waiting = next((other for other in inputs if other in pending), None)
            if waiting is None or pending[variable].number is not None:
                _decide_role(pending.pop(variable))
                on_path.remove(path.pop())
            elif waiting in on_path:
                cycle = ", ".join(other.name for other in path[path.index(waiting) :])
                raise mistake(waiting.place, f"parameters are defined by each other: {cycle}")
            else:
                path.append(waiting)
                on_path.add(waiting)


def _decide_role(leaf: Leaf) -> None:
    variable = leaf.variable
    value = variable.value if leaf.number is None else leaf.number
    if isinstance(value, Formula) and all(x.role is Role.CONSTANT for x in value.variables):
        inputs = value.variables
        with placed(variable.place):
            number = compute(value.expression, lambda slot: inputs[slot.index].value)
        value = value if number is None else number
    if value is None or isinstance(value, Formula):
        variable.role = Role.CALCULATED
    else:
        variable.role = (
            Role.PARAMETER if leaf.is_settable and leaf.number is None else Role.CONSTANT
        )
        variable.value = value


def _without_values(leaves: list[Leaf]) -> list[str]:
    """Word one warning for each declaration whose parameters were given no value."""
    groups: dict[tuple[Place, str], list[FlatVariable]] = {}
    for leaf in leaves:
        variable = leaf.variable
        groups.setdefault(
            (variable.place, variable.name.rpartition(".")[2].partition("[")[0]), []
        ).append(variable)
    warnings = []
    for (place, _), variables in groups.items():
        names = ", ".join(variable.name for variable in variables[:_MOST_NAMED])
        more = f" and {len(variables) - _MOST_NAMED} more" if len(variables) > _MOST_NAMED else ""
        subject = f"parameters {names}{more} have" if variables[1:] else f"parameter {names} has"
        used = "0" if variables[0].start is None else "the start value"
        warnings.append(f"{place}: the {subject} no value, so {used} is used")
    return warnings


@contextmanager
def _room_for_trees(place: Place) -> Iterator[None]:
    """Allow deep expressions, and keep the garbage collector from rescanning millions of nodes."""
    collecting, limit = gc.isenabled(), sys.getrecursionlimit()
    gc.disable()
    sys.setrecursionlimit(max(limit, limits.PYTHON_FRAMES))
    try:
        yield
    except RecursionError:
        raise unsupported(place, "definitions that refer to each other this deeply") from None
    finally:
        sys.setrecursionlimit(limit)
        if collecting:
            gc.enable()
