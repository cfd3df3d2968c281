"""Small tables written from text, and read in each way that the product reads one."""

import io
import zipfile
from datetime import date

from jaxlarva.reading.quantity import CELSIUS, LENGTH
from jaxlarva.reading.sample import read_sample
from jaxlarva.reading.series import read_series
from jaxlarva.reading.table_keys import ColumnFile
from jaxlarva.scenario.load import read_scenario

APRIL = {"day_one": date(2020, 4, 1)}
RISING = "date,celsius\n2020-04-01,8\n2020-04-02,9\n2020-04-03,10\n"


def saved(folder, content):
    """Bars stand for line ends."""
    raw = content if isinstance(content, bytes) else content.replace("|", "\n").encode()
    (folder / "t.csv").write_bytes(raw)
    return folder


def through_a_scenario(folder, content, path, keys):
    notes, changes = [], {"days": 3, path: {"file": "t.csv", **keys}}
    scenario = read_scenario(
        "cowan1996/large_medusa", changes, notes.append, saved(folder, content)
    )
    return scenario, " ".join(notes)


def sample(folder, content, quantity=LENGTH, dated=False, **keys):
    notes = []
    options = ColumnFile(file="t.csv", **keys)
    found = read_sample(options, saved(folder, content), quantity, notes, dated=dated)
    return found, " ".join(notes)


def series(folder, content, quantity=CELSIUS, start_date=None, **keys):
    notes = []
    options = ColumnFile(file="t.csv", **keys)
    return read_series(options, saved(folder, content), quantity, notes, start_date), " ".join(
        notes
    )


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return buffer.getvalue()
