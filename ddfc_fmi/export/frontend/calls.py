"""Calling functions and record constructors, by running them on symbols (specification, 12)."""

import itertools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ddfc_fmi.errors import suggestion
from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, limits, lookup, merging, overloading, predefined
from ddfc_fmi.export.frontend.arithmetic import (
    MATHEMATICS,
    Literal,
    Record,
    Value,
    binary,
    expect,
    type_of,
)
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.instance_tree import Class, ClassInstance, Component, Meaning
from ddfc_fmi.export.frontend.parameters import blank, part_of
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place, placed
from ddfc_fmi.export.frontend.statements import IS_SET, Statements
from ddfc_fmi.export.frontend.syntax import Call, External

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator


@dataclass(eq=False)
class Partial:
    """A function as an argument, perhaps with some inputs given."""

    function: Class
    named: dict[str, Value]


class Calls:
    """Inlines every call."""

    partial = Partial

    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator
        self._inputs: dict[Class, dict[str, Component]] = {}

    def value(self, call: Call, context: Context) -> Value:
        """Return the first output of a call."""
        results = self.results(call, context)
        if not results:
            raise InvalidError(f"{call.function} has no output")
        return results[0]

    def results(self, call: Call, context: Context) -> list[Value]:
        """Return every output of a call."""
        evaluator, name = self._evaluator, call.function
        if predefined.is_predefined(name, context.scope):
            return predefined.call(evaluator, call, context)
        if name.names[0] == "Connections" and not lookup.find_first(name, context.scope):
            raise BeyondError(f"{name}(), of an overconstrained connection")
        function = evaluator.references.follow(name, context)
        arguments = [evaluator.value(argument, context) for argument in call.arguments]
        named = {key: evaluator.value(argument, context) for key, argument in call.named.items()}
        if isinstance(function, Partial):
            free = [key for key in self._inputs_of(function.function) if key not in function.named]
            named |= function.named | dict(zip(free, arguments, strict=False))
            function, arguments = function.function, arguments[len(free) :]
        if not isinstance(function, Class):
            raise InvalidError(f'"{name}" is not a function')
        if call.is_partial:
            return [Partial(function, named)]
        meaning = inheritance.meaning_of(function)
        if {"constructor", "destructor"} <= meaning.core.definition.elements.keys():
            raise BeyondError("an external object")
        if meaning.scalar.startswith("enumeration") and len(arguments) == 1:
            literals = Literal.all_of(meaning.scalar)
            index = evaluator.references.index(arguments[0], len(literals), context)
            return [arrays.select(arrays.stack(literals), [index])]
        if meaning.core.definition.kind == "record":
            special = overloading.matching(self, [function], "constructor", arguments, named)
            # Inside an overloaded constructor, the record's name means the plain one.
            if special and inheritance.contents_of(special) not in context.frames:
                function = special
        elif meaning.core.definition.kind != "function" or "partial" in meaning.prefixes:
            raise InvalidError(f'"{name}" is not a function that can be called')
        return self.outputs(function, arguments, named, context)

    def accepts(self, function: Class, arguments: list[Value], named: dict[str, Value]) -> bool:
        """Tell whether arguments have the number, types and dimensions that a function takes."""
        try:
            given = self._match(function, arguments, named)
            for component, value in given.items():
                declared = inheritance.declared(component)
                if len(arrays.shape_of(value)) != len(declared.dimensions):
                    return False
                _typed(value, declared.meaning)
        except InvalidError:
            return False
        return True

    def outputs(
        self, function: Class, arguments: list[Value], named: dict[str, Value], context: Context
    ) -> list[Value]:
        """Call a function or a record's plain constructor."""
        if context.calls >= limits.NESTING:
            raise BeyondError(f"calls nested more than {limits.NESTING} deep")
        if not context.calls and not context.store:
            context.effects.steps = 0
        context.effects.step()
        given = self._match(function, arguments, named)
        spread = [
            component
            for component, value in given.items()
            if len(arrays.shape_of(value)) > len(inheritance.declared(component).dimensions)
        ]
        if not spread:
            return self._run(function, given, context)
        # A function applies to each element of an array that has too many dimensions (12.4.6).
        arrays.require_same(*(given[component].shape[:1] for component in spread))
        results = []
        for k in range(len(given[spread[0]])):
            one = {c.source.name: value[k] if c in spread else value for c, value in given.items()}
            results += self.outputs(function, [], one, context)[:1]
        return [arrays.stack(results)]

    def local(self, component: Component, context: Context) -> Value:
        """Return a variable of the running function, or a field of the record being made."""
        if component not in context.store:
            with placed(component.source.place):
                context.store[component] = self._initial(component, context)
        return context.store[component]

    def check_is_set(self, component: Component, context: Context, use: str, place: Place) -> None:
        """Warn of a function's variable that has no value: at once, or when that comes about."""
        is_set: Value = True
        for part in arrays.scalars(context.store.get((component, IS_SET), True)):
            is_set = binary("and", is_set, part)
        if is_set is True:
            return
        name = component.source.name
        message = f'{component.scope.instance.name} {use} "{name}" without setting it, so 0 is used'
        if is_set is False and context.guard is True:
            self._evaluator.components.warnings.append(f"{place}: {message}")
        else:
            context.require(is_set, message, place, warns=True)

    def _inputs_of(self, function: Class) -> dict[str, Component]:
        if function not in self._inputs:
            is_record = inheritance.meaning_of(function).core.definition.kind == "record"
            self._inputs[function] = {
                component.source.name: component
                for component in _components(inheritance.contents_of(function))
                if (_is_open(component) if is_record else _has(component, "input"))
            }
        return self._inputs[function]

    def _match(
        self, function: Class, arguments: list[Value], named: dict[str, Value]
    ) -> dict[Component, Value]:
        inputs = self._inputs_of(function)
        if len(arguments) > len(inputs):
            raise InvalidError(f"{function.name} takes at most {len(inputs)} arguments")
        given = dict(zip(inputs.values(), arguments, strict=False))
        for name, value in named.items():
            if name not in inputs:
                hint = suggestion(name, inputs)
                raise InvalidError(f'{function.name} has no input "{name}"{hint}')
            if inputs[name] in given:
                raise InvalidError(f"the input {name} of {function.name} is given twice")
            given[inputs[name]] = value
        for name, component in inputs.items():
            if component not in given:
                declared = inheritance.declared(component)
                is_field = not _has(component, "input") and not declared.meaning.scalar
                if not is_field and not merging.binding(declared.layers):
                    raise InvalidError(f"the input {name} of {function.name} is given no value")
        return given

    def _run(self, function: Class, given: dict[Component, Value], outer: Context) -> list[Value]:
        instance = inheritance.contents_of(function)
        assert instance.meaning
        context = Context(
            instance.scopes[0],
            outer.effects,
            store={c: _typed(value, inheritance.declared(c).meaning) for c, value in given.items()},
            frames=(instance,),
            calls=outer.calls + 1,
            guard=outer.guard,
            raises_events=False,
            in_when=outer.in_when,
            in_message=outer.in_message,
        )
        values = {c.source.name: self.local(c, context) for c in _components(instance)}
        for component, value in given.items():
            found = arrays.shape_of(value)
            sizes = self._sizes(component, context, found)
            if found != sizes:
                raise InvalidError(
                    f"the input {component.source.name} of {function.name} must be "
                    f"{arrays.describe(sizes)}, not {arrays.describe(found)}"
                )
        if instance.meaning.core.definition.kind == "record":
            return [Record(instance.meaning.core, values)]
        for component in _components(instance):
            if component not in given and not merging.binding(
                inheritance.declared(component).layers
            ):
                context.store[component, IS_SET] = _given_parts(component, context.store[component])
        for scope in instance.scopes:
            assert scope.owner
            definition, inner = scope.owner.definition, replace(context, scope=scope)
            if definition.external:
                return self._external(function, definition.external, inner)
            for section in definition.sections:
                if section.keyword != "algorithm" or section.initial:
                    raise InvalidError(f"the function {function.name} may only have an algorithm")
                Statements(self._evaluator).run(section.clauses, inner)
        outputs = [component for component in _components(instance) if _has(component, "output")]
        for component in outputs:
            self.check_is_set(component, context, "returns", component.source.place)
        return [context.store[component] for component in outputs]

    def _external(self, function: Class, external: External, context: Context) -> list[Value]:
        """The Standard Library declares its elementary functions as those of C."""
        name = external.function or function.definition.name
        if name not in (*MATHEMATICS, "ModelicaError"):
            raise BeyondError(f"the external function {function.name}")
        arguments = [self._evaluator.value(argument, context) for argument in external.arguments]
        if external.function is None:
            arguments = [context.store[c] for c in self._inputs_of(function).values()]
        if name == "ModelicaError":
            context.require(False, " ".join(map(str, arguments)), function.definition.place)
            return []
        return [predefined.mathematical(name, *arguments)]

    def _sizes(self, component: Component, context: Context, found: arrays.Sizes) -> arrays.Sizes:
        dimensions = inheritance.declared(component).dimensions
        return tuple(
            other
            if size is None
            else self._evaluator.size(size, replace(context, scope=scope, indices={}))
            for (size, scope), other in zip(
                dimensions, itertools.chain(found, itertools.repeat(0)), strict=False
            )
        )

    def _initial(self, component: Component, context: Context) -> Value:
        declared = inheritance.declared(component)
        meaning, layer = declared.meaning, merging.binding(declared.layers)
        before = itertools.takewhile(lambda other: other is not layer, declared.layers)
        if layer and (meaning.scalar or not any(x.modification.arguments for x in before)):
            inner = replace(context, scope=layer.scope, indices={})
            value = self._evaluator.value(layer.modification.value, inner)
            value = _typed(part_of(value, layer, len(declared.dimensions)), meaning)
            found = arrays.shape_of(value)
            arrays.require_same(self._sizes(component, context, found), found)
            return value
        sizes = self._sizes(component, context, ())
        if meaning.scalar:
            return arrays.shaped(itertools.repeat(blank(meaning.scalar)), sizes)
        if len(context.frames) > limits.NESTING:
            raise InvalidError(f"{meaning.core.name} contains itself")
        if sizes and declared.layers:
            raise BeyondError("modifiers on an array of records in a function")
        record = ClassInstance(component.name, component.scope.instance, meaning, is_class=True)
        inheritance.fill(record, declared.layers, meaning.layers)
        inner = replace(context, store=dict(context.store), frames=(*context.frames, record))
        fields = {part.source.name: self.local(part, inner) for part in _components(record)}
        return arrays.shaped(itertools.repeat(Record(meaning.core, fields)), sizes)


