"""Tables as surveys give them, each with the result that a plain calculation gives."""

import numpy as np
import pandas as pd
import pytest
import surveys
from scipy import optimize, special, stats
from surveys import MEAN, MORTALITY, SD, Survey

import jaxlarva
from jaxlarva.field.fitting.cautions import stray_draws
from jaxlarva.field.fitting.observation import count_contrasts

# Lengths on day 20 are 2 mm + 20 days of growth. The quick tests share one compiled program.
GROWTH = {MEAN: None, SD: None}
CONSTANT = "predators = false\nbackground = { law = 'constant', per_day = 0.1 }"


def fit(folder, free, table, keys, changes=surveys.NO_PREDATORS, top="draws = 0"):
    table = None if table is None else pd.DataFrame(table)
    file = Survey(free, table, [keys], changes).write(folder, top)
    return jaxlarva.fit(file, workers=1, progress=False)


def first(found):
    return found.table.loc[0, ["value", "low", "high"]].tolist()


def has_note(found, words):
    return any(words in note for note in found.notes)


def ideal_counts(lower_mm, larvae=400):
    """Of lengths with a mean of 8 mm and an SD of 1.6, in classes of 1 mm."""
    return np.round(larvae * np.diff(stats.norm.cdf([*lower_mm, lower_mm[-1] + 1], 8, 1.6)))


WHOLE_MM = np.arange(3, 14)


@pytest.mark.parametrize(
    ("labels", "lower_mm", "keys", "words"),
    [
        (WHOLE_MM, WHOLE_MM - 0.5, "", "to the nearest 1 mm (8 is 7.5 to 8.5)"),
        (WHOLE_MM, WHOLE_MM, 'rounding = "lower"', "to the lower 1 mm (7 is 7 to 8)"),
        (WHOLE_MM + 0.5, WHOLE_MM, "", "(7.5 is 7 to 8)"),
        ([f"{x}-{x + 1}" for x in WHOLE_MM], WHOLE_MM, "", "that their labels give"),
        (WHOLE_MM / 10, WHOLE_MM - 0.5, "multiply_by = 10", "to the nearest 1 mm"),
    ],
)
def test_class_edges_follow_how_lengths_were_read(labels, lower_mm, keys, words, tmp_path):
    table = {"length_mm": labels, "count": ideal_counts(lower_mm)}
    found = fit(tmp_path, GROWTH, table, f'kind = "lengths"\n{keys}')
    assert found.table.value.tolist() == pytest.approx([0.3, 0.08], abs=0.0012)
    assert found.table.high[0] - found.table.low[0] == pytest.approx(0.016, rel=0.06)
    assert words in found.data[0]


def test_a_length_of_zero_is_unmeasured(tmp_path):
    table = {"length_mm": [*WHOLE_MM, 0], "count": [*ideal_counts(WHOLE_MM - 0.5), 40]}
    found = fit(tmp_path, GROWTH, table, 'kind = "lengths"')
    assert found.table.value[0] == pytest.approx(0.3, abs=0.001) and has_note(found, "unmeasured")


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        (["measured", "per_10m2"], ""),
        (["per_10m2"], "sample_size = 40"),
        (["per_10m2", "sorted"], 'sample_size = "sorted"'),
    ],
)
def test_densities_say_no_more_than_the_larvae_that_were_measured(columns, keys, tmp_path):
    measured = np.array([1, 5, 8, 12, 8, 5, 1])
    table = pd.DataFrame({"measured": measured, "per_10m2": 100 * measured, "sorted": 40})
    table = table[columns].assign(length_mm=np.arange(5, 12))
    found = fit(tmp_path, GROWTH, table, f'kind = "lengths"\ncount = "per_10m2"\n{keys}')
    error = np.repeat(table.length_mm, measured).std() / 40**0.5 / 20
    assert first(found) == pytest.approx([0.3, 0.3 - 1.96 * error, 0.3 + 1.96 * error], abs=0.002)


@pytest.mark.slow
def test_a_projection_skips_lengths_of_zero(tmp_path):
    later = pd.DataFrame({"length_mm": [0, *WHOLE_MM], "count": [150, *ideal_counts(WHOLE_MM)]})
    later.to_csv(tmp_path / "zeros.csv", index=False)
    later[1:].to_csv(tmp_path / "clean.csv", index=False)
    (tmp_path / "first.csv").write_text("length_mm\n1.9\n2.0\n2.1\n")
    (tmp_path / "p.toml").write_text(
        'scenario = "cowan1996/large_medusa"\n'
        + "".join(
            f'[[cohorts]]\ndays = 10\nfirst.file = "first.csv"\nlater.file = "{name}.csv"\n'
            for name in ("zeros", "clean")
        )
    )
    found = jaxlarva.project(tmp_path / "p.toml")
    assert found.table.iloc[0, 1:].equals(found.table.iloc[1, 1:]) and has_note(found, "skipped")


