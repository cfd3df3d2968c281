"""What a sweep costs on a GPU, from the program that XLA builds for it. Nothing runs on one.

Each batch is compiled at its real size. Its loops are counted by running the same plan on the CPU,
on all its points, with fewer replicates and a tile that is smaller in proportion.
"""

import argparse
import json
import tempfile
import tomllib
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import jax
import numpy as np

from jaxlarva.compute.computer import Computer
from jaxlarva.design.batching import batch_shape, run_shapes
from jaxlarva.design.resolve import resolve
from jaxlarva.engine.batch import by_run, run_batch
from jaxlarva.engine.lanes import PACKED_ROW

from absent_device import GPUS, compile_for, registers_and_spills
from traffic import Program
from trips import labelled

ROOT = Path(__file__).parents[2]
COUNTED_REPLICATES = 2
# Assumed, for the prediction alone.
SHARE_OF_BANDWIDTH, SHARE_OF_ARITHMETIC, LAUNCH_S, ROUND_TRIP_S = 0.8, 0.5, 3e-6, 20e-6


def workloads():
    letcher, cowan, cod = (
        tomllib.loads((ROOT / f"benchmarks/{name}.toml").read_text())
        for name in ("letcher", "cowan", "cod")
    )
    poor = letcher["vary"] | {"prey.level": {"min": 0.02, "max": 0.2, "steps": 16}}
    sea = {"tracks.file": str(ROOT / "docs/examples/synthetic_sea.nc"), "tracks.lost": "die"}
    return {
        "letcher": letcher,
        "cowan": cowan,
        "poor_food": letcher | {"vary": poor},
        "expected": cowan | {"mode": "expected"},
        "tracks": cod | {"set": sea | {"cohort.size": 9000}},
    }


def calls(resolved, gpu):
    """The kernel and the inputs of each batch of the first replicates."""
    sweep = resolved.sweep
    computer = Computer(sweep, gpu, batch_shape(sweep, gpus=1))
    points, replicates = computer.shape
    for start in range(0, sweep.points, points):
        numbers = np.arange(start, min(start + points, sweep.points))
        rows = resolved.design.rows(start, start + len(numbers))
        varied = sweep.groups[0].varied(rows, numbers - start)
        yield computer.prepare(0, varied, numbers, range(replicates))


def counted(sweep, batches):
    """For all batches, at their real size: trips, the lane-days computed, and the living ones."""
    kernel, trips = batches[0][0], Counter()
    few = min(COUNTED_REPLICATES, kernel.replicates)
    rows = round(kernel.layout.tile * few / kernel.replicates / PACKED_ROW)
    small = replace(kernel, replicates=few, layout=replace(kernel.layout, tile=rows * PACKED_ROW))
    with labelled(trips):
        lowered = jax.jit(partial(run_batch, small)).lower(batches[0][1])
    program = lowered.compile({"xla_backend_optimization_level": 1})
    computed, living, shapes = 0, 0, run_shapes(sweep)
    for _, inputs in batches:
        found = by_run(small, np.asarray(program(inputs), float), inputs.points, few, shapes)
        computed += found["lane_days"].sum()
        living += living_larva_days(sweep, found).sum()
    jax.effects_barrier()
    return trips, computed * kernel.replicates / few, living * kernel.replicates / few


def living_larva_days(sweep, found):
    """A larva or an egg counts on each day that it lives some part of."""
    if sweep.request.expected_larvae:  # None of this workload's die outright.
        return sweep.request.expected_larvae * np.isfinite(found["alive"]).sum(-1)
    left = found["deaths"].sum(-1) + found.get("recruited", np.zeros((1, 1, 1)))[..., -1]
    return left + found["alive"].sum(-1) + found.get("eggs", np.zeros(1)).sum(-1)


def predicted_s(gpu, launches, round_trips):
    def seconds(launch):
        moving = launch.bytes / (SHARE_OF_BANDWIDTH * gpu.bytes_per_s)
        return max(moving, launch.operations / (SHARE_OF_ARITHMETIC * gpu.operations_per_s))

    busy = sum(each.times * (LAUNCH_S + seconds(each)) for each in launches)
    return busy + round_trips * ROUND_TRIP_S


def cost_of(source, shown=0):
    gpu, resolved = GPUS["a100"], resolve(source)
    batches = list(calls(resolved, gpu))
    kernel, inputs = batches[0]
    with tempfile.TemporaryDirectory() as dump:
        with labelled():
            compiled = compile_for(gpu, partial(run_batch, kernel), inputs, dump=dump)
        registers, spills = registers_and_spills(dump)
    trips, computed, living = counted(resolved.sweep, batches)
    for key in trips:
        trips[key] /= len(batches)
    program = Program(compiled.as_text())
    launches, round_trips = program.work(trips)
    living_each, memory = living / len(batches), compiled.memory_analysis()
    calls_in_all = len(batches) * -(-resolved.sweep.replicates // kernel.replicates)
    for each in sorted(launches, key=lambda each: -each.times * each.bytes)[:shown]:
        print(
            f"  {each.times * each.bytes / living_each:6.1f} B {each.times:7.1f} times "
            f"{each.bytes / kernel.layout.tile:6.1f} B and "
            f"{each.operations / kernel.layout.tile:5.0f} operations a lane  {each.name}"
        )
    moved = sum(each.times * each.bytes for each in launches)
    return {
        "bytes_per_living_larva_day": round(moved / living_each, 1),
        "alive_share": round(living / computed, 3),
        "batches": calls_in_all,
        "tile_lanes": kernel.layout.tile,
        "launches": round(calls_in_all * sum(each.times for each in launches)),
        "round_trips": round(calls_in_all * round_trips),
        "kernels_deciding_fates": len(program.kernels_with(r'/fates/gt"')),
        "registers": registers,
        "spilled_bytes": spills,
        "memory_mb": round((memory.temp_size_in_bytes + memory.output_size_in_bytes) / 1e6),
        "living_larva_days": round(living * calls_in_all / len(batches)),
        "predicted_ns": {
            name: round(1e9 * predicted_s(each, launches, round_trips) / living_each, 3)
            for name, each in GPUS.items()
        },
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help=", ".join(workloads()))
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "results/gpu_cost.json")
    parser.add_argument("--kernels", type=int, default=0, help="list this many, by their bytes")
    options, costs = parser.parse_args(), {}
    for name in options.names or workloads():
        costs[name] = cost_of(workloads()[name], options.kernels)
        print(name, json.dumps(costs[name]), flush=True)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    options.output.write_text(json.dumps(costs, indent=2) + "\n")


if __name__ == "__main__":
    main()
