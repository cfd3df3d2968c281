"""Where the time goes, how it scales, and how much memory it takes. Caches are warm.

python benchmarks/scaling.py [PART ...]
"""

import os
import sys
import tempfile
import threading
import time
import tomllib
from functools import partial
from timeit import timeit
from typing import NamedTuple

import jax
import numpy as np
import psutil
from rich.console import Console

import jaxlarva
from jaxlarva.engine import loop
from jaxlarva.engine.batch import run_batch
from jaxlarva.launch import runner
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.pools import pool_for
from jaxlarva.sweep.compiled import compile_for
from jaxlarva.sweep.compute import Computer

from measure import HERE, JAXLARVA, fresh_store, timed

SCRATCH = tempfile.TemporaryDirectory()


class Measured(NamedTuple):
    seconds: float
    spent: dict  # summed over workers
    peak_mb: float  # of the largest worker
    store: object


def workload(name, **changes):
    return tomllib.loads((HERE / f"{name}.toml").read_text()) | changes


def measure(sweep, workers=None):
    peak, done, started = [0], threading.Event(), time.perf_counter()

    def watch():
        while not done.wait(0.25):
            peak.extend(each.memory_info().rss for each in psutil.Process().children())

    with pool_for("cpu", workers) as pool:
        watcher = threading.Thread(target=watch)
        watcher.start()
        outcome = runner.run(
            runner.load(sweep), fresh_store(SCRATCH.name), pool, Console(quiet=True)
        )
        seconds = time.perf_counter() - started
        done.set()
        watcher.join()
    spent = {key: sum(each[key] for each in outcome.spent) for key in outcome.spent[0]}
    if spent["compile_s"] > 3 * len(outcome.spent):  # The cache was cold.
        return measure(sweep, workers)
    return Measured(
        seconds, spent | {"workers": len(outcome.spent)}, max(peak) / 1e6, outcome.store
    )


def warmed(sweep):
    """Compile on one run, so that a long sweep is not run twice."""
    first = {path: [each["min"]] for path, each in sweep.get("vary", {}).items()}
    jaxlarva.run(
        sweep | {"replicates": 1, "design": {}, "vary": first},
        fresh_store(SCRATCH.name),
        progress=False,
    )
    return sweep


def shares():
    """Of a quarter of each workload."""
    for name in ("letcher", "cowan"):
        seconds, spent, _, store = measure(warmed(workload(name, replicates=16)))
        found = jaxlarva.open_store(store.path, ["alive", "deaths"], grid=False)
        living_days = float(found.alive.sum(dtype=float) + found.deaths.sum(dtype=float))
        busy = (spent["compute_s"] + spent["compile_s"]) / spent["workers"]
        print(
            f"{name}: {living_days / spent['lane_days']:.0%} of computed larva-days are alive; "
            f"{1e9 * spent['compute_s'] / living_days:.0f} ns a living larva-day; writing "
            f"{spent['write_s'] / spent['compute_s']:.1%} of computing; {seconds - busy:.1f} s of "
            f"start-up and idling; {spent['programs'] / spent['workers']:.0f} program"
        )


def compaction():
    """What it adds to do every compaction twice, which changes no result."""
    os.environ.update(Hardware("").environment())
    once = loop.compact
    for name in ("letcher", "cowan"):
        resolved = runner.load(workload(name))
        sweep, rows = resolved.sweep, np.linspace(0, resolved.sweep.points - 1, 32).astype(int)
        varied = sweep.groups[0].varied(resolved.design.rows(0, sweep.points), rows)
        computer = Computer(sweep, jax.devices()[0])
        kernel, inputs = computer.prepare(0, varied, rows, range(1 if name == "letcher" else 8))
        programs = []
        for loop.compact in (lambda *how: once(*how[:3], once(*how)), once):
            lowered = jax.jit(partial(run_batch, kernel)).lower(inputs)
            programs.append(compile_for(computer.device, lowered))
        calls = [
            lambda each=each, inputs=inputs: each(inputs).block_until_ready() for each in programs
        ]
        twice_s, once_s = np.transpose(
            [[timeit(call, number=1) for call in calls] for _ in range(20)]
        )
        print(f"{name}: compaction is {np.median(twice_s / once_s) - 1:.0%} of computing")


def cores():
    sweep = warmed(workload("letcher", replicates=32))
    one, two = (measure(sweep, workers) for workers in (1, 2))
    print(f"one core {one.seconds:.1f} s, two {two.seconds:.1f} s: {one.seconds / two.seconds:.2f}")


