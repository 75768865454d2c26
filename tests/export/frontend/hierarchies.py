"""Random class hierarchies, with the value that each parameter must take.

The front end keeps every modifier and looks for the outermost. This works the other way round:
it copies a class's finished tree, and overwrites values in it as each modifier is written.
"""

import itertools
import random
from copy import deepcopy
from dataclasses import dataclass, field

SEEDS = range(100)
SHARED = ("a", "b", "c")
PREAMBLE = """\
record Data Real x = 1; Real y = 2; end Data;
model Setting parameter Real e = 3; end Setting;
model Device
  outer Setting setting;
  parameter Real a = 4; parameter Real b = 5; parameter Real c = 6;
  parameter Real seen = setting.e + a;
end Device;
"""


@dataclass
class Sum:
    """A number plus, perhaps, a parameter of the instance `levels` above the one modified."""

    number: int
    name: str = ""
    levels: int = 0


@dataclass
class Record:
    fields: dict
    is_bound_whole: bool = False


@dataclass
class Replaceable:
    """A component or a class. `kept` are the constraining type's modifiers."""

    device: str
    own: dict
    kept: dict
    is_class: bool
    is_open: bool = True


@dataclass
class Devices:
    """A device or an array of them, by subscript. `device` may name a local class."""

    device: str
    elements: dict


