"""The column mapping: which columns of a file make each signal, and how to read the file."""

import codecs
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from ddfc_fmi.config import Table, read_toml, validate
from ddfc_fmi.tables.header_units import is_unit, unknown_unit

Check = Literal["spikes", "frozen", "held", "balance", "signs", "sizes", "clocks"]


def _known_unit(text: str) -> str:
    if text and not is_unit(text):
        raise ValueError(unknown_unit(text))
    return text


class Source(Table):
    """A column, by its name or its number from 1, and its unit if the file states none."""

    column: str | int
    unit: Annotated[str, AfterValidator(_known_unit)] = ""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"column": value} if isinstance(value, str | int) else value


class ColumnTerm(Source):
    """One column of a signal. `baseline`, in the column's unit, is what counts as no deviation.

    A power may instead be made of a `voltage` and a `current` phasor, of two columns each. Its
    `column` is then the current's first, and its `baseline` is in MW.
    """

    voltage: list[Source] = Field(default_factory=list)
    current: list[Source] = Field(default_factory=list)
    phasors: Literal["phase-to-neutral", "line-to-line", "single-phase"] = "phase-to-neutral"
    sign: Literal[1, -1] = 1
    weight: float = Field(default=1, gt=0)
    baseline: float | None = None
    late_s: float = 0  # how far its clock runs ahead
    file: str | None = None
    quality: str | int | None = None
    status: str | int | None = None

    @property
    def parts(self) -> list[Source]:
        """The columns of the phasors, if it is made of them."""
        return [*self.voltage, *self.current]

    @model_validator(mode="before")
    @classmethod
    def _from_phasors(cls, value: Any) -> Any:
        if not isinstance(value, Mapping) or not {"voltage", "current", "phasors"} & set(value):
            return value
        pairs = [value.get(key) for key in ("voltage", "current")]
        if {"column", "unit"} & set(value) or any(
            not isinstance(x, list) or len(x) != 2 for x in pairs
        ):
            raise ValueError(
                'a power from phasors takes voltage = ["magnitude", "angle"] and current = '
                '["magnitude", "angle"], in place of column and unit'
            )
        first = value["current"][0]
        return {**value, "column": first.get("column") if isinstance(first, Mapping) else first}


class ColumnMap(Table):
    """A column mapping file. Powers add their terms; frequencies take their weighted mean."""

    time: list[Source] = Field(default_factory=list, max_length=2)  # a second is its fraction
    time_base: int | None = Field(default=None, gt=0)
    tag: str | int | None = None
    value: str | int | None = None
    quality: str | int | None = None
    status: str | int | None = None
    status_base: Literal[10, 16] | None = None
    good: list[str | float] = Field(default_factory=list)
    unchecked: list[Check] = Field(default_factory=list)
    signals: dict[str, list[ColumnTerm]] = Field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: list[float] = Field(default_factory=list)
    max_gap_s: float = Field(default=0.5, ge=0)
    nominal_hz: float | None = Field(default=None, gt=0)
    base_mva: float | None = Field(default=None, gt=0)

    @field_validator("time", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [] if value is None else value if isinstance(value, list) else [value]

    @field_validator("signals", mode="before")
    @classmethod
    def _as_lists(cls, value: Any) -> Any:
        return dict(_flattened(value, "")) if isinstance(value, Mapping) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(name or "utf-8").name)
        except LookupError:
            raise ValueError(f'"{name}" is not an encoding such as cp1251 or shift_jis') from None
        return name


_TERM_KEYS = {"column", "unit", "sign", "weight", "baseline"}
MappingSource = Path | str | Mapping[str, Any] | None


def load_mapping(source: MappingSource) -> tuple[ColumnMap, str]:
    """Read a mapping from a TOML file or a dictionary, and return it with its name in messages."""
    if isinstance(source, str | Path):
        return validate(ColumnMap, read_toml(Path(source)), source), str(source)
    return validate(ColumnMap, dict(source or {}), "column mapping"), "column mapping"


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Join dotted keys again, which TOML splits into tables unless they are quoted."""
    for key, value in table.items():
        # The names of signals may well end in "status" or "quality".
        keys = _TERM_KEYS | ({"voltage", "current"} if key.endswith("_mw") else set())
        if isinstance(value, Mapping) and value and not set(value) & keys:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value if isinstance(value, list) else [value]
