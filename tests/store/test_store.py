"""Stores: what is in them, that they do not depend on how they were made, and that they grow."""

import json
import os
import shutil
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxlarva
from jaxlarva.store import durable
from jaxlarva.store.format import Store

from helpers import (
    COMMAND,
    SMALL,
    SMALL_TOML,
    assert_identical_stores,
    assert_same_runs,
    command,
    compute,
    in_process,
    run_in_batches,
    snapshot,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "small.zarr"
    run_in_batches(SMALL, path, (2, 4), workers=2)
    return path


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy.zarr")


def test_plain_xarray_opens_it_with_labels(finished):
    found = xr.open_zarr(finished)
    assert dict(found.sizes) == {"point": 6, "replicate": 6, "day": 20, "cause": 3}
    assert found.day[0] == 1 and list(found.cause) == ["medusa", "starvation", "background"]
    assert found["predators.medusa.per_m3"].values.tolist() == [0.05, 0.2] * 3
    assert found["growth.mm_per_day.mean"].units == "mm d-1"
    assert all({"units", "long_name"} <= set(each.attrs) for each in found.values())
    assert json.loads(found.manifest)["content"]["sweep"]["seed"] == 3
    assert_same_runs(compute(SMALL), found)


def test_the_reader_gives_a_grid_its_dimensions(finished):
    grid = jaxlarva.open_store(finished)
    assert grid.survival.dims == (*SMALL["vary"], "replicate")
    chosen = grid.sel({"growth.mm_per_day.mean": 0.5, "predators.medusa.per_m3": 0.2})
    np.testing.assert_array_equal(chosen.alive, xr.open_zarr(finished).alive[3])
    with pytest.raises(jaxlarva.InputError, match='needs "lengths" in save'):
        jaxlarva.open_store(finished, ["length_frequency"])


def test_one_worker_and_other_batches_give_the_same_bits(finished, tmp_path):
    run_in_batches(SMALL, tmp_path / "other.zarr", (5, 1), workers=1)
    assert_identical_stores(finished, tmp_path / "other.zarr")


def test_a_run_replays_alone_and_a_store_reruns_alone(finished, tmp_path):
    assert_same_runs(
        jaxlarva.replay(finished, 3, 5), xr.open_zarr(finished).isel(point=3, replicate=5)
    )
    assert command("run", finished, "-o", tmp_path / "again.zarr").returncode == 0
    assert_identical_stores(finished, tmp_path / "again.zarr")


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    (tmp_path / "s.toml").write_text(SMALL_TOML.replace("replicates = 6", "replicates = 4000"))
    killed = subprocess.Popen([*COMMAND, "run", "s.toml", "-o", "a.zarr"], cwd=tmp_path)
    while not list(tmp_path.glob("a.zarr/_jaxlarva/records/*.json")) and killed.poll() is None:
        time.sleep(0.005)
    killed.kill()
    killed.wait()
    before = jaxlarva.status(tmp_path / "a.zarr")
    assert before.done and before.missing and not before.damaged
    assert np.isnan(xr.open_zarr(tmp_path / "a.zarr").survival[-1, -1])
    assert command("status", tmp_path / "a.zarr").returncode == 1
    resumed = command("run", "s.toml", "-o", "a.zarr", cwd=tmp_path)
    assert f"{before.runs - before.runs_done:,} computed" in resumed.stdout
    jaxlarva.run(tmp_path / "s.toml", tmp_path / "b.zarr", progress=False)
    assert_identical_stores(tmp_path / "a.zarr", tmp_path / "b.zarr")


def test_running_a_finished_store_changes_nothing(store):
    before = snapshot(store)
    assert jaxlarva.run(SMALL, store).complete
    assert snapshot(store).items() >= before.items()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 4}, "seed is 3 there and 4 here"),
        ({"replicates": 5}, "can only be raised"),
        ({"save": []}, "save is"),
        ({"set": {"cohort.size": 501}}, "cohort.size is 500"),
        ({"vary": SMALL["vary"] | {"predators.medusa.per_m3": [0.05, 0.3]}}, "values in"),
    ],
)
def test_a_different_sweep_is_refused(store, change, cause):
    before = snapshot(store)
    with pytest.raises(jaxlarva.InputError, match=cause):
        jaxlarva.run(SMALL | change, store)
    assert snapshot(store) == before


