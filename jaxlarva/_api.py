"""The commands, as Python functions."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxlarva._writing import ResultFolder, as_csv, new_file
from jaxlarva.config.cluster import read_profile
from jaxlarva.errors import InputError
from jaxlarva.launch import runner, slurm
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import Pool
from jaxlarva.launch.pools import pool_for
from jaxlarva.launch.progress import plain_console
from jaxlarva.launch.runner import SweepLike
from jaxlarva.sweep import export as exporting
from jaxlarva.sweep import reader
from jaxlarva.sweep.estimate import Estimate, estimate
from jaxlarva.sweep.points import Resolved
from jaxlarva.sweep.status import Status, survey
from jaxlarva.sweep.store import Store

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from jaxlarva.analysis.sensitivity import Analysis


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
    dask: Any = None,
    progress: bool = True,
) -> Status:
    """Run a sweep into `store`, or resume it. Workers are separate processes.

    `dask` is a scheduler's address or a `distributed.Client` to run on instead of this machine.
    """
    with pool_for(device, workers, dask) as pool:
        resolved, console = _load_and_warn(sweep), plain_console(quiet=not progress)
        found = runner.run(resolved, Path(store).expanduser(), pool, console).status
    if found.non_finite_runs:
        warnings.warn(f"{found.non_finite_runs:,} runs turned non-finite.", stacklevel=2)
    return found


def submit(sweep: SweepLike, store: str | Path, cluster: str | Path) -> str | None:
    """Send what is unfinished to Slurm. Returns the job's id, or None if the store is complete."""
    return slurm.submit(_load_and_warn(sweep), Path(store), read_profile(cluster), False).job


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
    sweep = runner.load(Store.open(store).path).sweep
    if not (0 <= point < sweep.points and 0 <= replicate < sweep.replicates):
        raise InputError(
            f"{store} has {sweep.points} points and {sweep.replicates} replicates, counted from 0."
        )
    with Pool(Hardware("the CPU")) as pool:
        found = pool.replay(Path(store).expanduser(), int(point), int(replicate))
    return {name: np.array(values, np.float32) for name, values in found.items()}


def analyze(
    store: str | Path, output: str | Sequence[str] = "survival", *, method: str | None = None
) -> "Analysis":
    """Sensitivity indices with 95% intervals, by the method that fits the store's design.

    An output is a stored total, `log_survival`, `deaths.CAUSE`, `share.CAUSE` or a daily series.
    """
    from jaxlarva.analysis import sensitivity

    return sensitivity.analyze(Store.open(store), _names(output) or ["survival"], method)


def figure(
    store: str | Path, kind: str, output: str = "survival", parameters: Sequence[str] = ()
) -> "Figure":
    """One of the report's figures, as a Matplotlib figure.

    `kind` is indices, surface, survival, deaths, lengths, death_lengths, hatch_days or
    growth_rates. `parameters` are a surface's axes, or what survival curves are grouped by.
    """
    from jaxlarva.report import figures

    return figures.figure(Store.open(store), kind, output, _names(parameters) or [])


def write_report(store: str | Path, file: str | Path, *, overwrite: bool = False) -> None:
    """Write the report as one HTML file. An earlier report there is replaced."""
    from jaxlarva.report import html, page

    with new_file(Path(file).expanduser(), overwrite, html.PAGE_START) as scratch:
        scratch.write_bytes(page.report_page(Store.open(store)))


def reproduce_papers(
    folder: str | Path, paper: str | None = None, *, overwrite: bool = False, progress: bool = True
) -> "pd.DataFrame":
    """Run the experiments of one paper or all four. Writes a page and the table that it returns."""
    import pandas as pd

    from jaxlarva.reproduce import compare, page

    papers = compare.papers_named(paper)
    results = ResultFolder(folder, ["index.html", "comparison.csv"], overwrite)
    found = compare.reproduce(papers, Path(folder).expanduser(), plain_console(not progress).print)
    table = pd.concat([each.table for each in found.values()], ignore_index=True)
    results.write(page.render(found), as_csv(table))
    return table
