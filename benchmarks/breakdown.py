"""Where the time goes, from the workers' own clocks."""

import os
import time
from functools import partial
from timeit import timeit
from typing import NamedTuple
from unittest import mock

import jax
import numpy as np
from rich.console import Console

import jaxlarva
from jaxlarva.compute.computer import Computer
from jaxlarva.compute.program_cache import compile_for
from jaxlarva.engine import tiled
from jaxlarva.engine.batch import run_batch
from jaxlarva.engine.compaction import compact
from jaxlarva.launch import runner
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.pools import pool_for

from measure import fresh_store, main, warmed, workload


class Measured(NamedTuple):
    seconds: float
    spent: dict  # summed over workers
    workers: int
    store: object


def measure(sweep, workers=None):
    started, store = time.perf_counter(), fresh_store()
    with pool_for("cpu", workers) as pool:
        by_worker = runner.run(runner.load(sweep), store, pool, Console(quiet=True)).spent
    spent = {key: sum(each.get(key, 0) for each in by_worker) for key in by_worker[0]}
    return Measured(time.perf_counter() - started, spent, len(by_worker), store)


def shares(effort):
    for name in ("letcher", "cowan"):
        sweep = warmed(workload(name, replicates=effort.of(64)))
        seconds, spent, workers, store = measure(sweep)
        found = jaxlarva.open_store(store, ["alive", "deaths"], grid=False)
        living_days = float(found.alive.sum(dtype=float) + found.deaths.sum(dtype=float))
        writing, computing = (spent[key] / workers / seconds for key in ("write_s", "compute_s"))
        # A batch is written during the next one's computing, and takes its time from that.
        print(
            f"{name}: {living_days / spent['lane_days']:.0%} of computed larva-days are alive; "
            f"{1e9 * spent['compute_s'] / living_days:.0f} ns a living larva-day; of {seconds:.0f} "
            f"s, writing is {writing:.1%}, and start-up and idling {1 - computing:.1%}; "
            f"{spent['programs'] / workers:.0f} program"
        )


def compaction(effort):
    """What it adds to do every compaction twice, which changes no result."""
    os.environ.update(Hardware("").environment())

    def twice(layout, tiles_before, tiles, larvae):
        return compact(layout, tiles_before, tiles, compact(layout, tiles_before, tiles, larvae))

    for name, replicates in (("letcher", 1), ("cowan", 16)):
        resolved = runner.load(workload(name))
        sweep, rows = resolved.sweep, np.linspace(0, resolved.sweep.points - 1, 32).astype(int)
        varied = sweep.groups[0].varied(resolved.design.rows(0, sweep.points), rows)
        computer = Computer(sweep, jax.devices()[0])
        kernel, inputs = computer.prepare(0, varied, rows, range(replicates))
        calls = []
        for version in (twice, compact):
            with mock.patch.object(tiled, "compact", version):
                lowered = jax.jit(partial(run_batch, kernel)).lower(inputs)
            calls.append(partial(compile_for(computer.device, lowered), inputs))
        twice_s, once_s = np.transpose(
            [
                [timeit(lambda call=call: call().block_until_ready(), number=1) for call in calls]
                for _ in range(effort.of(40))
            ]
        )
        print(f"{name}: compaction is {np.median(twice_s / once_s) - 1:.0%} of computing")


def set_up(effort):
    """A point's set-up is what one replicate of many points costs over many replicates of one.

    No two runs share random numbers, so every one of them draws its cohort.
    """
    series = {"days": [1, 30, 60], "values": [0.5, 1, 0.6]}
    with_series = {"prey.level": series, "predators.medusa.per_m3": series | {"factor": 0.02}}
    cases = {
        "Cowan": ("cowan1996/large_medusa", {}, 8192),
        "Letcher": ("letcher1996", {}, 512),
        "mixed, with series": ("examples/mixed", with_series, 512),
    }
    for name, (scenario, settings, usual_runs) in cases.items():
        runs = effort.of(usual_runs)
        common = {"scenario": scenario, "set": settings, "save": ["daily"]}
        design = {"kind": "sobol", "samples": runs // 4, "step": 1e-3}
        design["parameters"] = ["swimming.mm_per_s_at_1mm", "light.hours_per_day"]
        points = common | {"design": design, "common_random_numbers": False}
        pair = (common | {"replicates": runs}, points)
        times = [[measure(each, 1).spent["compute_s"] for each in pair] for _ in effort.rounds]
        share = np.median([1 - replicates_s / points_s for replicates_s, points_s in times])
        print(f"{name}: set-up is {share:.0%} of a Sobol design's computing")


def expected_mode(effort):
    """The computing that a 1% standard error on survival takes."""
    for scenario, usual_runs in (("cowan1996/large_medusa", 4096), ("letcher1996", 512)):
        runs, seconds = effort.of(usual_runs), {}
        for mode in ("individual", "expected"):
            sweep = {"scenario": scenario, "mode": mode, "replicates": runs, "save": ["daily"]}
            found = measure(sweep, 1)
            survival = jaxlarva.open_store(found.store).survival.values
            runs_needed = (survival.std() / survival.mean() / 0.01) ** 2
            seconds[mode] = runs_needed * found.spent["compute_s"] / runs
        print(
            f"{scenario}: {1e3 * seconds['individual']:.3g} ms in individual mode, "
            f"{1e3 * seconds['expected']:.3g} ms in expected mode: "
            f"{seconds['individual'] / seconds['expected']:.3g} times"
        )


if __name__ == "__main__":
    main(__doc__, [shares, compaction, set_up, expected_mode])
