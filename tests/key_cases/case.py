"""What a case is, and the files that all cases read."""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers import SMALL

MEAN, MEDUSAE = SMALL["vary"]
SCENARIO, DAYS = SMALL["scenario"], 12


class Case(NamedTuple):
    """`outcome` takes the keys of `table`, and gives a result and the notes."""

    table: type
    outcome: Callable
    usual: dict
    others: dict
    only: tuple = ()  # For a case that is there to let a few keys act.
    is_slow: bool = False


def plain(value):
    """In a form that == compares exactly."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return repr(np.asarray(value).tolist())


def write_files(folder):
    random, rows = np.random.default_rng(0), 20 * DAYS
    day = 1 + np.arange(rows) % DAYS
    numbers = {
        "value": random.normal(9, 1, rows).round(1),
        "other": random.normal(10, 1, rows).round(1),
        "when": day,
        "then": day[::-1],
        "rings": 1.0 * random.integers(1, day + 1),
        "marks": random.integers(1, day + 1),
        "season": 2000 + day,
        "spring": 2020 - day,
        **{name: random.integers(1, 5, rows) for name in ("many", "more", "raised", "net", "rope")},
        "error": random.uniform(0.1, 0.3, rows).round(2),
    }
    table = pd.DataFrame(numbers).assign(sampled=[f"01/{each:02}/2021" for each in day])
    table["site"] = random.choice(["Øy", "b", "c"], rows)
    tracks = table.assign(
        drifter=np.arange(rows) // DAYS, buoy=np.arange(rows) // DAYS + 100, later=day + 1, age=day
    )
    tracks = tracks.assign(
        site=np.array(["Øy", "b", "c"])[tracks.drifter % 3], size=tracks.drifter + 1
    )
    points = pd.DataFrame({MEDUSAE: [0.125, 0.25]})
    tables = {
        "a": table.drop(columns="sampled"),
        "dated": table,
        "tracks": tracks,
        "points": points,
    }
    for name, each in tables.items():
        each.to_csv(folder / f"{name}.csv", index=False)
        each[: len(each) // 2].to_csv(folder / f"{name}_2.csv", index=False)
        with pd.ExcelWriter(folder / f"{name}.xlsx") as book:
            each.to_excel(book, sheet_name="one", index=False)
            each[: len(each) // 2].to_excel(book, sheet_name="two", index=False)
    (folder / "comma.csv").write_text(f"when;value;{MEDUSAE}\n1;1,125;1,125\n20;2,125;2,125\n")
    (folder / "commas.csv").write_text(
        "drifter;when;value;size\n1;1;8;1,125\n1;2;9;1,125\n2;1;8;1\n2;2;9;1\n"
    )


def toml(name, keys):
    def spelt(value):
        if isinstance(value, dict):
            return f"{{{', '.join(f'{json.dumps(k)} = {spelt(v)}' for k, v in value.items())}}}"
        return f"[{', '.join(map(spelt, value))}]" if isinstance(value, list) else json.dumps(value)

    Path(name).write_text("".join(f"{key} = {spelt(value)}\n" for key, value in keys.items()))
    return name
