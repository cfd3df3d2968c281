"""Tables of values by day that are easy to misread, each with its right numbers."""

import bz2
import gzip
import lzma
from datetime import date, timedelta

import numpy as np
import pytest

from jaxlarva import InputError
from jaxlarva.reading.quantity import ALIVE
from jaxlarva.reading.series import read_readings
from jaxlarva.reading.table_keys import ColumnFile

from table_files import APRIL, RISING, saved, series, through_a_scenario, zipped

TWO_MONTHS = [(4, 1, 2), (4, 2, 2), (4, 3, 2), (8, 1, 18), (8, 2, 18), (8, 3, 18)]
HOURS = [(day, hour) for day in (1, 2, 3) for hour in (0, 6, 12, 18)]
# The file, its keys, the temperatures of the first three days, and part of a note.
TEMPERATURES = {
    "a day of the month beside the date": (
        "date,year,month,day,celsius|"
        + "".join(f"2020-0{m}-0{d},2020,{m},{d},{c}|" for m, d, c in TWO_MONTHS),
        APRIL,
        [2, 2, 2],
        '"day" is only its day of the month',
    ),
    "year, month and day": (
        "year,month,day,celsius|" + "".join(f"2020,{m},{d},{c}|" for m, d, c in TWO_MONTHS),
        APRIL,
        [2, 2, 2],
        'days are from "year", "month", "day"',
    ),
    "the day of the month named as the day": (
        "year,month,day,celsius|" + "".join(f"2020,{m},{d},{c}|" for m, d, c in TWO_MONTHS),
        APRIL | {"day": "day"},
        [2, 2, 2],
        'days are from "year", "month", "day"',
    ),
    "month and day, in any year": (
        "Month,Day,celsius|Feb,29,0|Apr,1,8|Apr,3,10|Aug,1,18",
        {"day_one": date(2021, 4, 1)},
        [8, 9, 10],
        "the year is taken to be 2021",
    ),
    "columns of a date that the user names": (
        "a,b,c,celsius|" + "".join(f"{d},{m},20,{c}|" for m, d, c in TWO_MONTHS),
        APRIL | {"day": ["c", "b", "a"]},
        [2, 2, 2],
        "",
    ),
    "a day of the year": (
        "year,julian,celsius|2020,1,2|2020,30,2|2020,150,12|2020,160,12",
        {"day": "julian", "day_one": date(2020, 6, 1)},
        [12, 12, 12],
        "taken as the day of the year",
    ),
    "a day of the year across New Year": (
        "doy,celsius|360,1|365,8|1,9|2,10|9,1",
        {"day_one": date(2021, 12, 31)},
        [8, 9, 10],
        "",
    ),
    "a day of the year called day": (
        "day,celsius|1,2|92,8|94,10|366,2",
        APRIL | {"day_is": "day_of_year"},
        [8, 9, 10],
        "",
    ),
    "a code among the hours": (
        "date,celsius|"
        + "".join(f"2020-04-0{d} {h:02}:00,{99.0 if (d, h) == (2, 6) else 8.0}|" for d, h in HOURS),
        APRIL,
        [8, 8, 8],
        "skipped 1 of 12 rows with the missing-value code 99",
    ),
    "a code of the user's": (RISING + "2020-04-02,0|", APRIL | {"missing": [0]}, [8, 9, 10], ""),
    "fractions of a day": (
        "day,celsius|" + "".join(f"{d + h / 24},{d + 7 + (h - 9) / 9}|" for d, h in HOURS),
        {},
        [8, 9, 10],
        "averaged the rows of 3",
    ),
    "a units row": (
        "time,sst,salt|UTC,degree_C,1e-3|"
        + "".join(f"2020-04-0{d}T12:00:00Z,{d + 7},35|" for d in (1, 2, 3)),
        APRIL | {"column": "sst", "day": "time"},
        [8, 9, 10],
        "",
    ),
    "a buoy's text": (
        "#YY  MM DD hh mm  WTMP|#yr  mo dy hr mn  degC|2020 04 01 00 00   8.0|"
        "2020 04 02 00 00   9.0|2020 04 02 01 00    MM|"
        "2020 04 03 00 00  10.0|2020 04 03 01 00 999.0",
        APRIL | {"column": "WTMP"},
        [8, 9, 10],
        "code 999",
    ),
    "a long comment": (
        "/* DATA DESCRIPTION:|"
        + "\tSTN * Temp [°C] * Date/Time\n" * 200
        + "*/|Date/Time\tTemp [°C]|2020-04-01\t8|2020-04-02\t9|2020-04-03\t10",
        APRIL | {"column": "Temp [°C]", "day": "Date/Time"},
        [8, 9, 10],
        "",
    ),
    "thirty years": (
        "date,celsius|" + "".join(f"{date(1992, 1, 1) + timedelta(n)},9|" for n in range(10_500)),
        APRIL,
        [9, 9, 9],
        "",
    ),
    "a bad value months away": (
        RISING + "2020-01-10,-6|2020-01-11,error",
        APRIL,
        [8, 9, 10],
        "skipped 2 of 5 rows",
    ),
    "dates from SAS": (
        "date,celsius|01APR2020:04:10:00,8|02APR2020:04:10:00,9|03APR2020:04:10:00,10",
        APRIL,
        [8, 9, 10],
        "",
    ),
    "dates from MATLAB": (
        "date,celsius|01-Apr-2020 04:10:00,8|02-Apr-2020 04:10:00,9|03-Apr-2020 04:10:00,10",
        APRIL,
        [8, 9, 10],
        "",
    ),
    "the same dates again, in an order that they do not show": (
        "time,local_date,celsius|2020-04-01,01/04/2020,8|2020-04-03,03/04/2020,10",
        APRIL,
        [8, 9, 10],
        "",
    ),
    "other dates that cannot be read, beside the date": (
        "set_date,date,celsius|01/03/2020,2020-04-01,8|01/03/2020,2020-04-03,10",
        APRIL,
        [8, 9, 10],
        '"set_date" may give other days than "date"',
    ),
    "a time of day without colons": (
        "sample_date,time,celsius|2020-04-01,120000,8|2020-04-03,131500,10",
        APRIL,
        [8, 9, 10],
        '"time" may give other days',
    ),
    "hours since a date": (
        "time,celsius|hours since 2020-03-31 12:00,degC|12,8|36,9|83,10",
        APRIL,
        [8, 9, 10],
        "",
    ),
    "a logger in Fahrenheit": (
        '"Plot Title: bay"|"#","Date Time, GMT-06:00","Temp, °F (LGR S/N: 1)"|'
        "1,03/31/20 11:00:00 PM,33|2,04/01/20 12:00:00 AM,41|3,04/03/20 01:00:00 PM,44.6",
        APRIL | {"column": "Temp"},
        [5, 6, 7],
        "converted from °F",
    ),
    "kelvin, converted by the user": (
        "day,t|1,281.15|3,283.15",
        {"column": "t", "add": -273.15},
        [8, 9, 10],
        "",
    ),
    "two depths": (
        "day,depth,celsius|1,0,9|1,50,7|3,0,11|3,50,9",
        {},
        [8, 9, 10],
        'rows that differ in "depth"',
    ),
    "rows summed": ("day,celsius|1,4|1,4|3,10", {"same_day": "sum"}, [8, 9, 10], "summed"),
    "gzip": (gzip.compress(RISING.encode()), APRIL, [8, 9, 10], ""),
    "bzip2": (bz2.compress(RISING.encode()), APRIL, [8, 9, 10], ""),
    "xz": (lzma.compress(RISING.encode()), APRIL, [8, 9, 10], ""),
    "zip": (zipped(t_csv=RISING, readme_txt="Hello"), APRIL, [8, 9, 10], ""),
}


