import numpy as np
import pytest

from agreement import assert_agrees, assert_conserved, assert_modes_agree
from helpers import STANDARD_ERRORS, assert_same_mean, compute_cases
from literal import Letcher, LetcherFish

SIZE, PER_M3 = "predators.fish.size_mm", "predators.fish.per_m3"
VARIED_MASS = {"cohort.mass_ug": {"mean": 25, "sd": 0, "min": 2.5}}
SMALL = {"cohort.size": 1500}

# The engine's changes, and the literal simulator's days, larvae and predator.
CASES = {
    "nominal": ({}, 60, Letcher(), LetcherFish()),
    "scarce food": ({"prey.level": 0.3}, 60, Letcher(AvgPreyDen=0.3), LetcherFish()),
    "a capture or two a day": ({"prey.level": 0.02}, 60, Letcher(AvgPreyDen=0.02), LetcherFish()),
    "no food": ({"prey.level": 0}, 60, Letcher(AvgPreyDen=0), LetcherFish()),
    "few heavy prey": (
        {"prey.level": 0.03, "prey.types.rotifer.mass_ug": 6, "prey.types.nauplius.mass_ug": 9}
        | {PER_M3: 1e-4},
        60,
        Letcher(AvgPreyDen=0.03, PyMass=(6, 9, 1.41, 4.988)),
        LetcherFish(per_m3=1e-4),
    ),
    "about ten captures": (
        {"prey.level": 0.12, "prey.types.rotifer.mass_ug": 1.1, "prey.types.nauplius.mass_ug": 1.5}
        | {PER_M3: 1e-4},
        60,
        Letcher(AvgPreyDen=0.12, PyMass=(1.1, 1.5, 1.41, 4.988)),
        LetcherFish(per_m3=1e-4),
    ),
    "huge predator": ({SIZE: 150}, 60, Letcher(), LetcherFish(150)),
    "tiny predator": ({SIZE: 12, PER_M3: 0.1}, 60, Letcher(), LetcherFish(12, 0.1)),
    "varied hatch size": ({"cohort.mass_ug.sd": 10}, 60, Letcher(SdStart=10), LetcherFish()),
    "long run": (
        {"days": 200, "prey.level": 0.8, SIZE: 40},
        200,
        Letcher(AvgPreyDen=0.8),
        LetcherFish(40),
    ),
    "multipliers": (
        {"feeding.search_factor": 1.2, "feeding.capture_factor": 1.1, "feeding.handling_factor": 2}
        | {"feeding.max_intake_factor": 0.7, "growth.assimilation_factor": 1.1}
        | {"growth.cost_factor": 1.15, "starvation.threshold": 0.6, SIZE: 40},
        60,
        Letcher(SV=1.2, CS=1.1, HT=2, Cmax=0.7, AE=1.1, TC=1.15, Thresh=0.6),
        LetcherFish(40),
    ),
}
CHANGES = [SMALL | changes for changes, *_ in CASES.values()]


@pytest.fixture(scope="module")
def nominal():
    return compute_cases("letcher1996", [{}, {PER_M3: 0}], 100)


@pytest.fixture(scope="module")
def cases():
    return compute_cases("letcher1996", CHANGES, 64, VARIED_MASS)


def test_nominal_totals_and_their_spread(nominal):
    runs = nominal.isel(point=0)
    for counts, mean, sd in [
        (7500 * runs.survival, 67.4, 8.4),
        (runs.deaths.sel(cause="fish"), 5185, 37),
        (runs.deaths.sel(cause="starvation"), 2248, 36),
    ]:
        # Both sides are estimates from 100 runs.
        assert float(counts.mean()) == pytest.approx(mean, abs=STANDARD_ERRORS * sd * 0.02**0.5)
        assert float(counts.std(ddof=1)) == pytest.approx(sd, rel=STANDARD_ERRORS / 99**0.5)


def test_starvation_peaks_on_day_nine_and_takes_five_in_six_without_predators(nominal):
    starved = nominal.daily_deaths.sel(cause="starvation").mean("replicate")
    spike = [138, 646, 752, 434, 175, 60]
    errors = STANDARD_ERRORS * np.sqrt(np.array(spike) * 0.02)
    assert np.all(abs(starved[0].sel(day=slice(7, 12)) - spike) < errors)
    assert float(starved[1].sum()) / 7500 == pytest.approx(0.833, abs=0.003)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_literal_simulator(cases, name):
    _, days, larvae, fish = CASES[name]
    point = cases.isel(point=list(CASES).index(name))
    assert_agrees(point, 1500, 24, days, larvae, {"fish": fish})


def test_the_comparison_can_fail(cases):
    with pytest.raises(AssertionError):
        assert_agrees(cases.isel(point=0), 1500, 24, 60, Letcher(TC=1.05), {"fish": LetcherFish()})
    with pytest.raises(AssertionError):
        assert_same_mean(cases.survival[0], cases.survival[1])


def test_every_larva_is_accounted_for(nominal, cases):
    assert_conserved(nominal, 7500)
    assert_conserved(cases, 1500)


def test_a_cohort_that_dies_out_has_no_means(cases):
    starved = cases.isel(point=list(CASES).index("no food"))
    assert (starved.survival == 0).all() and (starved.non_finite == 0).all()
    assert starved.survivor_length_mm.isnull().all()
    assert starved.living_length_mm.sel(day=60).isnull().all()
    assert (starved.alive.sel(day=60) == 0).all()
    assert starved.alive.sel(day=61).isnull().all()  # past its last day; another point runs on


@pytest.mark.slow
def test_expected_mode_gives_the_same_means(cases):
    expected = compute_cases("letcher1996", CHANGES, 32, VARIED_MASS, mode="expected")
    for point in range(len(CASES)):
        assert_modes_agree(cases.isel(point=point), expected.isel(point=point))


@pytest.mark.slow
def test_expected_mode_spreads_the_stays_in_patches_evenly():
    """Also where larvae never move, always move, or have nowhere else to go."""
    mixing, share = "prey.mixing_per_day", "prey.patch_share"
    changes = [{}, {mixing: 0}, {mixing: 1}, {mixing: 0.5, share: 0.5}, {share: 1}, {share: 0}]
    changes = [{"prey.level": 0.6} | each for each in changes]
    fixed = {"cohort.hatch_day": {"mean": 4, "sd": 2, "min": 1, "max": 8}}
    individual = compute_cases("letcher1996", changes, 64, fixed)
    expected = compute_cases("letcher1996", changes, 128, fixed, mode="expected")
    for point in range(len(changes)):
        assert_modes_agree(individual.isel(point=point), expected.isel(point=point))
    # So 256 larvae are steadier than a real cohort of 7,500. Drawn daily, they are less so.
    assert expected.survival[0].std() < individual.survival[0].std()
