"""A host that keeps GPUs fed: one compilation, several writers, and enough batches."""

import importlib
import os
import subprocess
import sys
import threading
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxlarva
from jaxlarva.compute import computer as computing
from jaxlarva.compute import worker
from jaxlarva.design import allowance, batching
from jaxlarva.design.resolve import resolve
from jaxlarva.launch import hardware
from jaxlarva.store import chunks, create
from jaxlarva.store.format import Store

from fault_steps import Replaying
from helpers import SMALL

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
ONE_TASK = """
import sys, time
from concurrent.futures import ThreadPoolExecutor
import jax, numpy as np
from jaxlarva.compute import program_cache

def on(device):
    given = jax.device_put(np.arange(3.0), device)
    def make():
        print("compiled", flush=True)
        time.sleep(0.5)
        return jax.jit(lambda x: 2 * x).lower(given).compile()
    found = program_cache.kept("twice", make, device)(given)
    assert found.devices() == {device} and found.tolist() == [0, 2, 4]

devices = jax.devices()
print("ready", flush=True)
sys.stdin.read()
list(ThreadPoolExecutor().map(on, devices))
"""


def compilations(tasks, cache):
    settings = os.environ | {"JAX_NUM_CPU_DEVICES": "4", "JAXLARVA_CACHE": str(cache)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", ONE_TASK]
    started = [subprocess.Popen(command, env=settings, **pipes) for _ in range(tasks)]
    assert [each.stdout.readline() for each in started] == ["ready\n"] * tasks
    for each in started:
        each.stdin.close()
    count = 0
    for each in started:
        with each:
            count += each.stdout.read().count("compiled")
        assert each.returncode == 0
    return count


def test_two_tasks_with_four_devices_each_compile_once(tmp_path):
    assert compilations(2, tmp_path) == 1


@pytest.mark.slow
def test_devices_share_a_compilation_without_a_cache(tmp_path):
    (tmp_path / "file").touch()
    assert compilations(1, tmp_path / "file/cache") == 1


def test_a_gpus_batches_are_written_side_by_side(tmp_path, monkeypatch):
    monkeypatch.setattr(batching, "batch_shape", lambda *_: (1, 6))
    resolved, together, write = resolve(SMALL), threading.Barrier(3), Store.write
    store = create.prepare(tmp_path / "s", resolved.sweep, resolved.design)
    monkeypatch.setattr(Store, "write", lambda *given: (together.wait(60), write(*given)))
    made_up = np.random.default_rng(0).random
    arrays = {name: made_up((6, 6, *shape), np.float32) for name, shape in store.shapes.items()}
    computer = Replaying(arrays)
    computer.side_by_side = True
    worker.work(store, computer, store.batches, print)
    for name, values in jaxlarva.open_store(store.path, grid=False).items():
        np.testing.assert_array_equal(values, arrays[name])


def test_a_gpus_result_is_stored_as_it_lies_and_the_benchmark_imitates_it(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    as_returned = importlib.import_module("host").as_returned
    sweep = resolve({"scenario": "cowan1996/large_medusa", "set": {"cohort.size": 50}}).sweep
    computer, results = computing.Computer(sweep, jax.devices()[0], (2, 3)), []
    by_run, batch = computing.by_run, batching.Batch("0.0", range(2), range(3))
    monkeypatch.setattr(computing, "by_run", lambda *x: results.append(x[1]) or by_run(*x))
    arrays = computer.compute({}, batch.points, batch.replicates)
    assert all(x.flags.c_contiguous and np.shares_memory(x, results[0]) for x in arrays.values())
    np.testing.assert_allclose(arrays["deaths"].sum(-1), 50 * (1 - arrays["survival"]), 1e-5)
    lane_days = results[0][:6].reshape(2, 3)
    assert as_returned([lane_days, *arrays.values()], batch).tobytes() == results[0].tobytes()


def test_chunks_of_any_shape_come_back_whole():
    """Blosc sorts up to sixty floats at a time, and few chunks hold a multiple of that."""
    for shape in product([*range(1, 70), 9_001], [1], range(1, 18)):
        values = np.random.default_rng(shape).poisson(0.3, shape).astype("f4")
        assert chunks.decode(b"".join(chunks.encode(values, shape, 3)), 3) == values.tobytes()


@pytest.mark.parametrize("causes", [3, 7])
def test_causes_of_which_nobody_dies_take_little_room(causes):
    deaths = np.zeros((64, 64, 23, causes), "f4")
    deaths[..., 0] = np.random.default_rng(0).poisson(300, deaths.shape[:-1])
    sizes = [len(chunks.encode(x, x.shape, 3)[0]) for x in (deaths, deaths[..., 0])]
    assert sizes[0] < 1.2 * sizes[1]


@pytest.mark.parametrize(("name", "each"), [("letcher", 1), ("cowan", 2)])
def test_each_of_eight_gpus_gets_as_many_batches(name, each):
    sweep = resolve(BENCHMARKS / f"{name}.toml").sweep

    def count(sweep, gpus):
        points, replicates = batching.batch_shape(sweep, gpus)
        return -(-sweep.points // points) * -(-sweep.replicates // replicates)

    assert count(sweep, 1) == count(sweep, 8) == 8 * each and count(sweep, 16) == 16 * each
    assert count(sweep.model_copy(update={"points": 4}), 8) == 1, "too few runs to share"
    assert count(sweep.model_copy(update={"points": 100_003, "replicates": 7}), 8) % 8 == 0


@pytest.mark.parametrize(
    ("line", "files", "variables"),
    [
        ("", {}, {"SLURM_MEM_PER_NODE": "2000"}),
        ("", {}, {"SLURM_MEM_PER_CPU": "250", "SLURM_CPUS_ON_NODE": "8"}),
        ("0::/job/step", {"job/memory.max": 2 * 10**9, "job/step/memory.max": "max"}, {}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": 2 * 10**9}, {}),
        ("0::/job/step", {"job/cpu.max": "150000 100000"}, {"SLURM_MEM_PER_NODE": "0"}),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": 200, "cpu/cpu.cfs_period_us": 100}, {}),
    ],
)
def test_workers_fit_the_job_and_not_the_node(line, files, variables, tmp_path, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**12))
    monkeypatch.setattr(allowance, "allowed_cores", lambda: list(range(64)))
    monkeypatch.setattr(allowance, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(allowance, "_OWN_GROUPS", tmp_path / "own")
    assert hardware.choose("cpu", None).processes == 64
    for name, text in (files | {"own": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    for name, text in variables.items():
        monkeypatch.setenv(name, text)
    assert hardware.choose("cpu", None).processes == 2


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_other_systems_have_no_affinity(platform, monkeypatch):
    monkeypatch.setattr(allowance, "sys", SimpleNamespace(platform=platform))
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert allowance.allowed_cores() == list(range(os.cpu_count()))


def test_the_cause_of_a_gpus_failure_is_given(monkeypatch):
    said = (
        "Jax plugin configuration error: Exception when calling jax_plugins.xla_cuda13.initialize()"
        "\nTraceback (most recent call last):\n  File 'x', line 1\n    raise RuntimeError(x)\n"
        "RuntimeError: Unable to load cuDNN. Is it installed?\nTraceback (most recent call last):\n"
        "RuntimeError: Unknown backend: 'gpu' requested"
    )
    monkeypatch.setattr(hardware, "entry_points", lambda group: [group])
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(hardware, "_GPU_PROBE", f"raise SystemExit({said!r})")
    with pytest.raises(jaxlarva.InputError, match=r"\(RuntimeError: Unable to load cuDNN.*Unknown"):
        hardware.choose("gpu", None)
    monkeypatch.setattr(hardware, "_GPU_PROBE", "import time; time.sleep(60)")
    monkeypatch.setattr(hardware, "_PROBE_PATIENCE_S", 0.1)
    assert "had not started one" in hardware.choose("auto", None).description
