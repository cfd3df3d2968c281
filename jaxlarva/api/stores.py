"""Reading a store."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jaxlarva.errors import InputError
from jaxlarva.launch import runner
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import Pool
from jaxlarva.paths import expanded
from jaxlarva.store import export as exporting
from jaxlarva.store import reader
from jaxlarva.store.format import Store
from jaxlarva.store.status import Status, survey

if TYPE_CHECKING:
    import xarray as xr


def status(store: str | Path) -> Status:
    """Check every batch of a store against its checksums.

    Args:
        store: Its folder.

    >>> jaxlarva.status("medusae.zarr").complete
    True
    """
    return survey(Store.open(store))


def open_store(
    store: str | Path, variables: Sequence[str] | None = None, *, grid: bool = True
) -> "xr.Dataset":
    """A finished store, with its checksums verified. Raises `InputError` on any gap or damage.

    Args:
        store, variables: Its folder, and which of its variables; by default all.
        grid: Whether a grid gets a dimension for each varied parameter, and is read into memory.
            Otherwise, and for other designs, there is one `point` dimension and reading is lazy.

    >>> jaxlarva.open_store("medusae.zarr").survival.dims
    ('predators.medusa.per_m3', 'growth.mm_per_day.mean', 'replicate')
    """
    return reader.dataset(Store.open(store), as_list(variables), grid)


def export(
    store: str | Path,
    file: str | Path,
    variables: Sequence[str] | None = None,
    *,
    overwrite: bool = False,
    tracks: bool = False,
) -> None:
    """Write a store as one file.

    Args:
        store, variables: Its folder, and which variables; by default totals (CSV) or all (NetCDF).
        file, overwrite: A `.csv` or `.nc` file, and whether to replace it.
        tracks: Whether to write a row for each drift track (CSV), or a CF trajectory file.

    >>> jaxlarva.export("medusae.zarr", "survival.csv", ["survival"])
    """
    write = exporting.export
    if tracks:
        from jaxlarva.store.track_export import export_tracks

        write = export_tracks
    write(Store.open(store), expanded(file), as_list(variables), overwrite)


def as_list(variables: Sequence[str] | None) -> Sequence[str] | None:
    """One name is a list of one."""
    return [variables] if isinstance(variables, str) else variables


def replay(store: str | Path, point: int, replicate: int) -> dict[str, np.ndarray]:
    """Compute one run of a store again, alone, on the CPU. The store is not changed.

    Args:
        store, point, replicate: Its folder, and which run, counted from 0.

    >>> again = jaxlarva.replay("medusae.zarr", point=3, replicate=1)
    >>> bool(again["survival"] == jaxlarva.open_store("medusae.zarr").survival[1, 1, 1])
    True
    """
    sweep = runner.load(Store.open(store).path).sweep
    if not (0 <= point < sweep.points and 0 <= replicate < sweep.replicates):
        raise InputError(
            f"{store} has {sweep.points} points and {sweep.replicates} replicates, counted from 0."
        )
    with Pool(Hardware("the CPU")) as pool:
        found = pool.replay(expanded(store), int(point), int(replicate))
    return {name: np.array(values, np.float32) for name, values in found.items()}
