"""How fast the host stores Cowan's workload, with the device's time taken out.

A stand-in for the compiled program returns the workload's real results at once. All that follows
is the product's: batches shaped for a GPU, unpacking, checksums, compression, and syncing to disk.
With BASELINE set to a checkout of an earlier commit, the two take turns.
"""

import json
import os
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np

from measure import fresh_store, main, run, timed, workload


def module(*names):
    """The first that this checkout has. The first release kept them all in jaxlarva/sweep."""
    root = Path(import_module("jaxlarva").__file__).parent
    return import_module("jaxlarva." + next(n for n in names if (root / n.split(".")[0]).is_dir()))


def as_returned(arrays, batch, as_rows=False):
    """A batch's lane-days and outputs, as a GPU leaves them. The first release had a row a run."""
    parts = [each[batch.points][:, batch.replicates] for each in arrays]
    if as_rows:
        rows = np.concatenate([each.reshape(*each.shape[:2], -1) for each in parts], -1)
        return np.ascontiguousarray(rows)
    return np.concatenate([each.ravel() for each in parts])


def store_once(results, path):
    """In a process of its own, with the checkout that is to be measured."""
    import jax
    import zarr  # noqa: F401 (importing is not storing)

    computing = module("compute.computer", "sweep.compute")
    work = module("compute.worker", "sweep.worker").work
    create, status = (module(f"store.{name}", f"sweep.{name}") for name in ("create", "status"))
    with np.load(results) as file:
        arrays = dict(file)
    sweep = workload("cowan", replicates=arrays["survival"].shape[1])
    resolved = module("design.resolve", "sweep.resolve").resolve(sweep)
    runs = arrays["survival"].shape

    def clocks():
        return np.array([time.perf_counter(), time.process_time()])

    started = clocks()
    store = create.prepare(Path(path), resolved.sweep, resolved.design, 1)
    creating = clocks() - started

    is_first_release = computing.__name__.endswith("sweep.compute")
    in_order = [np.ones(runs, np.float32), *(arrays[name] for name in store.shapes)]
    outputs = iter([as_returned(in_order, each, is_first_release) for each in store.batches])

    def program(inputs):
        return next(outputs)

    program.memory_analysis = lambda: None
    computing.compiled = lambda *_: program
    shape = store.manifest.batch_points, store.manifest.batch_replicates
    computer = computing.Computer(store.sweep, jax.devices()[0], shape)
    computer.shape = shape  # A device with room for a whole batch.

    started = clocks()
    work(store, computer, store.batches, lambda _: None)
    assert status.survey(store, []).complete
    storing = clocks() - started

    for name, values in module("store.reader", "sweep.reader").read(store, [*store.shapes]).items():
        assert values.tobytes() == arrays[name].tobytes(), name
    size = sum(each.stat().st_size for each in store.path.rglob("c.*"))
    print(json.dumps([*storing, *creating, size / 1e6, len(store.batches)]))


def storing(effort):
    import jaxlarva

    source = os.environ.get("COWAN_STORE")  # A finished one saves computing it.
    source = source or run(workload("cowan", replicates=effort.of(64)))[1]
    found, results = jaxlarva.open_store(source, grid=False), fresh_store().with_suffix(".npz")
    np.savez(results, **{name: each.values for name, each in found.items()})
    checkouts = {"now": Path(jaxlarva.__file__).parents[1], "baseline": os.environ.get("BASELINE")}
    figures = {name: [] for name, folder in checkouts.items() if folder}
    for _ in effort.rounds:
        for name, rounds in figures.items():
            environment = os.environ | {"PYTHONPATH": str(checkouts[name]), "JAX_PLATFORMS": "cpu"}
            command = sys.executable, __file__, "--once", results, fresh_store()
            rounds.append(json.loads(timed(*command, env=environment).output.splitlines()[-1]))
    for name, rounds in figures.items():
        wall_s, cpu_s, creating_s, _, megabytes, batches = np.median(rounds, 0)
        print(
            f"{name}: {found.nbytes / 1e6:.0f} MB in {wall_s:.2f} s ({cpu_s:.2f} s of processor "
            f"time), as {megabytes:.0f} MB in {batches:.0f} batches; the empty store took "
            f"{creating_s:.2f} s"
        )
    if "baseline" in figures:
        wall, cpu = np.median(np.divide(figures["baseline"], figures["now"]), 0)[:2]
        print(f"{wall:.1f} times as fast, and {cpu:.1f} times in processor time")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        store_once(*sys.argv[2:])
    else:
        main(__doc__, [storing])