def test_densities_alone_are_not_taken_for_counts(tmp_path):
    table = {"length_mm": WHOLE_MM, "per_10m2": 25.5 * ideal_counts(WHOLE_MM - 0.5)}
    found = fit(tmp_path, GROWTH, table, 'kind = "lengths"\ncount = "per_10m2"')
    assert has_note(found, "`sample_size`") and found.table.high[0] - found.table.low[0] > 0.08


def test_hauls_give_the_interval_of_their_means(tmp_path):
    table = surveys.in_hauls(np.random.default_rng(1), [30] * 10)
    means = (table.groupby("tow").length_mm.mean() - 2) / 20
    plain = stats.t.interval(0.95, 9, means.mean(), means.sem())
    by_haul = fit(tmp_path, GROWTH, table, 'kind = "lengths"\ntow = "tow"')
    assert first(by_haul)[1:] == pytest.approx(plain, abs=0.003)
    assert has_note(by_haul, "10 hauls") and "10 hauls" in by_haul.data[0]
    assert has_note(fit(tmp_path, GROWTH, table, 'kind = "lengths"'), 'give tow = "tow"')


def test_a_net_that_large_larvae_dodge(tmp_path):
    taken = special.expit((9 - WHOLE_MM) / 1.5)
    table = {"length_mm": WHOLE_MM, "count": np.round(ideal_counts(WHOLE_MM - 0.5, 900) * taken)}
    unaware = fit(tmp_path, GROWTH, table, 'kind = "lengths"')
    assert unaware.table.high[0] < 0.29 and has_note(unaware, "`selectivity`")
    points = f"selectivity = {{ lengths_mm = {WHOLE_MM.tolist()}, shares = {taken.tolist()} }}"
    for gear in (surveys.AVOIDANCE, points):
        found = fit(tmp_path, GROWTH, table, f'kind = "lengths"\n{gear}')
        assert found.table.value[0] == pytest.approx(0.3, abs=0.003)


def test_scatter_beyond_the_model_widens_the_intervals(tmp_path):
    counts = ideal_counts(WHOLE_MM - 0.5)
    even, ragged = (
        fit(tmp_path, GROWTH, {"length_mm": WHOLE_MM, "count": each}, 'kind = "lengths"')
        for each in (counts, np.round(counts * (1 + 0.4 * (-1.0) ** WHOLE_MM)))
    )
    widths = [each.table.high[0] - each.table.low[0] for each in (even, ragged)]
    assert widths[1] > 2.5 * widths[0]
    assert has_note(ragged, "intervals are widened") and not has_note(even, "widened")


def test_sparse_classes_seldom_seem_to_scatter():
    """Twenty ages with a few larvae each, as from otoliths. The test is at the 10% level."""
    shares = np.diff(stats.norm.cdf(np.linspace(-2.4, 2.4, 13)), prepend=stats.norm.cdf(-9))
    shares[-1] += 1 - shares.sum()
    sizes, rng = np.geomspace(45, 2, 20).round().astype(int), np.random.default_rng(0)
    expected = sizes[:, None] * shares
    weights, freedom = count_contrasts(expected)
    gaps = (rng.multinomial(sizes, shares, (4000, 20)) - expected).reshape(4000, -1)
    chances = stats.chi2.sf(((gaps @ weights.T) ** 2).sum(1), freedom)
    assert freedom > 30 and (chances < 0.1).mean() == pytest.approx(0.1, abs=0.02)


def test_measuring_error_is_not_taken_for_growth(tmp_path):
    table = {"length_mm": WHOLE_MM, "count": ideal_counts(WHOLE_MM - 0.5)}
    found = fit(tmp_path, GROWTH, table, 'kind = "lengths"\nmeasuring_sd_mm = 0.5')
    assert found.table.value[1] == pytest.approx((1.6**2 - 0.5**2) ** 0.5 / 20, abs=0.001)


