"""Built files, kept by the content that they were built from."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import replacing


def cache_dir() -> Path:
    """Return the folder for built files: DDFC_CACHE_DIR, or the user's cache folder."""
    chosen = os.environ.get("DDFC_CACHE_DIR")
    if chosen:
        return Path(chosen).expanduser().absolute()
    return platformdirs.user_cache_path("ddfc-fmi", appauthor=False)


def digest(parts: Iterable[str | bytes]) -> str:
    """Return a key that changes when any part does, or a boundary between two."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogateescape") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()[:32]


def cached_fmu(key: str, name: str, make: Callable[[Path], None]) -> Path:
    """Return the FMU stored under `key`, calling `make(path)` first if it is absent or damaged."""
    return cached_file(Path("fmus", key, f"{name}.fmu"), make, zipfile.is_zipfile)


def cached_file(
    name: Path,
    make: Callable[[Path], None],
    is_whole: Callable[[Path], bool] = lambda path: path.stat().st_size > 0,
) -> Path:
    """Return a file in the cache, calling `make(path)` first if it is not there.

    Of several processes that ask at once, one builds and the others wait for it.
    """
    path = cache_dir() / name

    def is_there() -> bool:
        try:
            return is_whole(path)
        except OSError:
            return False

    if is_there():
        return path
    from filelock import FileLock

    lock = FileLock(path.with_suffix(".lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"{cache_dir()}: the cache cannot be written: {error.strerror}; "
            "set DDFC_CACHE_DIR to a folder that can"
        ) from None
    try:
        if not is_there():
            with replacing(path) as temporary:
                make(temporary)
    finally:
        lock.release()
    return path
