"""Writing translated statements as C or as Modelica."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ddfc_fmi.deploy.translation.python_statements import (
    COMPARISONS,
    LOGIC,
    Assign,
    Computed,
    Fail,
    If,
    Register,
    Statement,
    UntranslatableError,
    Value,
    is_logical,
)

_ARITHMETIC = {name: f"({{}} {name} {{}})" for name in (*"+-*/", *COMPARISONS)} | {
    "negate": "(-{})",
    "sqrt": "sqrt({})",
}


@dataclass(frozen=True)
class Language:
    """The spelling of each operation and statement."""

    operations: Mapping[str, str]
    infinity: str
    assign: str
    fail: str
    warn: str
    branch: tuple[str, str, str]
    loop: tuple[str, str]


C = Language(
    _ARITHMETIC
    | {"and": "({} && {})", "or": "({} || {})", "not": "(!{})", "select": "({} ? {} : {})"}
    | {"**": "pow({}, {})", "abs": "fabs({})", "min": "lesser({}, {})", "max": "greater({}, {})"},
    infinity="HUGE_VAL",
    assign="{} = {};",
    fail="return {};",
    warn="warn(instance, {});",
    branch=("if ({}) {{", "} else {", "}"),
    loop=("while ({}) {{", "}"),
)
MODELICA = Language(
    _ARITHMETIC
    | {"and": "({} and {})", "or": "({} or {})", "not": "(not {})", "!=": "({} <> {})"}
    | {"select": "(if {} then {} else {})", "**": "({} ^ {})", "abs": "abs({})"}
    | {"min": "min({}, {})", "max": "max({}, {})"},
    infinity="1e150",  # Modelica has none, and this can still be squared
    assign="{} := {};",
    fail="assert(false, {});",
    warn="assert(false, {}, AssertionLevel.warning);",
    branch=("if {} then", "else", "end if;"),
    loop=("while {} loop", "end while;"),
)


class Printer:
    """Writes statements in a language. `places` spells the variables that are not local."""

    def __init__(self, language: Language, places: Mapping[Register, str]) -> None:
        self._language, self._places = language, places

    def lines(self, statements: Sequence[Statement], indent: str = "") -> Iterator[str]:
        language, deeper = self._language, indent + "  "
        for x in statements:
            if isinstance(x, Assign):
                yield indent + language.assign.format(self._number(x.target), self._number(x.value))
            elif isinstance(x, Fail):
                form = language.fail if x.is_fatal else language.warn
                yield indent + form.format(json.dumps(x.message))
            elif isinstance(x, If):
                yield indent + language.branch[0].format(self._truth(x.condition))
                yield from self.lines(x.then, deeper)
                if x.otherwise:
                    yield indent + language.branch[1]
                    yield from self.lines(x.otherwise, deeper)
                yield indent + language.branch[2]
            else:
                yield indent + language.loop[0].format(self._truth(x.condition))
                yield from self.lines(x.body, deeper)
                yield indent + language.loop[1]

    def _number(self, value: Value) -> str:
        if isinstance(value, Register):
            return self._places.get(value, value.name)
        if isinstance(value, Computed):
            if is_logical(value):
                return self._operation(Computed("select", (value, 1, 0)))
            return self._operation(value)
        assert isinstance(value, int | float)
        if math.isnan(value):
            raise UntranslatableError("the law computes with NaN")
        size = self._language.infinity if math.isinf(value) else repr(abs(float(value)))
        return f"(-{size})" if value < 0 else size

    def _truth(self, value: Value) -> str:
        if isinstance(value, Computed) and is_logical(value):
            return self._operation(value)
        return self._operation(Computed("!=", (value, 0)))

    def _operation(self, operation: Computed) -> str:
        name, operands = operation.name, operation.operands
        truths = len(operands) if name in LOGIC else int(name == "select")
        texts = [*map(self._truth, operands[:truths]), *map(self._number, operands[truths:])]
        return self._language.operations[name].format(*texts)
