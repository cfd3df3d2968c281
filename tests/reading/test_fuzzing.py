"""A short run of the fuzzer, and the inputs with which longer ones have found faults."""

import subprocess
import sys
import zipfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

import openpyxl
import pytest

from jaxlarva.errors import InputError
from jaxlarva.reading.table import read_table
from jaxlarva.reading.table_keys import TableFile

import fuzzing

INPUTS = {"cells": 40, "dates": 40, "workbooks": 60, "filters": 60, "expression": 500, "tracks": 25}
FOUND = {
    "cells": [102, 103, 445, 200_210, 403_601],
    "dates": [35, 408_573],
    "workbooks": [2386],
    "filters": [137, 1555],
    "expression": [29],
    "tracks": [6, 80, 1092, 401_661, 402_022, 402_446],
}


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_spoilt_inputs_are_read_or_refused(target):
    numbers = [*range(INPUTS[target]), *FOUND[target]]
    ends = Counter(fuzzing.attempt(target, number) for number in numbers)
    assert ends["read"] and ends["refused"] and ends["unwritable"] < len(numbers) / 3


CAMPAIGN = """
import os, sys, fuzzing
bad = {"slow": lambda *_: sum(range(10**12)), "fatal": lambda *_: os._exit(1)}
fuzzing.TARGETS = bad | {"expression": fuzzing.TARGETS["expression"]}
fuzzing.MOST_PROCESSOR_S = 0.5
sys.exit(fuzzing.campaign(0, 7, [*fuzzing.TARGETS]))
"""


@pytest.mark.slow
def test_a_campaign_reports_an_input_that_is_slow_or_fatal_and_goes_on():
    """It forks, and so cannot run in a process in which JAX has started."""
    command, folder = [sys.executable, "-c", CAMPAIGN], Path(fuzzing.__file__).parent
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 2, done.stderr
    for words in ("slow 7: took over", "fatal 7:", "expression: 1 "):
        assert words in done.stdout


def workbook(folder, cells, change=lambda xml: xml):
    book = openpyxl.Workbook()
    for place, value in cells.items():
        book.active[place] = value
    if isinstance(cells.get("C4"), float):
        book.active["C4"].number_format = "yyyy-mm-dd"
    book.save(folder / "first.xlsx")
    with (
        zipfile.ZipFile(folder / "first.xlsx") as old,
        zipfile.ZipFile(folder / "t.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return lambda: read_table(TableFile(file="t.xlsx"), folder, ["length_mm"])


def test_rows_of_a_workbook_keep_their_lines_and_columns(tmp_path):
    table = workbook(tmp_path, {"C3": "length_mm", "ZZ3": "n", "C5": 0, "ZZ5": 2, "C900": 4.5})()
    assert table.lines.tolist() == [5, 900] and table.numbers("length_mm").tolist() == [0, 4.5]
    assert table.text("n").tolist() == ["2", ""]


def test_a_workbook_with_a_changed_digit_is_refused(tmp_path):
    read = workbook(tmp_path, {"A1": "length_mm", "A2": 4.125})
    raw = (tmp_path / "t.xlsx").read_bytes()
    (tmp_path / "t.xlsx").write_bytes(raw.replace(b"4.125", b"7.125"))
    with pytest.raises(InputError, match="damaged workbook"):
        read()


@pytest.mark.parametrize("value", [-1e15, timedelta.max])
def test_a_workbook_with_an_impossible_time_is_refused(value, tmp_path):
    def change(xml):
        return xml.replace(b"<v>1000000000<", b"<v>1e15<")

    with pytest.raises(InputError, match="cannot be read as a workbook"):
        workbook(tmp_path, {"C3": "length_mm", "C4": value}, change)()


def test_a_stray_cell_is_found_however_its_place_is_written(tmp_path):
    def change(xml):
        return xml.replace(b'<c r="ZZ9"', b"<c s='0' r='zz999999'")

    with pytest.raises(InputError, match="999,999 rows and 702 columns"):
        workbook(tmp_path, {"A1": "length_mm", "ZZ9": 1}, change)()
