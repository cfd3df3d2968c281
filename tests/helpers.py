"""Running sweeps inside the test's process or through the command, and comparing results."""

import os
import subprocess
import sys
import warnings
from contextlib import nullcontext
from unittest import mock

import jax
import numpy as np
import pytest
import xarray as xr
from rich.console import Console

import jaxlarva
from jaxlarva import cli
from jaxlarva.compute.computer import Computer
from jaxlarva.design import batching
from jaxlarva.design.resolve import resolve
from jaxlarva.launch import runner
from jaxlarva.launch.pools import pool_for
from jaxlarva.reading import files

# Two-sided, this many standard errors are passed by chance once in 150,000 comparisons.
STANDARD_ERRORS = 4.5
COMMAND = [sys.executable, "-m", "jaxlarva"]

# Tests that need any store use this model, so that it is compiled once.
SMALL = {
    "scenario": "cowan1996/large_medusa",
    "seed": 3,
    "replicates": 6,
    "save": ["daily"],
    "set": {"cohort.size": 500},
    "vary": {"growth.mm_per_day.mean": [0.3, 0.5, 0.7], "predators.medusa.per_m3": [0.05, 0.2]},
}
SMALL_TOML = """\
scenario = "cowan1996/large_medusa"
seed = 3
replicates = 6
save = ["daily"]

[set]
"cohort.size" = 500

[vary]
"growth.mm_per_day.mean" = [0.3, 0.5, 0.7]
"predators.medusa.per_m3" = [0.05, 0.2]
"""


def compute(sweep, **options):
    """A sweep's arrays as a dataset, from the code that workers run, with no store."""
    resolved = resolve(sweep)
    sweep = resolved.sweep
    computer = Computer(sweep, jax.devices()[0], **options)
    rows = resolved.design.rows(0, sweep.points)
    arrays = computer.compute(rows, range(sweep.points), range(sweep.replicates))
    variables = {
        name: (("point", "replicate", *sweep.request.variables[name].dimensions), values)
        for name, values in arrays.items()
    }
    coordinates = {"cause": sweep.causes, "day": np.arange(1, sweep.max_days + 1)}
    return xr.Dataset(variables, coordinates, {"programs": len(computer.programs)})


def compute_cases(scenario, cases, replicates, fixed=None, **keys):
    """One point for each dictionary of changes. What a case leaves out keeps its usual value."""
    with warnings.catch_warnings(action="ignore"):  # What is idle here may matter in a case.
        usual = jaxlarva.load_scenario(scenario, fixed)
    paths = sorted({path for case in cases for path in case}) or ["days"]
    vary = {path: [case.get(path, float(f"{usual[path]:.6g}")) for case in cases] for path in paths}
    settings = {
        path: value for path, value in files.flatten(fixed or {}, "").items() if path not in vary
    }
    sweep = {"scenario": scenario, "seed": 11, "replicates": replicates, "save": ["daily"]}
    return compute(sweep | {"set": settings, "design": {"kind": "table"}, "vary": vary} | keys)


def mean_and_error(values):
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def assert_same_mean(first, second, what="", resolution=0.0):
    """`resolution` is an error that the samples are too few to show, such as one larva."""
    (a, a_error), (b, b_error) = mean_and_error(first), mean_and_error(second)
    allowed = STANDARD_ERRORS * np.hypot(a_error, b_error) + resolution
    assert abs(a - b) <= allowed, f"{what}: {a:.6g} against {b:.6g}, allowed {allowed:.3g}"


def assert_mean_is(values, published, rounding, what=""):
    mean, error = mean_and_error(values)
    assert mean == pytest.approx(published, abs=STANDARD_ERRORS * error + rounding), what


def assert_same_runs(first, second):
    """The same counts, and the same means up to rounding."""
    for name in first:
        if name in ("deaths", "alive", "unhatched", "daily_deaths", "non_finite"):
            np.testing.assert_array_equal(first[name], second[name], err_msg=name)
        else:
            np.testing.assert_allclose(
                first[name], second[name], rtol=3e-5, atol=1e-5, err_msg=name
            )


def assert_nearly_same_runs(first, second):
    """For two compilations of the step, whose rounding can decide one fate in a million."""
    differs = (abs(first.alive - second.alive) > 0).any("day")
    assert differs.sum() <= 1 and abs(first.alive - second.alive).max() <= 1
    assert_same_runs(first.where(~differs), second.where(~differs))


def assert_identical_stores(first, second):
    one, other = (jaxlarva.open_store(path, grid=False) for path in (first, second))
    assert list(one.variables) == list(other.variables)
    for name in one.data_vars:
        assert one[name].values.tobytes() == other[name].values.tobytes(), name
    xr.testing.assert_equal(one.coords.to_dataset(), other.coords.to_dataset())


def command(*arguments, **options):
    """The installed command, in a process of its own."""
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


def in_process(capsys, *arguments):
    """The command, without the cost of a new process. Returns status, output and errors.

    What it sets for its own process does not reach later tests.
    """
    with (
        mock.patch.dict(os.environ),
        pytest.MonkeyPatch.context() as patch,
        pytest.raises(SystemExit) as ended,
    ):
        patch.setattr(sys, "argv", ["jaxlarva", *map(str, arguments)])
        patch.setattr("signal.signal", lambda *_: None)
        patch.setattr(cli, "_collect_garbage_seldom", lambda: None)
        cli.main()
    return ended.value.code or 0, *capsys.readouterr()


def snapshot(folder):
    """Every file under `folder`, with its contents."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_in_batches(sweep, path, shape=None, workers=1, pool=None):
    """Run in worker processes, with batches of `shape` in place of the usual large ones."""
    resolved = runner.load(sweep)
    chosen = nullcontext(pool) if pool else pool_for("cpu", workers)
    with pytest.MonkeyPatch.context() as patch, chosen as pool:
        if shape:
            patch.setattr(batching, "batch_shape", lambda *_: shape)
        return runner.run(resolved, path, pool, Console(quiet=True))


def require(is_there, reason):
    """Skip a test whose system program is absent, except in CI, which installs them all."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
