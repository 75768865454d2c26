"""Getting and setting a fixed list of variables through buffers that are made once."""

import ctypes
import struct
from collections.abc import Callable, Sequence
from typing import Any

from fmpy.fmi1 import FMICallException

from ddfc_fmi.fmi.variables import REAL_TYPES, Variable

# For each FMI version, a variable's type -> the type in the function's name, and its C type.
_TYPES: dict[int, dict[str, tuple[str, Any]]] = {
    2: {
        "Real": ("Real", ctypes.c_double),
        "Integer": ("Integer", ctypes.c_int),
        "Enumeration": ("Integer", ctypes.c_int),
        "Boolean": ("Boolean", ctypes.c_int),
    },
    3: {
        "Float64": ("Float64", ctypes.c_double),
        "Float32": ("Float32", ctypes.c_float),
        "Enumeration": ("Int64", ctypes.c_int64),
        "Boolean": ("Boolean", ctypes.c_bool),
        **{
            f"{name}{bits}": (f"{name}{bits}", getattr(ctypes, f"c_{name.lower()}{bits}"))
            for name in ("Int", "UInt")
            for bits in (8, 16, 32, 64)
        },
    },
}
WARNING = 1


class _Block:
    """The variables of one type, which pass in one call. An FMI 3 array passes whole."""

    def __init__(self, fmu: Any, major: int, variables: dict[int, Variable]) -> None:
        kind = next(iter(variables.values())).type
        name, c_type = _TYPES[major][kind]
        whole = {variable.reference: variable for variable in variables.values()}
        offsets, size = {}, 0
        for reference, variable in whole.items():
            offsets[reference] = size
            size += variable.size
        self.cells = [(at, offsets[v.reference] + (v.index or 0)) for at, v in variables.items()]
        self.convert: Callable[[Any], Any] = float if kind in REAL_TYPES else int
        self.buffer: Any = (c_type * size)()
        self.has_arrays = any(variable.shape for variable in whole.values())
        self._offsets = offsets
        self.arguments: tuple[Any, ...] = (
            ctypes.c_void_p(fmu.component),
            (ctypes.c_uint * len(whole))(*whole),
            ctypes.c_size_t(len(whole)),
            self.buffer,
            *([ctypes.c_size_t(size)] if major == 3 else []),
        )
        # Indexing gives functions without FMPy's argument types, which are slow to check.
        self.get = fmu.dll[f"fmi{major}Get{name}"]
        self.set = fmu.dll[f"fmi{major}Set{name}"]

    def first(self, count: int) -> tuple[Any, ...]:
        """Return the arguments for the first `count` variables, if all are scalars."""
        size = ctypes.c_size_t(count)
        return (*self.arguments[:2], size, self.buffer, size)[: len(self.arguments)]

    def fill(self, settings: Sequence[tuple[Variable, Any]]) -> None:
        """Fetch the arrays, so that writing one element keeps the others as they are."""
        if (status := self.get(*self.arguments)) > WARNING:
            raise FMICallException(self.get.__name__, status)
        for variable, value in settings:
            if variable.shape and variable.reference in self._offsets:
                cell = self._offsets[variable.reference] + (variable.index or 0)
                self.buffer[cell] = self.convert(value)


class Values:
    """Numeric variables of any types, read or written together as one list."""

    def __init__(
        self,
        fmu: Any,
        major: int,
        variables: Sequence[Variable],
        settings: Sequence[tuple[Variable, Any]] | None = None,
    ) -> None:
        """To write, pass `settings`: what will be set by other means before the first write."""
        by_type: dict[str, dict[int, Variable]] = {}
        for position, variable in enumerate(variables):
            by_type.setdefault(variable.type, {})[position] = variable
        self._blocks = [_Block(fmu, major, group) for group in by_type.values()]
        self._count = len(variables)
        self._only = None
        """The block whose buffer is the list itself, as in most FMUs."""
        if len(self._blocks) == 1 and self._blocks[0].convert is float:
            block = self._blocks[0]
            if block.cells == [(i, i) for i in range(len(block.buffer))]:
                self._only = block
        for block in self._blocks:
            if block.has_arrays and settings is not None:
                block.fill(settings)

    def read(self) -> list[float]:
        values: list[float] = [] if self._only else [0.0] * self._count
        for block in self._blocks:
            if (status := block.get(*block.arguments)) > WARNING:
                raise FMICallException(block.get.__name__, status)
            if block is self._only:
                values = block.buffer[:]
            else:
                for position, cell in block.cells:
                    values[position] = block.buffer[cell]
        return values

    def write(self, values: Sequence[Any]) -> None:
        """Write the variables. After one write of them all, the first few alone may be given."""
        count = len(values)
        for block in self._blocks:
            arguments = block.arguments
            if block is self._only:
                struct.pack_into(f"{count}{block.buffer._type_._type_}", block.buffer, 0, *values)
                if count < self._count and not block.has_arrays:
                    arguments = block.first(count)
            else:
                for position, cell in block.cells:
                    if position < count:
                        block.buffer[cell] = block.convert(values[position])
            if (status := block.set(*arguments)) > WARNING:
                raise FMICallException(block.set.__name__, status)
