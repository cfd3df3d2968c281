"""A worker process. It takes orders on standard input and dies when that closes.

So it cannot outlive its parent, however the parent ends. Messages are lines of JSON.
"""

import contextlib
import gc
import json
import os
import queue
import sys
import threading
import traceback
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TextIO


def main() -> None:
    """Serve the parent until it has no more batches."""
    incoming, channel = _take_pipes()
    orders: queue.Queue[Any] = queue.Queue()
    speaking = threading.Lock()

    def listen() -> None:
        try:
            for line in incoming:
                orders.put(json.loads(line))
        finally:
            os._exit(1)

    def say(**message: Any) -> None:
        try:
            with speaking:
                print(json.dumps(message), file=channel, flush=True)
        except OSError:  # The parent is gone. Windows calls that EINVAL, not a broken pipe.
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    try:
        _serve(orders, say)
    except Exception as error:
        from jaxlarva.errors import InputError

        plain = isinstance(error, OSError | InputError)
        say(failed=str(error) if plain else traceback.format_exc(limit=-4))
    os._exit(0)


def _take_pipes() -> tuple[TextIO, TextIO]:
    """Move them off the standard descriptors, where a user's law may read or print.

    On Windows, NumPy's libraries also hang as they load while a thread waits on descriptor 0.
    """
    pipes = os.fdopen(os.dup(0), encoding="ascii"), os.fdopen(os.dup(1), "w", encoding="ascii")
    for pipe in pipes:  # On Windows such a duplicate would pass to any program that a law starts.
        os.set_inheritable(pipe.fileno(), False)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # It can print any letter, whatever the code page.
    return pipes


def _serve(orders: "queue.Queue[Any]", say: Any) -> None:
    gc.disable()  # The imports make many objects and no garbage.
    import jax

    from jaxlarva.compute.computer import Computer
    from jaxlarva.compute.worker import work
    from jaxlarva.design.batching import Batch
    from jaxlarva.store.format import Store

    gc.freeze()
    gc.enable()

    def asked_for(store: Store) -> Iterator[Batch]:
        by_name = {batch.name: batch for batch in store.batches}
        while True:
            say(ready=True)
            if (name := orders.get()) is None:
                return
            yield by_name[name]

    while True:
        job = orders.get()
        if sys.platform == "linux" and "cores" in job:  # Later threads, XLA's too, inherit this.
            with contextlib.suppress(OSError):  # Pinning only adds speed.
                os.sched_setaffinity(0, job["cores"])
        store = Store.open(job["store"])
        if "replay" in job:
            point, replicate = job["replay"]
            one = range(point, point + 1), range(replicate, replicate + 1)
            found = Computer(store.sweep, jax.devices()[0]).compute(
                store.rows(point, point + 1), *one
            )
            say(outputs={name: values[0, 0].tolist() for name, values in found.items()})
            continue
        batch_shape = store.manifest.batch_points, store.manifest.batch_replicates
        devices = jax.devices(job["platform"])[: max(job["accelerators"], 1)]
        computers = [
            Computer(store.sweep, device, batch_shape if job["accelerators"] else None)
            for device in devices
        ]
        threads = ThreadPoolExecutor(len(devices))
        running = [
            threads.submit(work, store, computer, asked_for(store), lambda runs: say(runs=runs))
            for computer in computers
        ]
        for finished in wait(running, return_when=FIRST_EXCEPTION).done:
            finished.result()
        say(finished=[dict(each.spent, programs=len(each.programs)) for each in computers])


if __name__ == "__main__":
    main()