def tenfold():
    """On one core, with nobody dying, so that ten times the size is ten times the work."""

    def sweep(replicates=256, larvae=5000, days=20):
        settings = {"cohort.size": larvae, "days": days, "predators.medusa.per_m3": 0}
        return workload("cowan", replicates=replicates, set=settings, vary={})

    base = measure(sweep(), 1)
    for what, larger in (
        ("runs", sweep(2560)),
        ("larvae", sweep(larvae=50_000)),
        ("days", sweep(days=200)),
    ):
        found = measure(larger, 1)
        print(
            f"ten times the {what}: {found.spent['compute_s'] / base.spent['compute_s']:.1f} times "
            f"the computing, {found.seconds / base.seconds:.1f} times the whole; "
            f"{found.peak_mb:.0f} MB against {base.peak_mb:.0f} MB"
        )


def large():
    vary = {
        "growth.mm_per_day.mean": {"min": 0.3, "max": 0.7},
        "predators.medusa.per_m3": {"min": 0.02, "max": 0.2},
    }
    for samples in (2**14, 2**17):
        design = {"kind": "sobol", "samples": samples}
        found = measure(
            warmed(
                workload("cowan", replicates=2, set={"cohort.size": 500}, design=design, vary=vary)
            )
        )
        files = [each.stat().st_size for each in found.store.path.rglob("*") if each.is_file()]
        print(
            f"{found.store.sweep.runs:,} runs of 500 larvae: {found.seconds:.0f} s, "
            f"{found.peak_mb:.0f} MB a worker, {sum(files) / 1e6:.0f} MB in {len(files)} files"
        )
    page = found.store.path.with_name("report.html")
    for words in (
        ["analyze", found.store.path, "--output", "alive"],
        ["report", found.store.path, "-o", page],
    ):
        seconds, peak_kb = timed("/usr/bin/time", "-f%M", "-o/dev/stdout", *JAXLARVA, *words)
        print(f"  {words[0]}: {seconds:.0f} s, {int(peak_kb.split()[-1]) / 1e3:.0f} MB")
    print(f"  the page is {page.stat().st_size / 1e6:.1f} MB")
    found = measure(warmed(workload("letcher", replicates=1, set={"cohort.size": 10**7}, vary={})))
    print(f"one Letcher run of ten million larvae: {found.seconds:.0f} s, {found.peak_mb:.0f} MB")


def set_up():
    """A point's set-up is what one replicate of many points costs over many replicates of one."""
    series = {"days": [1, 30, 60], "values": [0.5, 1, 0.6]}
    cases = {
        "Cowan": ("cowan1996/large_medusa", {}, 8192),
        "Letcher": ("letcher1996", {}, 512),
        "mixed, with series": (
            "examples/mixed",
            {"prey.level": series, "predators.medusa.per_m3": series | {"factor": 0.02}},
            256,
        ),
    }
    for name, (scenario, settings, runs) in cases.items():
        common = {"scenario": scenario, "set": settings, "save": ["daily"]}
        design = {"kind": "sobol", "samples": runs // 4, "step": 1e-3}
        design["parameters"] = ["swimming.mm_per_s_at_1mm", "light.hours_per_day"]
        points = common | {"design": design, "common_random_numbers": False}
        times = [
            [
                measure(each, 1).spent["compute_s"]
                for each in (common | {"replicates": runs}, points)
            ]
            for _ in range(2)
        ]
        replicates_s, points_s = np.min(times, axis=0)
        print(f"{name}: set-up is {1 - replicates_s / points_s:.0%} of a Sobol design's computing")


def expected_mode():
    """The computing that a 1% standard error on survival takes."""
    for scenario, replicates in (("cowan1996/large_medusa", 4096), ("letcher1996", 512)):
        seconds = {}
        for mode in ("individual", "expected"):
            found = measure(
                {"scenario": scenario, "mode": mode, "replicates": replicates, "save": ["daily"]}, 1
            )
            survival = jaxlarva.open_store(found.store.path).survival.values
            seconds[mode] = (
                found.spent["compute_s"]
                / replicates
                * (survival.std() / survival.mean() / 0.01) ** 2
            )
        print(
            f"{scenario}: {1e3 * seconds['individual']:.3g} ms in individual mode, "
            f"{1e3 * seconds['expected']:.3g} ms in expected mode: "
            f"{seconds['individual'] / seconds['expected']:.3g} times"
        )


def start_up():
    """The median of five."""
    store = fresh_store(SCRATCH.name)
    small = [
        timed(*JAXLARVA, "run", "cowan1996/large_medusa", "-o", f"{store}{n}").seconds
        for n in range(5)
    ]
    helped = [timed(*JAXLARVA, "--help").seconds for _ in range(5)]
    print(f"a small sweep: {np.median(small):.1f} s; --help: {np.median(helped):.2f} s")


PARTS = {
    each.__name__: each
    for each in (shares, compaction, cores, tenfold, large, set_up, expected_mode, start_up)
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
        sys.stdout.flush()
