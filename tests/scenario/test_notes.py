"""A scenario that will not do what it seems to say gets a note with the true figures."""

import numpy as np
import pytest
from scipy import stats

import jaxlarva
from jaxlarva.design.resolve import resolve
from jaxlarva.quantities import truncated
from jaxlarva.scenario.load import read_scenario

MEDUSA = "cowan1996/large_medusa"
SWARM = {"days": [1, 8, 9, 10, 11, 12, 13, 20], "values": [0, 0, 0.3, 0.3, 0.3, 0.3, 0, 0]}


def notes(scenario=MEDUSA, **keys):
    return " ".join(jaxlarva.check({"scenario": scenario} | keys).notes)


def test_realised_moments_are_those_of_the_truncated_distribution():
    rng = np.random.default_rng(0)
    for mean, sd, below, above in rng.uniform(0.1, 3, (20, 4)):
        low, high = mean * below / 3.1, mean + above
        normal = stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        assert truncated.normal(mean, sd, low, high) == pytest.approx((normal.mean(), normal.std()))
        spread = np.log1p((sd / mean) ** 2) ** 0.5
        values = np.linspace(low, high, 100_001)
        weights = stats.lognorm.pdf(values, spread, scale=mean * np.exp(-(spread**2) / 2))
        centre = np.average(values, weights=weights)
        expected = centre, np.average((values - centre) ** 2, weights=weights) ** 0.5
        assert truncated.lognormal(mean, sd, low, high) == pytest.approx(expected, rel=1e-3)
    assert truncated.normal(2.0, 0.0, 2.0, np.inf) == truncated.lognormal(2.0, 0.0, 0, 3) == (2, 0)


@pytest.mark.parametrize(
    ("scenario", "keys", "said"),
    [
        (MEDUSA, {"set": {"cohort.length_mm": {"mean": 2.2, "sd": 0.5}}}, "as 2.01 and 0.114"),
        ("paradis1999/fish", {"set": {"growth.mm_per_day": {"mean": 0.2, "sd": 0.08}}}, "as 0.26"),
        (MEDUSA, {"vary": {"growth.mm_per_day.mean": [0.1, 0.5]}}, "at worst, a mean of 0.1 "),
        ("letcher1996", {"set": {"cohort.hatch_day": {"mean": 3, "sd": 5}}}, "valid range"),
    ],
)
def test_bounds_that_move_a_distribution_are_reported(scenario, keys, said):
    assert said in notes(scenario, **keys)


@pytest.mark.parametrize(
    ("scenario", "keys", "is_noted"),
    [
        (MEDUSA, {"set": {"predators.medusa.kill.law": "as_listed"}}, True),
        (MEDUSA, {"vary": {"predators.only.kill.law": ["poisson", "as_listed"]}}, True),
        ("paradis1999/medusa", {"set": {"predators.medusa.kill.law": "as_listed"}}, True),
        ("paradis1999/medusa_as_listed", {"vary": {"predators.medusa.per_m3": [0.57, 80]}}, True),
        *(
            (f"paradis1999/{name}_as_listed", {}, False)
            for name in ("crustacean", "ctenophore", "medusa", "fish")
        ),
    ],
)
def test_the_listed_rule_is_noted_outside_the_thesis_or_its_rates(scenario, keys, is_noted):
    assert ('.kill.law" = "poisson"' in notes(scenario, **keys)) == is_noted


def test_no_built_in_scenario_has_a_note_by_itself():
    assert notes() == notes("letcher1996") == notes("fulford2006/alewife") == ""


def test_a_series_has_its_mean_over_the_run():
    swarm = {"predators.medusa.per_m3": SWARM}
    assert "its mean is 0.06," in read_scenario(MEDUSA, swarm).describe("predators.medusa.per_m3")
    vary = {"predators.medusa.per_m3": {"values": [1, 2], "relative": True}}
    design = resolve({"scenario": MEDUSA, "set": swarm, "vary": vary}).design
    np.testing.assert_allclose(design.rows(0, 2)["predators.medusa.per_m3"], [0.06, 0.12])


