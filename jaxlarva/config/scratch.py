"""Writing a file for the user: whole or not at all, and never over another by surprise."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from jaxlarva.errors import InputError


def _refuse_if_taken(path: Path, overwrite: bool) -> None:
    if path.is_dir() or (path.exists() and not overwrite):
        remedy = "" if path.is_dir() else ", or replace it with --force"
        raise InputError(f"{path} exists and is left alone. Choose a new name{remedy}.")


@contextmanager
def new_file(path: Path, overwrite: bool, own_start: bytes = b"") -> Iterator[Path]:
    """A scratch path that becomes `path` only if the block succeeds.

    A file that begins with `own_start` is an earlier result of the same command, and is replaced.
    """
    if own_start and path.is_file():
        with path.open("rb") as earlier:
            overwrite |= earlier.read(len(own_start)) == own_start
    _refuse_if_taken(path, overwrite)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        scratch.touch()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


class ResultFolder:
    """Files that a long computation will write. Their place is checked before it starts."""

    def __init__(self, folder: str | Path | None, names: Sequence[str], overwrite: bool) -> None:
        self.paths = [] if folder is None else [Path(folder).expanduser() / name for name in names]
        for path in self.paths:
            _refuse_if_taken(path, overwrite)
            nearest = next(each for each in path.resolve().parents if each.exists())
            if not nearest.is_dir() or not os.access(nearest, os.W_OK):
                raise InputError(f"Cannot write into {nearest}: it must be a writable folder.")

    def write(self, *contents: bytes) -> None:
        """One content for each name."""
        for path, content in zip(self.paths, contents, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            with new_file(path, overwrite=True) as scratch:
                scratch.write_bytes(content)
