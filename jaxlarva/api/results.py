"""Indices, figures and the report of a store."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jaxlarva.api.stores import as_list
from jaxlarva.paths import expanded
from jaxlarva.store.format import Store
from jaxlarva.writing import new_file

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from jaxlarva.sensitivity.analysis import Analysis

    Output = str | ArrayLike | Callable[[xr.Dataset], ArrayLike]


def analyze(
    store: str | Path,
    output: "Output | Sequence[Output] | Mapping[str, Output] | None" = None,
    *,
    method: str | None = None,
    emulator: bool = True,
) -> "Analysis":
    """Sensitivity indices with 95% intervals.

    Args:
        store: Its folder.
        output: A name such as `log_survival`, `extinct` or `alive[10]`; arithmetic on names; an
            array with a value for each run; or a function that makes one from the store's
            dataset. Or a list of these, or a dictionary that names them. By default `survival`,
            and `recruitment` if the store has it. One that fails is listed in `.failed`.
        method: Refused unless it fits the store's design, which otherwise picks it.
        emulator: False gives the plain estimates, from the runs alone.

    >>> jaxlarva.analyze("medusae.zarr", "log_survival").table.parameter[0]
    'predators.medusa.per_m3'
    >>> jaxlarva.analyze("medusae.zarr", {"good": lambda d: d.survival > 0.3}).table.output[0]
    'good'
    """
    from jaxlarva.sensitivity import analysis

    return analysis.analyze(Store.open(store), output, method, emulator)


def figure(
    store: str | Path,
    kind: str,
    output: str = "survival",
    parameters: Sequence[str] = (),
    *,
    scale: str = "auto",
    error: bool | None = None,
) -> "Figure":
    """One of the report's figures, as a Matplotlib figure.

    Args:
        store, output: Its folder, and what indices, effects or a surface are of.
        kind: indices, effects, surface, collapse, selection, inputs, survival, deaths, lengths,
            death_lengths, hatch_days, growth_rates, map, release_dates or temperatures_met.
        parameters: A surface's axes, the panels, or what survival curves are grouped by.
        scale: Of effects or a surface: "linear", "log", or "auto" for what the values call for.
        error: Whether a surface has a map of its error. By default a smoothed one does.

    >>> jaxlarva.figure("medusae.zarr", "surface").savefig("surface.pdf")
    """
    from jaxlarva.report import figures

    return figures.figure(Store.open(store), kind, output, as_list(parameters) or [], scale, error)


def write_report(store: str | Path, file: str | Path, *, overwrite: bool = False) -> None:
    """Write the report as one HTML file. An earlier report there is replaced.

    Args:
        store, file, overwrite: Its folder, the page, and whether to replace any other file.

    >>> jaxlarva.write_report("medusae.zarr", "medusae.html")
    """
    from jaxlarva.report import html, page

    with new_file(expanded(file), overwrite, html.PAGE_START) as scratch:
        scratch.write_bytes(page.report_page(Store.open(store)))
