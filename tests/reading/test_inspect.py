"""What `inspect` and `params` show of a table."""

import tomllib
from pathlib import Path

import openpyxl
import pytest

from jaxlarva.reading.quantity import CELSIUS, LENGTH
from jaxlarva.scenario.load import read_scenario

from helpers import in_process

BUOY = (
    "#YY  MM DD hh mm  ATMP  WTMP\n#yr  mo dy hr mn  degC  degC\n"
    "2020 04 01 00 00  1.0   8.0\n2020 04 02 00 00  1.0 999.0\n2020 04 03 00 00  1.0  10.0\n"
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inspected(capsys, content, *options, name="t.txt"):
    """What is said of the columns, and the TOML."""
    Path(name).write_text(content, "utf-8")
    status, printed, _ = in_process(capsys, "inspect", name, *options)
    assert status == 0
    return printed.split("in the current folder:")


@pytest.mark.parametrize(
    ("content", "options", "path", "values"),
    [
        (BUOY, [], "temperature.celsius", [8, 10]),
        (BUOY, ["--column", "ATMP"], "temperature.celsius", [1, 1, 1]),
        ("day,Temp Max,Temp Ave\n1,9,8\n3,12,10\n", [], "temperature.celsius", [8, 10]),
        ("day;Temp\n1;8,5\n3;9\n", [], "temperature.celsius", [8.5, 9]),
        ("Cruise 7\n\ntaxon,SL (cm),n\ncod,0.5,4\nhake,1,2\n", [], "cohort.length_mm", [5, 10]),
        ("haul,5,6,7\n1,2,6,2\n2,0,4,6\n", [], "cohort.length_mm", [5, 6, 7]),
        ("id,birthdate\na,2020-03-05\nb,2020-03-07\n", [], "cohort.hatch_day", [1, 3]),
        ('taxon,"length ""x"" \\"\n"a\n[b]",4\nc,5\n', [], "cohort.length_mm", [4, 5]),
    ],
)
def test_the_toml_that_inspect_prints_reads_the_table(content, options, path, values, capsys):
    _, toml = inspected(capsys, content, *options)
    Path("s.toml").write_text(f'extends = "cowan1996/fish"\ndays = 3\n{toml}', "utf-8")
    assert read_scenario("s.toml", {}, [].append).value(path).values == values


def test_inspect_describes_each_column(capsys):
    described, _ = inspected(capsys, BUOY)
    assert "3 rows of 7 columns between spaces, from line 3" in described
    assert "WTMP degC numbers 8 to 10, mean 9; 999 in 1 row" in " ".join(described.split())


def test_inspect_passes_on_what_is_still_to_settle(capsys):
    _, toml = inspected(capsys, "date,celsius\n03/04/2020,8\n04/05/2020,9\n")
    assert tomllib.loads(toml) == {
        "temperature": {"celsius": {"file": "t.txt", "column": "celsius"}}
    }
    assert "Still to settle" in toml and "Set date_order" in toml


def test_inspect_shows_every_sheet(capsys):
    book = openpyxl.Workbook()
    for name in ("cod", "hake"):
        sheet = book.create_sheet(name)
        for row in (["tow", "length_mm"], [1, 4.5]):
            sheet.append(row)
    book.save("t.xlsx")
    status, printed, _ = in_process(capsys, "inspect", "t.xlsx")
    assert status == 0 and 'sheet = "cod"' in printed and 'sheet = "hake"' in printed


def test_inspect_describes_drift_tracks(capsys):
    sea = Path(__file__).parents[2] / "docs/examples/synthetic_sea.nc"
    status, printed, _ = in_process(capsys, "inspect", sea)
    assert status == 0 and "tracks" in tomllib.loads(printed.split("current folder:")[1])


def test_inspect_refuses_what_is_no_table(capsys):
    Path("t.png").write_bytes(b"\x89PNG\0\0\x1a")
    for name, message in (("t.png", "not readable"), ("absent.csv", "Cannot read")):
        status, _, said = in_process(capsys, "inspect", name)
        assert status == 2 and message in said


def test_inspect_allows_what_the_scenario_does():
    from jaxlarva.scenario.layered_entries import declarations_of

    declared = declarations_of(read_scenario("cowan1996/fish", {}).entries, {})
    for section, quantity in (("cohort", LENGTH), ("temperature", CELSIUS)):
        whole = declared[f"{section}.{quantity.name}"]
        assert quantity[1:] == (whole.unit, whole.min, whole.max)


def test_params_shows_what_was_read(capsys):
    Path("t.txt").write_text(BUOY)
    Path("s.toml").write_text(
        'extends = "cowan1996/fish"\ndays = 2\n'
        "cohort.length_mm = { mean = 2, sd = 1, min = 2, max = 20 }\n"
        'temperature.celsius = { file = "t.txt", column = "WTMP", day_one = 2020-04-01 }\n'
    )
    status, printed, _ = in_process(capsys, "params", "s.toml")
    assert status == 0
    assert 'values from "WTMP"' in printed and "2 of 3 rows kept" in printed
    assert "over the run's 2 days its mean is 8.5" in printed
    assert "so mean 2.798 and SD 0.603" in printed  # a half-normal: 2 + √(2/π), √(1 − 2/π)
