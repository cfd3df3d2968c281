"""Checking, running and submitting sweeps."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxlarva.api import rounds
from jaxlarva.design.estimate import Estimate, estimate
from jaxlarva.design.points import Resolved
from jaxlarva.launch import slurm
from jaxlarva.launch.pools import notes_on, pool_for
from jaxlarva.launch.profile import read_profile
from jaxlarva.launch.progress import plain_console
from jaxlarva.launch.runner import SweepLike
from jaxlarva.paths import expanded
from jaxlarva.store.cautions import on_results
from jaxlarva.store.status import Status
from jaxlarva.writing import ResultFolder, as_csv

if TYPE_CHECKING:
    import pandas as pd


def check(sweep: SweepLike) -> Estimate:
    """Check every point of a sweep, and say what it will take. Raises `InputError`.

    Args:
        sweep: A path, a built-in name, or a mapping with the keys of a sweep file.

    >>> jaxlarva.check("quickstart").runs
    2048
    """
    return estimate(rounds.load(sweep))


def run(
    sweep: SweepLike,
    store: str | Path,
    *,
    device: str = "auto",
    workers: int | None = None,
    dask: Any = None,
    progress: bool = True,
) -> Status:
    """Run a sweep into a store, or resume or extend it. Workers are separate processes.

    Args:
        sweep: As for `check`, or a store to run again.
        store: The folder for the results.
        device, workers: "auto", "cpu" or "gpu"; and how many cores or GPUs, by default all.
        dask: A scheduler's address or a `distributed.Client`, to run there instead.
        progress: Whether to show it.

    >>> vary = {"predators.medusa.per_m3": [0.05, 0.2], "growth.mm_per_day.mean": [0.3, 0.5]}
    >>> sweep = {"scenario": "cowan1996/large_medusa", "replicates": 4, "vary": vary}
    >>> jaxlarva.run(sweep, "medusae.zarr", progress=False).runs_done
    16
    """
    path, console = expanded(store), plain_console(quiet=not progress)
    with pool_for(device, workers, dask) as pool:
        resolved = _load_and_warn(sweep, path, notes_on(workers, dask))
        outcome = rounds.run(resolved, path, pool, console)
    found = outcome.status
    for note in on_results(outcome.store):
        warnings.warn(note, stacklevel=2)
    if found.precision_reached is False:
        warnings.warn(found.precision, stacklevel=2)
    if found.non_finite_runs:
        warnings.warn(f"{found.non_finite_runs:,} runs turned non-finite.", stacklevel=2)
    return found


def submit(sweep: SweepLike, store: str | Path, cluster: str | Path) -> str | None:
    """Send what is unfinished to Slurm. Returns the job's id, or None if the store is complete.

    Args:
        sweep, store: As for `run`.
        cluster: A profile's file, or "cpu" or "gpu".

    >>> jaxlarva.submit("medusae.zarr", "medusae.zarr", "cpu") is None
    True
    """
    path, profile = expanded(store), read_profile(cluster)
    job = slurm.submit(_load_and_warn(sweep, path, profile.notes), path, profile, False).job
    return job.number if job else None


def _load_and_warn(sweep: SweepLike, into: Path, other_notes: Sequence[str]) -> Resolved:
    resolved = rounds.load(sweep, into)
    for note in (*resolved.notes, *other_notes):
        warnings.warn(note, stacklevel=3)
    return resolved


def reproduce_papers(
    folder: str | Path, paper: str | None = None, *, overwrite: bool = False, progress: bool = True
) -> "pd.DataFrame":
    """Run the papers' experiments. Writes a page, and the table that it returns.

    Args:
        folder, overwrite: Where to write, and whether to replace earlier results there.
        paper: Such as "cowan1996". By default, all.
        progress: Whether to show it.

    >>> "published" in jaxlarva.reproduce_papers("papers", "fulford2006", progress=False)
    True
    """
    import pandas as pd

    from jaxlarva.reproduce import compare, page

    papers = compare.papers_named(paper)
    results = ResultFolder(folder, ["index.html", "comparison.csv"], overwrite)
    found = compare.reproduce(papers, expanded(folder), plain_console(not progress).print)
    table = pd.concat([each.table for each in found.values()], ignore_index=True)
    results.write(page.render(found), as_csv(table))
    return table