@pytest.mark.slow
def test_cruises_in_one_table_are_not_pooled(tmp_path):
    rng, days = np.random.default_rng(2), np.repeat([10, 15, 20], 150)
    length_mm = (2 + days * rng.normal(0.4, 0.1, 450)).round(2)
    table = {"date": [f"2024-06-{day}" for day in days], "length_mm": length_mm}
    for keys in ('day = "date"\n', ""):
        found = fit(tmp_path, GROWTH, table, f'kind = "lengths"\n{keys}day_one = 2024-06-01')
        assert found.table.value[0] == pytest.approx(np.mean((length_mm - 2) / days), abs=0.002)
    with pytest.raises(jaxlarva.InputError, match='3 different values of "date"'):
        fit(tmp_path, GROWTH, table, 'kind = "lengths"')


@pytest.mark.slow
@pytest.mark.parametrize("keys", ['kind = "lengths"\nday = "age"', 'kind = "length_at_age"'])
def test_lengths_by_age(keys, tmp_path):
    age, growth = np.repeat([2, 4, 6, 8], 5), np.tile([0.3, 0.36, 0.4, 0.44, 0.5], 4)
    table, changes = {"age": age, "length_mm": 2 + age * growth}, "cohort.length_mm = 2"
    found = fit(tmp_path, GROWTH, table, keys, f"predators = false\n{changes}")
    assert first(found) == pytest.approx([0.4, 0.369, 0.431], abs=0.006)


@pytest.mark.slow
def test_length_at_age_follows_the_season_if_given_the_day(tmp_path):
    """Growth doubles between day 1 and day 20, so the young have grown faster than the old."""
    rng = np.random.default_rng(0)
    age, warmth = rng.integers(2, 21, 400), 2 ** (np.arange(20) / 19)
    length_mm = 2 + np.cumsum(warmth[::-1])[age - 1] * rng.normal(0.3, 0.03, 400)
    table = {"age": age, "day": 20, "length_mm": length_mm.round(2)}
    changes = (
        "predators = false\ncohort.length_mm = 2\ntemperature = { reference_celsius = 5, "
        "growth_q10 = 2, celsius = { days = [1, 20], values = [5, 15] } }"
    )
    found = fit(tmp_path, GROWTH, table, 'kind = "length_at_age"\nday = "day"', changes)
    assert found.table.value.tolist() == pytest.approx([0.3, 0.03], abs=0.005)


@pytest.mark.slow
def test_stations_with_no_row_caught_nothing(tmp_path):
    age = np.repeat([2, 3, 4, 5], [8, 4, 2, 1])
    table = pd.DataFrame({"station": [*range(8), *range(4), 0, 1, 0], "age": age, "larvae": 10})
    keys = 'kind = "abundance"\ncolumn = "larvae"\nrelative = true\n'
    free = {MORTALITY: None}
    for more in ('day = "age"\ncv = 0.3', 'age = "age"\ntow = "station"'):
        found = fit(tmp_path, free, table, keys + more, CONSTANT)
        assert found.table.value[0] == pytest.approx(np.log(2), abs=0.002)
    with pytest.raises(jaxlarva.InputError, match='same_day = "sum"'):
        fit(tmp_path, free, table.rename(columns={"age": "day"}), keys + "cv = 0.3", CONSTANT)


@pytest.mark.slow
def test_ages_with_no_row_are_zeros_and_the_last_catch_only_marks_the_end(tmp_path):
    age, density = np.array([3, 4, 5, 6, 8, 9, 11, 15]), np.array([9, 7, 4, 5, 2, 1, 1, 1]) * 0.7
    table, keys = {"age": age, "alive": density}, 'kind = "abundance"\nage = "age"\nrelative = true'
    assert has_note(fit(tmp_path, {MORTALITY: None}, table, keys, CONSTANT), "no row for 5 of")
    found = fit(tmp_path, {MORTALITY: None}, table, keys + '\nsame_day = "sum"', CONSTANT)
    span, seen = np.arange(3, 15), np.bincount(age, density)[3:15]

    def deviance(logs):
        mean = np.exp(logs[0] - logs[1] * span)
        return ((seen**0.5 - mean**0.5) ** 2 / mean**0.5).sum()

    best = optimize.minimize(deviance, [2, 0.2]).x[1]
    assert found.table.value[0] == pytest.approx(best, abs=0.004)
    assert has_note(found, "lone catch at age 15") and not has_note(found, "no row for")


def test_draws_that_stray_from_an_interval_are_noted():
    normal = special.ndtri((np.arange(200) + 0.5) / 200)
    drawn, high = np.stack([normal, np.expm1(normal)], 1), np.full(2, 1.96)
    (note,) = stray_draws(["even", "skewed"], drawn, -high, high)
    assert "for skewed (-0.85" in note and "even" not in note


