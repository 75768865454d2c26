"""Turning a declaration into its scalars or instances (specification, sections 4.4 and 10.1)."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, limits, lookup, merging
from ddfc_fmi.export.frontend.arithmetic import expect
from ddfc_fmi.export.frontend.contexts import Context, Effects
from ddfc_fmi.export.frontend.flat_model import FlatVariable, Role, Variability
from ddfc_fmi.export.frontend.instance_tree import (
    ClassInstance,
    Component,
    Declared,
    Layer,
    Layers,
    Leaf,
    Position,
)
from ddfc_fmi.export.frontend.parsing import annotation
from ddfc_fmi.export.frontend.places import Place, mistake, placed, unsupported
from ddfc_fmi.export.frontend.syntax import Declaration

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator

ABSENT = object()  # the content of a component whose condition is false

_PASSED_DOWN = frozenset(("flow", "discrete", "parameter", "constant", "input", "output"))
_STRUCTURED = ("model", "block", "record", "connector", "class")


class Components:
    """Instantiates the components of one model, each when it is first needed."""

    def __init__(self, evaluator: "Evaluator", model: ClassInstance) -> None:
        self.warnings: list[str] = []
        self._evaluator = evaluator
        self._model = model
        self._open: set[tuple[Component, int]] = set()
        self._added: dict[str, Component] = {}
        self._marked: dict[int, bool] = {}
        self._count = 0

    def target(self, component: Component) -> Component:
        """Return the component that a name stands for: itself, or for an outer one the inner."""
        declared = component.declared or inheritance.declared(component)
        if "outer" not in declared.prefixes:
            return component
        name, place = component.source.name, component.source.place
        if declared.layers and "inner" not in declared.prefixes:
            raise mistake(declared.layers[0].modification.place, f"the outer {name} is modified")
        for holder in lookup.holders(component.scope.instance):
            inner = holder.members.get(name)
            if isinstance(inner, Component) and "inner" in inheritance.declared(inner).prefixes:
                break
        else:
            inner = self._missing_inner(component, declared)
        found = inheritance.declared(inner)
        same_rank = len(found.dimensions) == len(declared.dimensions)
        if found.meaning.scalar != declared.meaning.scalar or not same_rank:
            raise mistake(place, f"the outer {name} and the inner one differ in type")
        return inner

    def added(self) -> list[Component]:
        """List the inner components that the model lacks, and has been given."""
        return list(self._added.values())

    def content(self, component: Component) -> Any:
        """Return a leaf, an instance, an array of either, or ABSENT."""
        if component.content is None:
            component.content = self._instantiate(component)
        return component.content

    def count(self, place: Place) -> None:
        """Count one more scalar or instance against the limit."""
        self._count += 1
        if self._count > limits.VARIABLES:
            raise unsupported(place, f"more than {limits.VARIABLES:,} variables")

    def size(self, component: Component, axis: int) -> int:
        """Return one size of an array, which may be needed for another of its sizes."""
        declared = inheritance.declared(component)
        written, scope = declared.dimensions[axis]
        with self._working_on(component, axis, "size"):
            if written is not None:
                return self._evaluator.size(written, Context(scope, Effects()))
            layer = merging.binding(declared.layers) or merging.binding(
                merging.layers_of(declared.layers, "start")
            )
            if layer is None:
                cause = f"{component.name} has a size of : and no value to take it from"
                raise mistake(component.source.place, cause)
            value = self._evaluator.parameters.bound(layer, len(declared.dimensions))
            return arrays.shape_of(value)[axis]

    @contextmanager
    def _working_on(self, component: Component, key: int, what: str) -> Iterator[None]:
        place = component.source.place
        if (component, key) in self._open:
            raise mistake(place, f"the {what} of {component.name} depends on itself")
        self._open.add((component, key))
        try:
            with placed(place):
                yield
        finally:
            self._open.remove((component, key))

    def _instantiate(self, component: Component) -> Any:
        declared = component.declared or inheritance.declared(component)
        source, meaning, name = component.source, declared.meaning, component.name
        if source.condition is not None:
            with self._working_on(component, -1, "condition"):
                context = Context(component.scope, Effects())
                if not expect(self._evaluator.known(source.condition, context), "Boolean"):
                    return ABSENT
        if len(component.layers) > 1 and (carried := merging.carried(component.layers)):
            self.warnings.append(
                f"{carried.place}: this modifier of {source.name} also applies after it is "
                "redeclared, as the specification says. OpenModelica 1.25 drops it; repeat it in "
                "the redeclaration to get one model from both"
            )
        if not declared.dimensions:
            return self._element(component, declared, name, declared.layers, meaning.layers)
        sizes = tuple(self.size(component, axis) for axis in range(len(declared.dimensions)))
        with placed(source.place):
            arrays.count_of(sizes)
        items = []
        for indices in itertools.product(*map(range, sizes)):
            of_class = tuple(
                Layer(*layer[:2], (*layer.path, Position(indices[-n:], sizes[-n:]))) if n else layer
                for layer, n in zip(meaning.layers, meaning.covers, strict=True)
            )
            own = merging.at(declared.layers, Position(indices, sizes))
            subscripts = ",".join(str(index + 1) for index in indices)
            items.append(self._element(component, declared, f"{name}[{subscripts}]", own, of_class))
        return arrays.shaped(items, sizes)

    def _element(
        self, component: Component, declared: Declared, name: str, own: Layers, of_class: Layers
    ) -> Leaf | ClassInstance:
        holder, element, meaning = component.scope.instance, declared.element, declared.meaning
        prefixes = declared.prefixes | holder.prefixes if holder.prefixes else declared.prefixes
        self.count(element.place)
        if "stream" in prefixes:
            raise unsupported(element.place, f"the stream variable {name}")
        if "flow" in prefixes and meaning.scalar not in ("", "Real"):
            raise mistake(element.place, f"the flow {name} must be a Real")
        is_sealed = (
            holder.is_sealed
            or "final" in prefixes
            or any(layer.modification.final for layer in own)
            or (bool(element.annotations) and self._is_evaluated(element))
        )
        is_interface = holder.is_interface and not component.protected
        in_connector = holder.in_connector or meaning.is_connector
        if meaning.scalar:
            variable = _variable(name, meaning.scalar, prefixes, element, is_interface)
            is_settable = variable.variability is Variability.PARAMETER and variable.type == "Real"
            is_settable = is_settable and not (is_sealed or component.protected)
            layers = own + of_class
            return Leaf(
                variable, meaning.scalar, layers, holder, prefixes, is_settable, in_connector
            )

        _check_class(declared, name, holder)
        kind = meaning.core.definition.kind
        instance = ClassInstance(
            name,
            holder,
            meaning,
            holder.is_class,
            depth=holder.depth + 1,
            prefixes=prefixes & _PASSED_DOWN,
            is_sealed=is_sealed or component.protected,
            is_interface=is_interface and (meaning.is_connector or kind == "record"),
            in_connector=in_connector,
        )
        inheritance.fill(instance, own, of_class)
        return instance

    def _is_evaluated(self, element: Declaration) -> bool:
        if id(element) not in self._marked:
            entry = annotation(element, "Evaluate")
            self._marked[id(element)] = entry is not None and entry.value is True
        return self._marked[id(element)]

    def _missing_inner(self, outer: Component, declared: Declared) -> Component:
        """An outer component without an inner one gets one at the top (section 5.4)."""
        name, place = outer.source.name, outer.source.place
        if name not in self._added:
            if name in self._model.members or "partial" in declared.prefixes:
                raise mistake(place, f"the outer {outer.name} has no inner {name} around it")
            added = Component(outer.source, self._model.scopes[0], (), protected=False)
            prefixes = declared.prefixes - {"outer", "input", "output"} | {"inner"}
            added.declared = declared._replace(layers=(), prefixes=prefixes)
            self._added[name] = added
            self.warnings.append(
                f"{place}: the model has no inner {name}, so it gets one with default values; "
                f'declare "inner {declared.meaning.core.name} {name}" to choose them'
            )
        if inheritance.declared(self._added[name]).meaning.core is not declared.meaning.core:
            raise mistake(place, f"there is no inner {name}, and the outer ones differ in class")
        return self._added[name]


def _variable(
    name: str, scalar: str, prefixes: frozenset[str], element: Declaration, is_interface: bool
) -> FlatVariable:
    if "constant" in prefixes:
        variability = Variability.CONSTANT
    elif "parameter" in prefixes:
        variability = Variability.PARAMETER
    elif scalar != "Real" or "discrete" in prefixes:
        variability = Variability.DISCRETE
    else:
        variability = Variability.CONTINUOUS
    type_name = "Integer" if scalar.startswith("enumeration") else scalar
    variable = FlatVariable(name, type_name, variability, element.place)
    variable.description = element.description
    if is_interface and variability > Variability.PARAMETER:
        variable.role = Role.INPUT if "input" in prefixes else Role.UNKNOWN
        variable.output = "output" in prefixes
    return variable


def _check_class(declared: Declared, name: str, holder: ClassInstance) -> None:
    place, core = declared.element.place, declared.meaning.core
    if "expandable" in declared.prefixes:
        raise unsupported(place, f"the expandable connector {name}")
    if core.definition.kind not in _STRUCTURED:
        raise mistake(place, f"{name} cannot be an instance of a {core.definition.kind}")
    if core.definition.kind in ("model", "block") and declared.prefixes & _PASSED_DOWN:
        prefix = min(declared.prefixes & _PASSED_DOWN)
        raise mistake(place, f'"{prefix}" cannot stand before {name}, a {core.definition.kind}')
    if "partial" in declared.prefixes:
        raise mistake(place, f"{name} is an instance of {core.name}, which is partial")
    if holder.depth >= limits.RECURSION:
        around = (other.meaning.core for other in lookup.holders(holder) if other.meaning)
        if sum(other.definition is core.definition for other in around) >= limits.RECURSION:
            raise mistake(place, f"{core.name} contains itself, more than {limits.RECURSION} deep")
    if holder.depth >= limits.NESTING:
        raise unsupported(place, f"components nested more than {limits.NESTING} deep")
