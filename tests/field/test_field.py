"""`solve`, `project` and `power`."""

import json

import numpy as np
import pytest
import surveys
from scipy import stats

import jaxlarva
from jaxlarva.field import power, projection

import literal
from helpers import STANDARD_ERRORS, in_process


@pytest.mark.parametrize(
    ("name", "eaten", "per_m3"),
    [
        ("crustacean", 5054, 58.0),
        ("ctenophore", 5210, 11.0),
        ("medusa", 5002, 0.570),
        ("fish", 5013, 3.19e-5),
    ],
)
def test_solve_finds_the_abundances_of_paradis(name, eaten, per_m3, capsys):
    path = f"predators.{name}.per_m3"
    options = [
        "--vary",
        path,
        "--set",
        f"{path}=1",
        "--target",
        f"survival={1 - eaten / 10000}",
        "--json",
    ]
    status, said, _ = in_process(capsys, "solve", f"paradis1999/{name}", *options)
    assert status == 0 and json.loads(said)["value"] == pytest.approx(per_m3, rel=0.01)


def test_solve_reports_what_can_be_reached_and_other_solutions():
    fish = "paradis1999/fish"
    with pytest.raises(
        jaxlarva.InputError, match=r"from 0.2 to 0.8, survival is only from 0\.\d+ to 0\.\d+"
    ):
        jaxlarva.solve(fish, "growth.mm_per_day.mean", 0.99)
    with pytest.raises(jaxlarva.InputError, match="not a continuous number"):
        jaxlarva.solve(fish, "days", 0.5)
    halved = jaxlarva.solve(fish, "predators.fish.size_mm", np.log(2) / 30, "mortality_per_day")
    assert halved.value == pytest.approx(185, rel=0.01) and halved.unit == "mm"


@pytest.mark.slow
def test_solve_takes_a_key_that_is_unset_and_notes_what_holds_at_the_solution():
    # Mortality is 0.1 + 0.01 T, so a rate of 0.25 takes 15 °C.
    law = {"law": "temperature", "per_day_at_0c": 0.1, "per_day_per_celsius": 0.01}
    source = {"background": {"cite": "Somebody 2000", "celsius": [5, 12]}}
    changes = {"predators": False, "background": law, "temperature.celsius": 10, "sources": source}
    question = "cowan1996/fish", "temperature.offset_celsius", 0.25, "mortality_per_day"
    found = jaxlarva.solve(*question, set=changes)
    assert found.value == pytest.approx(5, abs=1e-3)
    assert len(found.notes) == 1 and "fitted from 5 to 12 °C" in found.notes[0]
    with pytest.raises(jaxlarva.InputError, match="no law here depends on temperature"):
        jaxlarva.solve(*question)


@pytest.mark.parametrize(
    ("growth", "predation", "freedom", "p", "digits"),
    [
        *[(0.0047, 0.0066, 11, 0.71, 2), (0.0030, 0.0587, 8, 0.9998, 4)],  # Table 5.4
        *[(0.0474, 0.0137, 5, 0.10, 2), (0.0719, 0.0165, 8, 0.03, 2)],
        *[(0.59, 1, 20, 0.877, 3), (1.76, 1, 22, 0.096, 3), (3.00, 1, 24, 0.0046, 4)],  # Table 5.7
    ],
)
def test_variance_ratio_tests(growth, predation, freedom, p, digits):
    assert round(projection.variance_ratio_p(growth, predation, freedom), digits) == p


@pytest.mark.parametrize(
    ("chi_square", "tests", "p"), [(11.47, 7, 0.649), (17.07, 11, 0.759), (41.92, 18, 0.230)]
)
def test_fishers_combination_of_table_5_6(chi_square, tests, p):
    found = projection.fisher_combination([np.exp(-chi_square / 2 / tests)] * tests)
    assert found == pytest.approx((chi_square, p), abs=1e-3)