@pytest.mark.slow
def test_a_catch_curve_of_densities_is_the_plain_regression(tmp_path):
    age = np.arange(3, 16)
    density = np.exp(5 - 0.2 * age + np.random.default_rng(0).normal(0, 0.3, len(age)))
    keys = 'kind = "abundance"\nage = "age"\nrelative = true'
    found = fit(tmp_path, {MORTALITY: None}, {"age": age, "alive": density}, keys, CONSTANT)
    line = stats.linregress(age, np.log(density))
    plain = stats.t.interval(0.95, len(age) - 2, -line.slope, line.stderr)
    assert first(found) == pytest.approx([-line.slope, *plain], abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("oldest", [1, 2])
def test_a_lone_oldest_larva_only_marks_the_end_of_a_catch_curve(oldest, tmp_path):
    age, count = np.array([3, 4, 5, 6, 8, 9, 11, 15]), np.array([9, 7, 4, 5, 2, 1, 1, oldest])
    table = {"age": age, "count": count}
    found = fit(tmp_path, {MORTALITY: None}, table, 'kind = "catch_curve"', CONSTANT)
    # The classes are single days up to the oldest larva that counts, and then one for the rest.
    counted = count * ((age < 15) | (oldest > 1))
    last, span = age[counted > 0].max(), np.arange(3, 16)

    def deviance(per_day):
        shares = np.bincount(np.minimum(span, last), special.softmax(-per_day * span))
        return -counted @ np.log(shares[np.minimum(age, last)])

    best = optimize.minimize_scalar(deviance, bounds=(0.01, 0.9)).x
    assert found.table.value[0] == pytest.approx(best, abs=0.004)
    assert ("lone larva" in found.data[0]) == (oldest == 1)


@pytest.mark.slow
def test_a_column_of_errors_weights_the_rows(tmp_path):
    day, cv = np.array([2, 8, 14, 20]), np.array([0.1, 0.1, 0.1, 2.0])
    alive = 500 * np.exp(-0.2 * day) * [1, 1, 1, 2]
    table = {"day": day, "alive": alive, "cv": cv, "se": cv * alive}
    variance = np.log1p(cv**2)
    slope = np.polyfit(day, np.log(alive) + variance / 2, 1, w=variance**-0.5)[0]
    for errors in ('cv = "cv"', 'standard_error = "se"'):
        keys = f'kind = "abundance"\nrelative = true\n{errors}'
        found = fit(tmp_path, {MORTALITY: None}, table, keys, CONSTANT)
        assert found.table.value[0] == pytest.approx(-slope, abs=3e-4)


@pytest.mark.slow
def test_a_long_hatching_season(tmp_path):
    days = stats.norm.ppf((np.arange(500) + 0.5) / 500, 120, 35).round()
    changes = "predators = false\ndays = 250\n"
    changes += "cohort.hatch_day = { mean = 100, sd = 30, min = 1, max = 250 }"
    free = {"cohort.hatch_day.mean": None, "cohort.hatch_day.sd": None}
    found = fit(tmp_path, free, {"hatch_day": days}, 'kind = "hatch_days"', changes)
    right = [[120, 116.9, 123.1], [35, 32.9, 37.3]]
    np.testing.assert_allclose(found.table[["value", "low", "high"]], right, atol=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("survivors", [15, 2])
def test_a_few_survivors_of_ten_million_give_a_lopsided_interval(survivors, tmp_path):
    keys = f'kind = "survival"\nsurvivors = {survivors}\nof = 10_000_000'
    found = fit(tmp_path, {MORTALITY: None}, None, keys, f"{CONSTANT}\ndays = 60", "draws = 2000")

    def beyond(per_day):
        return 2 * special.kl_div(survivors, 1e7 * np.exp(-60 * per_day)) - 1.96**2

    best = np.log(1e7 / survivors) / 60
    ends = [optimize.brentq(beyond, best, end) for end in (0.1, 0.5)]
    assert first(found) == pytest.approx([best, *ends], abs=4e-4) and abs(found.deviance) < 0.01
    # With equal weight on each rate, the expected number of survivors has a gamma distribution.
    expected = 1e7 * np.exp(-60 * found.draws[MORTALITY])
    assert stats.kstest(expected, stats.gamma(survivors).cdf).statistic < 0.04
