"""Comparing the engine's runs with the literal simulator's."""

import numpy as np

import literal
from helpers import assert_same_mean


def assert_agrees(point, size, runs, *arguments, **options):
    """`point` holds the engine's replicates; the rest are the arguments of `literal.run`."""
    rng = np.random.default_rng(5)
    theirs = [literal.run(rng, size, *arguments, **options) for _ in range(runs)]
    days = len(theirs[0]["alive"])
    # Few runs can all give zero by chance, with no spread to show it.
    one_in_all = 5 / runs
    for day in np.unique(np.linspace(1, days, 8).astype(int)):
        counts = [each["alive"][day - 1] for each in theirs]
        assert_same_mean(point.alive.sel(day=day), counts, f"alive on day {day}", one_in_all)
    for cause in theirs[0]["deaths"]:
        counts = [each["deaths"][cause] for each in theirs]
        assert_same_mean(point.deaths.sel(cause=cause), counts, cause, one_in_all)
    if min(len(each["dead_lengths"]) for each in theirs) > 10:
        dead = point.daily_deaths.sum("cause")
        ours = (dead * point.dead_length_mm).sum("day") / dead.sum("day")
        assert_same_mean(ours, [each["dead_lengths"].mean() for each in theirs], "the dead", 1e-4)
    if min(len(each["lengths"]) for each in theirs) > 3:
        for name, statistic in {
            "survivor_length_mm": lambda run: run["lengths"].mean(),
            "survivor_length_sd_mm": lambda run: run["lengths"].std(),
            "survivor_hatch_day": lambda run: run["hatch_days"].mean(),
        }.items():
            assert_same_mean(point[name], [statistic(each) for each in theirs], name, 1e-4)


def assert_conserved(found, size):
    """On every day of every run: alive, dead and not yet hatched make up the cohort."""
    dead = found.daily_deaths.sum("cause", skipna=False).cumsum("day", skipna=False)
    accounted = found.alive + found.unhatched + dead
    assert ((accounted == size) | found.alive.isnull()).all()
    assert found.alive.sel(day=1).notnull().all()
    assert (found.deaths == found.daily_deaths.sum("day")).all()


def assert_modes_agree(individual, expected):
    """Expected mode gives the means of individual mode. Lengths are pooled over larvae."""
    one_in_all = 5 / individual.sizes["replicate"]
    for day in individual.day.values[individual.alive.notnull().all("replicate")][::-5]:
        counts = (each.alive.sel(day=day) for each in (individual, expected))
        assert_same_mean(*counts, f"alive on day {day}", one_in_all)
    for cause in individual.cause.values:
        counts = (each.deaths.sel(cause=cause) for each in (individual, expected))
        assert_same_mean(*counts, cause, one_in_all)
    for name in ("survivor_length_mm", "survivor_growth_mm_per_day", "survivor_hatch_day"):
        summed = ((each[name] * each.survival).fillna(0) for each in (individual, expected))
        assert_same_mean(*summed, name, 1e-5)
