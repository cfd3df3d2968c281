"""A sweep with a precision grows in rounds, stops for a stated reason, and resumes."""

import subprocess
from pathlib import Path

import pytest
from distributed import Client
from rich.console import Console

import jaxlarva
from jaxlarva.api import rounds
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import Pool
from jaxlarva.sensitivity import stopping
from jaxlarva.store import durable

from helpers import COMMAND, SMALL, assert_identical_stores, in_process
from slurm_cluster import ARRAY_LIMIT, running_cluster

SWEEP = """\
scenario = "cowan1996/large_medusa"
replicates = 2
common_random_numbers = false
save = ["daily"]
set = { "cohort.size" = 500 }
design = { kind = "sobol", precision = 0.0001, max_runs = 5000 }

[vary]
"growth.mm_per_day.mean" = { min = 0.3, max = 0.7 }
"predators.medusa.per_m3" = { min = 0.02, max = 0.2 }
"""


def sweep(replicates=2, **design):
    vary = {"growth.mm_per_day.mean": {"min": 0.3, "max": 0.7}}
    return SMALL | {"replicates": replicates, "design": {"kind": "sobol"} | design, "vary": vary}


@pytest.fixture(scope="module")
def run():
    with Pool(Hardware("one core")) as pool:
        yield lambda given, path: rounds.run(rounds.load(given), path, pool, Console(quiet=True))


@pytest.fixture
def judged(monkeypatch):
    """The sizes seen by a judge whose interval is 10 / samples, and who asks for more of both."""
    sizes = []

    def judge(store, outputs, precision):
        samples = store.sweep.design["samples"]
        sizes.append((samples, store.sweep.replicates))
        return stopping.Verdict(10 / samples <= precision, 10 / samples, "ST", samples + 1, 3)

    monkeypatch.setattr(stopping, "judge", judge)
    return sizes


def test_it_spends_its_budget_and_goes_on_with_a_larger_one(run, judged, tmp_path, capsys):
    store = tmp_path / "s"
    assert jaxlarva.check(sweep(precision=0.02, max_runs=3000)).first_runs == 128 * 3 * 2
    status = run(sweep(precision=0.02, max_runs=3000), store).status
    assert (status.complete, status.precision_reached, status.runs) == (True, False, 256 * 3 * 3)
    said = in_process(capsys, "status", store)[1]
    assert "±0.02 was not reached: the budget of 3,000 runs" in said and "±0.0391" in said

    outcome = run(sweep(precision=0.02), store)
    assert (outcome.status.precision_reached, outcome.runs_computed) == (True, 256 * 3 * 3)
    assert run(sweep(precision=0.02), store).runs_computed == run(store, store).runs_computed == 0
    assert judged == [(128, 2), (256, 3), (256, 3), (512, 3)]
    run(sweep(3, samples=512), tmp_path / "fixed")
    assert_identical_stores(tmp_path / "fixed", store)


def test_a_store_alone_goes_on_after_a_kill_while_it_grew(run, judged, tmp_path, monkeypatch):
    store, write = tmp_path / "s", durable.once_released
    run(sweep(samples=64), store)

    def dies_at_the_coordinates(replace, path):
        if judged and path.parent.name == "growth.mm_per_day.mean":
            raise KeyboardInterrupt
        write(replace, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(durable, "once_released", dies_at_the_coordinates)
        run(sweep(precision=0.04), store)
    status = jaxlarva.status(store)
    assert (status.complete, status.layout_intact, status.runs_done) == (False, False, 128 * 3 * 2)
    assert run(store, store).runs_computed == 256 * 3 * 3 - 128 * 3 * 2
    assert jaxlarva.status(store).precision_reached

    (store / "_jaxlarva/precision.json").unlink()
    assert not jaxlarva.status(store).complete and jaxlarva.open_store(store).sizes["point"] == 768


@pytest.mark.slow
def test_the_intervals_that_analyze_gives_are_as_narrow_as_asked(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(SWEEP.replace("0.0001, max_runs = 5000", "0.02"))
    said = in_process(capsys, "run", tmp_path / "s.toml", "-o", tmp_path / "s", "--workers=1")[1]
    assert "The precision of ±0.02 was reached" in said
    table = jaxlarva.analyze(tmp_path / "s").table.query("index in ('S1', 'ST')")
    assert len(table) == 4 and (table.high - table.low).max() <= 0.04


def by_two_tasks_at_once():
    command = [*COMMAND, "work", "s", "--sweep=s.toml", "--workers=1", "--of=3", "--task"]
    tasks = [subprocess.Popen([*command, task]) for task in "12"]
    assert [task.wait() for task in tasks] == [0, 0]


def by_slurm():
    Path("site.toml").write_text(f"array_limit = {ARRAY_LIMIT}\ntasks = 2")
    with pytest.MonkeyPatch.context() as patch, running_cluster(patch):
        command = [*COMMAND, "submit", "s.toml", "-o", "s", "--cluster=site.toml", "--wait"]
        assert "was not reached" in subprocess.check_output(command, text=True)
        assert jaxlarva.submit("s.toml", "s", "site.toml") is None


def by_dask():
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    client = Client(processes=False, n_workers=1, threads_per_worker=1, **local)
    with client, pytest.warns(UserWarning, match="was not reached"):
        jaxlarva.run("s.toml", "s", dask=client, progress=False)


@pytest.fixture(scope="module")
def local(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rounds")
    (folder / "s.toml").write_text(SWEEP)
    assert run(folder / "s.toml", folder / "s").status.runs > 128 * 4 * 2
    return folder / "s"


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.parametrize("launch", [by_two_tasks_at_once, by_slurm, by_dask])
def test_every_launcher_gives_the_same_store(launch, local, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(SWEEP)
    launch()
    assert jaxlarva.status("s").precision == jaxlarva.status(local).precision
    assert_identical_stores(local, "s")