@pytest.mark.slow
def test_more_replicates_and_samples_compute_only_the_new_runs(tmp_path, monkeypatch):
    vary = {"growth.mm_per_day.mean": {"min": 0.3, "max": 0.7}}

    def sweep(samples, replicates):
        design = {"kind": "sobol", "samples": samples}
        keys = {"design": design, "vary": vary, "replicates": replicates}
        return SMALL | keys | {"common_random_numbers": False}

    grown = tmp_path / "grown.zarr"
    run_in_batches(sweep(4, 3), grown, (5, 2))
    write, written = durable.once_released, []

    def dies_halfway(replace, path):
        written.append(path)
        if len(written) == 8:
            raise KeyboardInterrupt
        write(replace, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(durable, "once_released", dies_halfway)
        run_in_batches(sweep(8, 5), grown)
    assert jaxlarva.status(grown).runs_done == 12 * 3
    outcome = run_in_batches(sweep(8, 5), grown)
    assert outcome.runs_computed == 24 * 5 - 12 * 3
    at_once = run_in_batches(sweep(8, 5), tmp_path / "whole.zarr")
    assert_identical_stores(grown, tmp_path / "whole.zarr")
    lane_days = [sum(each["lane_days"] for each in o.spent) for o in (outcome, at_once)]
    assert lane_days[0] < 0.8 * lane_days[1]


def test_a_grown_chunk_without_its_new_record_keeps_the_old_runs(store):
    record = (store / "_jaxlarva/records/0.1.json").read_bytes()
    run_in_batches(SMALL | {"replicates": 8}, store)
    (store / "_jaxlarva/records/0.1.json").write_bytes(record)
    found = jaxlarva.status(store)
    assert (found.damaged, found.missing, found.runs_done) == ((), ("0.1",), 44)


def test_exports(finished, tmp_path, capsys):
    whole = xr.open_zarr(finished).load()
    jaxlarva.export(finished, tmp_path / "totals.csv")
    table = pd.read_csv(tmp_path / "totals.csv").sort_values(["point", "replicate"])
    np.testing.assert_allclose(table.survival, whole.survival.values.ravel())
    np.testing.assert_array_equal(table["deaths.medusa"], whole.deaths[..., 0].values.ravel())
    np.testing.assert_array_equal(table["predators.medusa.per_m3"], np.repeat([0.05, 0.2] * 3, 6))
    jaxlarva.export(finished, tmp_path / "daily.csv", ["alive", "daily_deaths"])
    table = pd.read_csv(tmp_path / "daily.csv").set_index(["point", "replicate", "day"])
    assert table.loc[(4, 5, 7), "daily_deaths.medusa"] == whole.daily_deaths[4, 5, 6, 0]
    jaxlarva.export(finished, tmp_path / "all.nc")
    with xr.open_dataset(tmp_path / "all.nc") as saved:
        assert_same_runs(whole, saved)
        assert (
            saved.alive.long_name == whole.alive.long_name
            and "predators.medusa.per_m3" in saved.coords
        )
    before = snapshot(tmp_path)
    assert in_process(capsys, "export", finished, "-o", tmp_path / "all.nc")[0] == 2
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("name", ["a;b", "run #2", "what?", "50%25", "s3:x", "a::b", "Fjord æøå"])
def test_a_path_is_never_taken_for_a_url(name, finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(finished, name)
    assert_identical_stores(finished, name)
    for suffix in (".csv", ".nc"):
        jaxlarva.export(name, name + suffix, ["alive"])
    assert {each.name for each in tmp_path.iterdir()} == {name, f"{name}.csv", f"{name}.nc"}


def test_non_finite_runs_are_in_the_summary(tmp_path, capsys):
    text = SMALL_TOML + '"predators.medusa.encounter.radius_per_size" = [0.5, 1e25]\n'
    (tmp_path / "s.toml").write_text(text)
    status, said, _ = in_process(capsys, "run", tmp_path / "s.toml", "-o", tmp_path / "s.zarr")
    assert status == 0 and "36 of 72 runs turned non-finite" in said
    assert f"Mean survival {100 * float(compute(SMALL).survival.mean()):.2f}%" in said


@pytest.mark.slow
def test_a_broken_cache_changes_nothing(finished, tmp_path, monkeypatch):
    cache = shutil.copytree(os.environ["JAXLARVA_CACHE"], tmp_path / "cache")
    for entry in cache.iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    monkeypatch.setenv("JAXLARVA_CACHE", str(cache))
    run_in_batches(SMALL, tmp_path / "a.zarr")
    monkeypatch.setenv("JAXLARVA_CACHE", str(next(cache.iterdir()) / "cannot be a folder"))
    run_in_batches(SMALL, tmp_path / "b.zarr")
    assert_identical_stores(finished, tmp_path / "a.zarr")
    assert_identical_stores(finished, tmp_path / "b.zarr")


def test_a_newer_format_is_refused(store):
    manifest = Store.open(store).manifest.model_dump(mode="json") | {"format_version": 99}
    (store / "_jaxlarva/manifest.json").write_bytes(durable.seal(manifest))
    with pytest.raises(jaxlarva.InputError, match="Upgrade jaxlarva"):
        jaxlarva.status(store)


def test_files_stay_in_the_thousands_and_batches_in_memory():
    for replicates in (10**5, 10**6):
        found = jaxlarva.check(SMALL | {"replicates": replicates, "set": {"days": 60}})
        assert found.files < 5000 and found.worker_bytes < 10**9