def _components(instance: ClassInstance) -> list[Component]:
    return [member for member in instance.members.values() if isinstance(member, Component)]


def _given_parts(component: Component, value: Value) -> Value:
    """Tell for each scalar of a variable with no binding whether its record gives it a value."""
    if inheritance.declared(component).meaning.scalar:
        return arrays.each(lambda _: False, value)
    return arrays.each_scalar(lambda item: item is not blank("Real"), value)


def _has(component: Component, prefix: str) -> bool:
    return prefix in inheritance.declared(component).prefixes


def _is_open(field: Component) -> bool:
    """Tell whether a field is an input of its record's constructor (section 12.6)."""
    declared = inheritance.declared(field)
    is_final = any(layer.modification.final for layer in declared.layers)
    is_closed = is_final or bool(declared.prefixes & {"final", "constant"})
    return not field.protected and not (is_closed and merging.binding(declared.layers))


def _typed(value: Value, meaning: Meaning) -> Value:
    def check(item: Value) -> Value:
        if meaning.scalar:
            return expect(item, meaning.scalar)
        if meaning.core.definition.kind == "function":
            fits = isinstance(item, Partial)
        else:
            names = {
                part.source.name for part in _components(inheritance.contents_of(meaning.core))
            }
            fits = isinstance(item, Record) and item.fields.keys() == names
        if not fits:
            needed = meaning.core.name
            raise InvalidError(
                f"a value of the type {type_of(item)} stands where {needed} is needed"
            )
        return item

    return arrays.each(check, value)
