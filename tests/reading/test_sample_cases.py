"""Tables of individuals that are easy to misread, each with its right numbers."""

import gzip
from datetime import date

import pytest

from jaxlarva import InputError
from jaxlarva.reading.quantity import HATCH_DAY
from jaxlarva.reading.sample import read_sample
from jaxlarva.reading.summary import TableSummary
from jaxlarva.reading.table_keys import ColumnFile

from table_files import APRIL, sample, saved, series, through_a_scenario, zipped

CATCH = "taxon,date,length_mm|herring,2020-04-01,5|sprat,2020-04-02,9|herring,2020-04-03,6"
EXCHANGE = (
    "RecordType,HaulNo,Year,Month,Day|HH,1,2020,4,1|"
    "RecordType,HaulNo,TotalNo,NoMeas,SubFactor,LngtCode,LngtClass,HLNoAtLngt|"
    "HL,1,12,6,2,.,35,4|HL,1,12,6,2,.,40,2|HL,2,3,3,1,1,4,3|HL,3,-9,-9,-9,-9,-9,-9"
)
# The file, its keys, the number at each length, and part of a note.
LENGTHS = {
    "count at length": (
        "STATION,COUNT_AT_LENGTH,LENGTH|1,18,2|1,2,8",
        {"column": "LENGTH"},
        {2: 18, 8: 2},
        'weighted by "COUNT_AT_LENGTH"',
    ),
    "counts, with empty classes": (
        "length_mm,counts|2.5,400|3.5,150|4.5,40|8.5,0",
        {},
        {2.5: 400, 3.5: 150, 4.5: 40},
        'weighted by "counts"',
    ),
    "a row number": (
        "n,length_mm|1,2|2,4|3,6|4,8",
        {},
        {2: 1, 4: 1, 6: 1, 8: 1},
        '"n" looks like a row number',
    ),
    "a number within each haul": (
        "haul,number,length_mm|1,1,2|1,2,2|1,3,4|2,1,4|2,2,4|2,3,4",
        {},
        {2: 2, 4: 4},
        "looks like a row number",
    ),
    "a haul's total": (
        "tow,count,length_mm|1,1,4|2,3,10|2,3,10|2,3,10",
        {},
        {4: 1, 10: 3},
        "looks like a haul's total",
    ),
    "a haul's total beside the count": (
        "tow,count,n,length_mm|1,9,2,4|1,9,7,5|2,4,4,4",
        {},
        {4: 6, 5: 7},
        'weighted by "n"',
    ),
    "a count of something else": (
        "length_mm,ring_count|4,3|5,7|6,9",
        {},
        {4: 1, 5: 1, 6: 1},
        "",
    ),
    "a tank's density": ("length_mm,density|9,2|4,2|7,3", {}, {4: 1, 7: 1, 9: 1}, "is not used"),
    "densities by class": ("length_mm,per_10m2|4,2.5|5,7", {}, {4: 2.5, 5: 7}, "per_10m2"),
    "zero for unmeasured": (
        "length_mm,count|2.5,1|3.5,9|0,40",
        {},
        {2.5: 1, 3.5: 9},
        "taken to mean unmeasured, first on line 4. They stand for 40 individuals",
    ),
    "a code within the range": ("length_mm|4|5|999|-9|5", {}, {4: 1, 5: 2}, "code 999"),
    "a real 99": ("length_mm|80|99|120", {}, {80: 1, 99: 1, 120: 1}, ""),
    "a code that is said to be real": ("length_mm|4|999", {"missing": []}, {4: 1, 999: 1}, ""),
    "a misspelt label in a list": (
        CATCH,
        {"where": {"taxon": ["herring", "spratt"]}},
        {5: 1, 6: 1},
        'no row with taxon = "spratt". Did you mean "sprat"?',
    ),
    "a range of dates": (
        CATCH + "|herring,2020-04-04,7",
        {"where": {"date": {"min": date(2020, 4, 1), "max": date(2020, 4, 3)}}},
        {5: 1, 6: 1, 9: 1},
        'rows that differ in "taxon"',
    ),
    "a range of split dates": (
        "year,month,day,length_mm|2020,4,2,5|2020,5,2,9",
        {"where": {"date": {"max": "2020-04-30"}}},
        {5: 1},
        "",
    ),
    "a range of depths, one unknown": (
        "depth,length_mm|5,4|10,5|11,6|-999,7",
        {"where": {"depth": {"max": 10}}},
        {4: 1, 5: 1},
        "",
    ),
    "class labels": ("length_mm,count|3-4,10|4-5,30", {}, {3.5: 10, 4.5: 30}, ""),
    "labels from R": ('length_mm,Freq|"(3,4]",10|"(4,5]",30', {}, {3.5: 10, 4.5: 30}, ""),
    "a column for each class": ("haul,5,6,7|1,2,6,2|2,0,4,6", {}, {5: 2, 6: 10, 7: 8}, "classes"),
    "classes under a title": (
        ",Length (mm),,,|haul,5,6,7,total|1,2,6,2,10|2,,4,6,10",
        {},
        {5: 2, 6: 10, 7: 8},
        "",
    ),
    "a raising factor": (
        "HaulID,Length,Number,SubFactor|X1,10,5,1|X2,20,5,9",
        {"column": "Length"},
        {10: 5, 20: 45},
        'multiplied by "SubFactor"',
    ),
    "counts that are raised already": (
        "length_mm,count,SubFactor|4,10,10|5,12,12|6,27,9",
        {},
        {4: 10, 5: 12, 6: 27},
        'not raised by "SubFactor"',
    ),
    "a factor and a share sorted": (
        "length_mm,count,shf,sorted|4,2,3,1|5,2,5,0.5",
        {"raise_by": ["shf", "1/sorted"]},
        {4: 6, 5: 20},
        "",
    ),
    "an ICES exchange file": (EXCHANGE, {"column": "LngtClass"}, {35: 8, 40: 7}, "LngtCode"),
    "centimetres": ("Length (cm)|0.5|2", {"column": "Length"}, {5: 1, 20: 1}, "from cm"),
    "centimetres that a factor converts": (
        "length_cm|0.5|2",
        {"column": "length_cm", "factor": 10},
        {0.5: 1, 2: 1},
        "",
    ),
    "centimetres, and a factor for something else": (
        "length_cm|0.5|2",
        {"column": "length_cm", "factor": 1.2},
        {5: 1, 20: 1},
        "converted from cm",
    ),
    "centimetres, and only an offset": (
        "length_cm|1|2",
        {"column": "length_cm", "add": 0.5},
        {1.5: 1, 2.5: 1},
        "not converted from cm",
    ),
    "empty cells past the header": ("length_mm,x|4,a|5,b,,,|6,c", {}, {4: 1, 5: 1, 6: 1}, ""),
    "a station in quotes": ("st,length_mm|1.1,4|1.10,8", {"where": {"st": "1.10"}}, {8: 1}, ""),
    "a station as a number": (
        "st,length_mm|1.1,4|1.10,8",
        {"where": {"st": 1.1}},
        {4: 1, 8: 1},
        "in quotes to tell them apart",
    ),
    "eggs among larvae": ("life_stage,length_mm|egg,1|larva,4", {}, {1: 1, 4: 1}, '"life_stage"'),
    "edges in two columns": ("length_mm,to,n|4,6,10|6,8,20", {}, {4: 10, 6: 20}, "add = 1 gives"),
    "means": ("mean_length|4|6", {"column": "mean_length"}, {4: 1, 6: 1}, "holds means"),
    "lower edges": ("length_mm|4|5", {"add": 0.5}, {4.5: 1, 5.5: 1}, ""),
}


