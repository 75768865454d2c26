"""Writing an import's files without ever replacing a user's edits."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import write_text

RECEIPT = ".ddfc-import.json"  # the digest of each file as it was written


def write_folder(folder: Path, texts: Mapping[str, str], key_file: str) -> list[str]:
    """Write the files, and return the edited ones, which are kept.

    An edited file stays if this import would write it as the last one did. Otherwise the edits
    would be lost or the files would not fit together, so the import is refused.

    Nothing runs without `key_file`, so it is removed first and written last. An import that is
    killed then leaves no files that run and disagree, and the receipt lets the next one finish.
    """
    written, pending = _receipt(folder / RECEIPT, "sha256"), _receipt(folder / RECEIPT, "pending")
    digests = {name: _digest(text.encode()) for name, text in texts.items()}
    found = {name: _digest_of(folder / name) for name in texts if (folder / name).exists()}
    edited = [
        name
        for name, digest in found.items()
        if digest not in (digests[name], written.get(name), pending.get(name))
    ]
    if clashes := [name for name in edited if written.get(name) != digests[name]]:
        raise InputError(
            f"{folder}: this import would replace {', '.join(clashes)}, which no import left that"
            " way, so nothing was written; move your files away, or choose another folder"
        )
    changed = [name for name in texts if name not in edited and found.get(name) != digests[name]]
    if changed:
        present = digests | {name: found[name] for name in changed if name in found}
        _write_receipt(folder, sha256=present, pending=digests)
        if key_file not in edited:
            _remove(folder / key_file)
            changed = [*(name for name in changed if name != key_file), key_file]
    for name in changed:
        write_text(folder / name, texts[name])
    _write_receipt(folder, sha256=digests)
    return edited


def _write_receipt(folder: Path, **digests: dict[str, str]) -> None:
    write_text(folder / RECEIPT, json.dumps({"format_version": 1, **digests}, indent=1))


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be replaced: {error.strerror}") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # as Git may check it out


def _digest_of(path: Path) -> str:
    try:
        return _digest(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _receipt(path: Path, key: str) -> dict[str, str]:
    """Without a readable receipt, every file that differs counts as the user's."""
    try:
        return dict(json.loads(path.read_bytes())[key])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
