"""The engine's short cuts, each against the exact thing that it stands for."""

from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import jaxlarva
from jaxlarva.biology.feeding import Diet
from jaxlarva.engine import compaction, draws, intake
from jaxlarva.engine.hazards import hazards_on, point_tables
from jaxlarva.engine.histograms import histogram
from jaxlarva.engine.lanes import Layout, total
from jaxlarva.engine.model import assemble
from jaxlarva.engine.quasi_random import even_shares
from jaxlarva.quantities import arithmetic
from jaxlarva.quantities.distributions import Frequencies, LogNormal, Normal

import literal
from helpers import STANDARD_ERRORS

KEY = jnp.uint32(7), jnp.uint32(8)
LARVAE = jnp.arange(2**18)


@pytest.mark.parametrize(
    ("ours", "exact", "x", "tolerance"),
    [
        (arithmetic.exp, np.exp, np.linspace(-80, 80, 10001), 5e-6),
        (arithmetic.exp, np.exp, np.linspace(-3, 3, 10001), 5e-7),
        (arithmetic.expm1, np.expm1, -np.geomspace(1e-30, 50, 10001), 1e-6),
        (arithmetic.log, np.log, np.geomspace(1e-30, 1e30, 10000), 1e-6),
        (arithmetic.log, np.log, np.linspace(0.5, 2, 10002), 1e-6),
        (arithmetic.cotangent, lambda x: 1 / np.tan(x), np.linspace(1e-4, 1.5, 10001), 3e-6),
        (
            arithmetic.normal_quantile,
            lambda x: 2**0.5 * special.erfinv(x),
            np.tanh(np.linspace(-8, 8, 10000)),
            2.5e-5,
        ),
    ],
)
def test_elementary_functions(ours, exact, x, tolerance):
    x = x.astype(np.float32)
    np.testing.assert_allclose(ours(jnp.asarray(x)), exact(x.astype(float)), rtol=tolerance)
    assert np.isnan(ours(jnp.float32(np.nan)))


def test_threefry_gives_the_published_vector_and_jaxs_keys():
    key = jnp.uint32(0x13198A2E), jnp.uint32(0x03707344)
    found = draws.threefry(key, np.uint32(0x243F6A88), np.uint32(0x85A308D3))
    assert [int(word) for word in found] == [0xC4923A9C, 0x483DF7A0]
    theirs = jax.random.key_data(jax.random.fold_in(jax.random.key(9), 4))
    np.testing.assert_array_equal(draws.fold_in((jnp.uint32(0), jnp.uint32(9)), 4), theirs)


def test_draws_have_their_distributions_and_are_independent():
    word = draws.word(KEY, LARVAE, 3, draws.FATE)
    share = np.asarray(draws.uniform(word))
    assert stats.kstest(draws.exponential(word), "expon").pvalue > 1e-4
    assert stats.kstest(draws.normal(draws.uniform(word)), "norm").pvalue > 1e-4
    others = draws.word(KEY, LARVAE, 4, draws.FATE), draws.word(KEY, LARVAE, 3, draws.TRAITS)
    for other in (draws.partner(word), *others):
        cells = np.histogram2d(share, draws.uniform(other), 64, [[0, 1], [0, 1]])[0]
        assert stats.chisquare(cells.ravel()).pvalue > 1e-4


@pytest.mark.parametrize("mean", [0, 0.01, 1, 7, 16, 17, 300])
def test_poisson_quantiles(mean):
    share = (np.arange(20_000, dtype=np.float32) + 0.5) / 20_000
    found = np.asarray(intake.poisson(jnp.full_like(share, mean), jnp.asarray(share)))
    exact = stats.poisson.ppf(share, mean)
    assert np.abs(found - exact).max() <= 1
    assert np.mean(found != exact) < (1e-3 if mean <= 16 else 0.02)


