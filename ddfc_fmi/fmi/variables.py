"""An FMU's variables, and finding one, or an element of one, by name."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

from ddfc_fmi.errors import suggestion

REAL_TYPES = ("Real", "Float64", "Float32")
_ELEMENT = re.compile(r"(.+)\[\s*(\d+(?:\s*,\s*\d+)*)\s*\]")
_MAX_COMPARED = 2000


@dataclass(frozen=True, slots=True)
class Variable:
    """A variable of an FMU. With `index`, one element of an FMI 3 array, in row-major order."""

    name: str
    reference: int
    type: str
    causality: str
    variability: str
    initial: str | None = None
    unit: str = ""
    start: str | None = None
    description: str = ""
    shape: tuple[int, ...] = ()
    index: int | None = None

    @property
    def size(self) -> int:
        """The number of values behind the value reference."""
        return math.prod(self.shape)

    @property
    def is_number(self) -> bool:
        return self.type not in ("String", "Binary", "Clock")

    @property
    def is_settable_while_running(self) -> bool:
        return self.causality == "input" or (
            self.causality == "parameter" and self.variability == "tunable"
        )

    def start_value(self) -> float:
        """Return the declared start value, or 0. One value may stand for a whole array."""
        words = (self.start or "").lower().split() or ["0"]
        word = words[min(self.index or 0, len(words) - 1)]
        return float({"true": "1", "false": "0"}.get(word, word))

    def elements(self) -> Iterator["Variable"]:
        """Yield each element of an array, named from 1 as in Modelica; or else the scalar."""
        if not self.shape or self.index is not None:
            yield self
            return
        for index, place in enumerate(product(*(range(1, n + 1) for n in self.shape))):
            yield replace(self, name=f"{self.name}[{','.join(map(str, place))}]", index=index)


def find(variables: Mapping[str, Variable], name: str) -> Variable:
    """Look up a variable or an array element; the ValueError says what is wrong with the name."""
    if name in variables:
        return variables[name]
    if match := _ELEMENT.fullmatch(name):
        place = [int(number) for number in match[2].split(",")]
        plain = f"{match[1]}[{','.join(map(str, place))}]"
        if plain in variables:
            return variables[plain]
        array = variables.get(match[1])
        if array and array.shape:
            pairs = list(zip(place, array.shape, strict=False))
            if len(place) != len(array.shape) or not all(1 <= i <= n for i, n in pairs):
                raise ValueError(f'the FMU has no element "{name}"; {element_range(array)}')
            index = 0
            for i, n in pairs:
                index = index * n + i - 1
            return replace(array, name=plain, index=index)
    raise ValueError(f'the FMU has no variable "{name}"{nearest(name, list(variables))}')


def element_range(array: Variable) -> str:
    first, last = ",".join("1" * len(array.shape)), ",".join(map(str, array.shape))
    return f'the elements are "{array.name}[{first}]" to "{array.name}[{last}]"'


def nearest(name: str, names: list[str]) -> str:
    """Suggest a name, quickly even among a hundred thousand."""
    folded = name.casefold()
    if len(names) > _MAX_COMPARED:
        pieces = {folded[i : i + 3] for i in range(len(folded))}

        def unlikeness(other: str) -> tuple[int, int]:
            other = other.casefold()
            return -sum(piece in other for piece in pieces), abs(len(other) - len(folded))

        names = sorted(names, key=unlikeness)[:_MAX_COMPARED]
    return suggestion(name, names)
