"""Operating systems and processors: what FMUs, zig and binaries' headers call them."""

import platform
import struct
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ddfc_fmi.errors import InputError, suggestion

HEADER_BYTES = 4096
"""Enough of a shared library for `processors_of`."""

_SUFFIXES = {"windows": ".dll", "darwin": ".dylib"}
_X86_BITS = {"x86_64": 64, "x86": 32}
# glibc 2.17 is that of RHEL 7, and macOS 11 the first for Apple Silicon.
_ZIG_SYSTEMS = {"windows": "windows-gnu", "linux": "linux-gnu.2.17", "darwin": "macos.11.0"}
_ELF = {3: "x86", 62: "x86_64", 183: "aarch64"}
_PE = {0x14C: "x86", 0x8664: "x86_64", 0xAA64: "aarch64"}
_MACH_O = {7: "x86", 0x1000007: "x86_64", 0x100000C: "aarch64"}
_UNIVERSAL = b"\xca\xfe\xba\xbe"
_PAGE_BITS = 14


class Platform(NamedTuple):
    """A processor and a system, named as in FMI 3."""

    processor: str
    system: str

    def __str__(self) -> str:
        return f"{self.processor}-{self.system}"

    @property
    def suffix(self) -> str:
        """The ending of a shared library's name."""
        return _SUFFIXES.get(self.system, ".so")

    @property
    def zig_target(self) -> str:
        return f"{self.processor}-{_ZIG_SYSTEMS[self.system]}"

    def folder(self, fmi_major: int) -> str:
        """Return the standard's folder for its binaries. FMI 2's short names mean x86 only."""
        return self._short_name if fmi_major == 2 and self.processor in _X86_BITS else str(self)

    def folders(self, fmi_major: int) -> list[str]:
        """List where exporters put its binaries; a short name may hold another processor's."""
        short = [self._short_name] if fmi_major == 2 else []
        return list(dict.fromkeys([self.folder(fmi_major), str(self), *short]))

    @property
    def _short_name(self) -> str:
        system = "win" if self.system == "windows" else self.system
        return f"{system}{_X86_BITS.get(self.processor, 64)}"


def _here() -> Platform:
    """Describe this Python, which may be emulated or of 32 bits on a machine that is neither."""
    system = "windows" if sys.platform == "win32" else sys.platform
    machine = sysconfig.get_platform() if system == "windows" else platform.machine()
    machine = machine.lower().removeprefix("win-")
    if machine in ("aarch64", "arm64"):
        return Platform("aarch64", system)
    if machine in ("amd64", "x86_64", "i386", "i686", "win32"):
        return Platform("x86_64" if sys.maxsize > 2**32 else "x86", system)
    return Platform(machine, system)


HERE = _here()

_CHOICES = {
    "windows": [Platform("x86_64", "windows")],
    "linux": [Platform("x86_64", "linux")],
    "linux-arm": [Platform("aarch64", "linux")],
    "macos": [Platform("x86_64", "darwin"), Platform("aarch64", "darwin")],
}


def named(names: str | Iterable[str]) -> list[Platform]:
    """Return the platforms that a user means by "windows", "linux,macos", "all" and the like."""
    choices = _CHOICES | {"all": [one for group in _CHOICES.values() for one in group]}
    found: list[Platform] = []
    for entry in [names] if isinstance(names, str) else names:
        for name in map(str.strip, entry.split(",")):
            if name.lower() not in choices:
                raise InputError(f'no platform is named "{name}"{suggestion(name, choices)}')
            found += choices[name.lower()]
    return list(dict.fromkeys(found))


def processors_of(header: bytes) -> set[str]:
    """Return the processors that a shared library is for, or none if its format is unknown."""
    codes: list[int] = []
    names: dict[int, str] = {}
    with suppress(struct.error):
        if header.startswith(b"\x7fELF"):
            names, codes = _ELF, [*struct.unpack_from("<H", header, 18)]
        elif header.startswith(b"MZ"):
            (start,) = struct.unpack_from("<I", header, 60)
            names, codes = _PE, [*struct.unpack_from("<H", header, start + 4)]
        elif header[1:4] == b"\xfa\xed\xfe":
            names, codes = _MACH_O, [*struct.unpack_from("<I", header, 4)]
        elif header.startswith(_UNIVERSAL):
            (count,) = struct.unpack_from(">I", header, 4)
            names = _MACH_O
            codes = [struct.unpack_from(">I", header, 8 + 20 * k)[0] for k in range(count)]
    return {names.get(code, "another processor") for code in codes}


def universal(libraries: list[bytes]) -> bytes:
    """Join macOS libraries for different processors into one file, as Apple's lipo does."""
    page = 1 << _PAGE_BITS
    header, body = _UNIVERSAL + struct.pack(">I", len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<II", library, 4)
        header += struct.pack(">5I", *processor, page + len(body), len(library), _PAGE_BITS)
        body += library
    return header.ljust(page, b"\0") + body
