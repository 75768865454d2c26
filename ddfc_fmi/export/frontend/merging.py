"""Merging modifiers, and redeclaration (specification, sections 7.2 and 7.3).

Modifiers are never combined into one tree. Each element keeps the layers that reach it.
"""

from itertools import dropwhile
from typing import NamedTuple

from ddfc_fmi.export.frontend.instance_tree import Layer, Layers, Position, Scope
from ddfc_fmi.export.frontend.places import mistake
from ddfc_fmi.export.frontend.syntax import ClassDefinition, Element, Expr, Modification

# A redeclaration that names none of a group keeps what the original has.
_INHERITED_PREFIXES = (
    {"flow", "stream"},
    {"discrete", "parameter", "constant"},
    {"input", "output"},
    {"inner", "outer"},
)


class Version(NamedTuple):
    """A declaration or a redeclaration, and where it is written."""

    element: Element
    scope: Scope


def layers_of(layers: Layers, name: str, *, takes_fields: bool = False) -> Layers:
    """Return the layers that reach the element `name` of what `layers` modify.

    With `takes_fields`, a value for the whole record is also one for this field.
    """
    found: list[Layer] = []
    for modification, scope, path in layers:
        if takes_fields and modification.value is not None:
            whole = Modification(modification.place, value=modification.value)
            found.append(Layer(whole, scope, (*path, name)))
        argument = modification.arguments.get(name)
        if argument is not None:
            if argument.final and found:
                found = _before_final(found, argument.value, name)
            if argument.each and path and isinstance(path[-1], Position):
                path = (*path[:-1], path[-1]._replace(each=True))
            found.append(Layer(argument, scope, path))
    return tuple(found)


def at(layers: Layers, position: Position) -> Layers:
    """Return the layers for one element of an array."""
    return tuple(Layer(item, scope, (*path, position)) for item, scope, path in layers)


def binding(layers: Layers) -> Layer | None:
    """Return the layer that gives the value."""
    for layer in layers:
        if layer.modification.value is not None:
            return layer
    return None


def merge(element: Element, scope: Scope, layers: Layers) -> tuple[list[Version], Layers]:
    """Return the versions of an element from the original on, and all layers of the last."""
    if layers and "final" in element.prefixes:
        value = element.modification and element.modification.value
        layers = tuple(_before_final(list(layers), value, element.name))
    versions = [Version(element, scope)]
    # A constraining type's modifiers outlive a redeclaration. Without one, the original's do.
    own = own_layers(element, scope)
    kept, own = (_constraint(element, scope), own) if element.constraint else (own, ())
    outer: Layers = ()
    for layer in reversed(layers):
        if new := layer.modification.redeclared:
            _check_replacement(versions[-1].element, new)
            versions.append(Version(new, layer.scope))
            kept = _constraint(new, layer.scope, layer.path) + outer + kept
            outer, own = (), own_layers(new, layer.scope, layer.path)
        outer = (layer, *outer)
    return versions, outer + own + kept


def carried(layers: Layers) -> Modification | None:
    """Return a plain modifier that a later redeclaration takes over (section 7.3.2)."""
    replaced = dropwhile(lambda layer: not layer.modification.redeclared, layers)
    return next((x.modification for x in replaced if not x.modification.redeclared), None)


def own_layers(element: Element, scope: Scope, path: tuple[Position | str, ...] = ()) -> Layers:
    """Return the modification that is part of a declaration or a short class definition."""
    if element.modification is None or getattr(element, "extends_inherited", False):
        return ()
    return (Layer(element.modification, scope, path),)


def prefixes_of(versions: list[Version]) -> frozenset[str]:
    """Return the prefixes of the last version, with those that it inherits."""
    prefixes = versions[-1].element.prefixes
    for element, _ in versions[-2::-1]:
        for group in _INHERITED_PREFIXES:
            if not prefixes & group:
                prefixes |= element.prefixes & group
    return prefixes


def dimensions_of(versions: list[Version]) -> tuple[tuple[Expr, Scope], ...]:
    """Return the dimensions of the last version that has any."""
    for element, scope in reversed(versions):
        if element.dimensions:
            return tuple((size, scope) for size in element.dimensions)
    return ()


def _constraint(element: Element, scope: Scope, path: tuple[Position | str, ...] = ()) -> Layers:
    modification = element.constraint and element.constraint.modification
    return (Layer(modification, scope, path),) if modification else ()


def _before_final(layers: list[Layer], value: Expr, name: str) -> list[Layer]:
    """Refuse layers outside a final one, but for a whole record's value or the same literal."""
    for modification, _, path in layers:
        of_record = bool(path) and isinstance(path[-1], str)
        repeats = modification.value is None or (
            isinstance(value, str | float | int) and modification.value == value
        )
        if modification.arguments or modification.redeclared or not (of_record or repeats):
            raise mistake(modification.place, f"{name} is final, so it cannot be modified")
    return layers if value is None else []


def _check_replacement(old: Element, new: Element) -> None:
    if type(old) is not type(new):
        kind = "class" if isinstance(old, ClassDefinition) else "component"
        raise mistake(new.place, f"{new.name} is a {kind}, and must be redeclared as one")
    if "final" in old.prefixes:
        raise mistake(new.place, f"{new.name} is final, so it cannot be redeclared")
    # As other tools do, allow a short definition again if it names the same class.
    is_long = isinstance(new, ClassDefinition) and new.base is None
    if is_long and "replaceable" not in old.prefixes:
        raise mistake(new.place, f"{new.name} is not replaceable ({old.place})")
