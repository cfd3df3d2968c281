"""Files for the user: whole or absent, never over another by surprise, and with inert text."""

import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from jaxlarva.errors import InputError
from jaxlarva.paths import expanded, refuse_what_windows_reserves, why_not_written

if TYPE_CHECKING:
    import pandas as pd

_Result = TypeVar("_Result")
_RETRY_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 1, 1, 2, 2, 4)


def once_released(action: Callable[..., _Result], *arguments: Any) -> _Result:
    """Windows refuses to move or delete a file while a scanner or a sync client has it open."""
    for pause_s in _RETRY_PAUSES_S:
        try:
            return action(*arguments)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY):
                raise
        time.sleep(pause_s)
    return action(*arguments)


def _refuse_if_taken(path: Path, overwrite: bool) -> None:
    refuse_what_windows_reserves(path)
    if path.is_dir() or (path.exists() and not overwrite):
        remedy = "" if path.is_dir() else ", or replace it with --force"
        raise InputError(f"{path} exists and is left alone. Choose a new name{remedy}.")
    if sys.platform == "win32" and path.exists():  # Say so now, and not after a long computation.
        try:
            path.open("r+b").close()
        except PermissionError:
            raise InputError(
                f"{path} is read-only, or open in a program such as Excel, so Windows cannot "
                "replace it. Close it, or choose a new name."
            ) from None


def _scratch_for(path: Path) -> Path:
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        scratch.touch()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {why_not_written(scratch, error)}.") from None
    return scratch


@contextmanager
def new_file(path: Path, overwrite: bool, own_start: bytes = b"") -> Iterator[Path]:
    """A scratch path that becomes `path` only if the block succeeds.

    A file that begins with `own_start` is an earlier result of the same command, and is replaced.
    """
    if own_start and path.is_file():
        with path.open("rb") as earlier:
            overwrite |= earlier.read(len(own_start)) == own_start
    _refuse_if_taken(path, overwrite)
    scratch = _scratch_for(path)
    try:
        yield scratch
        once_released(scratch.replace, path)
    finally:
        scratch.unlink(missing_ok=True)


class ResultFolder:
    """Files that a long computation will write. Their place is checked before it starts."""

    def __init__(self, folder: str | Path | None, names: Sequence[str], overwrite: bool) -> None:
        self.paths = [] if folder is None else [expanded(folder) / name for name in names]
        for path in self.paths:
            _refuse_if_taken(path, overwrite)
            nearest = next(each for each in path.resolve().parents if each.exists())
            if not nearest.is_dir() or not os.access(nearest, os.W_OK):
                raise InputError(f"Cannot write into {nearest}: it must be a writable folder.")
            # On Windows `access` calls every folder writable.
            once_released(_scratch_for(nearest / path.name).unlink)

    def write(self, *contents: bytes) -> None:
        """One content for each name."""
        for path, content in zip(self.paths, contents, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            with new_file(path, overwrite=True) as scratch:
                scratch.write_bytes(content)


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet will show and not run as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky and not re.fullmatch(r"-[\d.]+", cell) else cell


def as_csv(table: "pd.DataFrame", header: bool = True) -> bytes:
    """Rows of a CSV file, with all text made inert."""
    text = {name: table[name].map(_inert) for name in table if table[name].dtype.kind in "OUT"}
    labels = [_inert(name) for name in table] if header else False
    return table.assign(**text).to_csv(header=labels, index=False, lineterminator="\n").encode()
