"""Walking the whole model once: its instances, its variables, and what is written for each."""

from collections import defaultdict
from typing import Any, NamedTuple

from ddfc_fmi.errors import suggestion
from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, limits, lookup, merging
from ddfc_fmi.export.frontend.arithmetic import Value, expect
from ddfc_fmi.export.frontend.components import ABSENT
from ddfc_fmi.export.frontend.contexts import Effects
from ddfc_fmi.export.frontend.expressions import Evaluator
from ddfc_fmi.export.frontend.flat_model import Role
from ddfc_fmi.export.frontend.instance_tree import (
    Class,
    ClassInstance,
    Component,
    Layer,
    Leaf,
    LocalClass,
    is_parameter,
    symbol_of,
)
from ddfc_fmi.export.frontend.parameters import blank
from ddfc_fmi.export.frontend.places import InvalidError, mistake, placed, unsupported
from ddfc_fmi.export.frontend.twins import Twin, kind_of, twin_of

EQUATION = "equation"  # in place of a field of a variable: the binding of one that varies in time

_COMMON = ("quantity", "start", "fixed")
_ATTRIBUTES = {
    "Real": (*_COMMON, "min", "max", "unit", "displayUnit", "nominal", "stateSelect", "unbounded"),
    "Boolean": _COMMON,
    "String": _COMMON,
}
_OF_INTEGERS = (*_COMMON, "min", "max")
_FIELDS = {"min": "minimum", "max": "maximum"} | {
    x: x for x in ("start", "fixed", "unit", "nominal")
}
_LITERALS = (bool, int, float, str)


class Setting(NamedTuple):
    """An expression that is written for one field of a variable, and is yet to be evaluated."""

    leaf: Leaf
    field: str
    layer: Layer


