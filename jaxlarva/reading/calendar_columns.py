"""Dates that are split over columns: year, month and day, or a year and a day of the year."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from jaxlarva.reading import dates
from jaxlarva.reading.cells import is_missing, words
from jaxlarva.reading.table import Table

_YEAR = {"year", "yr", "yy", "yyyy", "y", "jahr", "år"}
_MONTH = {"month", "mon", "mo", "mth", "mnth", "monat", "mm", "m"}
_DAY = {"day", "dd", "dy", "d", "tag", "dag"}
_YEAR_DAY = re.compile(
    r"(^|_)(jul(ian)?(_?da(y|te))?|doy|[jy]_?day|jd|year_?day|day_?(of)?_?y(ea)?r|ordinal)(_|$)"
)
_EPOCH = date(1970, 1, 1).toordinal()


def _beside(name: str, part: set[str]) -> list[str] | None:
    """The other words of a name that has a word for `part`: "start" of "start_month"."""
    found = words(re.sub(r"(?i)[ _]?of[ _]?month|[(\[].*", "", name))
    if len(found) == 1:  # SAMPLEMONTH
        found = [*filter(None, re.split(r"(year|month|day)$", found[0]))]
    return [word for word in found if word not in part] if part & set(found) else None


def is_year_day(name: str) -> bool:
    """Whether a header says that its numbers are days of the year."""
    return bool(_YEAR_DAY.search("_".join(words(name))))


def year_column(table: Table, beside: Sequence[str] = ()) -> int | None:
    """The column of years."""
    others = [_beside(name, _YEAR) for name in table.header]
    found = [
        place for wanted in (list(beside), []) for place, o in enumerate(others) if o == wanted
    ]
    # On its own, y is more often a coordinate.
    is_clear = "m" in (name.lower() for name in table.header)
    return next((place for place in found if is_clear or table.header[place].lower() != "y"), None)


def partners(table: Table, day: int) -> tuple[int | None, int] | None:
    """The columns of year and month, if `day` holds their days."""
    beside = _beside(table.header[day], _DAY)
    numbers = None if beside is None else table.numbers_if_any(day)
    if beside is None or numbers is None or np.mean((numbers > 31) & (numbers != 99)) > 0.01:
        return None
    year = year_column(table, beside)
    months = [place for place, name in enumerate(table.header) if _beside(name, _MONTH) == beside]
    # Without a year, mm is a length. Beside MM, it is minutes.
    months = [each for each in months if year is not None or table.header[each] not in ("mm", "m")]
    months.sort(key=lambda each: table.header[each] == "mm")
    return (year, months[0]) if months else None


def _part_parser(table: Table, most: int, what: str) -> Callable[..., Callable[[str], float]]:
    def parser(column: Sequence[str]) -> Callable[[str], float]:
        as_number = table.number_parser(column)

        def parse(text: str) -> float:
            if is_missing(text) or re.fullmatch(r"-9+(\.0*)?", text):
                return math.nan
            number = (most == 12 and dates.month_number(text)) or as_number(text)
            if not (what != "year") <= number < most + 1 or (number % 1 and "day" not in what):
                raise ValueError(f"is not a {what}")
            return math.floor(number)

        return parse

    return parser


def _years(table: Table, year: int | None, within_year: np.ndarray, day_one: date) -> np.ndarray:
    """From their column. With none, the year of `day_one`, but for rows that cross New Year."""
    if year is not None:
        years = table.checked(year, _part_parser(table, 9999, "year"))
        return years + np.where(years < 69, 2000, np.where(years < 100, 1900, 0))
    years = np.full(len(within_year), float(day_one.year))
    drops = np.flatnonzero(np.diff(within_year) < 0) + 1
    if len(drops) == 1 and within_year[-1] < within_year[0] and np.diff(within_year).min() < -180:
        years[drops[0] :] += 1
        return years - (day_one.timetuple().tm_yday <= within_year[-1])
    earlier = day_one.timetuple().tm_yday - within_year
    is_a_whole_year = np.any((earlier > 90) & (earlier <= 180))
    return years + ((earlier > 180) & ~is_a_whole_year)


def _month_starts(years: np.ndarray, months: np.ndarray | int) -> np.ndarray:
    since_1970 = (years - 1970) * 12 + months - 1
    starts = np.nan_to_num(since_1970).astype(int).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(np.isnan(since_1970), math.nan, starts.astype(float) + _EPOCH)


def months_of(table: Table, year: int | None, month: int, day_one: date) -> np.ndarray:
    """Each row's month, as the ordinal of its first day."""
    months = table.checked(month, _part_parser(table, 12, "month"))
    return _month_starts(_years(table, year, 30.5 * months, day_one), months)


def from_parts(table: Table, year: int | None, month: int, day: int, day_one: date) -> np.ndarray:
    """Ordinals from columns of years, months and days."""
    days = table.checked(day, _part_parser(table, 31, "day of the month"))
    ordinals = months_of(table, year, month, day_one) + days - 1
    past_its_end = (day_of_month(ordinals) != days) & ~np.isnan(ordinals)
    if year is None:  # 29 February, in a table for any year
        return np.where(past_its_end, math.nan, ordinals)
    table.refuse(past_its_end, day, "is not a day of its month")
    return ordinals


def from_named_months(table: Table, column: int, day_one: date) -> np.ndarray:
    """Ordinals from dates without a year, such as "28-Dec"."""

    def parse(text: str) -> float:
        if is_missing(text):
            return math.nan
        month, day = dates.month_and_day(text) or (0, 0)
        dates.ordinal(2000, month, day)
        return 100 * month + day

    months, days = np.divmod(table.checked(column, lambda _: parse), 100)
    ordinals = _month_starts(_years(table, None, 30.5 * (months - 1) + days, day_one), months)
    return np.where(day_of_month(ordinals + days - 1) == days, ordinals + days - 1, math.nan)


def from_year_days(table: Table, year: int | None, day: int, day_one: date) -> np.ndarray:
    """Ordinals from columns of years and of days of the year, where 1 is 1 January."""
    days = table.checked(day, _part_parser(table, 366, "day of the year, from 1 to 366"))
    return _month_starts(_years(table, year, days, day_one), 1) + days - 1


def _days_into(ordinals: np.ndarray, period: str) -> np.ndarray:
    ordinals = np.where(abs(ordinals) <= date.max.toordinal(), ordinals, math.nan)
    days = (np.nan_to_num(ordinals) - _EPOCH).astype(int).astype("datetime64[D]")
    into = (days - days.astype(f"datetime64[{period}]")).astype(float) + 1
    return np.where(np.isnan(ordinals), math.nan, into)


def day_of_month(ordinals: np.ndarray) -> np.ndarray:
    """1 to 31."""
    return _days_into(ordinals, "M")


def day_of_year(ordinals: np.ndarray) -> np.ndarray:
    """1 to 366."""
    return _days_into(ordinals, "Y")


def split_dates(table: Table) -> np.ndarray | None:
    """Ordinals, if the table has years and either months and days or days of the year."""
    for day, name in enumerate(table.header):
        if (found := partners(table, day)) and found[0] is not None:
            return from_parts(table, *found, day, date.min)
        if is_year_day(name) and (year := year_column(table)) is not None:
            return from_year_days(table, year, day, date.min)
    return None
