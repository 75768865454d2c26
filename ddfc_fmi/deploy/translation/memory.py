"""What the translated code knows of each attribute, item and local, and the code written so far.

A place holds a plain value for as long as it is written only in the block that made it. Once a
branch or a loop writes it, it becomes a variable. The step is itself a loop's body, so that same
rule finds the law's state.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from ddfc_fmi.deploy.translation.python_statements import (
    Assign,
    Computed,
    If,
    Register,
    Statement,
    UntranslatableError,
    Value,
    apply,
    is_logical,
    is_number,
)

Block = list[Statement]
UNSET = object()


class Memory:
    """Writes statements into the innermost open block, and tracks the places that they touch."""

    def __init__(self) -> None:
        self._open: list[Block] = [[]]
        self._numbers = count()
        self._births: dict[int, tuple[object, Block]] = {}
        self._bound_in: dict[tuple[int, object], Block] = {}
        self._variables: dict[tuple[int, object], Register] = {}

    @property
    def block(self) -> Block:
        return self._open[-1]

    def variable(self, hint: str, *, mutable: bool = True) -> Register:
        return Register(f"{hint.strip('_') or 'item'}_{next(self._numbers)}", mutable)

    def assign(self, target: Register, value: Value) -> None:
        self.block.append(Assign(target, value))

    @contextmanager
    def nested(self) -> Iterator[Block]:
        """Collect statements in a new block, which the caller then puts somewhere."""
        self._open.append([])
        try:
            yield self.block
        finally:
            self._open.pop()

    def repeated(self, body: Callable[[], object]) -> Block:
        """Translate a loop's body, again and again until all that it changes is a variable."""
        while True:
            before = sum(map(len, self._open))  # a new variable is started in an outer block
            with self.nested() as block:
                body()
            if before == sum(map(len, self._open)):
                return block

    def born(self, container: Any) -> Any:
        """Note that a list or a dict of attributes or locals belongs to the present block."""
        if isinstance(container, list | dict | deque):
            self._births.setdefault(id(container), (container, self.block))
        return container

    def frozen(self, value: Any, hint: str = "", at: int | None = None) -> Any:
        """Return what keeps `value` as it is now, or was before the block's statement `at`."""
        if isinstance(value, tuple) and type(value) is tuple:
            return tuple(self.frozen(item, hint, at) for item in value)
        if not (isinstance(value, Computed) or (isinstance(value, Register) and value.mutable)):
            return value
        copy = self.variable(hint, mutable=False)
        self.block.insert(len(self.block) if at is None else at, Assign(copy, value))
        return copy

    def load(self, container: Any, key: Any) -> Any:
        if not self._is_open(self._bound_in.get((id(container), key), self.block)):
            raise UntranslatableError(f"{key} is used outside the branch that set it")
        value = container[key]
        if isinstance(container, deque) and isinstance(value, list):  # it will be shifted over
            return self.born([self.frozen(item, "past") for item in value])
        return value

    def bind(self, container: Any, key: Any, value: Any) -> None:
        """Give a place a value for the rest of the present block only."""
        container[key] = self.frozen(value, key if isinstance(key, str) else "")
        self._bound_in[id(container), key] = self.block
        self._variables.pop((id(container), key), None)

    def store(self, container: Any, key: Any, value: Any, *, is_local: bool = False) -> None:
        if isinstance(key, int):
            key %= len(container)
        place = id(container), key
        if place in self._variables and is_number(value):
            return self.assign(self._variables[place], value)
        home = self._bound_in.get(place, self._home(container))
        if home is self.block or (is_local and not is_number(value)):
            return self.bind(container, key, value)
        if not is_number(value):
            raise UntranslatableError(f"{key} is set to something other than a number in a branch")
        variable = self.variable(key if isinstance(key, str) else "")
        if self._is_open(home) and (isinstance(key, int) or key in container):
            home.append(Assign(variable, container[key]))
        container[key] = self._variables[place] = variable
        self._bound_in.pop(place, None)
        return self.assign(variable, value)

    def append(self, container: list[Any] | deque[Any], value: Any) -> None:
        value, home = self.frozen(value), self._home(container)
        if home is self.block:
            return container.append(value)
        if not isinstance(container, deque) or len(container) != container.maxlen:
            raise UntranslatableError("only a full deque may be appended to in a branch or a step")
        for index, item in enumerate([*list(container)[1:], value]):
            if not isinstance(item, list):
                self.store(container, index, item)
                continue
            if (id(container), index) not in self._bound_in:  # slots may share one list
                container[index] = row = list(container[index])
                self._births[id(row)], self._bound_in[id(container), index] = (row, home), home
            for position, number in enumerate(item):
                self.store(container[index], position, number)
        return None

    def merged(self, into: Any, value: Any) -> Any:
        """Assign `value` to variables of its shape: those in `into`, or new ones for `UNSET`."""
        if is_number(value) and (into is UNSET or isinstance(into, Register)):
            into = self.variable("result") if into is UNSET else into
            self.assign(into, value)
            return into
        if isinstance(value, list | tuple) and (into is UNSET or isinstance(into, list | tuple)):
            targets = into if isinstance(into, list | tuple) else [UNSET] * len(value)
            return type(value)(self.merged(*pair) for pair in zip(targets, value, strict=True))
        if value is None and (into is UNSET or into is None):
            return None
        raise UntranslatableError("branches give values that are not numbers of one shape")

    def choose(
        self, condition: Value, then: Callable[[], Any], otherwise: Callable[[], Any]
    ) -> Any:
        """Return one of two values by a symbol; only the chosen one is computed."""
        sides = []
        for side in (then, otherwise):
            with self.nested() as block:
                sides.append((block, side()))
        (first, a), (second, b) = sides
        if not first and not second and is_number(a) and is_number(b):
            if b is False and is_logical(a):
                return apply("and", condition, a)
            if a is True and is_logical(b):
                return apply("or", condition, b)
            return apply("select", condition, a, b)
        result = UNSET
        for block, value in sides:
            with self.nested() as ending:
                result = self.merged(result, value)
            block += ending
        self.block.append(If(condition, first, second))
        return result

    def _home(self, container: object) -> Block:
        if id(container) not in self._births:
            raise UntranslatableError("something that translated code did not make is changed")
        return self._births[id(container)][1]

    def _is_open(self, block: Block) -> bool:
        return any(block is each for each in self._open)
