"""Finding and reading users' files and the built-in ones."""

import codecs
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from jaxlarva.errors import InputError, suggestion
from jaxlarva.paths import expanded
from jaxlarva.reading import key_limits

MAX_TOML_BYTES = 1_000_000

Kind = Literal["scenario", "sweep", "cluster"]

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries these folders inside the package; a checkout has them beside it.
_SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent
_FOLDERS = {"scenario": "configs/scenarios", "cluster": "configs/clusters", "sweep": "sweeps"}
_ON_BACKSLASHES = " In a Windows path, write / for each \\, or put the path in 'single quotes'."
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def shipped(name: str) -> Path:
    """A file or folder that comes with the package."""
    return _SHIPPED / name


def built_in(kind: Kind) -> dict[str, Path]:
    """The files that ship with the package, by name. One that starts with _ is only a base."""
    folder = shipped(_FOLDERS[kind])
    files = sorted(path for path in folder.rglob("[!_]*.toml"))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in files}


def locate(kind: Kind, name: str | Path, folder: Path = Path(), asked_by: str = "") -> Path:
    """The file that `name` means: a path from `folder`, or else a built-in name."""
    known = built_in(kind)
    if str(name) in known and not (folder / name).is_file():
        return known[str(name)]
    for path in (folder / expanded(str(name).replace("\\", "/")), folder / f"{name}.toml"):
        if path.is_file():
            return path
    prefix = f"{asked_by}: " if asked_by else ""
    hint = suggestion(str(name), known)
    raise InputError(f'{prefix}there is no {kind} file or built-in {kind} "{name}". {hint}')


def label(path: Path) -> str:
    """How a message names a file."""
    for folder in _FOLDERS.values():
        if path.is_relative_to(_SHIPPED / folder):
            return path.relative_to(_SHIPPED / folder).with_suffix("").as_posix()
    return str(path)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """A file's contents, unless it is too large."""
    try:
        size = path.stat().st_size
        if size > limit_bytes:
            raise InputError(
                f"{path} is {size / 1e6:,.1f} MB; the limit is {limit_bytes / 1e6:,.0f} MB."
            )
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    """In TOML's double quotes, the \\t of a Windows path becomes a tab."""
    hint = "" if str(path).isprintable() else _ON_BACKSLASHES
    return InputError(f"Cannot read {path}: {error.strerror}.{hint}")


def decode(raw: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), encoding)
    if marked is None and b"\0" in raw[:2]:
        marked = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    names = [marked] if marked else ["utf-8", "cp1252"]
    for name in (each for each in names if "escape" not in each.lower()):  # not code pages
        try:
            text = raw.decode(name)
        except (ValueError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path} is not readable as {marked or 'text'}. Save it as UTF-8.")


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, however an editor saved it."""
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    key_limits.check_text(text, str(path))
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " It has curly quotes; use straight ones." if set(text) & set("“”‘’") else ""
        hint += " It has no-break spaces; use plain ones." if "\xa0" in text else ""
        hint += _ON_BACKSLASHES if re.search("Unescaped|hex value", str(error)) else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    key_limits.check_table(table, str(path))
    return table


def flatten(
    table: Mapping[str, Any], where: str, is_leaf: Callable[[Any], bool] = lambda _: False
) -> dict[str, Any]:
    """Nested keys as dotted paths, so that quoted and nested spellings mean the same."""

    def walk(node: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in node.items():
            path = f"{prefix}{str(key).strip()}"
            if isinstance(value, Mapping) and not is_leaf(value):
                yield from walk(value, f"{path}.")
            else:
                yield path, value

    key_limits.check_table(table, where)
    flat: dict[str, Any] = {}
    for path, value in walk(table, ""):
        if path in flat:
            raise InputError(f'{where}: "{path}" is given twice.')
        flat[path] = value
    return flat
