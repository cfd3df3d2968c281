"""From delimited text or a workbook to a header and rows of text, indexed by line number."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxlarva.errors import InputError, suggestion
from jaxlarva.reading import cells
from jaxlarva.reading.header import (
    SEARCH_DEPTHS,
    SPACES,
    Row,
    find_header,
    is_settled,
    known_names,
    values_below,
)
from jaxlarva.reading.unpacking import check_size, check_workbook

_DELIMITERS = ",;\t|" + SPACES
_SPARE_COLUMNS = 8  # past the header's: a spreadsheet may end its rows with empty cells
_BLANK_COLUMNS_KEPT = 256  # Further ones only lead to a stray cell, and each takes time.
_LONGEST_LINE = 100_000
_BLOCK_COMMENT = re.compile(r"\s*/\*.*?\*/[ \t,;]*$", re.DOTALL | re.MULTILINE)
_RECORD_HEADER = re.compile(r'^"?RecordType"?[,;\t].*\n"?(\w*)', re.MULTILINE)


class Sheet(NamedTuple):
    """A header and the rows below it. A workbook has no delimiter."""

    header: Row
    rows: pd.DataFrame
    delimiter: str = ""
    name: str | None = None


class SeveralSheets(InputError):
    """A file has several tables that could be meant."""

    def __init__(self, path: Path, sheets: Sequence[str]) -> None:
        super().__init__(
            f"{path} has a table on each of the sheets {', '.join(sheets)}. Set `sheet`."
        )
        self.sheets = list(sheets)


def _split(line: str, delimiter: str) -> Row:
    line = line[:_LONGEST_LINE]
    if delimiter == SPACES:  # A unit in brackets belongs to the name before it.
        found = re.findall(
            r'"[^"]*"|\S+(?:\s+[(\[][^\s\d]+[)\]])?', re.sub(r"^\s*[#%]\s", "", line)
        )
        return [cell.strip('"') for cell in found]
    if delimiter not in line and '"' not in line:
        return [line.lstrip(" ")]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _blanked(text: str, start: int, end: int) -> str:
    """Only the part from `start` to `end`, on the lines where it was."""
    return "\n" * text.count("\n", 0, start) + text[start:end]


def _one_record_type(
    text: str, path: Path, sheet: str | None, names: set[str]
) -> tuple[str, str | None]:
    """An ICES exchange file stacks tables, each under its own header. They count as sheets."""
    heads = list(_RECORD_HEADER.finditer(text)) if _RECORD_HEADER.match(text) else []
    kinds = [each[1] for each in heads]
    if len(kinds) < 2 or len(set(kinds)) < len(kinds):
        return text, None
    if sheet is None:
        held = [len(known_names(re.split(r"[,;\t\n]", each[0]), names)) for each in heads]
        best = [kind for kind, count in zip(kinds, held, strict=True) if count == max(held)]
        if len(best) > 1:
            raise SeveralSheets(path, best)
        sheet = best[0]
    if sheet not in kinds:
        raise InputError(f'{path} has no sheet "{sheet}". {suggestion(sheet, kinds)}')
    starts = [*(each.start() for each in heads), len(text)]
    return _blanked(text, *starts[kinds.index(sheet) :][:2]), sheet


def _refuse_a_table_above(rows: Sequence[Row], line: int, names: set[str], path: Path) -> None:
    """Taking the second of two tables would lose the first in silence."""
    held = known_names(rows[line], names)
    for above in range(line if held and values_below(rows, line, names) else 0):
        if known_names(rows[above], names) >= held and values_below(rows, above, names) >= 3:
            raise InputError(
                f"{path} has two tables with these columns, under lines {above + 1} and "
                f"{line + 1}. Give them one header, or a file each."
            )


def from_text(text: str, path: Path, sheet: str | None, names: set[str]) -> Sheet:
    """The table whose header is the line with most of `names`."""
    text, sheet = _one_record_type(text, path, sheet, names)
    if comment := _BLOCK_COMMENT.match(text):
        text = _blanked(text, comment.end(), len(text))
    blank = len(text) - len(text := text.lstrip("\n"))
    for depth in SEARCH_DEPTHS:
        top = text.split("\n", depth)[:depth]
        # One that does not occur stands for a single column.
        absent = [each for each in _DELIMITERS if not any(each in line for line in top)][1:]
        ways = {d: [_split(line, d) for line in top] for d in _DELIMITERS if d not in absent}
        found = find_header(ways, names)
        if len(top) < depth or (found and is_settled(ways[found[0]][found[1]], found[2], names)):
            break
    if found is None:
        raise InputError(f"{path} is empty.")
    delimiter, line, _ = found
    _refuse_a_table_above([[]] * blank + ways[delimiter], blank + line, names, path)
    header = ways[delimiter][line]
    check_size(text.count("\n") - line, len(header), path)
    body = "".join(text.split("\n", line + 1)[line + 1 :])
    rows = _cells(body, delimiter, len(header), blank + line + 2, path)
    return Sheet(header, rows, delimiter, sheet)


def _parsed(body: str, delimiter: str, columns: int) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)  # that cells would be lost
        return pd.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            names=range(columns),
            dtype=object,
            index_col=False,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )


def _cells(body: str, delimiter: str, width: int, first_line: int, path: Path) -> pd.DataFrame:
    def too_many(line: int) -> InputError:
        what = "a space" if delimiter == SPACES else repr(delimiter)
        return InputError(
            f"{path}, line {line} has more cells than the header's {width}. "
            f"A cell that holds {what} needs quotes."
        )

    if body.startswith("# ") or "\n# " in body:
        body = re.sub(r"^# .*", "", body, flags=re.MULTILINE)
    body += "" if body.endswith("\n") else "\n"
    try:
        try:
            rows = _parsed(body, delimiter, width + 1)
        except (pd.errors.ParserWarning, pd.errors.ParserError):
            rows = _parsed(body, delimiter, width + _SPARE_COLUMNS)
    except pd.errors.ParserWarning:
        raise too_many(first_line) from None
    except ValueError as error:
        if place := re.search(r"fields in line (\d+)", str(error)):
            raise too_many(first_line + int(place[1]) - 1) from None
        reason = "a quotation mark is never closed" if "EOF inside" in str(error) else error
        raise InputError(f"{path} cannot be read as a table: {reason}.") from None
    rows.index = first_line + np.arange(len(rows))
    if len(rows) < body.count("\n") and '"' in body:
        rows.index += _lines_within_cells(rows, delimiter, width, path)
    filled = {place: rows[place].to_numpy() != "" for place in (0, *rows.columns[width - 1 :])}
    stray = np.any([filled[place] for place in rows.columns[width:]], axis=0)
    if stray.any():
        raise too_many(rows.index[stray.argmax()])
    if delimiter == SPACES and (short := filled[0] & ~filled[width - 1]).any():
        short &= ~rows[0].str.startswith("#").to_numpy(bool)
        if short.any():
            raise InputError(
                f"{path}, line {rows.index[short.argmax()]} has fewer cells than the header's "
                f"{width}. Between spaces, a blank cell needs a mark such as NA."
            )
    return rows.iloc[:, :width]


def _lines_within_cells(rows: pd.DataFrame, delimiter: str, width: int, path: Path) -> np.ndarray:
    """For each row, the line breaks in the quoted cells above it."""
    breaks = np.zeros(len(rows), int)
    for place in rows.columns[:width]:
        column = rows[place].to_numpy()
        for row in [n for n, cell in enumerate(column) if "\n" in cell]:
            _, *later = column[row].split("\n")
            # Two stray marks, such as ditto marks, make one cell of all that lies between them.
            marks = later[-1].count(delimiter), column[row].count(delimiter)
            if delimiter != SPACES and width > 1 and marks == (place, len(later) * (width - 1)):
                line = rows.index[row] + breaks[:row].sum()
                raise InputError(f"{path}, line {line}: a quotation mark swallows the next row.")
            breaks[row] += len(later)
    return np.cumsum(breaks) - breaks


def from_workbook(raw: bytes, path: Path, sheet: str | None, names: set[str]) -> Sheet:
    """The table on `sheet`, or else on the sheet with most of `names`."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_workbook(raw, path)
    try:
        return _from_book(CalamineWorkbook.from_filelike(io.BytesIO(raw)), path, sheet, names)
    except BaseException as error:  # A date far out of range makes its Rust panic.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, CalamineError | OverflowError):
            raise InputError(f"{path} cannot be read as a workbook: {error}.") from None
        raise


