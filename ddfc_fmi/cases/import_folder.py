"""Writing an import's files without ever replacing a user's edits."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import write_text

RECEIPT = ".ddfc-import.json"  # the digest of each file as it was written


def write_folder(folder: Path, texts: Mapping[str, str]) -> list[str]:
    """Write all of the files or none, and return the edited ones, which are kept.

    An edited file stays if this import would write it as the last one did. Otherwise the edits
    would be lost or the files would not fit together, so the import is refused.
    """
    written = _receipt(folder / RECEIPT)
    digests = {name: _digest(text.encode()) for name, text in texts.items()}
    edited = [
        name
        for name in texts
        if (folder / name).exists()
        and _digest_of(folder / name) not in (digests[name], written.get(name))
    ]
    if clashes := [name for name in edited if written.get(name) != digests[name]]:
        raise InputError(
            f"{folder}: this import would replace {', '.join(clashes)}, which no import left that"
            " way, so nothing was written; move your files away, or choose another folder"
        )
    for name, text in texts.items():
        if name not in edited:
            write_text(folder / name, text)
    write_text(folder / RECEIPT, json.dumps({"format_version": 1, "sha256": digests}, indent=1))
    return edited


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # as Git may check it out


def _digest_of(path: Path) -> str:
    try:
        return _digest(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _receipt(path: Path) -> dict[str, str]:
    """Without a readable receipt, every file that differs counts as the user's."""
    try:
        return dict(json.loads(path.read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