def test_the_mean_of_a_table_scales_it():
    path = "predators.fish.size_mm"
    table = read_scenario("paradis1999/fish", {}).value(path)
    resolved = resolve({"scenario": "paradis1999/fish", "vary": {f"{path}.mean": [148, 222]}})
    (group,) = resolved.sweep.groups
    assert group.scenario.value(path).frequencies == table.frequencies
    factors = group.varied(resolved.design.rows(0, 2), np.arange(2))[f"{path}.factor"]
    np.testing.assert_allclose(factors * table.centre(), [148, 222])
    assert "scales the whole table" in resolved.notes[0]
    replaced = read_scenario("paradis1999/fish", {path: {"mean": 100, "sd": 10}})
    assert replaced.value(path).form == "normal"


@pytest.mark.parametrize(
    ("hatch_day", "said"),
    [
        ({"values": [5, 41, 51, 62], "frequencies": [1, 1, 1, 1]}, "75% of the larvae never"),
        ({"mean": 20.5, "sd": 3}, "50% of the larvae never"),
        (21, "100% of the larvae never"),
    ],
)
def test_hatching_after_the_run_is_reported(hatch_day, said):
    assert said in notes(set={"cohort.hatch_day": hatch_day})


CONSTANT = {"encounter": {"law": "constant", "m3_per_day": 1}}


@pytest.mark.parametrize(
    ("path", "beside"),
    [
        ("temperature.celsius", {}),
        ("temperature.growth_q10", {"temperature": {"celsius": 9, "reference_celsius": 9}}),
        ("swimming.mm_per_s_at_1mm", {"predators.medusa": CONSTANT}),
        ("light.hours_per_day", {"predators": False}),
        ("predators.medusa.size_mm.sd", {"predators.medusa": CONSTANT}),
        ("predators.medusa.safe_length_mm", {"predators.medusa.per_m3": 0}),
        ("predators.medusa.per_m3", {"predators.medusa.first_day": 21}),
        ("growth.mm_per_day.max", {"growth.mm_per_day.sd": 0}),
    ],
)
def test_a_parameter_that_nothing_reads_is_named(path, beside):
    assert f"Nothing reads {path}" in notes(set=beside, vary={path: [8, 14]}).replace(
        "predators.medusa.first_day, ", ""
    )
    warm = {"celsius": 12, "reference_celsius": 9, "growth_q10": 2}
    warm = {f"temperature.{key}": x for key, x in warm.items() if f"temperature.{key}" != path}
    assert "Nothing reads" not in notes(set=warm, vary={path: [8, 14]})


def test_a_table_of_days_is_moved_and_never_stretched():
    table = {"cohort.hatch_day": {"values": [3, 5, 10], "frequencies": [1, 1, 1]}}
    with pytest.raises(jaxlarva.InputError, match=r"vary cohort\.hatch_day\.shift_days"):
        notes(set=table, vary={"cohort.hatch_day.mean": [6, 12]})
    assert "33% of the larvae" in notes(set=table, vary={"cohort.hatch_day.shift_days": [0, 11]})
    with pytest.raises(jaxlarva.InputError, match="shift_days = -3 takes the values out"):
        notes(set=table, vary={"cohort.hatch_day.shift_days": [0, -3]})


FALLING = {"law": "temperature", "per_day_at_0c": 0.05, "per_day_per_celsius": -0.02}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"recruitment.length_mm": 2}, "recruit as they hatch"),
        ({"recruitment.age_days": 300}, "No larva can reach"),
        ({"temperature.offset_celsius": 6}, "reach 12 °C. Every egg dies"),
        ({"background": FALLING}, "counts as 0"),
    ],
)
def test_a_stage_that_cannot_go_as_written_is_reported(keys, said):
    assert said in " ".join(jaxlarva.check({"scenario": "species/pacific_cod", "set": keys}).notes)
