"""Reading a DYR file: free-format records that end in a slash."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ddfc_fmi.cases.dyr_model import DyrModel
from ddfc_fmi.cases.free_format import FILE_LIMIT_MB, Fields, is_number, split_fields, to_number
from ddfc_fmi.cases.model_table import ALIASES, LOAD_MODELS, MODELS, role_of
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text

_OF_LOADS = re.compile(r"(LDSH|LDFR)(BL|OW|ZN|AR|AL)")
_LOAD_ROWS = {"LDSH": "LDSHBL", "LDFR": "LDFR"}
# A user's model says what it is by its first number, IC, and has five more before its data.
_USER_ROLES = {"1": "machine", "3": "stabiliser", "4": "exciter", "5": "governor"}
_USER_ROLES |= {"101": "converter", "102": "electrical", "107": "plant"}


@dataclass(frozen=True)
class DynamicRecord:
    """One record. Its values are read, and so checked, only if something asks for them."""

    start: Fields
    bus: int | None
    id: str
    model: str  # the name that the library knows it by, if it does
    role: str | None
    words: tuple[Fields, ...]  # its data, each word with its own line
    is_users: bool = False

    @property
    def line(self) -> int:
        return self.start.line

    @property
    def scope(self) -> str | None:
        """For a record of loads, the two letters that say what its first number is."""
        return found[2] if (found := _OF_LOADS.fullmatch(self.model)) else None

    @property
    def row(self) -> DyrModel | None:
        return LOAD_MODELS[_LOAD_ROWS[self.model[:4]]] if self.scope else MODELS.get(self.model)

    @property
    def name(self) -> str:
        """The model's name, with the option that the library lacks if there is one."""
        if not self.row:
            return f"{self.model} (a user's model)" if self.is_users else self.model
        lacking = [option for option, is_used in self.row.lacks.items() if is_used(self.values)]
        return " ".join([self.model, *lacking[:1]])

    @property
    def is_known(self) -> bool:
        return self.row is not None and self.name == self.model

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters of a model that the library has; a broken record is refused by line."""
        if not self.row:
            return {}
        values = self.read(self.row.columns)
        if need := next(self.row.unmet(values), None):
            raise self.start.error(f"{self.model} at bus {self.bus} needs {need}")
        return values

    def read(self, columns: str) -> dict[str, float]:
        """Return the data under these names. One that ends in Id is text, and is skipped."""
        names, count = columns.split(), len(self.words)
        if count != len(names):
            hint = "; is its slash missing?" if count > len(names) + 3 else ""
            raise self.start.error(
                f"{self.model} takes {len(names)} values after its ID, and has {count}{hint}"
            )
        return {
            name: word.number(0, f"value {index} of {self.model} ({name.lstrip('_')})")
            for index, (name, word) in enumerate(zip(names, self.words, strict=True), 1)
            if not name.endswith("Id")
        }

    def repeats(self, other: "DynamicRecord") -> bool:
        """Say whether two records give the same model the same data."""
        return (self.model, self._data) == (other.model, other._data)

    @property
    def _data(self) -> list[float | str]:
        texts = (word.text(0).upper() for word in self.words)
        return [to_number(text) if is_number(text) else text for text in texts]


def read_dyr(path: Path) -> list[DynamicRecord]:
    """Split the file into records."""
    records = [_record(words) for words in _split(read_text(path, FILE_LIMIT_MB), path)]
    if not records:
        raise InputError(f"{path}: the file has no records; leave it out to get typical machines")
    return records


def _split(text: str, path: Path) -> Iterator[list[Fields]]:
    """Yield each record as its words, every one with its own line."""
    words: list[Fields] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not words and line.lstrip().startswith(("#", "!", "%", "*", "@")):
            continue  # a remark between records
        fields = split_fields(line, path, number)
        values = fields.values[1:] if words and fields.values[:1] == ("",) else fields.values
        words += [Fields(path, number, (value,), None) for value in values]
        if words and fields.comment is not None:
            if [word.text(0) for word in words] != ["0"]:  # with which some files end
                yield words
            words = []
    if words and [word.text(0).upper() for word in words] not in (["Q"], ["END"], ["0"]):
        raise words[0].error("the record that begins here does not end with a slash")


def _record(words: list[Fields]) -> DynamicRecord:
    first, texts = words[0], [word.text(0).upper() for word in words]
    if len(texts) < 3 or not texts[1] or is_number(texts[1]):
        raise first.error("a record must begin with a bus, a model's name and an ID")
    name, data, role = texts[1], words[3:], None
    if is_users := name.startswith("USR") and len(texts) > 3:
        if name == "USRMDL" and len(texts) > 4:
            role = _USER_ROLES.get(texts[4])
        name, data = texts[3], words[10:]
    name = ALIASES.get(name, name)
    bus = int(to_number(texts[0])) if is_number(texts[0]) else None
    record = DynamicRecord(first, bus, texts[2], name, role or role_of(name), tuple(data), is_users)
    if record.row or record.role:
        first.number(0, f"the bus of {name}")
    return record