@dataclass
class Hierarchy:
    """`text` defines the model M, whose parameters must have `values`.

    With `carries`, a component may be modified and later redeclared, which keeps those modifiers.
    """

    seed: int
    carries: bool = True
    text: str = PREAMBLE
    values: dict = field(default_factory=dict)

    def __post_init__(self):
        self._random, self._numbers = random.Random(self.seed), itertools.count(10, 7)
        self._devices = {"Device": {"a": Sum(4), "b": Sum(5), "c": Sum(6)}}
        self._trees, self._own = {}, ""
        for k in range(3):
            self._device(k)
        for k in range(self._random.randint(3, 6)):
            self._class(f"C{k}", k)
        self._class("M", 9)
        self._list("", [self._trees["M"]])

    def _chance(self, share=0.5):
        return self._random.random() < share

    def _sum(self, levels):
        number = next(self._numbers)
        if self._chance():
            return f"{self._own} + {number}", Sum(number, self._own, levels)
        return str(number), Sum(number)

    def _set(self, names, levels, *targets):
        """Give some of `names` a value in each of `targets`, and return the modifiers."""
        written = []
        for name in names:
            if self._chance(0.45):
                text, value = self._sum(levels)
                written.append(name + '(displayUnit="s")' * self._chance(0.2) + f"={text}")
                for target in targets:
                    target[name] = value
            elif self._chance(0.1):
                written.append(f"{name}(start={next(self._numbers)})")
        return written

    def _device(self, k):
        base, self._own = self._random.choice(list(self._devices)), f"d{k}"
        values = self._devices[base] | {self._own: Sum(k)}
        changes = brackets(self._set(self._devices[base], 0, values))
        self._devices[f"D{k}"] = values
        self.text += f"model D{k} extends {base}{changes}; parameter Real d{k} = {k}; end D{k};\n"

    def _class(self, name, k):
        self._own, tree, lines = f"p{k}", {}, []
        if self._trees and self._chance(0.6):
            base = self._random.choice(list(self._trees))
            tree = deepcopy(self._trees[base])
            lines.append(f"extends {base}{brackets(self._modify(tree, 0))}")
        tree[self._own] = Sum(next(self._numbers))
        lines.append(f"parameter Real {self._own} = {tree[self._own].number}")
        if "setting" not in tree and (name == "M" or self._chance(0.3)):
            tree["setting"] = {"e": Sum(3)}
            lines.append(f"inner Setting setting{brackets(self._set('e', 1, tree['setting']))}")
        kinds = [self._record, self._replaceable, self._local_class, self._array]
        chosen = self._random.sample(kinds, 2) + [self._component] * min(
            len(self._trees), 1 + k % 2
        )
        lines += [declare(tree, f"n{k}{j}") for j, declare in enumerate(chosen)]
        self._random.shuffle(lines)
        self._trees[name] = tree
        body = "".join(f"  {line};\n" for line in lines)
        self.text += f"model {name}\n{body}end {name};\n"

    def _component(self, tree, name):
        kind = self._random.choice(list(self._trees)[-3:])
        tree[name] = deepcopy(self._trees[kind])
        return f"{kind} {name}{brackets(self._modify(tree[name], 1))}"

    def _record(self, tree, name):
        tree[name] = Record({"x": Sum(1), "y": Sum(2)})
        return f"parameter Data {''.join(self._modify_record(name, tree[name], 1)) or name}"

    def _array(self, tree, name):
        tree[name] = Devices(self._random.choice(list(self._devices)), {"[1]": {}, "[2]": {}})
        return f"{tree[name].device} {name}[2]{brackets(self._modify_devices(tree[name], 1))}"

    def _replaceable(self, tree, name, is_class=False):
        slot = tree[name] = Replaceable("Device", {}, {}, is_class)
        if self._chance(0.3):
            changes = brackets(self._set(SHARED, 1, slot.own, slot.kept))
            return f"replaceable {declaration(slot, name)}{changes}"
        chosen = self._replace(slot, name, 1)
        return (
            f"replaceable {chosen} constrainedby Device{brackets(self._set(SHARED, 1, slot.kept))}"
        )

    def _local_class(self, tree, name):
        kind, users = self._replaceable(tree, name.upper(), is_class=True), {"": {}}
        tree[name] = Devices(name.upper(), users)
        return f"{kind}; {name.upper()} {name}{brackets(self._set(SHARED, 1, users['']))}"

    def _replace(self, slot, name, levels):
        slot.device, slot.own = self._random.choice(list(self._devices)), {}
        changes = self._set(self._devices[slot.device], levels, slot.own)
        return declaration(slot, name) + brackets(changes)

    def _modify(self, tree, levels):
        written = self._set([x for x in tree if isinstance(tree[x], Sum)], levels, tree)
        for name, node in tree.items():
            if isinstance(node, Sum) or self._chance(0.4):
                continue
            if isinstance(node, Record):
                written += self._modify_record(name, node, levels + 1)
            elif isinstance(node, Replaceable) and node.is_open and self._chance(0.6):
                node.is_open = self._chance()
                prefix = "redeclare replaceable" if node.is_open else "redeclare"
                written.append(f"{prefix} {self._replace(node, name, levels + 1)}")
            elif isinstance(node, Replaceable):
                if not node.is_class:
                    node.is_open &= self.carries
                    written += self._under(name, self._set(SHARED, levels + 1, node.own, node.kept))
            elif isinstance(node, Devices):
                written += self._under(name, self._modify_devices(node, levels + 1))
            else:
                written += self._under(name, self._modify(node, levels + 1))
        return written

    def _modify_record(self, name, record, levels):
        if record.is_bound_whole or self._chance(0.4):
            (x, first), (y, second) = self._sum(levels), self._sum(levels)
            record.fields, record.is_bound_whole = {"x": first, "y": second}, True
            return [f"{name}=Data({x}, y={y})"]
        changes = self._set("xy", levels, record.fields)
        return [name + brackets(changes)] if changes else []

    def _modify_devices(self, devices, levels):
        elements = devices.elements.values()
        if len(elements) == 1:
            return self._set(SHARED, levels, *elements)
        written = [f"each {change}" for change in self._set("ab", levels, *elements)]
        if self._chance():
            texts = []
            for element in elements:
                text, element["c"] = self._sum(levels)
                texts.append(text)
            written.append(f"c={{{', '.join(texts)}}}")
        return written

    def _under(self, name, changes):
        if self._chance() and not any(x.startswith(("each", "redeclare")) for x in changes):
            return [f"{name}.{change}" for change in changes]
        return [name + brackets(changes)] if changes else []

    def _list(self, prefix, path):
        """Record the values in the last tree of `path`, which leads down from the model's."""
        tree = path[-1]
        for name, node in tree.items():
            if isinstance(node, Sum):
                self.values[prefix + name] = value_of(node, path)
            elif isinstance(node, Record):
                self._list(f"{prefix}{name}.", [*path, node.fields])
            elif isinstance(node, dict):
                self._list(f"{prefix}{name}.", [*path, node])
            elif isinstance(node, Devices):
                kind = self._device_in(tree.get(node.device, node.device))
                for subscript, own in node.elements.items():
                    self._list_device(f"{prefix}{name}{subscript}.", path, kind | own)
            elif not node.is_class:
                self._list_device(f"{prefix}{name}.", path, self._device_in(node))

    def _device_in(self, slot):
        if isinstance(slot, str):
            return self._devices[slot]
        return self._devices[slot.device] | slot.kept | slot.own

    def _list_device(self, prefix, path, device):
        self._list(prefix, [*path, device])
        last = max(k for k, tree in enumerate(path) if "setting" in tree)
        setting = path[last]["setting"]
        inner = value_of(setting["e"], [*path[: last + 1], setting])
        self.values[f"{prefix}seen"] = inner + self.values[f"{prefix}a"]


def value_of(value, path):
    path = path[: len(path) - value.levels]
    return value.number + (value_of(path[-1][value.name], path) if value.name else 0)


def declaration(slot, name):
    return f"model {name} = {slot.device}" if slot.is_class else f"{slot.device} {name}"


def brackets(changes):
    return f"({', '.join(changes)})" if changes else ""
