"""`analyze` on real stores."""

import shutil

import pandas as pd
import pytest

import jaxlarva
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import Pool

from helpers import SMALL, in_process, run_in_batches

GROWTH, MEDUSAE = "growth.mm_per_day.mean", "predators.medusa.per_m3"
INERT = "swimming.mm_per_s_at_1mm"
RANGES = {
    GROWTH: {"min": 0.4, "max": 0.7},
    MEDUSAE: {"min": 0.01, "max": 0.1},
    INERT: {"min": 1.499, "max": 1.5},
}
SCRIPT, FORMULA = "<script>alert(1)<", "=1+1"


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    def make_store(**changes):
        path = tmp_path_factory.mktemp("report") / "s.zarr"
        run_in_batches(SMALL | changes, path, pool=pool)
        return path

    with Pool(Hardware("")) as pool:
        yield make_store


@pytest.fixture(scope="module")
def sobol(make):
    design = {"kind": "sobol", "samples": 64, "groups": {FORMULA: [MEDUSAE], SCRIPT: [INERT]}}
    return make(design=design, vary=RANGES, description=f"</title>{SCRIPT}/script> $x^$")


@pytest.mark.parametrize(
    ("design", "index"),
    [
        ({"kind": "sobol", "samples": 32, "second_order": True}, "ST"),
        ({"kind": "morris", "samples": 12}, "mu_star"),
        ({"kind": "one_at_a_time"}, "proportional"),
        ({"kind": "lhs", "samples": 60}, "partial_r2"),
        ({"kind": "grid"}, "total_effect"),
    ],
)
def test_each_design_gets_its_method(make, design, index):
    steps = {"steps": 3} if design["kind"] == "grid" else {}
    store = make(design=design, vary={path: each | steps for path, each in RANGES.items()})
    table = jaxlarva.analyze(store, ["survival", "log_survival"]).table
    assert list(table) == ["output", "parameter", "index", "value", "low", "high"]
    assert ((table.low <= table.value) & (table.value <= table.high)).all()
    ranked = table[(table["index"] == index) & (table.output == "survival")]
    assert list(ranked.parameter[:2]) == [MEDUSAE, GROWTH] or design["kind"] == "one_at_a_time"
    assert ranked.value.is_monotonic_decreasing and len(ranked) == 3


def test_sensitivity_through_time(sobol):
    table = jaxlarva.analyze(sobol, "alive").table.set_index(["output", "parameter", "index"])
    early, late = (table.loc[f"alive[{day}]", GROWTH, "ST"].value for day in (1, 20))
    assert early < 0.01 < 0.03 < late
    totals = jaxlarva.analyze(sobol, "survival").table.set_index(["parameter", "index"])
    total = totals.loc[GROWTH, "ST"]
    # The two outputs differ by rounding, which the training of each one's emulator magnifies.
    assert late == pytest.approx(total.value, abs=(total.high - total.low) / 100)


def test_what_cannot_be_analysed_gets_a_count_and_a_cause(make, sobol, tmp_path, capsys):
    def refusal(store, *options):
        status, _, said = in_process(capsys, "analyze", store, *options)
        assert status == 2
        return said

    deadly = make(vary={MEDUSAE: [0.05, 0.1, 3]})
    assert "NaN or infinite in 6 of 18 runs" in refusal(deadly, "--output", "log(survival)")
    assert "has no indices on" in jaxlarva.analyze(sobol, "dead_length_mm").notes[0]
    assert "is 0 in all 1,920 runs" in refusal(sobol, "--output", "share.starvation")
    assert "320 points are a sobol design" in refusal(sobol, "--method", "morris")
    assert 'Did you mean "survival"' in refusal(sobol, "--output", "survivl")
    assert "1 point" in refusal(make(vary={}))
    broken = shutil.copytree(deadly, tmp_path / "broken")
    (broken / "survival/c.0.0").unlink()
    assert "18 of 18 runs are lacking (0 batches missing, 1 damaged)" in refusal(broken)
    assert in_process(capsys, "report", broken, "-o", tmp_path / "r.html")[0] == 2


def test_it_says_what_one_replicate_or_few_samples_cannot_show(make):
    few = {
        "design": {"kind": "sobol", "samples": 4},
        "vary": RANGES,
        "common_random_numbers": False,
    }
    notes = jaxlarva.analyze(make(replicates=1, **few)).notes
    assert "noise cannot be separated" in notes[0]
    assert "has not converged" in notes[1] and "samples = " in notes[1]


def test_names_stay_text_in_a_spreadsheet(sobol, tmp_path, capsys):
    for _ in range(2):
        status, said, _ = in_process(capsys, "analyze", sobol, "--csv", tmp_path / "a.csv")
        assert status == 0 and FORMULA in said
    assert {"'=1+1", SCRIPT} < set(pd.read_csv(tmp_path / "a.csv").parameter)


@pytest.mark.slow
def test_replicates_are_not_asked_for_where_there_is_little_noise(make, tmp_path):
    quiet = {"mode": "expected", "replicates": 1}
    sampled = make(design={"kind": "sobol", "samples": 16}, vary=RANGES, **quiet)
    assert not any("replicate" in note for note in jaxlarva.analyze(sampled).notes)
    drawn = make(set={"predators.medusa.individuals": 3}, **quiet)
    assert any("Raise replicates" in note for note in jaxlarva.analyze(drawn).notes)
    jaxlarva.write_report(make(vary={MEDUSAE: [0.05, 0.2]}, **quiet), tmp_path / "r.html")
    assert "It depends on predator density" in (tmp_path / "r.html").read_text()
