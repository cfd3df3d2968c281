"""Writing a file for the user: whole or not at all, and never over another by surprise."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxlarva.errors import InputError


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A scratch path that becomes `path` only if the block succeeds."""
    if path.is_dir() or (path.exists() and not overwrite):
        remedy = "" if path.is_dir() else ", or replace it with --force"
        raise InputError(f"{path} exists and is left alone. Choose a new name{remedy}.")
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
