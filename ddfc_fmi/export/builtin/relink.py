"""Restoring the links between parameters that Rumoca replaces by copies.

Given `Area east(demand=170)` and, inside Area, `Load load(demand=demand)`, Rumoca binds
east.load.demand to a copy of the 170. Setting east.demand would then not reach the load. The copy
keeps its place in the source, which gives it away.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ddfc_fmi.export.builtin.flat import Flat, Node
from ddfc_fmi.export.modelica_files import code_of

_PASSED_ON = re.compile(r"\b(\w+)\s*=\s*([A-Za-z_]\w*)\s*[,)]")


def relink(flat: Flat) -> Flat:
    """Bind each such copy to the parameter that it was copied from."""
    passed: dict[str, set[str]] = defaultdict(set)
    for _, text in flat.places.files.values():
        for inner, outer in _PASSED_ON.findall(code_of(text)):
            passed[inner].add(outer)

    declarations = dict(flat.declarations)
    for name, copy in flat.declarations.items():
        if not (copy.modified and copy.binding):
            continue
        for origin in filter(None, map(flat.declarations.get, _origins(name, passed))):
            if origin.binding == copy.binding and origin.dims == copy.dims:
                link = Node("name", (origin.name,), copy.binding.span)
                binding = link if origin.variability == "parameter" else copy.binding
                declarations[name] = replace(copy, binding=binding, modified=False)
                break
    return replace(flat, declarations=declarations)


def _origins(name: str, passed: dict[str, set[str]]) -> Iterator[str]:
    """Yield the names that a modifier could have passed down as `name`, or as its record."""
    parts = name.split(".")
    for at in reversed(range(1, len(parts))):
        for outer in sorted(passed.get(parts[at], ())):
            for depth in reversed(range(at)):
                yield ".".join([*parts[:depth], outer, *parts[at + 1 :]])
