"""The GPU's plan, run on the CPU, gives what the CPU's own plan gives."""

from pathlib import Path

import pytest
import xarray as xr

from helpers import SMALL, assert_nearly_same_runs, compute

SEA = str(Path(__file__).parents[2] / "docs/examples/synthetic_sea.nc")
HISTOGRAMS = ["daily", "lengths", "death_lengths", "growth_rates", "hatch_days"]
COD = {
    "scenario": "species/atlantic_cod",
    "replicates": 3,
    "save": ["daily", "death_lengths", "hatch_days", "mass"],
    "set": {"cohort.size": 3000, "growth.individual_factor": {"mean": 1, "sd": 0.1}},
    "vary": {"temperature.offset_celsius": [0, 3], "days": [9, 70]},
}
CASES = {
    "eggs that develop as one": COD,
    "the same in expected mode": COD | {"mode": "expected"},
    "records of eggs and recruits": COD | {"save": ["daily", "larvae"]},
    "tracks": COD
    | {
        "save": ["daily", "tracks"],
        "set": {"cohort.size": 2000, "tracks.file": SEA, "tracks.lost": "die"},
    },
    "histograms, in two blocks": SMALL | {"save": HISTOGRAMS, "set": {"cohort.size": 17_000}},
    "histograms in expected mode": SMALL | {"save": [*HISTOGRAMS, "selection"], "mode": "expected"},
    "a census": SMALL
    | {"scenario": "paradis1999/medusa_as_listed", "vary": {"predators.medusa.per_m3": [60, 90]}},
    "changing light, drawn predators": SMALL
    | {
        "common_random_numbers": False,
        "set": {
            "cohort.size": 900,
            "light.hours_per_day": {"days": [1, 20], "values": [8, 16]},
            "predators.medusa.individuals": 3,
        },
    },
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_packed_runs_equal_looped_ones(name):
    """The batch has padding, and its tiles cut runs in two."""
    looped, packed = compute(CASES[name]), compute(CASES[name], side_by_side=(5, 4), tile=1280)
    assert looped.deaths.sum() > 100 and not looped.non_finite.any()
    if CASES[name].get("mode") == "expected":
        # These are what is left of the whole cohort, and so carry its rounding.
        rests = [each for each in ("unspawned", "unhatched") if each in looped]
        xr.testing.assert_allclose(looped[rests], packed[rests], rtol=1e-4, atol=1e-2)
        looped, packed = looped.drop_vars(rests), packed.drop_vars(rests)
        xr.testing.assert_allclose(looped, packed, rtol=1e-4, atol=1e-3)
    else:
        assert_nearly_same_runs(looped, packed)
