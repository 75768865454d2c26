"""Operators of operator records, such as Complex (specification, chapter 14)."""

from typing import TYPE_CHECKING

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, lookup
from ddfc_fmi.export.frontend.arithmetic import Record, Value, type_of
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.instance_tree import Class, LocalClass
from ddfc_fmi.export.frontend.places import InvalidError

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.calls import Calls


def matching(
    calls: "Calls", kinds: list[Class], name: str, arguments: list[Value], named: dict[str, Value]
) -> Class | None:
    """Return the function of the operator `name`, in any of `kinds`, that takes the arguments."""
    functions = {function.definition.place: function for k in kinds for function in _of(k, name)}
    found = [f for f in functions.values() if calls.accepts(f, arguments, named)]
    if len(found) > 1:
        raise InvalidError(f"both {found[0].name} and {found[1].name} take these operands")
    return found[0] if found else None


def binary(calls: "Calls", name: str, a: Value, b: Value, context: Context) -> Value:
    """Apply an overloaded operator. Return None for arrays that no function takes whole."""
    firsts = (value.flat[0] if arrays.shape_of(value) and value.size else value for value in (a, b))
    kinds = [value.kind for value in firsts if isinstance(value, Record)]
    if function := matching(calls, kinds, name, [a, b], {}):
        return calls.outputs(function, [a, b], {}, context)[0]
    if arrays.shape_of(a) or arrays.shape_of(b):
        return None
    name = name.lstrip(".")
    converted = [
        x if isinstance(x, Record) else construct(calls, kinds[0], x, context) for x in (a, b)
    ]
    if function := matching(calls, kinds, name, converted, {}):
        return calls.outputs(function, converted, {}, context)[0]
    raise InvalidError(f'"{name}" is not defined for {type_of(a)} and {type_of(b)}')


def unary(calls: "Calls", name: str, value: Record, context: Context) -> Value:
    """Apply an overloaded - or not."""
    if name == "+":
        return value
    if function := matching(calls, [value.kind], name, [value], {}):
        return calls.outputs(function, [value], {}, context)[0]
    raise InvalidError(f'"{name}" is not defined for {value.type}')


def construct(calls: "Calls", kind: Class, value: Value, context: Context) -> Value:
    """Convert a value by a constructor of one argument, if there is one."""
    function = matching(calls, [kind], "constructor", [value], {})
    return calls.outputs(function, [value], {}, context)[0] if function else value


def _of(kind: Class, name: str) -> list[Class]:
    member = inheritance.contents_of(kind).members.get(f"'{name}'")
    if not isinstance(member, LocalClass):
        return []
    operator = lookup.class_of(member)
    if operator.definition.kind == "function":
        return [operator]
    members = inheritance.contents_of(operator).members.values()
    return [lookup.class_of(item) for item in members if isinstance(item, LocalClass)]
