"""A table's bytes, from a file that may be compressed, and how large a table may be."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from jaxlarva.errors import InputError
from jaxlarva.reading import files

MAX_TABLE_BYTES = 200_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 100_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods")
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]*)(\d{0,20})[^<>]*(?<!/)>"""
)


def is_workbook(raw: bytes) -> bool:
    """Whether unpacked bytes are a spreadsheet, and not text."""
    return raw.startswith((_ZIP, _OLD_EXCEL))


def check_size(rows: int, columns: int, path: Path) -> None:
    """Blank cells take memory too."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{path} reaches to {rows:,} rows and {columns:,} columns; the limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Remove any stray cell far away."
        )


def check_workbook(raw: bytes, path: Path) -> None:
    """Its reader lays out each sheet up to its last cell, and aborts if that does not fit.

    It also stops reading before a part's checksum, so it might take a damaged number.
    """
    if not raw.startswith(_ZIP):
        return
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(each.file_size for each in archive.infolist()) > 5 * MAX_TABLE_BYTES:
            raise InputError(f"{path} unpacks to over the limit of 1 GB. Save its table as CSV.")
        for name in (each for each in archive.namelist() if each.endswith((".xml", ".bin"))):
            part = archive.read(name)
            if name.startswith("xl/worksheets/"):
                check_size(*_extent(part), path)
    except InputError:
        raise
    except (*_DAMAGED, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is a damaged workbook: {error}.") from None


def _extent(sheet: bytes) -> tuple[int, int]:
    """The last row and column that hold anything."""
    rows, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(sheet):
        rows = max(rows, int(cell[2] or 0))
        letters.add(cell[1][:9].upper())
    return rows, max(sum((c - 64) * 26**i for i, c in enumerate(x[::-1])) for x in letters)


def read_unpacked(path: Path) -> bytes:
    """A file's contents, out of gzip, bzip2, xz, or a zip archive that holds one table."""
    raw = files.read_bytes(path, MAX_TABLE_BYTES)
    try:
        stream = _opened(raw, path)
        if stream is None:
            return raw
        with stream:
            raw = stream.read(MAX_TABLE_BYTES + 1)
    except InputError:
        raise
    except (*_DAMAGED, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be unpacked, and may be damaged: {error}.") from None
    if len(raw) > MAX_TABLE_BYTES:
        raise InputError(f"{path} unpacks to over the limit of {MAX_TABLE_BYTES / 1e6:,.0f} MB.")
    return raw


def _opened(raw: bytes, path: Path) -> IO[bytes] | io.BufferedIOBase | None:
    source = io.BytesIO(raw)
    if raw.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=source)
    if raw.startswith(b"BZh") and raw[4:10] == b"1AY&SY":
        return bz2.BZ2File(source)
    if raw.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(source)
    if not raw.startswith(_ZIP):
        return None
    archive = zipfile.ZipFile(source)
    if _WORKBOOK_PARTS & set(archive.namelist()):
        return None
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    tables = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)] or names
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} files. Unpack it, and name the one to read.")
    return archive.open(tables[0])
