"""Reading a DYR file: free-format records that end in a slash."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ddfc_fmi.cases.free_format import FILE_LIMIT_MB, Fields, is_number, split_fields, to_number
from ddfc_fmi.cases.model_table import MODELS, NEAREST, role_of
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text


@dataclass(frozen=True)
class DynamicRecord:
    line: int
    bus: int | None
    id: str
    name: str  # the model's, with the option that the library lacks if there is one
    role: str | None
    values: dict[str, float] = field(default_factory=dict)

    @property
    def is_known(self) -> bool:
        return self.name in MODELS


def read_dyr(path: Path) -> list[DynamicRecord]:
    """Read every record, refusing a broken one by its line."""
    records = [_record(words) for words in _split(read_text(path, FILE_LIMIT_MB), path)]
    if not records:
        raise InputError(f"{path}: the file has no records; leave it out to get typical machines")
    return records


def _split(text: str, path: Path) -> Iterator[list[Fields]]:
    """Yield each record as its words, every one with its own line."""
    words: list[Fields] = []
    for number, line in enumerate(text.split("\n"), 1):
        fields = split_fields(line, path, number)
        values = fields.values[1:] if words and fields.values[:1] == ("",) else fields.values
        words += [Fields(path, number, (value,), None) for value in values]
        if words and fields.comment is not None:
            yield words
            words = []
    if words and [word.text(0).upper() for word in words] not in (["Q"], ["END"]):
        raise words[0].error("the record that begins here does not end with a slash")


def _record(words: list[Fields]) -> DynamicRecord:
    first, texts = words[0], [word.text(0).upper() for word in words]
    if len(texts) < 3 or not texts[1] or is_number(texts[1]):
        raise first.error("a record must begin with a bus, a model's name and an ID")
    name, unit_id = texts[1], texts[2]
    bus = int(to_number(texts[0])) if is_number(texts[0]) else None
    if name.startswith("USR") and len(texts) > 3:  # a user's model, whose name comes next
        label = f"{texts[3]} (as {name})"
        return DynamicRecord(first.line, bus, unit_id, label, role_of(texts[3]))
    model = MODELS.get(NEAREST.get(name, name))
    if model is None:
        return DynamicRecord(first.line, bus, unit_id, name, role_of(name))
    first.number(0, f"the bus of {name}")
    columns = model.columns.split()
    if len(words) - 3 != len(columns):
        hint = "; is its slash missing?" if len(words) - 3 > len(columns) + 3 else ""
        raise first.error(
            f"{name} takes {len(columns)} values after its ID, and has {len(words) - 3}{hint}"
        )
    values = {
        column: word.number(0, f"value {index} of {name} ({column.lstrip('_')})")
        for index, (column, word) in enumerate(zip(columns, words[3:], strict=True), 1)
        if not column.endswith("Id")
    }
    if need := next(model.unmet(values), None):
        raise first.error(f"{name} at bus {bus} needs {need}")
    lacking = [option for option, is_used in model.lacks.items() if is_used(values)]
    return DynamicRecord(
        first.line, bus, unit_id, " ".join([name, *lacking[:1]]), model.role, values
    )
