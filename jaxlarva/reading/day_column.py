"""Which columns say when each row was, and what day of the run that is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from jaxlarva.errors import InputError, suggestion
from jaxlarva.reading import calendar_columns as calendar
from jaxlarva.reading import dates
from jaxlarva.reading.cells import is_missing, plain_name, words
from jaxlarva.reading.table import Table
from jaxlarva.reading.table_keys import ColumnFile

_DATE_WORDS = {"date", "time", "datetime", "timestamp", "datum", "dato", "fecha", "birthdate"}
_CLERICAL = re.compile(
    "enter|entry|modif|update|created|calculation|processed|determin|identif|download"
)
_RUN_DAY_NAMES = ("day", "days", "day_of_run", "run_day", "day_number")
_COUNTED_FROM_THE_START = {"age", "run", "dph", "dpf", "dah", "elapsed", "since", "after", "post"}
_LEAP_YEAR = date(2000, 1, 1)


class Source(NamedTuple):
    """One way to tell each row's day: by dates, by plain numbers, or by numbers within dates."""

    columns: tuple[int, ...]
    ordinals: np.ndarray | None = None
    numbers: np.ndarray | None = None
    has_year: bool = True
    remark: str = ""


class Days(NamedTuple):
    """Each row's day of the run, the columns that gave it, and any date of day 1."""

    values: np.ndarray
    columns: str
    day_one: date | None


def _first_cell(table: Table, place: int) -> str:
    cells = table.first_cells(place)
    return next((each for each in cells if not is_missing(each) and not dates.is_remark(each)), "")


def holds_dates(table: Table, place: int, spelled_out: bool = False) -> bool:
    """Whether a column begins with a date, or unless `spelled_out`, with a date's serial number."""
    first = _first_cell(table, place)
    if dates.looks_like_date(first) or dates.epoch(table.unit(place)):
        return True
    whole_part = first.replace(",", ".").partition(".")[0]
    return not spelled_out and whole_part.isdecimal() and float(whole_part) >= dates.LEAST_SERIAL


def date_columns(table: Table) -> list[int]:
    """The columns of dates, but for those of the paperwork. One named "date" comes first."""
    found = [
        place
        for place, name in enumerate(map(words, table.header))
        if not _CLERICAL.search("".join(name))
        and holds_dates(table, place, spelled_out=not _DATE_WORDS & set(name))
    ]
    return sorted(found, key=lambda each: plain_name(table.header[each]) != "date")


def _names(table: Table, source: Source) -> str:
    return ", ".join(map(table.quoted, source.columns))


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    gaps = np.floor(first) - np.floor(second)
    return not np.isnan(gaps).all() and not np.nan_to_num(gaps).any()


def _readings(table: Table, place: int, *orders: str) -> Iterator[np.ndarray]:
    """A column's dates in the order that the user gave, or else in each of `orders` that fits."""
    for order in [table.options.date_order] if table.options.date_order else orders:
        with suppress(InputError):
            options = table.options.model_copy(update={"date_order": order})
            yield replace(table, options=options).dates(place)


def _within_dates(table: Table, place: int, numbers: np.ndarray) -> Source | None:
    """The dates of which `numbers` are the days of the month or of the year, if there are any."""
    parts = {"month": calendar.day_of_month, "year": calendar.day_of_year}
    for column in date_columns(table):
        for ordinals in _readings(table, column, "day_first", "month_first"):
            for period, part in parts.items():
                if _agree(part(ordinals), numbers):
                    remark = f"{table.quoted(place)} is only its day of the {period}"
                    return Source((column,), ordinals, numbers, remark=remark)
    return None