@pytest.mark.parametrize("captures", [(0.3, 0.01), (4, 0.1), (30, 0.05), (9, 0), (200, 12)])
def test_the_mass_caught_has_the_moments_of_a_poisson_sum(captures):
    mass, n = np.array([0.2, 5.0]), len(LARVAE)
    share = draws.uniform(draws.word(KEY, LARVAE, 1, draws.MOVE_AND_INTAKE))
    expected = [jnp.full(n, each, jnp.float32) for each in captures]
    counter = KEY, LARVAE, jnp.int32(1)
    found = intake.caught_ug(
        Diet(expected, 1.0), list(jnp.asarray(mass)), share, share > 0, counter, Layout()
    )
    found = np.asarray(found, float)
    mean, variance, third, fourth = (np.dot(captures, mass**order) for order in (1, 2, 3, 4))
    assert found.mean() == pytest.approx(mean, abs=STANDARD_ERRORS * np.sqrt(variance / n))
    error = np.sqrt((fourth + 2 * variance**2) / n)
    assert found.var() == pytest.approx(variance, abs=STANDARD_ERRORS * error + 0.007 * variance)
    assert stats.moment(found, 3) == pytest.approx(third, rel=0.12)
    if sum(captures) < 5:
        none = np.exp(-sum(captures))
        assert np.mean(found == 0) == pytest.approx(none, abs=STANDARD_ERRORS * (none / n) ** 0.5)


