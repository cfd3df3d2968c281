"""The keys of sweep files and cluster profiles."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from rich.console import Console

from jaxlarva.api import rounds
from jaxlarva.design.resolve import resolve
from jaxlarva.design.sweep_file import DesignTable, OutputsTable, Range, SweepFile
from jaxlarva.launch import slurm
from jaxlarva.launch.pools import pool_for
from jaxlarva.launch.profile import Profile
from jaxlarva.sensitivity import stopping

from helpers import SMALL, compute
from key_cases.case import MEAN, MEDUSAE, SCENARIO, Case, plain


def points(keys):
    found = resolve({"scenario": SCENARIO} | keys)
    scales = [axis.log for axis in found.sweep.axes]  # of figures and regressions
    return plain([found.design.rows(0, found.sweep.points), scales]), found.notes


def runs(keys):
    found = resolve(keys)
    arrays = {name: each.values for name, each in compute(keys).items()}
    return plain([arrays, found.sweep.description]), found.notes


def rounds_run(design):
    asked = []

    def judge(store, outputs, precision):
        asked.append((store.sweep.runs, outputs))
        return stopping.Verdict(precision > 0.1, 0.1, "", 2 * store.sweep.design["samples"], 2)

    sweep = rounds.load(SMALL | {"replicates": 2, "design": design, "vary": {MEAN: RANGE}})
    with (
        pytest.MonkeyPatch.context() as patch,
        TemporaryDirectory() as to,
        pool_for("cpu", 1) as pool,
    ):
        patch.setattr(stopping, "judge", judge)
        rounds.run(sweep, Path(to), pool, Console(quiet=True))
    return asked, sweep.notes


RANGE = {"min": 0.4, "max": 0.6}
SWEEP = {
    "description": "Medusae",
    "scenario": "cowan1996/small_medusa",
    "seed": 4,
    "replicates": 2,
    "mode": "expected",
    "expected_larvae": 64,
    "expected_tails": True,
    "common_random_numbers": False,
    "save": [],
    "set": {"cohort.size": 499},
    "design": {"kind": "lhs", "samples": 3},
    "vary": {MEAN: [0.45]},
    "outputs": {"length_bins": 7},
}
OUTPUTS = {
    "length_days": [5],
    "length_bin_mm": 0.5,
    "length_bins": 7,
    "growth_bin_mm_per_day": 0.1,
    "growth_bins": 7,
}
DESIGN = {
    "samples": 4,
    "file": "points_2.csv",
    "sheet": "two",
    "decimal": ",",
    "second_order": True,
    "groups": {"both": [MEAN, MEDUSAE]},
    "levels": 6,
    "parameters": ["light.hours_per_day"],
    "step": 0.05,
    "correlation": [[MEAN, MEDUSAE, 0.5]],
    "constraints": [f"{MEAN} < {MEDUSAE}"],
    "precision": 0.2,
    "precision_of": "survivor_length_mm",
    "max_runs": 1100,
}
RANGES = {
    "values": [0.45],
    "min": 0.3,
    "max": 0.7,
    "steps": 3,
    "scale": "log",
    "relative": True,
    "distribution": "lognormal",
    "mean": 0.55,
    "sd": 0.02,
}


def design_case(design, given=RANGE, only=(), **others):
    vary = {MEAN: given, MEDUSAE: given} if given else {}
    others = DESIGN | {"kind": "monte_carlo" if design["kind"] == "lhs" else "lhs"} | others
    return Case(
        DesignTable, lambda keys: points({"design": keys, "vary": vary}), design, others, only
    )


def range_case(design, given):
    return Case(Range, lambda keys: points({"design": design, "vary": {MEAN: keys}}), given, RANGES)


def outputs_case(*save):
    def outcome(keys):
        return runs(SMALL | {"save": list(save), "outputs": keys})

    return Case(OutputsTable, outcome, {}, OUTPUTS, is_slow=True)


SAMPLED = [{"kind": kind, "samples": 8} for kind in ("lhs", "monte_carlo", "sobol", "morris")]
CASES = {
    "a sweep": Case(SweepFile, runs, SMALL, SWEEP, is_slow=True),
    "an expected sweep": Case(
        SweepFile,
        runs,
        SMALL | {"mode": "expected"},
        SWEEP,
        ("expected_larvae", "expected_tails", "seed"),
        True,
    ),
    "a sweep with lengths": Case(
        SweepFile, runs, SMALL | {"save": ["lengths"]}, SWEEP, ("outputs",), True
    ),
    "outputs, with daily series": outputs_case("daily"),
    "outputs, with histograms": outputs_case("lengths", "growth_rates"),
    "outputs, with selection": outputs_case("selection"),
    "outputs, with deaths by length": outputs_case("death_lengths"),
    "a grid": design_case({"kind": "grid"}, [0.4, 0.6]),
    "a listed table": design_case({"kind": "table"}, [0.4, 0.6]),
    "a table's file": design_case({"kind": "table", "file": "points.csv"}, None),
    "a table's sheet": design_case(
        {"kind": "table", "file": "points.xlsx", "sheet": "one"}, None, ("sheet",)
    ),
    "a table's commas": design_case(
        {"kind": "table", "file": "comma.csv", "decimal": "."}, None, ("decimal",)
    ),
    "one at a time": design_case({"kind": "one_at_a_time"}),
    "one at a time, of all": design_case({"kind": "one_at_a_time"}, None, ("step", "parameters")),
    **{design["kind"]: design_case(design) for design in SAMPLED},
    "a precision": Case(
        DesignTable,
        rounds_run,
        {"kind": "monte_carlo", "precision": 0.01, "max_runs": 1200},
        DESIGN,
        ("precision", "precision_of", "max_runs"),
        True,
    ),
    "a grid's list": range_case({}, {"values": [0.4, 0.6]}),
    "a grid's steps": range_case({}, RANGE | {"steps": 4}),
    "a sampled range": range_case(SAMPLED[0], RANGE),
    "a sampled normal": range_case(SAMPLED[0], RANGE | {"mean": 0.5, "sd": 0.1}),
    "a factor": range_case(SAMPLED[0], {"values": [0.4, 0.6]}),
    "a range, one at a time": range_case({"kind": "one_at_a_time"}, RANGE),
}


def script(keys):
    profile, sweep = Profile.parse(keys, "profile"), resolve(SMALL | {"replicates": 10**4})
    return slurm.submit(sweep, Path("store"), profile, dry_run=True).script, profile.notes


PROFILE = {
    **dict.fromkeys(["description", "partition", "account", "qos", "gpu_type", "python"], "other"),
    **dict.fromkeys(["gpus", "cpus", "tasks", "array_limit", "max_requeues"], 2),
    "memory": "2G",
    "time": "02:00:00",
    "options": ["--exclusive"],
    "setup": ["date"],
}
CASES["a profile"] = Case(Profile, script, {}, PROFILE)
CASES["a GPU's profile"] = Case(Profile, script, {"gpus": 1}, PROFILE, ("gpu_type",))