def _from_book(book: Any, path: Path, sheet: str | None, names: set[str]) -> Sheet:
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(f'{path} has no sheet "{sheet}". {suggestion(sheet, book.sheet_names)}')
    sheets = {
        name: book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)
    }

    def as_text(name: str, rows: int) -> list[Row]:
        found = sheets[name].to_python(skip_empty_area=False, nrows=rows)
        return [[cells.as_text(cell) for cell in row] for row in found]

    for depth in SEARCH_DEPTHS:
        tops = {name: as_text(name, depth) for name in sheets if sheets[name].height}
        found = find_header(tops, names)
        if found and is_settled(tops[found[0]][found[1]], found[2], names):
            break
    if found is None:
        raise InputError(f"{path} is empty.")
    name, line, _ = found
    held = known_names(tops[name][line], names)
    alike = [k for k, top in tops.items() if any(held <= known_names(row, names) for row in top)]
    if len(alike) > 1:
        raise SeveralSheets(path, alike)
    _refuse_a_table_above(tops[name], line, names, path)
    header = tops[name][line]
    # A stray cell may lie a million rows down. These rows come without empty columns at the left.
    filled = {
        number: [""] * (len(header) - len(row)) + [*map(cells.as_text, row)]
        for number, row in enumerate(sheets[name].iter_rows(), 1)
        if number > line + 1 and row.count("") < len(row)
    }
    rows = pd.DataFrame([*filled.values()], [*filled], range(len(header)), object)
    is_used = (rows.to_numpy() != "").any(0)
    kept = [n for n, each in enumerate(header) if each or is_used[n] or n < _BLANK_COLUMNS_KEPT]
    return Sheet(
        [header[n] for n in kept], rows[kept].set_axis(range(len(kept)), axis=1), name=name
    )
