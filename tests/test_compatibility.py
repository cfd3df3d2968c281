"""What has been released keeps working."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxlarva
from jaxlarva.store.format import FORMAT_VERSION

import public_surface
from helpers import assert_same_runs

FIXTURES = Path(__file__).parent / "fixtures"
VERSIONS = range(1, FORMAT_VERSION + 1)


def test_nothing_public_is_lost_or_added_unnoticed():
    released, now = (
        set((FIXTURES / "released.txt").read_text().splitlines()),
        set(public_surface.listed()),
    )
    assert not released - now, "these must keep working"
    assert not now - released, "if users need these, add them to fixtures/released.txt"


@pytest.mark.parametrize("version", VERSIONS)
def test_stores_of_every_format_version_open_whole(version):
    path = FIXTURES / f"format_{version}.zarr"
    assert jaxlarva.status(path).complete
    found = jaxlarva.open_store(path)
    assert found.survival.shape == (2, 2) and found.sizes["day"] == 5
    assert (found.alive + found.daily_deaths.sum("cause").cumsum("day") == 100).all()


def test_an_old_store_keeps_its_meanings_and_says_so(tmp_path):
    """Spread hatching, with selection saved, was left with one of its two batches undone."""
    store = shutil.copytree(FIXTURES / "format_1_spread.zarr", tmp_path / "old.zarr")
    with pytest.warns(UserWarning, match="format 1") as caught:
        jaxlarva.run(store, store, workers=1, progress=False)
    assert "mortality_per_day" in str(caught[0].message)
    assert "selection_index" in str(caught[1].message)
    old = jaxlarva.open_store(store)
    assert old.attrs["format_version"] == 1 and "selection_noise" not in old
    np.testing.assert_allclose(old.mortality_per_day, -np.log(old.survival) / 12, rtol=1e-5)
    assert (old.selection_index == 0).all(), "all its larvae are within one millimetre"

    with pytest.warns(UserWarning, match="differ in age"):
        jaxlarva.run(store, tmp_path / "new.zarr", workers=1, progress=False)
    new = jaxlarva.open_store(tmp_path / "new.zarr")
    np.testing.assert_allclose(new.survival, old.survival, rtol=1e-5)
    assert (new.mortality_per_day > 1.2 * old.mortality_per_day).all()
    assert (new.selection_index > 0.01).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*carry the survival")
def test_an_old_store_in_expected_mode_keeps_its_draws(tmp_path):
    old = FIXTURES / "format_1_expected.zarr"
    store = shutil.copytree(old, tmp_path / "copy.zarr")
    (store / "_jaxlarva/records/0.0.json").unlink()
    sweep = {"scenario": "letcher1996", "mode": "expected", "expected_larvae": 32, "replicates": 6}
    for path in (store, tmp_path / "new.zarr"):
        jaxlarva.run(sweep | {"set": {"days": 20}}, path, workers=1, progress=False)
    before = jaxlarva.open_store(old).survival
    resumed, new = (jaxlarva.open_store(each).survival[:, :4] for each in (store, path))
    np.testing.assert_allclose(resumed, before, rtol=1e-4)
    assert (abs(new / before - 1) > 1e-3).all()


@pytest.mark.parametrize("version", VERSIONS)
def test_they_resume_from_their_sweep_with_the_same_draws(version, tmp_path):
    old = FIXTURES / f"format_{version}.zarr"
    store = shutil.copytree(old, tmp_path / "copy.zarr")
    (store / "_jaxlarva/records/0.0.json").unlink()
    sweep = {
        "scenario": "cowan1996/large_medusa",
        "replicates": 2,
        "save": ["daily"],
        "set": {"days": 5, "cohort.size": 100},
        "vary": {
            "predators.medusa.per_m3": jaxlarva.open_store(old)["predators.medusa.per_m3"].values
        },
    }
    assert jaxlarva.run(sweep, store, progress=False).complete
    assert_same_runs(jaxlarva.open_store(old), jaxlarva.open_store(store))
