"""Samples that are sorted into classes: by length, by age or by hatch day."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from jaxlarva.errors import InputError
from jaxlarva.field.catches import Catch
from jaxlarva.field.fitting.observation import (
    Contrasts,
    Hauls,
    Observation,
    Panel,
    Runs,
    count_contrasts,
    count_deviance,
    diagonal,
)
from jaxlarva.field.ruler import Ruler

# The model's larvae as [row, group, bin], and the middles of its evenly spaced bins.
Histogram = Callable[[Runs], tuple[np.ndarray, np.ndarray]]

# One stray larva where the model has none must not rule a fit out.
_STRAY_SHARE = 1e-3
# A smaller group borrows from its neighbours to place its classes.
_ENOUGH_LARVAE = 60
# Classes of a few larvae cannot be tested one by one, so they may as well be fine.
_CLASSES_PER_SD, _CLASSES_PER_SD_IF_FEW, _FEW_LARVAE = 2.5, 6, 20
_TAIL_SDS = np.array([-2.3, 2.3])
_MOST_CLASSES = 250
_MOST_HISTOGRAMS = 8


class Group(NamedTuple):
    """The larvae of one day or age. Both end classes are open, and `edges` lie between classes."""

    at: int
    case: int
    edges: np.ndarray
    width: float
    size: float
    mean: float
    sd: float
    pooled_sd: float


def _moments(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = np.average(values, weights=weights)
    return float(mean), float(np.average((values - mean) ** 2, weights=weights) ** 0.5)


def _with_neighbours(catch: Catch, at: np.ndarray, here: float) -> tuple[np.ndarray, np.ndarray]:
    """Enough values from the nearest days or ages, with the mean and spread that fit `here`."""
    if catch.measured[own := at == here].sum() >= _ENOUGH_LARVAE:
        return catch.values[own], catch.measured[own]
    order = np.argsort(abs(at - here), kind="stable")
    last = np.searchsorted(np.cumsum(catch.measured[order])[:-1], _ENOUGH_LARVAE)
    near = abs(at - here) <= abs(at - here)[order[last]]
    values, larvae, away = catch.values[near], catch.measured[near], at[near] - here
    if not np.ptp(away):
        return values, larvae
    trend = np.polyfit(away, values, 1, w=larvae**0.5)
    gaps = values - np.polyval(trend, away)
    spread = np.polyfit(away, abs(gaps), 1, w=larvae**0.5)
    there, at_here = (
        np.maximum(x, abs(gaps).mean() / 3 + 1e-9) for x in (np.polyval(spread, away), spread[1])
    )
    return trend[1] + gaps * at_here / there, larvae


def _round_width(width: float) -> float:
    choices = 10 ** np.floor(np.log10(width)) * np.array([1, 2, 3, 5, 10])
    return float(choices[abs(np.log(choices / width)).argmin()])


def _tails(values: np.ndarray, larvae: np.ndarray) -> np.ndarray:
    """The model's tails rest on a few larvae, so each end class takes in a few of the sample."""
    order = np.argsort(values)
    below = np.cumsum(larvae[order])
    tail = min(max(0.5, 0.01 * below[-1]), below[-1] / 3)
    return values[order[np.searchsorted(below, [tail, below[-1] - tail])]]


def _inner_edges(ends: np.ndarray, ruler: Ruler, width: float) -> np.ndarray:
    if np.ptp(ends) > _MOST_CLASSES * ruler.whole_steps(width):
        width = np.ptp(ends) / _MOST_CLASSES
    edges = ruler.edges(ends, width)
    return edges[1:-1] if len(edges) > 3 else edges


