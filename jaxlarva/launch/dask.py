"""Batches on the user's own Dask cluster. Its workers must see the store at the same path."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from jaxlarva.errors import InputError, RunError
from jaxlarva.launch import hardware
from jaxlarva.launch.local import Pool

_TASKS_PER_THREAD = 4
_RETRIES = 3


def _do_batches(
    store: str, batches: Sequence[str], device: str
) -> tuple[int, list[dict[str, float]]]:
    """One Dask task. It computes in a process of its own, set up as a local worker is."""
    runs: list[int] = []
    with Pool(hardware.choose(device, 1)) as pool:
        spent = pool.do(Path(store), batches, runs.append)
    return sum(runs), spent


class DaskPool(ExitStack):
    """Stands in for a local pool. `cluster` is a scheduler's address or a `distributed.Client`."""

    def __init__(self, cluster: Any, device: str) -> None:
        super().__init__()
        hardware.check_device(device)
        self.cluster, self.device = cluster, device
        self.hardware = hardware.Hardware("a Dask cluster", "gpu" if device == "gpu" else "cpu")

    def __enter__(self) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "Dask is not installed. Install it with: pip install distributed"
            ) from None
        self.client = self.cluster
        if isinstance(self.cluster, str):
            try:
                self.client = self.enter_context(
                    Client(self.cluster, set_as_default=False, timeout=15)
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot reach a Dask scheduler at {self.cluster}: {error}"
                ) from None
        return self

    def do(
        self, store: Path, batches: Sequence[str], on_runs: Callable[[int], None]
    ) -> list[dict[str, float]]:
        """Do the named batches. Dask gives the task of a worker that dies to another."""
        from distributed import as_completed

        # A cluster that scales on demand may have no workers yet.
        threads = sum(self.client.nthreads().values()) or len(batches)
        tasks = min(len(batches), _TASKS_PER_THREAD * threads)
        futures = [
            self.client.submit(
                _do_batches,
                str(store.resolve()),
                batches[task::tasks],
                self.device,
                pure=False,
                retries=_RETRIES,
            )
            for task in range(tasks)
        ]
        self.callback(self.client.cancel, futures)
        spent = []
        for future in as_completed(futures, loop=self.client.loop):
            try:
                runs, more = future.result()
            except Exception as error:
                raise RunError(f"A Dask task failed: {type(error).__name__}: {error}") from None
            on_runs(runs)
            spent += more
        return spent