def test_scrambled_points_are_even_and_each_is_uniform():
    def shares(seed):
        return jnp.stack(even_shares((jnp.uint32(1), seed), jnp.arange(256), 256, 4))

    points = np.asarray(jax.vmap(shares)(jnp.arange(2000, dtype=jnp.uint32)))
    assert (np.sort((points[0] * 256).astype(int)) == np.arange(256)).all()
    assert (np.histogram2d(*points[0, :2], 16, [[0, 1], [0, 1]])[0] == 1).all()
    assert stats.kstest(points[:, 2, 5], "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(points[:, 0, 5], points[:, 1, 5])[0, 1]) < STANDARD_ERRORS / 2000**0.5


@given(st.lists(st.booleans(), min_size=96, max_size=96))
def test_compaction_lists_the_living_tile_by_tile(living):
    life = jnp.where(jnp.array(living), jnp.tile(jnp.array([0.5, jnp.nan]), 48), -1)
    order, count = jax.jit(compaction.listed_in_turn, static_argnums=2)(life, jnp.int32(3), 32)
    order = np.array(order)[:count]
    assert sorted(order) == np.flatnonzero(living).tolist() and (np.diff(order // 32) >= 0).all()
    assert total(jnp.array(living, jnp.float32)) == count


@given(st.lists(st.tuples(st.booleans(), st.floats(0, 1)), min_size=6, max_size=6), st.integers(0))
def test_repacking_gives_each_run_the_fewest_rows(rows, seed):
    owner = np.cumsum([begins_a_run for begins_a_run, _ in rows])
    present = np.random.default_rng(seed).random((6, 64)) < [[share] for _, share in rows]
    source, filled, source_row, used = map(np.array, jax.jit(compaction.repacking)(present, owner))
    assert source[filled].tolist() == np.flatnonzero(present).tolist()
    assert used == sum(-(-present[owner == each].sum() // 64) for each in set(owner))
    assert (owner[source // 64] == owner[source_row, None]).all() and not filled[used:].any()


@pytest.mark.parametrize("layout", [Layout(), Layout(32)], ids=["at once", "in turn"])
@pytest.mark.parametrize("bins", [7, 5000])
def test_histograms_equal_numpys(layout, bins):
    generator = np.random.default_rng(0)
    index, weight = generator.integers(bins, size=256, dtype="i4"), generator.random(256, "f4")
    for weights in (weight, weight < 0.5):
        found = histogram(layout, jnp.asarray(index), jnp.asarray(weights), bins)
        np.testing.assert_allclose(found, np.bincount(index, weights, bins), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("bounds", [(2, 0.1, 1.8, 2.2), (0.1, 0.3, 0, 1e30), (0.5, 50, 0, 1)])
def test_a_bounded_normal_is_redrawn_not_clipped(bounds):
    mean, sd, low, high = bounds
    trait = Normal(*map(jnp.float32, (*bounds, 2)))
    exact = stats.truncnorm((low - mean) / sd, (high - mean) / sd, 2 * mean, 2 * sd)
    share = np.linspace(0.001, 0.999, 999, dtype=np.float32)
    np.testing.assert_allclose(trait.quantile(jnp.asarray(share)), exact.ppf(share), atol=1e-4)
    classes = trait.classes()
    assert (classes.share * classes.value**3).sum() == pytest.approx(exact.moment(3), rel=1e-3)


def test_log_normals_and_tables():
    share = (jnp.arange(100_000) + 0.5) / 100_000
    values = LogNormal(*map(jnp.float32, (0.4, 0.2, 0, 100, 1))).quantile(share)
    assert (values.mean(), values.std()) == pytest.approx((0.4, 0.2), rel=2e-3)
    table = Frequencies(jnp.array([3.0, 5, 9]), jnp.array([1.0, 0, 3]), jnp.float32(2))
    found = np.unique(table.quantile(share), return_counts=True)
    np.testing.assert_array_equal(found, [[6, 18], [25_000, 75_000]])


def tabulated_hazard(scenario, settings, length_mm):
    parameters = jaxlarva.load_scenario(scenario, settings)

    @jax.jit
    def hazard(length_mm):
        model = assemble(parameters._structure, parameters.values)
        tables = point_tables(model, Layout())
        (only,) = hazards_on(jnp.float32(1), model, tables, None).values()
        return only(SimpleNamespace(length_mm=length_mm))

    return np.asarray(hazard(length_mm.astype(np.float32)))


def exact_hazard(predator, length_mm):
    getattr(predator, "start", lambda _: None)(None)
    encounters, chance = predator.rates(length_mm)
    return (encounters * chance).sum(1)


LENGTHS_MM = np.geomspace(0.1, 15_000, 4001)


@pytest.mark.parametrize(
    ("scenario", "predator"),
    [
        ("cowan1996/large_medusa", literal.CowanPredator("medusa", 0.25, (75, 10, 60, 90), 999)),
        ("cowan1996/fish", literal.CowanPredator("fish", 0.05, (35, 5, 25, 45), 2999)),
        ("paradis1999/fish", literal.ParadisPredator("fish", 3.19e-5)),
        ("paradis1999/medusa", literal.ParadisPredator("medusa", 0.57)),
    ],
)
def test_the_hazard_table_from_a_tenth_of_a_millimetre_to_15_metres(scenario, predator):
    exact = exact_hazard(predator, LENGTHS_MM)
    found = tabulated_hazard(scenario, {}, LENGTHS_MM)
    # At a corner, such as a gape limit or a curve that reaches zero, the error is absolute:
    # a quarter of the interval times the change of slope.
    np.testing.assert_allclose(found, exact, rtol=1e-3, atol=6e-3 * exact[LENGTHS_MM < 30].max())
    smooth = (LENGTHS_MM < 8) | (LENGTHS_MM > 16)
    np.testing.assert_allclose(found[smooth], exact[smooth], rtol=1e-3)


def test_the_gape_of_a_predator_of_one_size_is_sharp():
    around = 0.33 * 30 * np.array([0.9999, 1.0001])
    found = tabulated_hazard("cowan1996/fish", {"predators.fish.size_mm": 30}, around)
    predator = literal.CowanPredator("fish", 0.05, (30, 1e-6, 29, 31), 1)
    np.testing.assert_allclose(found, exact_hazard(predator, around), rtol=1e-3)
    assert found[0] > 0 and found[1] == 0


def test_curves_need_no_simulation():
    found = jaxlarva.curves("letcher1996", [3.686, 19.6], np.arange(40, 121)).squeeze()
    assert found.vulnerability.sel(predator_mm=50).values == pytest.approx([0.116, 0], abs=5e-4)
    assert found.vulnerability.isel(length_mm=0).idxmax() == pytest.approx(83, abs=1)
    lengths = np.array([6.0, 12.0, 24.0])
    found = jaxlarva.curves("fulford2006/alewife", lengths).squeeze()
    fish = literal.FulfordFish("alewife")
    fish.P = literal.spread_evenly(2000, 80, 20, 40, 120)[None]
    encounters, chance = fish.rates(lengths)
    np.testing.assert_allclose(found.encounters_per_day, encounters.sum(1), rtol=1e-3)
    np.testing.assert_allclose(-np.log1p(-found.vulnerability), (encounters * chance).sum(1), 5e-3)
