"""Guarding against the ways in which Rumoca merges modifiers wrongly, and silently.

- It loses dotted modifiers such as g(machine.h=4). They are rewritten in the nested form.
- In `extends Grid(g(machine(xd=1)))` it drops whatever Grid gave to g's machine. This is refused.
- It can apply area(load(p=1)) to area.feeder.load as well. This is refused too.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ddfc_fmi.export.builtin.flat import Flat, unsupported
from ddfc_fmi.export.modelica_files import classes_in, code_of

_SUBSCRIPTS = r"(?:\[[^\]]*\])?"
# What stands before the modifier of a base class, or of a component.
_BASE = re.compile(r"(?:\bextends\s|\b(?:model|block|record|class)\s+\w+\s*=)\s*([\w.]+)\s*(\(?)")
_COMPONENT = re.compile(rf"(\w+\s|\]|,)\s*(\w+)\s*{_SUBSCRIPTS}\s*$")
_NOT_A_TYPE = re.compile(r"(if|then|else|elseif|and|or|not|in|loop|equation|algorithm|when|while) ")
_HEAD = re.compile(r"\s*((?:[\w.]+\s+)*?)([\w.]+)\s*(?=[(=\[]|$)")
_BRACKET = re.compile(r"[(\[{]|[)\]}]|,")


@dataclass
class _Modifier:
    """`prefix name(children) value`, where the value includes its equals sign."""

    prefix: str = ""
    value: str = ""
    children: dict[str, "_Modifier"] = field(default_factory=dict)
    dotted: bool = False
    extent: tuple[int, int] | None = None  # of the value, if there is one

    def text(self) -> str:
        items = (f"{m.prefix}{name}{m.text()}{m.value}" for name, m in self.children.items())
        return f"({', '.join(items)})" if self.children else ""

    def values(self) -> dict[str, tuple[int, int]]:
        """Return the names that are given a value, and where each value is."""
        found = {}
        for name, child in self.children.items():
            if child.extent:
                found[name] = child.extent
            found |= {f"{name}.{path}": extent for path, extent in child.values().items()}
        return found


def without_dots(text: str) -> str:
    """Write a.b=1 as a(b=1) in every modifier. What follows a modifier stays on its line."""
    pieces, done = [], 0
    for _, _, start, end, modifier in _modifiers(text):
        if modifier.dotted and start >= done:
            written = modifier.text()
            missing = text.count("\n", start, end) - written.count("\n")
            pieces += [text[done:start], written, "\n" * missing]
            done = end
    return "".join([*pieces, text[done:]])


def refuse_lost_modifiers(flat: Flat) -> None:
    """Raise an error if an extends-clause has cost a component some of its own modifiers."""
    bases: dict[str, set[str]] = defaultdict(set)
    declared: dict[tuple[str, str], list[_Modifier]] = defaultdict(list)
    clauses = []
    for source, (_, text) in flat.places.files.items():
        for owner, name, start, _, modifier in _modifiers(text):
            if name.startswith("extends "):
                bases[owner].add(base := name.removeprefix("extends "))
                clauses.append((base, modifier, (source, len(text[:start].encode()))))
                for component, child in modifier.children.items():
                    declared[owner, component].append(child)
            else:
                declared[owner, name].append(modifier)

    for base, clause, span in clauses:
        ancestors = [base]
        for ancestor in ancestors:
            ancestors += sorted(bases[ancestor] - set(ancestors))
        for component, outer in clause.children.items():
            for inner in (m for ancestor in ancestors for m in declared[ancestor, component]):
                for part in outer.children.keys() & inner.children.keys():
                    lost = sorted(
                        inner.children[part].values().keys() - outer.children[part].values()
                    )
                    if lost and _has(flat, f"{component}.{part}"):
                        raise unsupported(
                            flat.places.at(span),
                            f"modifying {component}.{part} here, because the values that {base} "
                            f"gives to its {', '.join(lost)} would be lost",
                            "repeat those here, set the value as an FMU parameter instead",
                        )


def refuse_stray_modifiers(flat: Flat) -> None:
    """Raise an error if a value has reached a namesake of the variable that it was written for."""
    written = defaultdict(list)
    for source, (_, text) in flat.places.files.items():
        for _, name, _, _, modifier in _modifiers(text):
            for path, extent in modifier.values().items():
                if "." in path:
                    start, end = (len(text[:at].encode()) for at in extent)
                    whole = path if name.startswith("extends ") else f"{name}.{path}"
                    written[source, _tail(path)].append((start, end, whole))

    for d in flat.declarations.values():
        name, value = (d.name, d.binding) if d.binding else (f"{d.name}.start", d.start)
        if not value or (d.binding and not d.modified):
            continue
        source, at = value.span
        for start, end, path in written[source, _tail(_plain(name).strip("."))]:
            if start <= at < end and not _plain(name).endswith(f".{path}."):
                raise unsupported(
                    flat.places.at(value.span),
                    f"modifying {path} here, because that would also change {name}",
                    "give the two components different names",
                )


def _tail(path: str) -> str:
    return ".".join(path.split(".")[-2:])


def _plain(name: str) -> str:
    return re.sub(r"\[[^\]]*\]", "", f".{name}.")


def _has(flat: Flat, path: str) -> bool:
    return any(f".{path}." in _plain(name) for name in flat.declarations)


def _modifiers(text: str) -> Iterator[tuple[str, str, int, int, _Modifier]]:
    """Yield the class, the component or "extends Base", the extent and the content of each."""
    code = code_of(text)
    scopes = list(classes_in(code))
    names = {}
    for found in _BASE.finditer(code):
        names[found.start(2)] = f"extends {found[1].rpartition('.')[2]}"
    groups = {start: end for start, end in _groups(code) if code[start] == "("}
    for start in sorted(groups.keys() | names.keys()):
        name = names.get(start)
        if not name:
            before = _COMPONENT.search(code, max(code.rfind(";", 0, start), start - 200, 0), start)
            if not before or _NOT_A_TYPE.fullmatch(f"{before[1].strip()} "):
                continue
            name = before[2]
        owner = next((scope for at, scope in reversed(scopes) if at <= start), "")
        modifier, end = _Modifier(), groups.get(start, start)
        if name != "annotation" and (end == start or _read(text, code, start, end, modifier)):
            yield owner.rpartition(".")[2], name, start, end, modifier


def _groups(code: str, start: int = 0, end: int | None = None) -> Iterator[tuple[int, int]]:
    """Yield the extent of each outermost bracket, and of each comma outside them."""
    depth, opened = 0, 0
    for found in _BRACKET.finditer(code, start, len(code) if end is None else end):
        if depth == 0:
            opened = found.start()
        depth += 0 if found[0] == "," else 1 if found[0] in "([{" else -1
        if depth == 0:
            yield opened, found.end()


def _read(text: str, code: str, start: int, end: int, into: _Modifier) -> bool:
    """Add the bracket at `start` to a modifier. Returns False if it does not hold one."""
    inside = dict(_groups(code, start + 1, end - 1))
    commas = [start, *(at for at in inside if code[at] == ","), end - 1]
    for first, last in pairwise(commas):
        head = _HEAD.match(code, first + 1, last)
        if not head:
            return False
        prefix, parts = head[1], head[2].split(".")
        into.dotted |= len(parts) > 1
        target = into
        for part in parts:
            target = target.children.setdefault(part, _Modifier())
            if "each" in prefix.split():  # each belongs to the first name, and final to the last
                target.prefix, prefix = "each ", re.sub(r"\beach\s+", "", prefix)
        target.prefix += prefix
        rest = head.end()
        if code[rest] == "(":
            if not _read(text, code, rest, inside[rest], target):
                return False
            into.dotted |= target.dotted
            rest = inside[rest]
        if text[rest:last].strip():
            target.value += text[rest:last]
        if "=" in code[rest:last]:
            target.extent = rest, last
    return True