def _counts_on(months: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether day numbers run on from one month into the next, as those of an experiment do."""
    order = np.lexsort((numbers, months))
    steps, is_new_month = np.diff(numbers[order]), np.diff(months[order]) > 0
    usual = np.nanmax(steps[~is_new_month], initial=0)
    return bool(is_new_month.any() and np.all((steps > 0) & (steps <= usual), where=is_new_month))


def _from_columns(table: Table, places: list[int], day_one: date | None) -> Source:
    """From year, month and day; from a year and a day of the year; or from month and day."""
    if len(places) == 3:
        year, month, day = places
        return Source(tuple(places), calendar.from_parts(table, year, month, day, _LEAP_YEAR))
    first, day = places
    if calendar.partners(table, day) in ((None, first), (calendar.year_column(table), first)):
        ordinals = calendar.from_parts(table, None, first, day, day_one or _LEAP_YEAR)
        return Source((first, day), ordinals, has_year=False)
    return Source((first, day), calendar.from_year_days(table, first, day, _LEAP_YEAR))


def _from_column(table: Table, place: int, day_is: str | None, day_one: date | None) -> Source:
    name, some_year = table.header[place], day_one or _LEAP_YEAR
    if holds_dates(table, place, spelled_out=day_is is not None):
        return Source((place,), table.dates(place))
    if dates.month_and_day(_first_cell(table, place)):
        return Source((place,), calendar.from_named_months(table, place, some_year), has_year=False)
    numbers = table.numbers(place)
    plain = Source((place,), numbers=numbers)
    if day_is == "day_of_run" or (not day_is and _COUNTED_FROM_THE_START & set(words(name))):
        return plain
    if within := _within_dates(table, place, numbers):
        return within
    if not day_is and (partners := calendar.partners(table, place)):
        columns = tuple(each for each in (*partners, place) if each is not None)
        if not _counts_on(calendar.months_of(table, *partners, some_year), numbers):
            ordinals = calendar.from_parts(table, *partners, place, some_year)
            return Source(columns, ordinals, numbers, has_year=partners[0] is not None)
        if day_one:
            raise InputError(
                f"{table.name}: {table.quoted(place)} could be the day of the month or of the run. "
                f'Set day = [{", ".join(map(table.quoted, columns))}], or day_is = "day_of_run".'
            )
    year = calendar.year_column(table)
    if day_is or (calendar.is_year_day(name) and (day_one or year is not None)):
        ordinals = calendar.from_year_days(table, year, place, some_year)
        columns = (place,) if year is None else (year, place)
        remark = f"{table.quoted(place)} is taken as the day of the year"
        return Source(columns, ordinals, None if day_is else numbers, year is not None, remark)
    return plain


def _sources(
    table: Table, day_is: str | None, day_one: date | None
) -> tuple[list[Source], list[int]]:
    """Every way to tell the day that the header offers, and any rival dates that cannot be read."""
    numbered = [
        place
        for place, name in enumerate(table.header)
        if plain_name(name) in (*_RUN_DAY_NAMES, "date")
        or calendar.is_year_day(name)
        or calendar.partners(table, place)
        if table.numbers_if_any(place) is not None or dates.month_and_day(_first_cell(table, place))
    ]
    dated = date_columns(table)
    found, errors = [], {}
    for place in dict.fromkeys([*dated, *numbered]):
        try:
            found.append(_from_column(table, place, day_is, day_one))
        except InputError as error:
            if place not in dated:
                raise
            errors[place] = error
    if dated and dated[0] in errors:  # Numbers may stand in for the first dates, but no others may.
        stand_ins = [each for each in found if each.numbers is not None]
        if not any(each.ordinals is not None or not day_one for each in stand_ins):
            raise errors[dated[0]]
        return stand_ins, []
    if not found:
        raise InputError(
            f'{table.name} has no column of days or dates. Name one with day = "...". '
            + suggestion("day", filter(None, table.header))
        )
    return found, list(errors)


def _choose_between(table: Table, chosen: Source, rival: int) -> str:
    return f'Set day = "{table.spelling(chosen.columns[-1])}" or "{table.spelling(rival)}".'


def _check_unread_dates(table: Table, chosen: Source, unread: list[int], notes: list[str]) -> None:
    """Dates that cannot be read may be the right ones, unless some reading gives those chosen."""
    assert chosen.ordinals is not None
    names = _names(table, chosen)
    for place in unread:
        readings = _readings(table, place, "day_first", "month_first", "year_first")
        if any(_agree(each, chosen.ordinals) for each in readings):
            continue
        doubt = f"{table.name}: {table.quoted(place)} may give other days than {names}"
        # Bare numbers, such as 120000 under "time", are seldom dates.
        if plain_name(names) != "date" and holds_dates(table, place, spelled_out=True):
            raise InputError(f"{doubt}. {_choose_between(table, chosen, place)}")
        notes.append(f"{doubt}, but cannot be read as dates. `day` chooses the column.")


def _without_day_one(table: Table, sources: list[Source], notes: list[str]) -> Days:
    """Day numbers serve if they keep step with the dates that they belong to."""
    numbered = [each for each in sources if each.numbers is not None]
    numbered.sort(key=lambda s: (calendar.is_year_day(_names(table, s)), s.ordinals is not None))
    for source in numbered[:1]:
        assert source.numbers is not None
        names = _names(table, source)
        if source.ordinals is None:
            if len(sources) > 1 or calendar.is_year_day(names):
                notes.append(f"{table.name}: the numbers of {names} are taken as days of the run.")
            return Days(source.numbers, names, None)
        offsets = source.ordinals - np.floor(source.numbers)
        if len(offsets := np.unique(offsets[~np.isnan(offsets)])) == 1:
            first = date.fromordinal(max(int(offsets[0]) + 1, 1))
            notes.append(
                f"{table.name}: day numbers are taken as days of the run, so it starts on "
                f"{first.day} {first:%B}. If it does not, set day_one."
            )
            return Days(source.numbers, names, None)
    raise InputError(
        f"{table.name}: {_names(table, sources[0])} gives dates. "
        "Set day_one to the date of the run's first day."
    )


def _check_plain_numbers(
    table: Table,
    source: Source,
    options: ColumnFile,
    day_one: date,
    is_record: bool,
    notes: list[str],
) -> None:
    """Numbers that come with a date for day 1, or with years, may be days of the year."""
    name, start = _names(table, source), day_one.timetuple().tm_yday
    is_settled = options.day_is or _COUNTED_FROM_THE_START & set(words(name))
    is_hinted = options.day_one or calendar.year_column(table) is not None
    assert source.numbers is not None
    first, last = np.nanmin(source.numbers, initial=np.inf), np.nanmax(source.numbers, initial=0)
    # A record may begin before the run. A sample cannot.
    if not is_settled and first >= 1 and last < 367 and 1 < start <= (last if is_record else first):
        problem = f"{table.name}: {name} could be days of the run or days of the year."
        remedy = 'Set day_is = "day_of_run" or "day_of_year".'
        if is_hinted or (not is_record and start > 31):  # No event before day 32 is a hint too.
            raise InputError(f"{problem} {remedy}")
        notes.append(f"{problem} They are taken as days of the run. {remedy}")
    elif options.day_one:
        notes.append(f"{table.name}: day_one has no effect, as {name} holds days of the run.")


def read_days(
    table: Table,
    options: ColumnFile,
    named: list[str],
    start_date: date | None,
    is_record: bool,
    notes: list[str],
) -> Days:
    """The days in the columns `named`, or else in the evident ones. Two that differ are refused."""
    day_one = dates.given_date(options.day_one, f"{table.name}: day_one") or start_date
    places = [table.place(name) for name in named]
    if len(places) > 3:
        raise InputError(f"{table.name}: `day` takes a column, or those of year, month and day.")
    unread: list[int] = []
    if len(places) > 1:
        sources = [_from_columns(table, places, day_one)]
    elif places:
        sources = [_from_column(table, places[0], options.day_is, day_one)]
    else:
        sources, unread = _sources(table, options.day_is, day_one)
    if options.day_is == "day_of_run":
        sources = [each for each in sources if each.ordinals is None] or sources
    if day_one is None:
        return _without_day_one(table, sources, notes)

    def days(source: Source) -> np.ndarray:
        if source.ordinals is not None:
            return source.ordinals - day_one.toordinal() + 1
        assert source.numbers is not None
        return source.numbers

    chosen, *others = sources
    names = _names(table, chosen)
    rivals = [each for each in others if not _agree(days(each), days(chosen))]
    if rivals:
        differ = f"{table.name}: {names} and {_names(table, rivals[0])} give different days."
        if plain_name(names) != "date" or any(each.ordinals is None for each in rivals):
            raise InputError(f"{differ} {_choose_between(table, chosen, rivals[0].columns[-1])}")
        notes.append(f"{differ} The first is taken; `day` chooses another.")
    if chosen.ordinals is None:
        _check_plain_numbers(table, chosen, options, day_one, is_record, notes)
        return Days(days(chosen), names, None)
    _check_unread_dates(table, chosen, unread, notes)
    remarks = [each.remark for each in sources if each.remark][:1]
    remarks += [] if chosen.has_year else [f"the year is taken to be {day_one.year}"]
    if remarks or len(chosen.columns) > len(named or [0]):
        notes.append(f"{table.name}: {'; '.join([f'days are from {names}', *remarks])}.")
    elif options.day_is:
        notes.append(f"{table.name}: day_is has no effect, as {names} gives dates.")
    return Days(days(chosen), names, day_one if chosen.has_year else None)
