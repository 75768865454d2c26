"""Opening and unpacking an FMU's ZIP archive without trusting it."""

import copy
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ddfc_fmi.errors import Fault, InputError, RunError, suggestion

MAX_UNPACKED_MB = 4000
MAX_XML_MB = 300
MAX_FILES = 100_000

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError)


@contextmanager
def opened(fmu: Path) -> Iterator[zipfile.ZipFile]:
    """Open an FMU whose table of contents is safe to unpack, and name any damage found in it."""
    try:
        with _open(fmu) as archive:
            _check(archive, fmu)
            yield archive
    except _DAMAGE as error:
        raise InputError(f"{fmu}: the archive is damaged ({error}); copy it again") from None
    except NotImplementedError as error:
        raise InputError(f"{fmu}: the archive cannot be unpacked: {error}") from None


def member_name(member: zipfile.ZipInfo) -> str:
    """Return a member's path; some Windows tools store it with backslashes or a leading dot."""
    return PurePosixPath(member.filename.replace("\\", "/")).as_posix()


def unpack(fmu: Path, folder: Path, under: str = "") -> None:
    """Unpack an FMU, or its files whose names begin with `under`, as plain files only."""
    with opened(fmu) as archive:
        for member in (x for x in archive.infolist() if member_name(x).startswith(under)):
            target = folder / member_name(member)
            try:
                if member.filename.endswith(("/", "\\")):
                    target.mkdir(parents=True, exist_ok=True)
                    continue
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("wb") as file:
                    shutil.copyfileobj(source, file)
                if member.external_attr >> 16 & 0o100:  # a helper program that the FMU starts
                    target.chmod(0o755)
            except OSError as error:
                cause = error.strerror or error
                raise RunError(
                    f"{fmu}: {member.filename!r} cannot be unpacked: {cause}", fault=Fault.MACHINE
                ) from None


def copy_with(fmu: Path, out: Path, added: Mapping[str, bytes]) -> None:
    """Copy an FMU with further members, which replace any of the same name."""
    with opened(fmu) as old, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for member in old.infolist():
            if member_name(member) not in added:
                new.writestr(copy.copy(member), old.read(member))
        for name, data in added.items():
            new.writestr(name, data)


def _open(fmu: Path) -> zipfile.ZipFile:
    try:
        with fmu.open("rb") as file:
            head = file.read(64)
        if not head.startswith(b"PK") and not zipfile.is_zipfile(fmu):
            cause = "it is empty" if not head else "it is not a ZIP archive"
            if head.startswith(b"version https://git-lfs"):
                cause = "it is a Git LFS pointer; run `git lfs pull`"
            raise InputError(f"{fmu}: this is not an FMU: {cause}")
        return zipfile.ZipFile(fmu)
    except FileNotFoundError:
        beside = (other.name for other in fmu.parent.glob("*.fmu"))
        raise InputError(f"{fmu}: no such FMU{suggestion(fmu.name, beside)}") from None
    except OSError as error:
        raise InputError(f"{fmu}: cannot be read: {error.strerror or error}") from None


def _check(archive: zipfile.ZipFile, fmu: Path) -> None:
    members = archive.infolist()
    if len(members) > MAX_FILES:
        raise InputError(f"{fmu}: it holds {len(members):,} files; the limit is {MAX_FILES:,}")
    # zipfile never reads more of a member than its stated size, so these sums bind.
    size_mb = sum(member.file_size for member in members) / 1e6
    if size_mb > MAX_UNPACKED_MB:
        raise InputError(
            f"{fmu}: it unpacks to {size_mb:,.0f} MB; the limit is {MAX_UNPACKED_MB:,} MB"
        )
    for member in members:
        name = member_name(member)
        if name.startswith("/") or ":" in name or ".." in name.split("/"):
            raise InputError(
                f"{fmu}: {member.filename!r} would unpack outside the FMU's folder; "
                "do not trust this file"
            )
        if member.flag_bits & 1:
            raise InputError(f"{fmu}: the archive is encrypted; ask for one with no password")
        if name.endswith("Description.xml") and member.file_size > MAX_XML_MB * 1e6:
            raise InputError(
                f"{fmu}: {name} has {member.file_size / 1e6:,.0f} MB; the limit is {MAX_XML_MB} MB"
            )
    if "modelDescription.xml" not in archive.namelist():
        nested = [n for n in archive.namelist() if n.endswith(("modelDescription.xml", ".fmu"))]
        hint = f", though it holds {nested[0]!r}" if nested else ""
        raise InputError(f"{fmu}: this is not an FMU: no modelDescription.xml at its top{hint}")
