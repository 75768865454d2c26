"""Scalars that a class declares alike in each of its instances, and that are therefore copied.

Three quarters of a grid's variables are such twins, and a copy takes a quarter of the time.
"""

from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

from ddfc_fmi.export.frontend import merging
from ddfc_fmi.export.frontend.flat_model import FlatVariable
from ddfc_fmi.export.frontend.instance_tree import Component, Layer, Layers, Leaf, is_parameter

_all_but_name = attrgetter(*(field.name for field in fields(FlatVariable)[1:]))


class Twin(NamedTuple):
    """A leaf as it was when listed, with the fields that wait for an expression of its layers."""

    leaf: Leaf
    values: tuple[Any, ...]
    waiting: list[tuple[str, Layer]]
    of_class: Layers

    def copy_for(self, component: Component) -> Leaf:
        """Return the same leaf in another instance."""
        first, scope, own = self.leaf, component.scope, component.source.modification
        layers = (Layer(own, scope), *self.of_class) if own else self.of_class
        variable = FlatVariable(component.name, *self.values)
        kind = first.prefixes, first.is_settable, first.in_connector
        return Leaf(variable, first.type, layers, scope.instance, *kind)


def kind_of(component: Component) -> tuple[Any, ...]:
    """Return all that an unmodified component depends on, if `twin_of` accepts one of its kind."""
    scope, holder = component.scope, component.scope.instance
    inherited = holder.prefixes, holder.is_sealed, holder.is_interface, holder.in_connector
    return id(component.source), scope.owner, component.protected, inherited


def twin_of(component: Component, leaf: Leaf, waiting: list[tuple[str, Layer]]) -> Twin | None:
    """Return what to copy, unless listing the leaf took any value or class of its instance."""
    source, declared = component.source, component.declared
    assert declared
    if (
        source.condition is not None
        or source.prefixes & {"inner", "outer", "replaceable"}
        or source.type.names[0] in component.scope.names
        or leaf.type == "String"
        or (is_parameter(leaf) and not merging.binding(leaf.layers))
    ):
        return None
    return Twin(leaf, _all_but_name(leaf.variable), waiting, declared.meaning.layers)