def test_a_projection_sees_predators_only_where_they_were(tmp_path, capsys):
    rng, larvae = np.random.default_rng(1), literal.Linear()
    medusae = {"medusa": literal.CowanPredator("medusa", 0.25, (75, 10, 60, 90))}
    samples = {
        "first": larvae.hatch(rng, 300)["L"].round(2),
        "=eaten": literal.run(rng, 20_000, 20, larvae, medusae)["lengths"],
        "spared": literal.run(rng, 1000, 15, larvae, {})["lengths"],
    }
    rows = "".join(
        f"{name},{length:.2f}\n" for name, lengths in samples.items() for length in lengths
    )
    (tmp_path / "s.csv").write_text(f"survey,length_mm\n{rows}")
    cohorts = "".join(
        f'[[cohorts]]\nname = "{name}"\ndays = {days}\n'
        'first = { file = "s.csv", where = { survey = "first" } }\n'
        f'later = {{ file = "s.csv", where = {{ survey = "{name}" }} }}\n'
        for name, days in (("=eaten", 20), ("spared", 15))
    )
    (tmp_path / "p.toml").write_text(f'scenario = "cowan1996/large_medusa"\n{cohorts}')
    found = jaxlarva.project(tmp_path / "p.toml", tmp_path / "out")
    assert found.table.p[0] < 1e-4 and found.table.p[1] > 0.99
    assert found.table.calibrated_p[0] < 1e-4 and found.table.calibrated_p[1] > 0.01
    assert found.table.mortality_per_day[0] == pytest.approx(-np.log(0.027) / 20, abs=0.003)
    assert "'=eaten" in (tmp_path / "out/tests.csv").read_text()
    assert (tmp_path / "out/projection.png").stat().st_size > 10_000
    assert in_process(capsys, "project", tmp_path / "p.toml", "-o", tmp_path / "out")[0] == 2


@pytest.mark.slow
def test_rounding_is_not_taken_for_predation(tmp_path):
    """The same larvae, read in three ways. The last two are the same classes."""
    nearest, lower, middles = (
        jaxlarva.project(surveys.unpreyed_cohorts(np.random.default_rng(3), way, 5, tmp_path))
        for way in ("nearest", "lower", "middles")
    )
    assert nearest.p_value > 0.8 and nearest.calibrated_p_value > 0.05
    assert "nearest 1 mm" in nearest.data[0] and nearest.shares["cohort 1"].lower_mm[0] % 1 == 0.5
    assert lower.table.equals(middles.table) and lower.p_value > 0.8


@pytest.mark.slow
def test_power_is_the_level_of_the_test_with_no_selection():
    unselective = {"predators.medusa.per_m3": 0}
    found = jaxlarva.power("cowan1996/large_medusa", [100, 1000], set=unselective)
    error = STANDARD_ERRORS * (0.05 * 0.95 / 2000) ** 0.5
    np.testing.assert_allclose(found.table[list(power.TESTS)], 0.05, atol=error)
    assert found.needed == dict.fromkeys(power.TESTS) and found.shift_mm == pytest.approx(
        0, abs=1e-4
    )


@pytest.mark.slow
def test_power_matches_scipys_tests_on_literal_samples():
    found = jaxlarva.power("cowan1996/large_medusa", [15], precision_mm=0.5)
    rng, medusae = (
        np.random.default_rng(0),
        literal.CowanPredator("medusa", 0.25, (75, 10, 60, 90), 4),
    )
    pools = [
        literal.run(rng, n, 20, literal.Linear(), p)["lengths"]
        for n, p in ((150_000, {"m": medusae}), (5000, {}))
    ]
    first, second = (np.round(2 * rng.choice(each, (1000, 15))) / 2 for each in pools)
    theirs = np.mean(stats.ttest_ind(first, second, axis=1, equal_var=False).pvalue < 0.05)
    assert found.table.t[0] == pytest.approx(theirs, abs=0.08)
    gaps = stats.ks_2samp(first, second, axis=1, method="asymp").statistic
    assert found.table.kolmogorov_smirnov[0] == pytest.approx(
        np.mean(gaps > 1.358 * (2 / 15) ** 0.5), abs=0.08
    )
    again = jaxlarva.power("cowan1996/large_medusa", [found.needed["t"]], precision_mm=0.5)
    assert 0.8 <= again.table.t[0] < 0.85
