"""The commands, as Python functions."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from rich.console import Console

from jaxlarva.errors import InputError
from jaxlarva.launch import runner
from jaxlarva.launch.runner import SweepLike
from jaxlarva.sweep import export as exporting
from jaxlarva.sweep import reader
from jaxlarva.sweep.estimate import Estimate, estimate
from jaxlarva.sweep.points import Resolved
from jaxlarva.sweep.status import Status, survey
from jaxlarva.sweep.store import Store

if TYPE_CHECKING:
    import xarray as xr


def check(sweep: SweepLike) -> Estimate:
    """Check every point of a sweep, and say what it will take. Raises `InputError`.

    `sweep` is a path, a built-in name, or a mapping with the keys of a sweep file.
    """
    return estimate(runner.load(sweep))


def run(
    sweep: SweepLike,
    store: str | Path,
    *,
    device: str = "auto",
    workers: int | None = None,
    progress: bool = True,
) -> Status:
    """Run a sweep into `store`, or resume it. Workers are separate processes."""
    resolved = _load_and_warn(sweep)
    console = Console(stderr=True, quiet=not progress, markup=False, soft_wrap=True)
    with runner.pool_for(resolved, device, workers) as pool:
        found = runner.run(resolved, Path(store).expanduser(), pool, console).status
    if found.non_finite_runs:
        warnings.warn(f"{found.non_finite_runs:,} runs turned non-finite.", stacklevel=2)
    return found


def _load_and_warn(sweep: SweepLike) -> Resolved:
    resolved = runner.load(sweep)
    for note in resolved.notes:
        warnings.warn(note, stacklevel=3)
    return resolved


def status(store: str | Path) -> Status:
    """Check every batch of a store against its checksums."""
    return survey(Store.open(store))


def open_store(
    store: str | Path, variables: Sequence[str] | None = None, *, grid: bool = True
) -> "xr.Dataset":
    """A finished store, with its checksums verified. Raises `InputError` on any gap or damage.

    A grid gets one dimension for each varied parameter, and is read into memory. With
    `grid=False`, and for other designs, there is one `point` dimension and reading is lazy.
    """
    return reader.dataset(Store.open(store), _names(variables), grid)


def export(
    store: str | Path,
    file: str | Path,
    variables: Sequence[str] | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a `.csv` file (by default the totals) or a `.nc` file (by default everything)."""
    exporting.export(Store.open(store), Path(file).expanduser(), _names(variables), overwrite)


def _names(variables: Sequence[str] | None) -> Sequence[str] | None:
    return [variables] if isinstance(variables, str) else variables


def replay(store: str | Path, point: int, replicate: int) -> dict[str, np.ndarray]:
    """Compute one run of a store again, alone, on the CPU. The store is not changed."""
    resolved = runner.load(Store.open(store).path)
    sweep = resolved.sweep
    if not (0 <= point < sweep.points and 0 <= replicate < sweep.replicates):
        raise InputError(
            f"{store} has {sweep.points} points and {sweep.replicates} replicates, counted from 0."
        )
    with runner.pool_for(resolved, "cpu", 1) as pool:
        found = pool.replay(Path(store).expanduser(), int(point), int(replicate))
    return {name: np.array(values, np.float32) for name, values in found.items()}