@pytest.mark.parametrize("case", TEMPERATURES)
def test_the_temperatures_of_a_run(case, tmp_path):
    content, keys, expected, note = TEMPERATURES[case]
    scenario, notes = through_a_scenario(tmp_path, content, "temperature.celsius", keys)
    np.testing.assert_allclose(scenario.value("temperature.celsius").in_the_run(), expected)
    assert note in notes


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("year,month,day,celsius|2020,4,1,2|2020,8,1,18", {}, "Set day_one"),
        ("date,day,celsius|01/04/2020,1,2|01/08/2020,1,18", {}, "Set day_one"),
        ("year,doy,celsius|2020,1,2|2021,1,18", {}, "Set day_one"),
        ("day,celsius|1,2|366,3", APRIL, 'day_is = "day_of_run" or "day_of_year"'),
        ("month,day,celsius|4,1,2|4,2,2|5,3,2", APRIL, "of the month or of the run"),
        ("day,date,celsius|7,2020-04-01,2|8,2020-04-02,2", APRIL, 'Set day = "date" or "day"'),
        ("set_date,haul_date,celsius|2020-04-01,2020-04-02,2", APRIL, "give different days"),
        (
            "start_date,time,celsius|2020-04-01,20-04-01,2|2020-04-01,20-04-02,9",
            APRIL,
            'Set day = "start_date" or "time"',
        ),
        (
            "start_date,time,celsius|2020-04-01,01/04/2020,2|2020-04-01,02/04/2020,9",
            APRIL,
            'Set day = "start_date" or "time"',
        ),
        (
            "start_date,time,celsius|2020-04-01,2020-04-02,2|2020-04-01,2020-04-31,9",
            APRIL,
            'Set day = "start_date" or "time"',
        ),
        ("date,celsius|20-04-01,2|20-04-02,2|20-04-25,2", APRIL, "year first or last"),
        ("year,month,day,celsius|2020,4,31,2", APRIL, "line 2.*not a day of its month"),
        ("day,celsius|1,2|9,3", {"day_is": "day_of_year"}, "Set day_one"),
        ("when,celsius|1,2", {}, "no column of days or dates"),
        (RISING + "2020-04-02,-6", APRIL, "line 5, column \"celsius\": '-6' is not allowed"),
        (RISING + "2020-04-02,warm", APRIL, "line 5.*'warm' is not a number"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_temperatures_in_doubt_are_refused(content, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        through_a_scenario(tmp_path, content, "temperature.celsius", keys)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("day,celsius|1,8|2.5,9.5|20,27", {}),
        ("day,celsius|1,8|20,27", APRIL),
        ("day,date,celsius|1,2020-04-20,8|20,2020-05-09,27", {}),
        ("day,date,celsius|1,2020-04-01,8|20,2020-04-20,27", {}),
        ("day,date,celsius|1,spring,8|20,summer,27", {}),
        ("day,month,celsius|1,4,8|2,4,9|3,5,10", {}),
        ("doy,day,celsius|61,1,8|80,20,27", {}),
        ("julian,celsius|1,8|20,27", {"day": "julian"}),
    ],
)
def test_day_numbers_stay_days_of_the_run(content, keys, tmp_path):
    found, _ = series(tmp_path, content, **keys)
    np.testing.assert_allclose(np.interp([1, 2, 3], found.days, found.values), [8, 9, 10])
    assert found.summary.day_one is None


