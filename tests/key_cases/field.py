"""The keys of fits and projections."""

from pathlib import Path

import numpy as np

import jaxlarva
from jaxlarva.field.catches import LengthFile
from jaxlarva.field.fitting import fit_file
from jaxlarva.field.fitting.kinds import KINDS, read_observations
from jaxlarva.field.fitting.observation import Runs
from jaxlarva.field.fitting.setting import Setting
from jaxlarva.field.projection import CohortTable, ProjectionFile
from jaxlarva.scenario.load import read_scenario

from key_cases.case import DAYS, MEAN, MEDUSAE, SCENARIO, Case, plain, toml
from key_cases.tables import READ, TABLE


def observed(kind, keys):
    """What an observation makes of made-up runs."""
    name = "examples/seasons" if kind == "recruitment" else SCENARIO  # Years must differ.
    scenario = read_scenario(name, {"days": DAYS}, lambda _: None)
    setting = Setting(Path(), "fit", scenario, [])
    (data,) = read_observations([{"kind": kind} | keys], setting)
    needs, cases = data.needs, max(len(data.needs.cases), 1)
    shapes = dict.fromkeys(["alive", "hatched", "survivors_by_hatch_day"], (DAYS,))
    shapes |= dict.fromkeys(["survival", "recruitment", "survivor_length_mm"], ())
    shapes["length_frequency"] = len(needs.length_days), 200
    random = np.random.default_rng(0)
    outputs = {name: random.uniform(0.1, 0.9, (1, cases, *each)) for name, each in shapes.items()}
    outputs["alive"] = np.sort(outputs["alive"])[..., ::-1]
    mean = data.mean(Runs(outputs, {}, needs.length_days, 0.1, 1.0))
    seen = [needs, data.values, data.hauls, data.states_variance, mean, data.variance(mean)]
    return plain(seen), setting.notes


def fitted(keys):
    found = jaxlarva.fit(toml("fit.toml", keys))
    return plain([found.table.to_numpy(), found.draws.to_numpy(), found.method]), found.notes


def observation_case(kind, usual, only=(), **others):
    return Case(
        KINDS[kind][0], lambda keys: observed(kind, keys), usual, OBSERVATION | others, only
    )


def with_gear(selectivity):
    return observed("lengths", READ | {"on_day": DAYS, "selectivity": selectivity})


CURVE = {"l50_mm": 8, "scale_mm": 1}
GEAR = {"retention": CURVE, "avoidance": CURVE, "lengths_mm": [1, 25], "shares": [1, 0.2]}
OBSERVATION = TABLE | {
    "on_day": 5,
    "survivors": 7,
    "of": 90,
    "value": 0.3,
    "cv": 0.3,
    "standard_error": "error",
    "tow": "rope",
    "relative": True,
    "age": "marks",
    "selectivity": {"retention": CURVE},
    "year": "spring",
    "output": "survivor_length_mm",
    "sample_size": 30,
    "rounding": "lower",
    "precision_mm": 0.05,
    "class_mm": 2.0,
    "measuring_sd_mm": 0.3,
    "age_offset_days": -1.0,
}
FIT = {
    "scenario": SCENARIO,
    "starts": 1,
    "draws": 20,
    "fit": {MEDUSAE: {"min": 0.01, "max": 0.5}},
    "observations": [{"kind": "survival", "survivors": 10, "of": 100}],
}
OTHER_FIT = {
    "scenario": "cowan1996/small_medusa",
    "seed": 1,
    "starts": 3,
    "method": "gradient_free",
    "replicates": 3,
    "draws": 10,
    "set": {MEAN: 0.45},
    "fit": {MEDUSAE: {"min": 0.2, "max": 0.5}},
    "observations": [{"kind": "survival", "survivors": 20, "of": 100}],
}
ESTIMATES = READ | {"same_day": "mean", "cv": 0.2}
CASES = {
    "counted survivors": observation_case("survival", {"survivors": 5, "of": 100}),
    "estimated survival": observation_case("survival", {"value": 0.1, "cv": 0.2}),
    "abundance": observation_case("abundance", ESTIMATES | {"day": "when"}),
    "abundance by haul": observation_case(
        "abundance", READ | {"day": "when", "same_day": "mean", "tow": "net"}
    ),
    "abundance by age": observation_case("abundance", ESTIMATES | {"age": "rings"}, ("age",)),
    "a yearly index": observation_case(
        "recruitment", ESTIMATES | {"year": "season", "output": "survival"}, relative=False
    ),
    "lengths": observation_case("lengths", READ | {"on_day": DAYS}),
    "length at age": observation_case("length_at_age", READ | {"age": "rings"}),
    "a catch curve": observation_case(
        "catch_curve", {"file": "a.csv", "where": READ["where"], "age": "rings"}, missing=3
    ),
    "hatch days": observation_case(
        "hatch_days", READ | {"column": "rings"}, column="marks", missing=3
    ),
    "a gear": Case(
        fit_file.Selectivity, with_gear, {"lengths_mm": [1, 30], "shares": [1, 0.5]}, GEAR
    ),
    "a gear's curve": Case(
        fit_file.Logistic,
        lambda keys: with_gear({"retention": keys}),
        CURVE,
        {"l50_mm": 9, "scale_mm": 2},
    ),
    "a fit": Case(fit_file.FitFile, fitted, FIT, OTHER_FIT, is_slow=True),
    "a fit's bounds": Case(
        fit_file.Bounds,
        lambda keys: fitted(FIT | {"fit": {MEDUSAE: keys}}),
        FIT["fit"][MEDUSAE],
        {"min": 0.2, "max": 0.02, "scale": "log"},
        is_slow=True,
    ),
}


def projected(keys):
    found = jaxlarva.project(toml("project.toml", keys))
    return plain([found.table.to_numpy(), found.shares]), found.notes


COHORT = {"days": 2, "first": READ, "later": READ | {"column": "other"}}
PROJECTION = {"scenario": SCENARIO, "cohorts": [COHORT]}
OTHER_COHORT = {"name": "May", "days": 3, "set": {MEDUSAE: 0.1}}
OTHER_COHORT |= {"first": READ | {"add": 0.5}, "later": READ}
OTHER_PROJECTION = {"scenario": "cowan1996/small_medusa", "class_mm": 0.5, "set": {MEDUSAE: 0.1}}
OTHER_PROJECTION["cohorts"] = [COHORT, COHORT]


def with_cohort(keys):
    return projected(PROJECTION | {"cohorts": [keys]})


CASES |= {
    "a projection": Case(ProjectionFile, projected, PROJECTION, OTHER_PROJECTION, is_slow=True),
    "a projected cohort": Case(CohortTable, with_cohort, COHORT, OTHER_COHORT, is_slow=True),
    "a later survey": Case(
        LengthFile,
        lambda keys: with_cohort(COHORT | {"later": keys}),
        COHORT["later"],
        OBSERVATION | {"column": "value"},
        is_slow=True,
    ),
}
