"""Maps of where the successful larvae began and ended, when they began, and what they met."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.dates import DateFormatter, DayLocator
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from jaxlarva.errors import InputError
from jaxlarva.reading.tracks.daily import Fate
from jaxlarva.reading.tracks.longitudes import wrapped
from jaxlarva.report import style
from jaxlarva.report.track_success import Success, successes_of, temperatures_by_age
from jaxlarva.store.format import Store

MOST_TRACKS_DRAWN = 150
MOST_GROUPS_DRAWN = 6
_MOST_DATE_CLASSES = 30


class _Grid:
    """Cells of about equal sides that cover all tracks. Longitude runs on across the date line."""

    def __init__(self, successes: Sequence[Success]) -> None:
        tracks = [each.tracks for each in successes]
        starts = np.radians(np.concatenate([each.positions.release_lon for each in successes]))
        self.middle = np.degrees(np.angle(np.exp(1j * starts).sum()))
        lon, lat = [], []
        for each in (success.positions for success in successes):
            for east, north in zip(
                (each.release_lon, *each.lon), (each.release_lat, *each.lat), strict=True
            ):
                east = self.east(east)
                lon += [east.min(), east.max()]
                lat += [north.min(), north.max()]
        self.aspect = 1 / max(np.cos(np.radians((min(lat) + max(lat)) / 2)), 0.1)
        span = max((max(lon) - min(lon)) / self.aspect, max(lat) - min(lat), 1e-3)
        side = span / np.clip(2 * np.sqrt(max(map(len, tracks))), 12, 80)
        self.edges = [
            np.arange(min(values) - 1.5 * step, max(values) + 2 * step, step)
            for values, step in ((lon, side * self.aspect), (lat, side))
        ]

    def east(self, lon: np.ndarray) -> np.ndarray:
        return self.middle + wrapped(lon - self.middle)

    def sums(self, lon: np.ndarray, lat: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.histogram2d(self.east(lon), lat, self.edges, weights=weights.astype(float))[0].T


def _degrees(value: float, positive: str, negative: str) -> str:
    return f"{abs(value):.6g}°{positive if value >= 0 else negative}"


def _draw_sea(axes: Any, grid: _Grid, successes: Sequence[Success]) -> None:
    """A sample of the tracks, and where they strand: the only coast that a track file knows."""
    for success in successes:
        where, tracks = success.positions, success.tracks
        most = max(1, MOST_TRACKS_DRAWN // len(successes))
        drawn = np.random.default_rng(0).permutation(len(tracks))[:most]
        lon = grid.east(np.vstack([where.release_lon[drawn], where.lon[:, drawn]]))
        lat = np.vstack([where.release_lat[drawn], where.lat[:, drawn]])
        lines = list(np.stack([lon.T, lat.T], axis=-1))
        axes.add_collection(
            LineCollection(lines, colors="#D0D0D0", linewidths=0.4, zorder=0, rasterized=True)
        )
        ashore = np.flatnonzero((tracks.fate == Fate.STRANDED) & (tracks.end_day <= len(where.lat)))
        ashore = ashore[:: len(ashore) // (10 * most) + 1]
        marks = grid.east(where.lon[-1, ashore]), where.lat[-1, ashore]
        axes.plot(*marks, ".", color="black", markersize=1.5, rasterized=True)
    axes.set(xlim=grid.edges[0][[0, -1]], ylim=grid.edges[1][[0, -1]], aspect=grid.aspect)
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: _degrees(float(wrapped(x)), "E", "W"))
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "N", "S")))
    axes.xaxis.set_major_locator(MaxNLocator(4))


def draw_map(successes: Sequence[Success]) -> Figure:
    """Success by place of release, beside where the successful larvae end."""
    grid, who = _Grid(successes), successes[0].who
    released, successful, ended = (np.zeros([len(e) - 1 for e in grid.edges[::-1]]) for _ in "123")
    for each in successes:
        where = each.positions
        released += grid.sums(where.release_lon, where.release_lat, each.cohort)
        successful += grid.sums(where.release_lon, where.release_lat, each.by_track)
        for day in np.flatnonzero(each.by_day_and_track.any(axis=1)):
            ended += grid.sums(where.lon[day], where.lat[day], each.by_day_and_track[day])
    relative = np.divide(
        successful, released, out=np.full_like(released, np.nan), where=released > 0
    )
    end_title = "Where they recruit" if who == "recruits" else "Where they are on the last day"
    panels = (
        (f"Where {who} were released", relative, "Success there, over the cohort's"),
        (end_title, np.where(ended > 0, 100 * ended, np.nan), f"% of {who} in a cell"),
    )
    shape = np.clip(len(grid.edges[1]) / len(grid.edges[0]), 0.3, 1.5)
    with style.drawing(1, 2, 7.5, 1.3 + 3.2 * shape, sharey=True) as (figure, both):
        for axes, (title, values, label) in zip(both, panels, strict=True):
            _draw_sea(axes, grid, successes)
            cells = axes.pcolormesh(*grid.edges, values, cmap=style.HEAT, vmin=0, rasterized=True)
            figure.colorbar(cells, ax=axes, label=label, location="bottom", shrink=0.8)
            axes.set_title(title)
    return figure


def draw_release_dates(successes: Sequence[Success]) -> Figure:
    """When the cohort and its successful larvae were released, and success by release group."""
    first = successes[0].tracks.start_date
    # Several years share one axis, that of the first.
    shifts = [(e.tracks.start_date - first).days for e in successes]
    shifts = [round(each - 365.25 * round(each / 365.25)) for each in shifts]
    day = np.concatenate([e.tracks.release_day + s for e, s in zip(successes, shifts, strict=True)])
    cohort = np.concatenate([each.cohort for each in successes])
    successful = np.concatenate([each.by_track for each in successes])
    labels = np.concatenate([np.take(e.tracks.group_labels, e.tracks.group) for e in successes])
    low, high = int(np.floor(day.min())), int(day.max()) + 1
    width = -(-(high - low) // int(np.clip(np.sqrt(len(day) / 2), 8, _MOST_DATE_CLASSES)))
    edges = np.arange(low, high + width, width)
    dates = np.datetime64(first, "h") + edges.astype("timedelta64[D]")
    middles = dates[:-1] + np.timedelta64(12 * width, "h")

    def by_date(weights: np.ndarray) -> np.ndarray:
        return np.histogram(day, edges, weights=weights)[0]

    groups = np.unique(labels).tolist()
    parts = {label: labels == label for label in groups if 1 < len(groups) <= MOST_GROUPS_DRAWN}
    who = successes[0].who
    with style.drawing(1, 2, 7.5, 3.2, sharex=True) as (figure, (left, right)):
        left.stairs(by_date(cohort), dates, fill=True, color="#D0D0D0", label="whole cohort")
        left.stairs(by_date(successful), dates, color=style.COLOURS[0], linewidth=1.6, label=who)
        left.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        left.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        left.set(ylabel="Share released" + (f" in {width} days" if width > 1 else " in a day"))
        left.set_title(f"When {who} were released")
        left.margins(y=0.25)
        left.legend(ncols=2, loc="upper left")
        lines = []
        for member in (parts or {"": np.ones(len(day), bool)}).values():
            released = by_date(cohort * member)
            some = released > 0
            relative = by_date(successful * member)[some] / released[some]
            lines += right.plot(middles[some], relative, marker="o", markersize=3)
        if parts:
            right.legend(lines, [label or "no group" for label in parts])
        right.axhline(1, color=style.GREY, linewidth=0.6)
        right.set(ylim=(0, None), ylabel="Success, over the cohort's")
        right.set_title("Success by date of release")
        right.xaxis.set_major_locator(DayLocator(interval=-(-(edges[-1] - low) // 4)))
        right.xaxis.set_major_formatter(DateFormatter("%d %b"))
    return figure


def draw_temperatures(successes: Sequence[Success]) -> Figure:
    """The temperatures that successful larvae met at each age, beside the whole cohort's."""
    cohort, successful = temperatures_by_age(successes)
    curves = (
        ("whole cohort", cohort, style.GREY),
        (successes[0].who, successful, style.COLOURS[0]),
    )
    with style.drawing() as (figure, (axes,)):
        for label, (low, mean, high), colour in curves:
            age = np.arange(len(mean))
            axes.plot(age, low, age, high, color=colour, linewidth=0.8, linestyle="--")
            axes.plot(age, mean, color=colour, linewidth=2, label=label)
        axes.set(xlabel="Days since release", ylabel="Temperature along the track (°C)")
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