def test_a_code_among_densities_is_judged_by_how_far_it_stands_out(tmp_path):
    def read(usual, **keys):
        content = f"day,alive|1,{usual}|2,999|3,{usual}"
        found, notes = series(tmp_path, content, ALIVE, **keys)
        return found.values.tolist(), notes

    assert read(2)[0] == [2, 2]
    with pytest.raises(InputError, match=r"line 3.*missing = \[999\]"):
        read(60)
    assert read(60, missing=[]) == ([60, 999, 60], "")
    assert "looks like a missing-value code" in read(400)[1]
    assert read(900) == ([900, 999, 900], "")


@pytest.mark.parametrize(("name", "labels"), [("PRES", (1, 50)), ("what", ("top", "bottom"))])
def test_whatever_tells_the_rows_of_a_day_apart_is_named(name, labels, tmp_path):
    rows = "".join(f"{day},{label},{6 * n},8|" for day in (1, 2) for n, label in enumerate(labels))
    assert f'differ in "{name}" are' in series(tmp_path, f"day,{name},hour,celsius|{rows}")[1]


def test_a_logger_whose_clock_was_not_yet_set(tmp_path):
    content = RISING.replace("\n", "|353s after startup (time not set),20|", 1)
    found, notes = series(tmp_path, content, **APRIL)
    assert found.values.tolist() == [8, 9, 10] and "skipped 1 of 4 rows with no day" in notes


def test_stray_zeros_in_a_warm_record_get_a_note(tmp_path):
    assert "missing = [0]" in series(tmp_path, "day,celsius|1,14|2,0|3,14.2")[1]
    assert not series(tmp_path, "day,celsius|1,1.4|2,0|3,1.2")[1]


def test_a_start_date_stands_in_for_day_one(tmp_path):
    found, _ = series(tmp_path, RISING, start_date=date(2020, 4, 2))
    assert found.days.tolist() == [0, 1, 2] and found.summary.day_one == "2020-04-02"
    found, _ = series(tmp_path, RISING, start_date=date(2020, 4, 2), **APRIL)
    assert found.days.tolist() == [1, 2, 3]


def test_unusable_values_are_listed_once_a_day_and_not_averaged_in(tmp_path):
    found, _ = series(tmp_path, RISING + "2020-04-02,60|2020-04-02,70|2020-05-01,-7", **APRIL)
    assert found.values.tolist() == [8, 9, 10]
    assert [day for day, _ in found.summary.unusable] == [2, 31]
    assert "line 5" in found.summary.unusable[0][1]


def test_the_stations_of_a_day_are_summed(tmp_path):
    rows = [(station, age) for age, n in ((2, 8), (3, 4), (4, 2)) for station in range(n)]
    content = "station,age,larvae|" + "".join(f"{s},{age},10|" for s, age in rows) + "0,5,0"
    options = ColumnFile(file="t.csv", column="larvae", day="age")
    found = read_readings(options, saved(tmp_path, content), ALIVE, [], labels=["station"])
    assert len(found.values) == len(found.labels["station"]) == 15
    assert found.by_day("sum", []).values.tolist() == [80, 40, 20, 0]
