"""One worker's loop: compute a batch while those before it are being written."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.metadata import version
from itertools import pairwise

import numpy as np

from jaxlarva.compute.computer import Computer
from jaxlarva.design.batching import Batch
from jaxlarva.store.earlier import KeptRuns
from jaxlarva.store.format import Arrays, Store

_GPU_WRITERS = 8  # Each holds a batch. Even on two cores they help, as most wait for the disk.


def work(
    store: Store, computer: Computer, batches: Iterable[Batch], on_runs: Callable[[int], None]
) -> None:
    """Do `batches`. Runs that a batch already holds are kept, and not computed again."""
    device = computer.device
    provenance = {
        "device": "cpu" if device.platform == "cpu" else f"{device.platform}: {device.device_kind}",
        **{name: version(name) for name in ("jaxlarva", "jax")},
    }

    def write(batch: Batch, arrays: Arrays) -> float:
        started = time.thread_time()
        store.write(batch, arrays, provenance)
        return time.thread_time() - started

    kept_runs = KeptRuns(store)
    writing: deque[Future] = deque()
    threads = _GPU_WRITERS if computer.side_by_side else 1
    with ThreadPoolExecutor(threads) as writers:
        for batch in batches:
            arrays = _completed(store, kept_runs, computer, batch, on_runs)
            while len(writing) >= threads or (writing and writing[0].done()):
                computer.spent["write_s"] += writing.popleft().result()
            writing.append(writers.submit(write, batch, arrays))
        computer.spent["write_s"] += sum(each.result() for each in writing)


def _completed(
    store: Store,
    kept_runs: KeptRuns,
    computer: Computer,
    batch: Batch,
    on_runs: Callable[[int], None],
) -> Arrays:
    columns = store.rows(batch.points.start, batch.points.stop)
    kept, arrays = kept_runs.of(batch)
    if not kept.any():
        return computer.compute(columns, batch.points, batch.replicates, on_runs)
    for rows, stretch in _gaps(kept):
        some = {path: values[rows] for path, values in columns.items()}
        found = computer.compute(
            some, batch.points.start + rows, batch.replicates[stretch], on_runs
        )
        for name, values in found.items():
            arrays[name][rows, stretch] = values
    return arrays


def _gaps(kept: np.ndarray) -> Iterator[tuple[np.ndarray, slice]]:
    """The runs that are lacking, as points with a stretch of replicates."""
    changes = 1 + np.flatnonzero(np.diff(kept).any(0))
    for start, stop in pairwise([0, *changes.tolist(), kept.shape[1]]):
        yield np.flatnonzero(~kept[:, start]), slice(start, stop)
