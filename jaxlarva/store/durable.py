"""Files that are whole or absent after a crash, and records that show any later damage."""

import contextlib
import errno
import hashlib
import json
import os
import sys
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from jaxlarva.paths import why_not_written
from jaxlarva.writing import once_released

# Some network and virtual file systems cannot sync a folder.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EBADF)
# Files that are synced together share their trips to the disk. macOS lets 256 be open in all.
_OPEN_AT_ONCE = 8

Files = Iterable[tuple[Path, bytes | list[bytes]]]  # A content may come in pieces.


def write(path: Path, content: bytes, scratch_name: str | None = None) -> None:
    """Replace `path` atomically, and return once the disk has it."""
    _replace([(path, content)], scratch_name)
    sync_folders([path.parent])


def write_all(files: Files) -> None:
    """Replace each file atomically, and return once the disk has them all, in any order."""
    rest, folders = iter(files), set()
    while paths := _replace(islice(rest, _OPEN_AT_ONCE)):
        folders |= {path.parent for path in paths}
    sync_folders(folders)


def _replace(files: Files, scratch_name: str | None = None) -> list[Path]:
    """Scratch names are fixed, so that a write which is tried again leaves nothing behind."""
    scratches, opened = {}, []
    try:
        with contextlib.ExitStack() as stack:
            for path, content in files:
                scratches[path] = path.with_name(scratch_name or f".{path.name}.partial")
                path.parent.mkdir(parents=True, exist_ok=True)
                opened.append(file := stack.enter_context(scratches[path].open("wb")))
                file.writelines(content if isinstance(content, list) else [content])
                file.flush()
                if sys.platform == "linux":  # The disk starts on it, while the next one is made.
                    with contextlib.suppress(OSError):
                        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            for file in opened:
                os.fsync(file.fileno())
        for path, scratch in scratches.items():
            once_released(scratch.replace, path)
    except OSError as error:
        if error.filename:
            error.strerror = why_not_written(Path(error.filename), error)
        for scratch in scratches.values():
            with contextlib.suppress(OSError):
                scratch.unlink()
        raise
    return list(scratches)


def sync_folders(folders: Iterable[Path]) -> None:
    """Return once the disk has the names in these folders. Windows cannot open a folder."""
    paths = [] if sys.platform == "win32" else list(folders)
    for path in paths:
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
            if sys.platform == "darwin" and path == paths[-1]:
                import fcntl

                # There fsync only reaches the drive's cache. This empties it, for all files.
                with contextlib.suppress(OSError):
                    fcntl.fcntl(folder, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise
        finally:
            os.close(folder)


def link(new_names: Mapping[Path, Path]) -> None:
    """Give each file a second name, or a copy where the file system has no hard links.

    `write` never changes a file in place, so either keeps what the file holds now.
    """
    for path, new in new_names.items():
        new.parent.mkdir(parents=True, exist_ok=True)
        try:
            new.hardlink_to(path)
        except (OSError, NotImplementedError):
            write(new, path.read_bytes())
    sync_folders({folder for new in new_names.values() for folder in new.parents[:2]})


def digest(content: bytes) -> str:
    """SHA-256, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def seal(content: dict[str, Any]) -> bytes:
    """JSON with a checksum of itself."""
    checksum = digest(json.dumps(content).encode())
    return json.dumps({"sha256": checksum, "content": content}, indent=1).encode()


def unseal(sealed: bytes) -> dict[str, Any] | None:
    """What was sealed, or None if even one bit has changed."""
    try:
        content = json.loads(sealed)["content"]
        return content if seal(content) == sealed else None
    except (ValueError, KeyError, TypeError):
        return None


def read(path: Path) -> bytes:
    """A file's bytes; none if it is not there."""
    try:
        # On Windows a file cannot be opened at the moment when it is being replaced.
        content = once_released(path.read_bytes) if sys.platform == "win32" else path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    # Git and file transfers give text the line ends of Windows. Our JSON has none of its own.
    return content.replace(b"\r\n", b"\n") if path.suffix == ".json" else content
