"""The keys of a scenario's tables, drift tracks and sources."""

from pathlib import Path

from jaxlarva.design.resolve import resolve
from jaxlarva.reading.table_keys import ColumnFile
from jaxlarva.reading.tracks.options import TrackFile
from jaxlarva.reading.tracks.read import read_tracks
from jaxlarva.scenario.fitted_ranges import SourceTable

from key_cases.case import DAYS, MEDUSAE, SCENARIO, Case, plain


def scenario_with(path):
    def outcome(keys):
        found = resolve({"scenario": SCENARIO, "set": {"days": DAYS - 2, path: keys}})
        return found.sweep.groups[0].scenario.entries, found.notes

    return outcome


def tracks(keys):
    found = vars(read_tracks(TrackFile.parse(keys, "tracks"), Path(), ["temperature"]))
    return plain({k: v for k, v in found.items() if k not in ("notes", "description")}), found[
        "notes"
    ]


READ = {"file": "a.csv", "column": "value", "where": {"site": ["Øy", "b"]}}
TABLE = {
    "file": "a_2.csv",
    "sheet": "two",
    "where": {"site": "b"},
    "missing": 9.0,
    "encoding": "latin-1",
    "decimal": ",",
    "date_order": "day_first",
    "day_one": "2021-01-02",
    "column": "other",
    "count": "more",
    "raise_by": "raised",
    "day": "then",
    "day_is": "day_of_year",
    "same_day": "sum",
    "multiply_by": 1.1,
    "add": 1.0,
}
SERIES, BY_DAY = scenario_with(MEDUSAE), READ | {"day": "when", "same_day": "mean"}
DATED = BY_DAY | {
    "file": "dated.csv",
    "day": "sampled",
    "date_order": "month_first",
    "day_one": "2021-01-01",
}
DRIFT = {"file": "tracks.csv", "particle": "drifter", "temperature": "value", "time": "when"}
DRIFT |= {"time_units": "days since 2021-02-25", "where": READ["where"]}
DRIFT |= {"missing": [9.1], "max_gap_days": 5.0}
TRACKS = TABLE | {
    "file": "tracks_2.csv",
    "weight": "size",
    "max_gap_days": 0.5,
    "missing": [9.0],
    "temperature": "other",
    "particle": "buoy",
    "time": "later",
    "lon": "other",
    "lat": "other",
    "group": "site",
    "time_units": "days since 2021-04-01",
    "calendar": "360_day",
}
CASES = {
    "a trait's table": Case(ColumnFile, scenario_with("cohort.length_mm"), READ, TABLE),
    "a series by day": Case(ColumnFile, SERIES, BY_DAY, TABLE),
    "a series by date": Case(ColumnFile, SERIES, DATED, TABLE | {"file": "dated_2.csv"}),
    "a series by day of the year": Case(
        ColumnFile,
        SERIES,
        BY_DAY | {"day_is": "day_of_run", "day_one": "2021-01-02"},
        TABLE,
        ("day_is",),
    ),
    "a series in a sheet": Case(
        ColumnFile,
        SERIES,
        BY_DAY | {"file": "a.xlsx", "sheet": "one"},
        TABLE,
        ("sheet", "encoding", "decimal"),
    ),
    "a series with commas": Case(
        ColumnFile,
        SERIES,
        {"file": "comma.csv", "column": "value", "day": "when", "decimal": "."},
        TABLE,
        ("decimal",),
    ),
    "tracks": Case(TrackFile, tracks, DRIFT, TRACKS),
    **{
        f"tracks, for {keys[0]}": Case(TrackFile, tracks, usual, TRACKS, keys)
        for keys, usual in {
            ("lon", "lat"): DRIFT | {"lon": "value", "lat": "value"},
            ("sheet",): DRIFT | {"file": "tracks.xlsx", "sheet": "one"},
            ("decimal",): DRIFT
            | {"file": "commas.csv", "where": {}, "decimal": ".", "weight": "size"},
            ("calendar",): DRIFT | {"time": "season"},
            ("date_order",): {key: DRIFT[key] for key in ("file", "particle", "temperature")}
            | {"time": "sampled", "date_order": "month_first", "max_gap_days": 40.0},
        }.items()
    },
}


def sources(keys):
    """They give the methods paragraph its citations, and the ranges outside which to warn."""
    found = resolve({"scenario": "species/atlantic_cod", "set": {"sources.growth": keys}})
    return repr(found.sweep.groups[0].scenario.sources), found.notes


SOURCE = {
    "cite": "Another",
    "celsius": [7.0, 8.0],
    "length_mm": [5.0, 6.0],
    "mass_ug": [90.0, 99.0],
}
CASES["a law's source"] = Case(SourceTable, sources, {"cite": "Ours"}, SOURCE)