class Listing:
    """Instantiates everything. Literals are set at once; the rest waits with whoever wrote it."""

    def __init__(self, evaluator: Evaluator, model: ClassInstance) -> None:
        self.leaves: list[Leaf] = []
        self.instances: list[ClassInstance] = []
        self.settings: dict[ClassInstance, list[Setting]] = defaultdict(list)
        self.without_value: list[Leaf] = []
        self._evaluator = evaluator
        self._shapes: dict[tuple[Any, ...], int] = {}
        self._twins: dict[Any, Twin | None] = {}
        self._least: dict[Class, int] = {}
        assert model.meaning
        if self._least_size(model.meaning.core) > limits.VARIABLES:
            place = model.meaning.core.definition.place
            raise unsupported(place, f"more than {limits.VARIABLES:,} variables")
        self._instance(model)
        listed = 0
        while added := evaluator.components.added()[listed:]:
            listed += len(added)
            for component in added:
                self._component(component)

    def _least_size(self, core: Class) -> int:
        """Count, from the classes alone, variables that the model is sure to have."""
        if core not in self._least:
            self._least[core] = total = 1
            for member in inheritance.contents_of(core).members.values():
                if isinstance(member, LocalClass) or member.layers:
                    continue
                source = member.source
                first = member.scope.instance.members.get(source.type.names[0])
                if (
                    source.condition is None
                    and not source.prefixes & {"outer", "replaceable"}
                    and all(type(size) is int and size > 0 for size in source.dimensions)
                    and "replaceable" not in getattr(first and first.source, "prefixes", ())
                ):
                    meaning = inheritance.meaning_of(lookup.find_class(source.type, member.scope))
                    size = 1 if meaning.scalar else self._least_size(meaning.core)
                    for count in source.dimensions:
                        size *= count
                    total += size
            self._least[core] = total
        return self._least[core]

    def _instance(self, instance: ClassInstance) -> int:
        self.instances.append(instance)
        instance.first = len(self.leaves)
        shape: list[Any] = [scope.owner for scope in instance.scopes]
        for member in instance.members.values():
            shape.append(self._component(member) if isinstance(member, Component) else member)
        instance.stop = len(self.leaves)
        instance.shape = self._shapes.setdefault(tuple(shape), len(self._shapes))
        return instance.shape

    def _component(self, component: Component) -> Any:
        """List a component, and return all about it that its holder's equations depend on."""
        components = self._evaluator.components
        kind = kind_of(component) if component.content is None and not component.layers else None
        if twin := self._twins.get(kind):
            return self._copy(twin, component)
        declared = inheritance.declared(component)
        target = None
        if "outer" in declared.prefixes:
            target = components.target(component)
            if "inner" not in declared.prefixes:
                return target
        content = components.content(component)
        if content is ABSENT:
            return target
        if isinstance(content, arrays.Array):
            layer = merging.binding(declared.layers)
            if layer and isinstance(layer.modification.value, _LITERALS):
                cause = f"{component.name} is an array, but its value is a scalar; use fill()"
                raise mistake(layer.modification.place, cause)
            listed = len(self.leaves)
            head = list(map(self._element, content.flat[:2]))
            expected = (len(self.leaves) - listed) // 2 * content.size
            if expected > limits.VARIABLES and head[0] == head[1]:
                raise unsupported(
                    component.source.place, f"more than {limits.VARIABLES:,} variables"
                )
            return target, content.shape, *head, *map(self._element, content.flat[2:])
        if kind and isinstance(content, Leaf):
            self._twins[kind] = twin_of(component, content, self._leaf(content))
            shape = _shape_of(content)
        else:
            shape = self._element(content)
        return shape if target is None else (target, shape)

    def _copy(self, twin: Twin, component: Component) -> Any:
        self._evaluator.components.count(component.source.place)
        leaf = component.content = twin.copy_for(component)
        leaf.position = len(self.leaves)
        self.leaves.append(leaf)
        for field, layer in twin.waiting:
            if layer.scope.instance is twin.leaf.holder:
                layer = Layer(layer.modification, component.scope)
            self.settings[layer.scope.instance].append(Setting(leaf, field, layer))
        return _shape_of(leaf)

    def _element(self, node: Leaf | ClassInstance) -> Any:
        if isinstance(node, ClassInstance):
            return self._instance(node)
        self._leaf(node)
        return _shape_of(node)

    def _leaf(self, leaf: Leaf) -> list[tuple[str, Layer]]:
        """List a leaf, and return its fields that wait for an expression."""
        leaf.position = len(self.leaves)
        self.leaves.append(leaf)
        variable, parameters = leaf.variable, self._evaluator.parameters
        known = _ATTRIBUTES.get(leaf.type, _OF_INTEGERS)
        written: dict[str, Layer] = {}
        seen: set[str] = set()
        for layer in leaf.layers:
            for name, argument in layer.modification.arguments.items():
                if name not in known or argument.arguments or argument.redeclared:
                    cause = f'{variable.name} has no attribute "{name}"{suggestion(name, known)}'
                    raise mistake(
                        argument.place, cause if name not in known else f"{name} has no parts"
                    )
                if name in seen or layer.path:
                    found = merging.binding(merging.layers_of(leaf.layers, name))
                else:
                    found = Layer(argument, layer.scope) if argument.value is not None else None
                seen.add(name)
                if found and name in _FIELDS:
                    written[_FIELDS[name]] = found
        binding = merging.binding(leaf.layers)
        if leaf.type == "String":
            if not is_parameter(leaf):
                with placed(variable.place):
                    parameters.force(symbol_of(leaf), Effects())
            return []
        if is_parameter(leaf):
            written.pop("fixed", None)
            if source := binding or parameters.source(leaf):
                written["value"] = source
            if not binding and not parameters.is_free(leaf):
                self.without_value.append(leaf)
                variable.value = blank(leaf.type)
        elif binding:
            written["start" if variable.role is Role.INPUT else EQUATION] = binding
        waiting = []
        for field, layer in written.items():
            value = layer.modification.value
            if field == EQUATION or type(value) not in _LITERALS or layer.path:
                self.settings[layer.scope.instance].append(Setting(leaf, field, layer))
                waiting.append((field, layer))
            elif type(value) is float and leaf.type == "Real" and field not in ("unit", "fixed"):
                setattr(variable, field, value)
            else:
                try:
                    setattr(variable, field, typed(value, leaf, field))
                except InvalidError as error:
                    raise mistake(layer.modification.place, f"{variable.name}: {error}") from None
        return waiting


def _shape_of(leaf: Leaf) -> Any:
    return leaf.type, leaf.variable.variability, leaf.prefixes


def typed(value: Value, leaf: Leaf, field: str) -> Value:
    """Return a scalar as the type that a field of a variable has."""
    return expect(
        value, "String" if field == "unit" else "Boolean" if field == "fixed" else leaf.type
    )