_POOLED = "Each point of the design that has any counts the same."
FIGURES = {
    "map": (
        draw_map,
        "Left: the success of the larvae released in each cell, as a multiple of the whole "
        "cohort's. Right: where the {who} end. Grey lines are a sample of the tracks, and black "
        f"dots are strandings; a track file has no coast. {_POOLED}",
    ),
    "release_dates": (
        draw_release_dates,
        f"When the whole cohort and its {{who}} were released. {_POOLED}",
    ),
    "temperatures_met": (
        draw_temperatures,
        "Daily temperatures along the tracks, without any offset: the mean, and dashes that hold "
        "80%. The cohort is all that was released, dead or alive, on particles that are still "
        "there. The curves stop at the median age at which the {who} end.",
    ),
}


def figure(store: Store, kind: str) -> Figure:
    """One of FIGURES."""
    return FIGURES[kind][0](successes_of(store))


def section(store: Store) -> tuple[list[str], list[style.Picture]]:
    """Paragraphs and pictures on a store's tracks, and why any is lacking. Both may be empty."""
    kept = (group.scenario.tracks for group in store.sweep.groups)
    said = list(dict.fromkeys(f"{e.options['file']}: {e.description}" for e in kept if e))
    pictures: list[style.Picture] = []
    if not said:
        return said, pictures
    try:
        successes = successes_of(store)
    except InputError as reason:
        return [*said, str(reason)], pictures
    for kind, (draw, caption) in FIGURES.items():
        try:
            drawn = draw(successes)
        except InputError as reason:
            said.append(str(reason))
        else:
            pictures.append(style.picture(drawn, kind, caption.format(who=successes[0].who)))
    return said, pictures
