"""Users' paths, where systems differ."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from jaxlarva.errors import InputError

_RESERVED_ON_WINDOWS = re.compile(r'(?i)^(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)|[<>:"|?*]')
_LONG_ON_WINDOWS = 248  # for a folder, which must leave room for a short name


def expanded(path: str | Path) -> Path:
    """With a home folder for ~ or ~user. Python would also take a file like ~$book.xlsx for one."""
    path = Path(path)
    with suppress(RuntimeError, OSError):
        if path.parts[:1] == ("~",) or Path(*path.parts[:1]).expanduser().is_dir():
            return path.expanduser()
    return path


def refuse_what_windows_reserves(path: Path) -> None:
    """There nul.csv is a device, and a:b.csv a hidden part of the file a. Either loses the data."""
    names = path.parts[bool(path.anchor) :] if sys.platform == "win32" else ()
    for name in filter(_RESERVED_ON_WINDOWS.search, names):
        raise InputError(f'Windows does not allow "{name}" as a name. Choose another.')


def why_not_written(path: Path, error: OSError) -> str:
    """Of too long a path, Windows says only that it does not exist."""
    is_long = sys.platform == "win32" and len(str(path.absolute())) >= _LONG_ON_WINDOWS
    if is_long and isinstance(error, FileNotFoundError):
        return "Windows limits a path to 260 characters. Choose a shorter one, or enable long paths"
    return str(error.strerror)
