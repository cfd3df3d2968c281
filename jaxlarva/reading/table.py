"""One reader for users' tables: text or a workbook, however it was saved."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxlarva.errors import InputError, suggestion
from jaxlarva.paths import expanded
from jaxlarva.reading import cells, dates, files
from jaxlarva.reading.cells import bare_name, plain_name
from jaxlarva.reading.header import unit_rows
from jaxlarva.reading.table_formats import from_text, from_workbook
from jaxlarva.reading.table_keys import TableFile, listed
from jaxlarva.reading.unpacking import is_workbook, read_unpacked

Column = str | int  # a name, or a place in the header
Parser = Callable[[Sequence[str]], Callable[[str], Any]]

_NUMERIC = re.compile(r"'?[+\-−]?[\d.,\s'’]+([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Table:
    """Cells as text. `whole` is indexed by line number, and `kept` are the places of its rows."""

    name: str
    options: TableFile
    header: list[str]
    units: list[str]
    whole: pd.DataFrame
    kept: np.ndarray
    delimiter: str
    sheet: str | None = None
    _distinct: dict[Any, tuple[np.ndarray, list[str]]] = field(default_factory=dict)

    @property
    def rows(self) -> pd.DataFrame:
        """The rows that are kept."""
        return self.whole.iloc[self.kept]

    @property
    def lines(self) -> np.ndarray:
        """Their line numbers."""
        return self.whole.index.to_numpy()[self.kept]

    def only(self, rows: np.ndarray) -> "Table":
        """The table with those of its rows."""
        return replace(self, kept=self.kept[rows])

    def head(self, rows: int) -> "Table":
        """A table of its first rows, to look over without going through the rest."""
        whole = self.whole.iloc[self.kept[:rows]]
        return replace(self, whole=whole, kept=np.arange(len(whole)), _distinct={})

    def unfiltered(self) -> "Table":
        """The table with all its rows."""
        return replace(self, kept=np.arange(len(self.whole)))

    def first_cells(self, column: Column) -> list[str]:
        """Its first cells and a few later ones: enough to tell what a column holds."""
        spread = self.kept[100 :: len(self.kept) // 100 + 1]
        found = self.whole[self.place(column)].to_numpy()[np.r_[self.kept[:100], spread]]
        return [each.strip() for each in found]

    def has(self, column: str) -> bool:
        """Whether there is such a column."""
        return bool(self._places(column))

    def _places(self, column: str) -> list[int]:
        wanted, named = plain_name(column), list(enumerate(self.header))
        places = [place for place, name in named if plain_name(name) == wanted]
        if not places and (repeat := re.fullmatch(r"(.+)#([1-9]\d{0,5})", column)):
            return self._places(repeat[1])[int(repeat[2]) - 1 :][:1]
        return places or [
            place
            for place, name in named
            if wanted and wanted in (bare_name(name), plain_name(f"{name} {self.units[place]}"))
        ]

    def place(self, column: Column) -> int:
        """Where a column stands in the header."""
        if not isinstance(column, str):
            return column
        places = self._places(column)
        if not places:
            hint = suggestion(column, filter(None, self.header))
            raise InputError(f'{self.name} has no column "{column}". {hint}')
        if any(not np.array_equal(self.text(each), self.text(places[0])) for each in places[1:]):
            raise InputError(
                f'{self.name} has {len(places)} different columns named "{column}". '
                f'Ask for "{column}#1" or "{column}#2", or rename one.'
            )
        return places[0]

    def spelling(self, column: Column) -> str:
        """The name by which a user asks for a column, and no other."""
        place = self.place(column)
        alike = self._places(self.header[place])
        return self.header[place] + (f"#{alike.index(place) + 1}" if len(alike) > 1 else "")

    def quoted(self, column: Column) -> str:
        """A column's name, for a message."""
        return f'"{self.header[self.place(column)]}"'

    def cell(self, row: int, column: Column) -> str:
        """A cell's file, line, column and text, to begin a message."""
        text = self.whole.iat[self.kept[row], self.place(column)].strip()
        line = self.whole.index[self.kept[row]]
        return f"{self.name}, line {line}, column {self.quoted(column)}: {text!r:.60}"

    def distinct(self, column: Column, as_dates: bool = False) -> tuple[np.ndarray, list[str]]:
        """For each kept row, which of the whole column's distinct cells it has; and those cells."""
        place = self.place(column)
        if (place, as_dates) not in self._distinct:
            if as_dates:
                _, texts = self.distinct(place)
                codes, texts = self._distinct[place, False][0], dates.without_times(texts)
            else:
                codes, found = pd.factorize(self.whole[place].to_numpy())
                texts = [each.strip() for each in found]
            merged, found = pd.factorize(np.array(texts, object))
            self._distinct[place, as_dates] = merged[codes], found.tolist()
        codes, texts = self._distinct[place, as_dates]
        return codes[self.kept], texts

    def parsed(
        self, column: Column, parser: Parser, as_dates: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each row's number, and what is wrong with its cell, or None.

        Each distinct cell is parsed once, and the whole column decides what its style is.
        """
        codes, texts = self.distinct(column, as_dates)
        parse = parser(texts)
        missing = {cells.key(str(each)) for each in listed(self.options.missing)}
        values, problems = np.full(len(texts), math.nan), np.full(len(texts), None)
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            if missing and cells.key(texts[code].replace(",", ".")) in missing:
                continue
            try:
                values[code] = parse(texts[code])
            except cells.Ambiguous as error:
                row = int(np.argmax(codes == code))
                raise InputError(f"{self.cell(row, column)} {error}.") from None
            except ValueError as error:
                problems[code] = str(error)
        return values[codes], problems[codes]

    def checked(self, column: Column, parser: Parser, as_dates: bool = False) -> np.ndarray:
        """Each row's number. A cell that cannot be parsed is refused."""
        values, problems = self.parsed(column, parser, as_dates)
        self.refuse(problems.astype(bool), column, problems)
        return values

    def refuse(self, bad: np.ndarray, column: Column, problem: str | np.ndarray) -> None:
        """Name the first of the `bad` rows, if there is one."""
        if bad.any():
            row = int(bad.argmax())
            what = problem if isinstance(problem, str) else problem[row]
            raise InputError(f"{self.cell(row, column)} {what}.")

    def number_parser(self, column: Sequence[str]) -> Callable[[str], float]:
        """A parser for numbers as this table writes them."""
        decimal = self.options.decimal or (None if self.delimiter else ".")
        return cells.number_parser(column, decimal, self.delimiter)

    def text(self, column: Column) -> np.ndarray:
        """A column's cells, trimmed."""
        codes, texts = self.distinct(column)
        return np.array(texts, object)[codes]

    def numbers(self, column: Column) -> np.ndarray:
        """A column's numbers, with NaN for a blank or NA."""
        return self.checked(column, self.number_parser)

    def numbers_if_any(self, column: Column) -> np.ndarray | None:
        """A column's numbers, or None if it is mostly something else."""
        start = [each for each in self.first_cells(column) if not cells.is_missing(each)]
        if 2 * sum(bool(_NUMERIC.fullmatch(each)) for each in start) < len(start):
            return None
        values = self.parsed(column, self.lenient_parser)[0]
        values[abs(values) > 1e100] = math.nan  # Their sums or squares would overflow.
        return None if np.isnan(values).all() else values

    def lenient_parser(self, column: Sequence[str]) -> Callable[[str], float]:
        """For looking a column over, where a doubt about its marks must not stop the reading."""
        parse = self.number_parser(column)

        def lenient(text: str) -> float:
            try:
                return parse(text)
            except cells.Ambiguous:
                return float(re.sub(r"\D", "", text))

        return lenient

    def dates(self, column: Column) -> np.ndarray:
        """A column's dates as ordinals, with NaN for a blank or NA."""
        if since := dates.epoch(self.unit(column)):
            return np.floor(since[0] + self.numbers(column) / since[1] + 1e-9)
        order = self.options.date_order
        return self.checked(column, lambda all: dates.date_parser(all, order), as_dates=True)

    def has_used_date_order(self) -> bool:
        """Whether any date that was read could have had its parts in another order."""
        read = (texts for (_, as_dates), (_, texts) in self._distinct.items() if as_dates)
        return any(dates.needs_an_order(text) for texts in read for text in texts)

    def unit(self, column: Column) -> str:
        """What the units row, or else the header, says after a column's name."""
        place = self.place(column)
        return self.units[place] or "".join(re.split(r"[(\[,]", self.header[place], maxsplit=1)[1:])


def read_table(options: TableFile, folder: Path, expected: Sequence[str]) -> Table:
    """Read all rows of a table. Its header is the row that holds most of the `expected` names."""
    path = folder / expanded(options.file.replace("\\", "/"))
    raw = read_unpacked(path)
    filters = [re.sub(r"\.(min|max)$", "", each) for each in options.where]
    names = {plain_name(re.sub(r"(?<=.)#\d+$", "", each)) for each in (*expected, *filters)}
    if is_workbook(raw):
        sheet = from_workbook(raw, path, options.sheet, names)
    else:
        sheet = from_text(files.decode(raw, path, options.encoding), path, options.sheet, names)
    header = [each.strip() for each in sheet.header]
    rows = _without(sheet.rows, [header])
    top = rows.head(4).to_numpy().tolist()
    described = [[cell.strip() for cell in row] for row in top[: unit_rows(top)]]
    if described:
        rows = _without(rows, described)
    if rows.empty:
        raise InputError(f"{path} has no rows below its header.")
    units = described[0] if described else [""] * len(header)
    kept = np.arange(len(rows))
    return Table(str(path), options, header, units, rows, kept, sheet.delimiter, sheet.name)


def _without(rows: pd.DataFrame, headers: list[list[str]]) -> pd.DataFrame:
    """Drop empty rows, comments, and `headers` wherever two files were joined."""
    if rows.empty:
        return rows
    first = rows[0].to_numpy()
    starts = {"", *(row[0] for row in headers)}
    odd = [each for each in pd.unique(first) if each.strip() in starts or each[0] == "#"]
    places = np.flatnonzero(rows[0].isin(odd))
    filler = [
        place
        for place, row in zip(places, rows.iloc[places].to_numpy().tolist(), strict=True)
        if not "".join(row).strip()
        or row[0].startswith("# ")
        or (row[0].startswith("#") and len(row) > 1 and not "".join(row[1:]).strip())
        or [cell.strip() for cell in row] in headers
    ]
    return rows.drop(rows.index[filler]) if filler else rows