@pytest.mark.parametrize("case", LENGTHS)
def test_the_lengths_of_a_cohort(case, tmp_path):
    content, keys, expected, note = LENGTHS[case]
    scenario, notes = through_a_scenario(tmp_path, content, "cohort.length_mm", keys)
    table = scenario.value("cohort.length_mm")
    assert dict(zip(table.values, table.frequencies, strict=True)) == expected
    assert note in notes


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("length_mm,count,n|4,1,9|5,8,2", {}, 'two columns of counts. Set count = "count" or "n"'),
        ("n,length_mm|1,4|2,5|3,9", {}, "or a row number"),
        ("tow,count,length_mm|1,80,4|1,80,5|2,12,9", {}, "or a haul's total"),
        ("length_mm,cod|3,1|4,8|5,20|6,7|7,2", {}, 'Set count = "cod"'),
        ("length_mm,count|4,3|5,9999", {}, "line 3.*missing = .9999."),
        ("length_mm,count|4,3|5,-2", {}, "line 3, column \"count\": '-2'"),
        ("length_mm,count|3-4,3|>4,2", {}, "line 3.*open class"),
        ("haul,5,6,7,8+|1,2,6,2,1", {}, '"8\\+" is an open class'),
        ("Length,1,2,3|4,0,1,5|5,2,2,2", {}, 'no column "length_mm"'),
        ("4.5,10|5.5,20", {}, 'no column "length_mm"'),
        ("length_mm,n,SubFactor|4,3,2|5,3,", {}, "line 3.*not a raising factor"),
        ("length_mm,n,subsampling_factor|4,3,1|5,3,0.25", {}, 'raise_by = "subsampling_factor"'),
        (EXCHANGE, {"column": "LngtClass", "multiply_by": 10}, "different units"),
        ("length_mm,x|4,a,,b|5,c", {}, "line 2 has more cells"),
        ("length_mm,x|4,a|5,c,,d", {}, "line 3 has more cells"),
        ("length_mm a b|4 1 2|5 1|6 1 2|7 1 2", {}, "line 3 has fewer cells"),
        ('length_mm,note|4,"|5,"|6,x', {}, "line 2: a quotation mark"),
        ('length_mm,note|4,"two|lines"|five,x', {}, "line 4, column"),
        ("length_mm|4|5|6||length_mm,count,tow|7,2,1|8,1,1", {}, "two tables"),
        ("a,b,c,length_mm|x,y,1,4|x,z,1,5|,Total,,9", {}, "summary row"),
        (CATCH, {"where": {"date": {"min": date(2021, 1, 1)}}}, "no row where date is at least"),
        (CATCH, {"where": {"length_mm": {"from": 4}}}, "{ min, max }"),
        (zipped(a_csv=CATCH, b_csv=CATCH), {}, "holds 2 files"),
        (gzip.compress(CATCH.encode())[:-9], {}, "cannot be unpacked"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_lengths_in_doubt_are_refused(content, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sample(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("read", "key", "value"),
    [
        *((sample, key, "day") for key in ("day", "sheet")),
        (sample, "day_one", date(2020, 1, 1)),
        (sample, "day_is", "day_of_run"),
        (sample, "same_day", "sum"),
        *((read, "date_order", "day_first") for read in (sample, series)),
        (series, "count", "length_mm"),
        (series, "same_day", "sum"),
        (series, "day_one", date(2020, 4, 1)),
    ],
)
def test_a_key_without_effect_gets_a_note(read, key, value, tmp_path):
    _, notes = read(tmp_path, "day,length_mm,celsius|1,4,8|2,5,9", **{key: value})
    assert key in notes and "has no effect" in notes


def test_a_total_is_recognised_in_a_very_long_table(tmp_path):
    rows = "".join(
        f"{tow},{3 + tow % 2},{4 + n}|" for tow in range(30_001) for n in range(3 + tow % 2)
    )
    found, notes = sample(tmp_path, f"tow,count,length_mm|{rows}")
    assert found.weights.max() == 1 and "looks like a haul's total" in notes


@pytest.mark.parametrize("cells", ["28-Dec|30-Dec|3-Jan", "Jan 3|Dec 28|Dec 30"])
def test_dates_without_a_year_run_on_past_new_year(cells, tmp_path):
    keys = {"column": "date", "day_one": date(2023, 12, 25)}
    assert sorted(sample(tmp_path, f"date|{cells}", HATCH_DAY, **keys)[0].values) == [4, 6, 10]


def test_the_summary_accounts_for_every_row(tmp_path):
    content = "taxon,length_mm,n|cod,4,3|cod,8,1|cod,NA,2|cod,0,5|cod,9,0|hake,7,1"
    summary = sample(tmp_path, content, where={"taxon": "cod"})[0].summary
    assert summary.rows == summary.kept + sum(summary.skipped.values()) == 6
    assert TableSummary.model_validate_json(summary.model_dump_json()) == summary
    assert summary.describe() == (
        't.csv: values from "length_mm", counts from "n"; where taxon = "cod"; 2 of 6 rows kept '
        '(skipped 1 by the filter, 1 with a count of 0, 1 with no "length_mm", 1 with 0 in '
        '"length_mm", taken to mean unmeasured); 4 individuals, mean 5 mm, range 4 to 8 mm.'
    )


def test_hatching_on_a_day_of_the_year(tmp_path):
    keys = {"column": "hatch_doy", **APRIL}
    assert sample(tmp_path, "hatch_doy|92|190", HATCH_DAY, **keys)[0].values.tolist() == [1, 99]


def test_hatch_days_that_all_follow_the_start_dates_own_number_are_in_doubt(tmp_path):
    def read(days):
        folder = saved(tmp_path, f"hatch_day|{days}")
        options, start = ColumnFile(file="t.csv"), date(2024, 5, 1)
        return read_sample(options, folder, HATCH_DAY, [], start_date=start).values.tolist()

    assert read("3|131") == [3, 131]
    with pytest.raises(InputError, match="Set day_is"):
        read("124|131")


def test_rows_keep_their_days_and_edges(tmp_path):
    found, _ = sample(tmp_path, "age,length_mm|2,5-9|4,0|6,10-14", dated=True, day="age")
    assert found.days.tolist() == [2, 6] and found.lines.tolist() == [2, 4]
    assert found.edges.tolist() == [[4.5, 9.5], [9.5, 14.5]]
    assert sample(tmp_path, "length_mm|3-4|5-6")[0].edges.tolist() == [[3, 4], [5, 6]]
    assert sample(tmp_path, "length_mm|3|4")[0].edges is None


def test_those_measured_are_told_apart_from_their_density(tmp_path):
    content = "length_mm,measured,per_10m2|4.5,6,600|5.5,14,1400"
    found, _ = sample(tmp_path, content, count="per_10m2")
    assert found.weights.tolist() == [600, 1400] and found.measured.tolist() == [6, 14]
    assert sample(tmp_path, "length_mm,per_10m2|4.5,600|5.5,1400")[0].measured is None
