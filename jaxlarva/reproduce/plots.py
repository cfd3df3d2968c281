"""The two kinds of figure that the experiments draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxlarva.report import style

Lines = Mapping[str, tuple[Any, Any]]


def lines(
    panels: Mapping[str, Lines], across: str, up: str, log: str = "", columns: int = 2
) -> Figure:
    """A panel for each title, with a line for each name. `log` holds x, y or both."""
    with style.panels(len(panels), columns) as (figure, all_axes):
        names = list(dict.fromkeys(name for drawn in panels.values() for name in drawn))
        handles = {}
        for axes, (title, drawn) in zip(all_axes, panels.items(), strict=True):
            for name, (x, y) in drawn.items():
                index = names.index(name)
                look = {
                    "color": style.COLOURS[index % 7],
                    "linestyle": ("-", "--", "-.")[index % 3],
                }
                (handles[name],) = axes.plot(
                    x, y, marker="o" if len(x) < 12 else "", markersize=3, **look
                )
            for which in log:
                style.log_scale(axes, which)
            axes.set_title(title)
        figure.supxlabel(across, fontsize=9)
        figure.supylabel(up, fontsize=9)
        if len(names) > 1:
            figure.legend(
                handles.values(), handles, loc="outside upper center", ncols=min(len(names), 4)
            )
    return figure


def vulnerability(panels: Mapping[str, Any]) -> Figure:
    """Daily chance of being eaten over predator and larval size, from `curves`."""
    with style.panels(len(panels), 3) as (figure, all_axes):
        for axes, (title, curves) in zip(all_axes, panels.items(), strict=True):
            chance = np.squeeze(curves.vulnerability.values).T
            filled = axes.contourf(
                curves.predator_mm, curves.length_mm, chance, 10, cmap=style.HEAT
            )
            axes.set(title=title, xlabel="Predator length (mm)", ylabel="Larval length (mm)")
            figure.colorbar(filled, label="Chance of being eaten (d⁻¹)")
    return figure


def shares(counts: Any) -> np.ndarray:
    """A histogram, summed over replicates, as shares of its total."""
    summed = np.asarray(counts.sum("replicate"), float)
    return summed / (summed.sum() or np.nan)
