"""The sections and columns of a RAW file in each version, with the format's own defaults."""

import re
from dataclasses import dataclass
from functools import cache

from ddfc_fmi.cases.free_format import Fields

VERSIONS = range(30, 37)

# A column is NAME:kind=default@versions, and must be given if it has no default. Its kind is b for
# a bus, z for a bus or 0, t for text and w for a whole number, and otherwise it is a number.
# `_` is a column that plays no part here, and `_*9` is nine of them.
_ENTRY = re.compile(r"(\w+)(?:\*(\d+))?(?::(\w))?(?:=([^@ ]*))?(?:@(\d+)(?:-(\d+))?)?")
_WINDING = "WINDV= NOMV=0 ANG=0 _*3 _*9@34 COD=0 _ _@35 RMA=1.1 RMI=0.9 _*3 TAB:w=0"
_CONVERTER = "I:b NB:w=1 ANMX=0 ANMN=0 RC=0 XC=0 EBAS=0 TR=1 TAP=1"

# The sections in order, each with the columns of its lines. The last entry serves any further line.
_SECTIONS: dict[str, tuple[str, ...]] = {
    "BUS": (
        "I NAME:t= BASKV=0 IDE=1 GL=0@30-30 BL=0@30-30 AREA:w=1 ZONE:w=1 OWNER:w=1@31 VM=1 VA=0",
    ),
    "LOAD": (
        "I:b ID:t=1 STAT:w=1 AREA:w= ZONE:w= PL=0 QL=0 IP=0 IQ=0 YP=0 YQ=0 OWNER:w= _@32 _@33"
        " DGENP=0@34 DGENQ=0@34 DGENF:w=0@34",
    ),
    "FIXED SHUNT": ("I:b ID:t=1 STAT:w=1 GL=0 BL=0",),
    "VOLTAGE DROOP CONTROL": ("",),
    "GENERATOR": (
        "I:b ID:t=1 PG=0 QG=0 QT=9999 QB=-9999 VS=1 IREG:z=0 _@35 MBASE= ZR=0 ZX=1 RT=0 XT=0"
        " GTAP=1 STAT:w=1 _ PT=9999 PB=-9999 BASLOD:w=0@35 _*8 WMOD:w=0@31",
    ),
    "SWITCHING DEVICE RATING SET": ("",),
    "BRANCH": (
        "I:b J:b CKT:t=1 R=0 X B=0 _:t@34 _*3 _*9@34 GI=0 BI=0 GJ=0 BJ=0 STAT:w=1 BYPASS:w=0@36",
    ),
    "SYSTEM SWITCHING DEVICE": ("I:b J:b CKT:t=1 X=0.0001 _*12@34-35 _:t@36 STAT:w=1",),
    "TRANSFORMER": (
        "I:b J:b K:z=0 CKT:t=1 CW=1 CZ=1 CM=1 MAG1=0 MAG2=0 _ _:t STAT:w=1 _*8 _:t@33 ZCOD:w=0@34",
        "R12=0 X12 SBASE12= R23=0 X23=0 SBASE23= R31=0 X31=0 SBASE31= VMSTAR=1 ANSTAR=0",
        _WINDING,
    ),
    "AREA": ("I:w _*3 NAME:t=",),
    "TWO-TERMINAL DC": (
        "NAME:t= MDC:w=0 RDC=0 SETVL=0 VSCHD=0 VCMOD=0 RCOMP=0 DELTI=0 METER:t=I",
        _CONVERTER,
    ),
    "VSC DC LINE": ("NAME:t= MDC:w=1", "I:b"),
    "IMPEDANCE CORRECTION": ("",),
    "MULTI-TERMINAL DC": ("NAME:t= NCONV:w NDCBS:w NDCLN:w MDC:w=0", "I"),
    "MULTI-SECTION LINE": ("",),
    "ZONE": ("",),
    "INTER-AREA TRANSFER": ("",),
    "OWNER": ("",),
    "FACTS DEVICE": ("NAME:t= I:b J:z=0 MODE:w=1 PDES=0 QDES=0 VSET=1 SHMX=9999",),
    "SWITCHED SHUNT": (
        "I:b ID:t=1@35 MODSW:w=1 _@32 STAT:w=1@32 VSWHI=1 VSWLO=1 _ _@35 _ _:t BINIT=0",
    ),
    "GNE DEVICE": ("",),
    "INDUCTION MACHINE": ("I:b ID:t=1 STAT:w=1",),
}
_SINCE = {
    "FIXED SHUNT": 31,
    "GNE DEVICE": 32,
    "INDUCTION MACHINE": 32,  # PSS/E added it in 33, but other programs write it in 32 too
    "SYSTEM SWITCHING DEVICE": 34,
    "VOLTAGE DROOP CONTROL": 36,
    "SWITCHING DEVICE RATING SET": 36,
}


@dataclass(frozen=True)
class RawColumn:
    name: str
    kind: str
    default: str | None  # empty if it depends on other data


def sections_of(version: int) -> list[str]:
    """List a version's sections in order, as far as the last that matters here."""
    names = [name for name in _SECTIONS if version >= _SINCE.get(name, 0)]
    if version == 30:
        names.remove("SWITCHED SHUNT")
        names.insert(names.index("IMPEDANCE CORRECTION"), "SWITCHED SHUNT")
    return names


@cache
def columns_of(section: str, line: int, version: int) -> tuple[RawColumn, ...]:
    """Return the columns of a record's line, counted from 0."""
    layouts, columns = _SECTIONS[section], list[RawColumn]()
    for entry in _ENTRY.finditer(layouts[min(line, len(layouts) - 1)]):
        name, count, kind, default, first, last = entry.groups()
        if int(first or version) <= version <= int(last or version):
            columns += [RawColumn(name, kind or "n", "" if name == "_" else default)] * int(
                count or 1
            )
    return tuple(columns)


@cache
def _places(section: str, line: int, version: int) -> dict[str, tuple[int | None, str]]:
    """Map each column of any version to its place in this one, and its default."""
    places: dict[str, tuple[int | None, str]] = {
        column.name: (None, column.default or "")
        for other in VERSIONS
        for column in columns_of(section, line, other)
    }
    for index, column in enumerate(columns_of(section, line, version)):
        places[column.name] = index, column.default or ""
    return places | {"_": (None, "")}


@dataclass(frozen=True)
class Line:
    """A line of a record, whose fields go by their names in the format's manual."""

    fields: Fields
    section: str
    position: int  # within its record
    version: int

    def text(self, name: str) -> str:
        """Return a field, or its default if it is left out or this version lacks it."""
        index, default = _places(self.section, self.position, self.version)[name]
        return default if index is None else self.fields.text(index) or default

    def number(self, name: str, otherwise: float | None = None) -> float:
        """Return a field as a number; `otherwise` is a default that depends on other data."""
        index, default = _places(self.section, self.position, self.version)[name]
        if index is None:
            return float(default or otherwise or 0)
        return self.fields.number(
            index, self.place(index), float(default) if default else otherwise
        )

    def bus(self, name: str = "I") -> int:
        """Return a bus's number; a minus sign only marks the metered end."""
        return abs(int(self.number(name)))

    def place(self, index: int) -> str:
        return f"field {index + 1} of this {self.section.lower()} record"


Record = list[Line]