def sort_into_classes(
    catch: Catch,
    at: np.ndarray,
    ruler: Ruler,
    width: float | None,
    is_one_sample: bool,
    case_of: np.ndarray | int = 0,
) -> dict[str, Any]:
    """The fields of a `Composition` that come from the data.

    A group is the rows with one day or age, `at`, that are compared with one case of the runs.
    Weights are scaled to the number of equal larvae that would say as much (Kish's), within
    each group, or over all if the groups are parts of one sample.
    """
    pairs = np.stack(np.broadcast_arrays(at, case_of), 1)
    distinct, group_of = np.unique(pairs, axis=0, return_inverse=True)
    sample_of = group_of * (not is_one_sample)
    squares = catch.weights**2 / catch.measured
    scaled = (np.bincount(sample_of, catch.weights) / np.bincount(sample_of, squares))[sample_of]
    weights, groups, cell_of, cells = catch.weights * scaled, [], np.zeros(len(at), int), 0
    for index, (here, case) in enumerate(distinct):
        own, (values, larvae) = group_of == index, _with_neighbours(catch, at, here)
        centre, pooled_sd = _moments(values, larvae)
        pooled_sd = max(pooled_sd, ruler.step_mm / 3, 1e-3)
        per_sd = _CLASSES_PER_SD_IF_FEW if weights[own].sum() < _FEW_LARVAE else _CLASSES_PER_SD
        wide = ruler.whole_steps(width or _round_width(pooled_sd / per_sd))
        is_borrowed = len(values) > (at == here).sum()
        ends = centre + _TAIL_SDS * pooled_sd if is_borrowed else _tails(values, larvae)
        edges = _inner_edges(ends, ruler, wide)
        cell_of[own] = cells + np.searchsorted(edges, catch.values[own], "right")
        cells += len(edges) + 1
        moments = _moments(catch.values[own], weights[own])
        groups.append(Group(here, case, edges, wide, weights[own].sum(), *moments, pooled_sd))
    if len(np.unique(cell_of)) < 2:
        remedy = "Lower class_mm, or check" if width else "Check"
        raise InputError(f"{catch.rows.name}: all rows are in one class. {remedy} the column.")
    hauls = None
    if catch.hauls is not None:
        haul_of = np.unique(catch.hauls, return_inverse=True)[1]
        counts, sizes = (np.zeros((haul_of.max() + 1, each)) for each in (cells, len(groups)))
        np.add.at(counts, (haul_of, cell_of), weights)
        np.add.at(sizes, (haul_of, group_of), weights)
        classes = [len(each.edges) + 1 for each in groups]
        hauls = Hauls(counts, np.repeat(sizes / sizes.sum(0), classes, 1))
    is_even = np.allclose(weights, catch.measured) and not is_one_sample
    return {
        "values": np.bincount(cell_of, weights, cells),
        "hauls": hauls,
        "groups": groups,
        "squares": None if is_even else np.bincount(cell_of, squares * scaled**2, cells),
        "points": (group_of, catch.values),
        "step": ruler.step_mm,
    }


