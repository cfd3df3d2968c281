"""The lines of a scenario file that would read a table. Each is tried before it is offered."""

import json
import re
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from jaxlarva.errors import InputError
from jaxlarva.reading import groups
from jaxlarva.reading.calendar_columns import is_year_day, partners
from jaxlarva.reading.cells import plain_name, words
from jaxlarva.reading.count_column import kind_of
from jaxlarva.reading.day_column import date_columns
from jaxlarva.reading.overview import commonest
from jaxlarva.reading.quantity import CELSIUS, HATCH_DAY, LENGTH, Quantity
from jaxlarva.reading.sample import read_sample
from jaxlarva.reading.series import read_series
from jaxlarva.reading.summary import TableSummary
from jaxlarva.reading.table import Table
from jaxlarva.reading.table_keys import ColumnFile
from jaxlarva.reading.wide import wide_columns

_ANY_NEW_YEAR = date(2000, 1, 1)
_UNITS = {"unit", "units"}
_EXTREMES = {"max", "maximum", "min", "minimum"}
_MOST_DEPTHS = 30  # More are the readings of one sensor.


class Use(NamedTuple):
    """A parameter that tables often give, and the words in the name of a column for it."""

    path: str
    quantity: Quantity
    is_series: bool
    named: str = ""
    unless: str = "^$"


_LENGTHS = Use(
    "cohort.length_mm",
    LENGTH,
    False,
    r"\b(length|lngt|len|size|sl|tl|nl)\b",
    r"\b(code|at|count|day|mesh|sweep|warp|wire|tow|sample|units?)\b",
)
_USES = (
    Use(
        "temperature.celsius",
        CELSIUS,
        True,
        r"\b(\w*temp(erature?)?|sst|[wo]tmp|celsius|thetao|deg(rees?)? c)\b",
        r"\b(air|atmp|dewp?|qc|flag|mld|anomaly|sd)\b",
    ),
    _LENGTHS,
    Use("cohort.hatch_day", HATCH_DAY, False, r"\b(hatch|birth)\w* ?(day|date|doy)\b"),
)
_ANY_SERIES = Use("prey.level", Quantity("level"), True)


def _has_days(table: Table) -> bool:
    return bool(date_columns(table)) or any(
        plain_name(name) == "day" or is_year_day(name) or partners(table, place)
        for place, name in enumerate(table.header)
    )


def _fits(use: Use, table: Table, place: int, is_asked_for: bool) -> bool:
    name = " ".join(words(f"{table.header[place]} {table.units[place]}"))
    is_named = re.search(use.named, name) and (is_asked_for or not re.search(use.unless, name))
    return bool(is_named and commonest(table, place))


def _uses(table: Table, column: str | None) -> list[tuple[Use, list[int], bool]]:
    """Each likely parameter, the columns that could give it, and whether it is only an example."""
    places = [table.place(column)] if column else list(range(len(table.header)))
    has_days = _has_days(table)
    # A day's mean is wanted before its extremes.
    places = sorted(places, key=lambda place: bool(_EXTREMES & {*words(table.header[place])}))
    found = [
        (use, fitting, False)
        for use in _USES
        if (has_days or not use.is_series)
        and (fitting := [place for place in places if _fits(use, table, place, bool(column))])
    ]
    if not column and wide_columns(table, LENGTH.name):
        return [(_LENGTHS, [], False), *(each for each in found if each[0] is not _LENGTHS)]
    dated = date_columns(table)
    measures = [
        place
        for place in places
        if column
        or (
            kind_of(table.header[place]) != "other"
            and table.numbers_if_any(place) is not None
            and place not in dated
        )
    ]
    measures.sort(key=lambda place: (kind_of(table.header[place]) == "count") != has_days)
    return found or [(_ANY_SERIES if has_days else _LENGTHS, measures, True)] * bool(measures)


def _read(use: Use, keys: dict[str, Any], notes: list[str]) -> tuple[TableSummary, float]:
    """The summary, and the first day or least value."""
    options = ColumnFile(**keys)
    if use.is_series:
        series = read_series(options, Path(), use.quantity, notes)
        return series.summary, series.days[0]
    sample = read_sample(options, Path(), use.quantity, notes)
    return sample.summary, sample.values.min()


def _tried(use: Use, keys: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The keys, with the first date as `day_one` if one is needed, and what they give."""
    notes: list[str] = []
    try:
        try:
            summary, _ = _read(use, keys, notes)
        except InputError as error:
            if "Set day_one" not in str(error):
                raise
            origin = date(1800, 1, 1) if use.quantity.is_day else _ANY_NEW_YEAR
            _, first = _read(use, keys | {"day_one": origin}, [])
            keys, notes = keys | {"day_one": origin + timedelta(first - 1)}, []
            summary, _ = _read(use, keys, notes)
    except (InputError, OverflowError) as error:
        return keys, [f"Still to settle: {error}"]
    return keys, [summary.describe(), *notes]


def _in_toml(value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + "".join(each if each.isprintable() else " " for each in text)


def _filters(table: Table, use: Use) -> list[str]:
    """A filter to start from, if the table mixes kinds, or for a series places or depths."""
    for these in (groups.TAXON, *([_UNITS, groups.PLACE, groups.DEPTH] if use.is_series else [])):
        for place in groups.named_with(table, these):
            labels = commonest(table, place)
            is_measured = these is groups.DEPTH and len(labels) > _MOST_DEPTHS
            if labels and labels[0][1] < 0.99 * len(table.kept) and not is_measured:
                name, label = _in_toml(table.spelling(place)), _in_toml(labels[0][0])
                return [_comment(f"where = {{ {name} = {label} }}")]
    return []


def advice(table: Table, column: str | None = None) -> list[str]:
    """Lines of TOML for `column`, or for each column that looks like a parameter."""
    lines = []
    for use, places, is_example in _uses(table, column):
        given = table.options.model_dump(exclude_defaults=True)
        keys = given | ({"column": table.spelling(places[0])} if places else {})
        keys, said = _tried(use, keys)
        remarks = {"day_one": "the first date here; make it the first day of the run"}
        if others := ", ".join(map(table.quoted, places[1:6])):
            remarks["column"] = f"or {others}"
        lines += ["", f"[{use.path}]" + "  # an example; name your parameter" * is_example]
        for key, value in keys.items():
            remark = f"  {_comment(remarks[key])}" if key in remarks else ""
            lines.append(f"{key} = {_in_toml(value)}{remark}")
        lines += _filters(table, use)
        lines += [_comment(each.replace(f"{table.name}: ", "")) for each in said]
    return lines
