"""What it costs to leave the two workloads: other outputs, and poor food.

Programs take turns on one core, and a figure is the median ratio of their processor times.
"""

import os
import sys
import time
from functools import partial

import jax
import numpy as np

from jaxlarva.compute.computer import Computer
from jaxlarva.design.resolve import resolve
from jaxlarva.engine.outputs import SAVE_CHOICES
from jaxlarva.errors import InputError
from jaxlarva.launch.hardware import Hardware
from jaxlarva.reading import files

from measure import main, workload

CALL_S = 0.05


def runner(sweep):
    """A function that computes the first few replicates of `sweep`."""
    resolved = resolve(sweep)
    points, computer = resolved.sweep.points, Computer(resolved.sweep, jax.devices()[0])
    compute = partial(computer.compute, resolved.design.rows(0, points), range(points))
    compute(range(1))
    return lambda replicates: compute(range(replicates))


def in_turns(runners, replicates, rounds):
    """The median time of each over that of the first, and the results of each."""
    seconds, found = np.zeros((rounds, len(runners))), [None] * len(runners)
    for turn, index in np.ndindex(seconds.shape):
        started = time.process_time()
        found[index] = runners[index](replicates)
        seconds[turn, index] = time.process_time() - started
    return np.median(seconds / seconds[:, :1], 0), found, np.median(seconds[:, 0])


def words_for(scenario):
    """Those that it can save, by the number of cohorts that each simulates."""
    found = {1: [], 2: []}
    for word in (each for each in SAVE_CHOICES if each != "larvae"):
        try:
            request = resolve({"scenario": scenario, "save": [word]}).sweep.request
        except InputError:  # It has no mass, or no tracks.
            continue
        found[1 + bool(request.sums(without_predators=True))].append(word)
    return found


def saves(effort):
    """Saving more never costs less, so the dearest choices are all words of one cohort, and all.

    Larvae live longer without predators, so that cohort's daily output is timed too.
    """
    names = list(files.built_in("scenario"))
    for name in names[:1] if effort.brief else names:
        words, scenario = words_for(name), resolve({"scenario": name}).sweep.groups[0].scenario
        alone = {"scenario": name, "set": {"predators": False} if scenario.predators else {}}
        for mode in ("individual", "expected"):
            choices = ["daily"], words[1], words[1] + words[2]
            runners = [runner({"scenario": name, "mode": mode, "save": each}) for each in choices]
            runners.append(runner(alone | {"mode": mode, "save": ["daily"]}))
            replicates = max(round(16 * CALL_S / in_turns(runners[:1], 16, 1)[2]), 1)
            ratios, found, seconds = in_turns(runners, replicates, effort.of(9))
            survival = [each["survival"].mean(dtype=float) for each in found[:3]]
            if not np.allclose(survival, survival[0], 1e-3, 0):
                sys.exit(f"{name} ({mode}) disagrees with itself: {survival}")
            print(
                f"{name:34}{mode:11}daily {1e6 * seconds / replicates:6.0f} µs a run; "
                f"one cohort {ratios[1]:.2f}×; two {ratios[2]:.2f}×, "
                f"or {ratios[2] / (1 + ratios[3]):.2f}× the daily output of those two"
            )


def poor_food(effort):
    usual = workload("letcher")
    poor = usual["vary"] | {"prey.level": {"min": 0.02, "max": 0.2, "steps": 16}}
    ratios, found, _ = in_turns([runner(usual), runner(usual | {"vary": poor})], 1, effort.of(9))
    days = [each["alive"].sum(dtype=float) + each["deaths"].sum(dtype=float) for each in found]
    print(f"poor food: {ratios[1] * days[0] / days[1]:.2f}× for a living larva-day")


if __name__ == "__main__":
    os.environ.update(Hardware("").environment())
    main(__doc__, [saves, poor_food])
