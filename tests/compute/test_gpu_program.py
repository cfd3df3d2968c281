"""The program that XLA builds for a GPU. Compiling it needs the parts of `make gpu-cost`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from jaxlarva.reading import files

from helpers import require

ROOT = Path(__file__).parents[2]
RECORDED = json.loads((ROOT / "jaxlarva/compute/gpu_cost.json").read_text())
KNOWN_KERNELS = """
import json, jax, jax.numpy as jnp, numpy as np
from collections import Counter
from functools import partial
from jax import lax
from absent_device import GPUS, compile_for
from traffic import Program
from trips import labelled

def in_place(x, turns):
    def put(i, x):
        return lax.dynamic_update_slice(x, jnp.full(4096, i, "f4"), (i,))
    return lax.fori_loop(0, turns, put, x)

x, index = np.ones(1 << 20, "f4"), np.zeros(1 << 16, "i4")
kernels = {
    "axpy": (lambda x, y: 2 * x + y, x, x),
    "row sums": (lambda x: x.reshape(-1, 128).sum(1), x),
    "slice": (lambda x: 2 * x[:4096], x),
    "gather": (lambda x, index: x.at[index].get(mode="promise_in_bounds"), x, index),
    "ten turns": (lambda x: lax.fori_loop(0, 10, lambda _, x: jnp.sin(x), x + 1), x),
    "seven updates": (lambda x, turns: in_place(x + 1, turns), x, np.int32(7)),
}
found = {}
for name, (function, *given) in kernels.items():
    trips = Counter()
    with labelled(trips):
        jax.block_until_ready(jax.jit(partial(function))(*given))
        jax.effects_barrier()
    with labelled():
        text = compile_for(GPUS["a100"], partial(function), *given).as_text()
    launches, round_trips = Program(text).work(trips)
    found[name] = sum(each.times * each.bytes for each in launches), round_trips
print(json.dumps(found))
"""
TWO_READERS = """
import jax, jax.numpy as jnp, numpy as np
from absent_device import GPUS, compile_for
from traffic import Program
from jaxlarva.engine.lanes import computed_once

def day(kept, budget, hazard):
    fates = jax.named_call(lambda: jnp.where(budget > hazard, budget, -1), name="fates")
    life = computed_once(fates, 0, kept)
    return life.reshape(-1, 128).sum(1), jnp.minimum(life, 0).reshape(128, -1).sum(0)

x = np.ones(1 << 20, "f4")
for kept in (False, True):
    text = compile_for(GPUS["a100"], lambda *given: day(kept, *given), x, x).as_text()
    print(len(Program(text).kernels_with('/fates/gt"')))
"""


def run(*arguments):
    require((Path(sys.prefix) / "cuda/ready").exists(), "make gpu-cost has not set up CUDA's parts")
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT / "benchmarks/gpu", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_count_of_bytes_is_right_for_known_kernels(tmp_path):
    script = tmp_path / "known.py"
    script.write_text(f"import sys; sys.path.insert(0, ''){KNOWN_KERNELS}")
    found, lanes = json.loads(run(script)), 1 << 20
    known = {
        "axpy": (12 * lanes, 0),
        "row sums": (4 * lanes + 4 * lanes / 128, 0),
        "slice": (8 * 4096, 0),
        "gather": (12 << 16, 0),
        "ten turns": (11 * 8 * lanes, 0),
        "seven updates": (8 * lanes + 7 * 4 * 4096, 8),
    }
    for name, (moved, round_trips) in known.items():
        assert found[name] == [pytest.approx(moved, rel=1e-3), round_trips], name


def test_a_fate_is_decided_twice_unless_it_is_kept_in_memory(tmp_path):
    script = tmp_path / "readers.py"
    script.write_text(f"import sys; sys.path.insert(0, ''){TWO_READERS}")
    assert run(script).split() == ["2", "1"]


@pytest.mark.parametrize(("workload", "days_a_turn"), [("letcher", 1), ("cowan", 2)])
def test_the_workloads_stay_lean_and_decide_each_fate_once(workload, days_a_turn, tmp_path):
    run("cost.py", workload, "-o", tmp_path / "cost.json")
    found, recorded = json.loads((tmp_path / "cost.json").read_text())[workload], RECORDED[workload]
    for figure in ("bytes_per_living_larva_day", "round_trips"):
        assert found[figure] == pytest.approx(recorded[figure], rel=1 / 5)
    assert found["alive_share"] >= 0.6 and found["spilled_bytes"] == 0
    # A day compares a larva's budget with its hazard in one kernel. All others read its verdict.
    assert found["kernels_deciding_fates"] == days_a_turn


@pytest.mark.slow
def test_every_scenario_compiles_for_both_gpus():
    lines = run("every_scenario.py").splitlines()
    for gpu in ("a100", "h100"):
        compiled = ", ".join(line for line in lines if line.startswith(gpu))
        for name in files.built_in("scenario"):
            assert f" {name} (individual)" in compiled and f" {name} (expected)" in compiled
