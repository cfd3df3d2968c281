"""One look for every figure, with colours that are safe for colour-blind readers."""

import base64
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, NullFormatter

# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8C8C8C"
HEAT = "viridis"

_ONE_AT_A_TIME = threading.RLock()  # Matplotlib's settings are global.
_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # A $ in a user's name is a dollar sign.
}


@contextmanager
def drawing(
    rows: int = 1, columns: int = 1, width: float = 7, height: float = 3.8, **options: Any
) -> Iterator[tuple[Figure, Any]]:
    """A figure and its axes, as a flat list. It needs no screen, and leaves pyplot alone."""
    with _ONE_AT_A_TIME, mpl.rc_context(_SETTINGS):
        figure = Figure((width, height), layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


@contextmanager
def panels(count: int, most_columns: int = 2) -> Iterator[tuple[Figure, Any]]:
    """A figure with `count` axes in rows."""
    columns = min(count, most_columns)
    rows = -(-count // columns)
    inches = max(6.5, 3.2 * columns), max(3.4, 0.8 + 2.1 * rows)
    with drawing(rows, columns, *inches) as (figure, axes):
        for spare in axes[count:]:
            spare.remove()
        yield figure, axes[:count]


def log_scale(axes: Any, which: str = "y") -> None:
    """A logarithmic axis with plain numbers."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


class Picture(NamedTuple):
    """A figure as a page embeds it: two files in base64, and their name."""

    name: str
    caption: str
    png: str
    pdf: str


def as_files(figure: Figure) -> list[bytes]:
    """The figure as PNG and as PDF."""
    buffers = {kind: io.BytesIO() for kind in ("png", "pdf")}
    with _ONE_AT_A_TIME, mpl.rc_context(_SETTINGS | {"pdf.fonttype": 42}):
        for kind, buffer in buffers.items():
            figure.savefig(buffer, format=kind, dpi=160)
    return [buffer.getvalue() for buffer in buffers.values()]


def picture(figure: Figure, name: str, caption: str) -> Picture:
    """Render a figure for a page."""
    png, pdf = (base64.b64encode(each).decode() for each in as_files(figure))
    return Picture("".join(c if c.isalnum() else "_" for c in name), caption, png, pdf)