@dataclass(frozen=True, kw_only=True)
class Composition(Observation):
    """Multinomial counts within each group. `labels` name what is sorted, and what groups it."""

    groups: list[Group]
    histogram: Histogram
    labels: tuple[str, str]
    points: tuple[np.ndarray, np.ndarray]
    squares: np.ndarray | None
    step: float
    error_sd: float = 0.0
    blur_sds: float = 0.0
    _sorters: dict[Any, list[np.ndarray]] = field(default_factory=dict)

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.concatenate([np.full(len(each.edges) + 1, each.size) for each in self.groups])

    def _by_group(self) -> Iterator[tuple[Group, slice]]:
        stop = 0
        for group in self.groups:
            start, stop = stop, stop + len(group.edges) + 1
            yield group, slice(start, stop)

    def _sorter(self, middles: np.ndarray, group: Group) -> np.ndarray:
        """The share of each bin that is read into each class, given the measuring error."""
        bin_width = max(middles[1] - middles[0], self.blur_sds * group.pooled_sd)
        from_middle = group.edges - middles[:, None]
        below = np.clip(from_middle / bin_width + 0.5, 0, 1)
        if self.error_sd:
            below = special.ndtr(from_middle / np.hypot(self.error_sd, bin_width / 12**0.5))
        return np.diff(below, prepend=0, append=1).astype(np.float32)

    def mean(self, runs: Runs) -> np.ndarray:
        larvae, middles = self.histogram(runs)
        grid = middles[0], len(middles)
        if grid not in self._sorters:
            self._sorters[grid] = [self._sorter(middles, each) for each in self.groups]
        parts = []
        for index, sorter in enumerate(self._sorters[grid]):
            counts = (larvae[:, index].astype(np.float32) @ sorter).astype(float) + 1e-37
            shares = counts / counts.sum(1, keepdims=True)
            parts.append(shares * (1 - _STRAY_SHARE) + _STRAY_SHARE / sorter.shape[1])
        return np.concatenate(parts, 1) * self._totals

    @cached_property
    def _least_variance(self) -> np.ndarray:
        """A class that a single simulated larva fills or leaves must not look informative."""
        classes = np.array([len(each.edges) + 1 for each in self.groups])
        return self._totals * np.repeat(np.minimum(0.1 / classes, 0.003), classes)

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return np.maximum(mean, self._least_variance)

    def covariance(self, mean: np.ndarray, scale: float) -> sparse.csr_array | None:
        return None if self.squares is None else diagonal(self.squares)

    def deviance(self, mean: np.ndarray) -> np.ndarray:
        return count_deviance(self.values, mean)

    def _model_moments(self, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD of readings, as [row, group]."""
        larvae, middles = self.histogram(runs)
        total, first, second = np.moveaxis(larvae @ middles[:, None] ** np.arange(3), -1, 0)
        total = np.maximum(total, 1e-300)
        spread = np.maximum(second / total - (first / total) ** 2, 0)
        return first / total, np.sqrt(spread + self.error_sd**2 + self.step**2 / 12)

    def _column(self, name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in self.groups])

    def rough_gaps(self, runs: Runs) -> np.ndarray:
        mean, sd = self._model_moments(runs)
        seen_sd, root_size = self._column("pooled_sd"), self._column("size") ** 0.5
        gaps = mean - self._column("mean"), 2**0.5 * (sd - seen_sd)
        return np.concatenate([each * root_size / seen_sd for each in gaps], 1)

    def contrasts(self, mean: np.ndarray) -> list[Contrasts]:
        """Class by class; and the groups' means, where a cruise or an age differs as a whole."""
        rows = []
        for group, cells in self._by_group():
            position = np.arange(len(group.edges) + 1)
            centre, sd = _moments(position, mean[cells])
            rows.append([(position - centre) / (max(sd, 0.3) * group.size**0.5)])
        means = sparse.block_diag([*map(sparse.coo_array, rows)], "csr")
        by_class = count_contrasts(mean[cells] for _, cells in self._by_group())
        return [by_class, Contrasts(means, len(rows))]

    def cautions(self, runs: Runs) -> list[str]:
        sizes = self._column("size")
        freedom = np.maximum(sizes - 1, 0)
        if freedom.sum() < 10:
            return []
        seen = (sizes * self._column("sd") ** 2)[freedom > 0].sum()
        ratio = (seen / (freedom * self._model_moments(runs)[1][0] ** 2).sum()) ** 0.5
        if ratio < 1.25 + 2 / freedom.sum() ** 0.5:
            return []
        return [
            f"{self.title}: the data are spread {ratio:.1f} times as widely as the model's larvae, "
            "so neither the estimates nor their intervals can be trusted. Free an SD in [fit]."
        ]

    def panels(self, runs: Runs) -> list[Panel]:
        if len(self.groups) > min(_MOST_HISTOGRAMS, max(self.values.sum() / 15, 1)):
            return [self._scatter(runs)]
        mean, found = self.mean(runs)[0], []
        for group, cells in self._by_group():
            outer = np.array([group.edges[0] - group.width, *group.edges])
            widths = np.diff(outer, append=group.edges[-1] + group.width)
            title = self.title + f", {self.labels[1].lower()} {group.at:g}" * (len(self.groups) > 1)
            labels = f"{self.labels[0]}; end classes take in the tails", "Larvae"
            seen, fitted, middles = self.values[cells], mean[cells], outer + widths / 2
            residuals = (seen - fitted) / np.sqrt(fitted)
            found.append(Panel(title, labels, middles, seen, middles, fitted, residuals, widths))
        return found

    def _scatter(self, runs: Runs) -> Panel:
        (group_of, values), at = self.points, self._column("at")
        mean, sd = (each[0] for each in self._model_moments(runs))
        residuals = (values - mean[group_of]) / sd[group_of]
        band, labels = mean + 1.96 * np.array([[-1], [1]]) * sd, self.labels[::-1]
        return Panel(self.title, labels, at[group_of], values, at, mean, residuals, None, band)
