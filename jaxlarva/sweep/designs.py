"""The points of a sweep."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jaxlarva.config.numbers import is_number
from jaxlarva.config.sweep_file import MAX_RUNS, DesignTable, Range
from jaxlarva.errors import InputError, suggestion
from jaxlarva.sweep.points import sobol_factors

SAMPLED = ("lhs", "monte_carlo", "sobol", "morris")
_KEYS_OF_KIND = {
    "grid": (),
    "table": ("file", "sheet", "decimal"),
    "lhs": ("samples", "parameters", "step"),
    "monte_carlo": ("samples", "parameters", "step"),
    "sobol": ("samples", "parameters", "step", "second_order", "groups"),
    "morris": ("samples", "parameters", "step", "levels"),
    "one_at_a_time": ("parameters", "step"),
}


@dataclass(frozen=True)
class Grid:
    """Every combination, with the last axis changing fastest. Rows are made when asked for."""

    columns: dict[str, np.ndarray]

    @property
    def points(self) -> int:
        """The number of combinations."""
        return math.prod(len(values) for values in self.columns.values())

    def rows(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """Points `start` to `stop` - 1, by path."""
        shape = [len(values) for values in self.columns.values()]
        indices = np.unravel_index(np.arange(start, stop), shape) if shape else ()
        return {path: self.columns[path][i] for path, i in zip(self.columns, indices, strict=True)}


@dataclass(frozen=True)
class Rows:
    """Points that are listed one by one."""

    columns: dict[str, np.ndarray]

    @property
    def points(self) -> int:
        """The length of the columns."""
        return len(next(iter(self.columns.values())))

    def rows(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """Points `start` to `stop` - 1, by path."""
        return {path: values[start:stop] for path, values in self.columns.items()}


def check_keys(design: DesignTable, where: str) -> None:
    """Refuse a key that this kind of design would ignore."""
    for key in sorted(design.model_fields_set - {"kind", *_KEYS_OF_KIND[design.kind]}):
        kinds = ", ".join(kind for kind, keys in _KEYS_OF_KIND.items() if key in keys)
        raise InputError(f'{where}: design.{key} is for {kinds}, not for kind = "{design.kind}".')


def check_runs(points: int, replicates: int, where: str) -> None:
    """Refuse a sweep past the limit, before anything of its size is built."""
    if points * replicates > MAX_RUNS:
        raise InputError(
            f"{where}: {points:,} points with {replicates:,} replicates are "
            f"{points * replicates:,} runs; the limit is {MAX_RUNS:,}."
        )


def build(
    design: DesignTable, ranges: Mapping[str, Range], seed: int, replicates: int, where: str
) -> Grid | Rows:
    """The design, in the terms of `ranges`: a relative range gives multiples."""
    labels = {path: f'{where}: [vary] "{path}"' for path in ranges}
    if design.kind == "grid":
        lengths = [each.steps or len(each.values or [0]) for each in ranges.values()]
        check_runs(math.prod(lengths), replicates, where)
        return Grid({path: _listed(each, labels[path]) for path, each in ranges.items()})
    if not ranges:
        raise InputError(f'{where}: a "{design.kind}" design needs something in [vary].')
    if design.kind == "table":
        check_runs(
            max(each.steps or len(each.values or []) for each in ranges.values()), replicates, where
        )
        columns = {path: _listed(each, labels[path]) for path, each in ranges.items()}
        if len({len(values) for values in columns.values()}) > 1:
            lengths_by_path = ", ".join(f"{path} has {len(v)}" for path, v in columns.items())
            raise InputError(
                f"{where}: a table's lists must be equally long, but {lengths_by_path}."
            )
        return Rows(columns)
    for path, each in ranges.items():
        if each.values is not None or each.steps is not None:
            raise InputError(
                f'{labels[path]} has a list or steps, which a "{design.kind}" design cannot use. '
                "Give { min, max }, or a distribution."
            )
    if design.kind == "one_at_a_time":
        return _one_at_a_time(ranges, labels)
    if design.samples is None:
        raise InputError(f'{where}: a "{design.kind}" design needs design.samples.')
    shares = _unit_sample(design, design.samples, list(ranges), seed, replicates, where)
    levels = design.levels if design.kind == "morris" else None
    return Rows(
        {
            path: _quantiles(each, shares[:, column], levels, labels[path])
            for column, (path, each) in enumerate(ranges.items())
        }
    )


def _bounds(each: Range, what: str, log: bool) -> tuple[float, float]:
    if each.min is None or each.max is None:
        raise InputError(f"{what} needs both min and max.")
    if each.min >= each.max and not (each.min == each.max and each.steps == 1):
        raise InputError(f"{what} has min = {each.min:g}, which is not below max = {each.max:g}.")
    if log and each.min <= 0:
        raise InputError(f"{what} is on a log scale, so min = {each.min:g} must be above 0.")
    return each.min, each.max


def _listed(each: Range, what: str) -> np.ndarray:
    if each.distribution or each.mean is not None or each.sd is not None:
        raise InputError(f"{what} is a distribution, which needs one of {', '.join(SAMPLED)}.")
    if each.values is None:
        low, high = _bounds(each, what, each.scale == "log")
        if each.steps is None or (each.steps == 1 and low != high):
            raise InputError(f"{what} needs steps, 2 or more.")
        _check_memory(8 * each.steps, what)
        spaced = (np.geomspace if each.scale == "log" else np.linspace)(low, high, each.steps)
        # 0.3, not 0.30000000000000004, so that a value can be selected by typing it.
        return np.array([float(f"{x:.14g}") for x in spaced]) if len(spaced) < 1e5 else spaced
    if each.model_fields_set & {"min", "max", "steps"}:
        raise InputError(f"{what} has both values and a range.")
    if not each.values:
        raise InputError(f"{what} is an empty list. An axis needs at least one value.")
    if all(isinstance(value, str) for value in each.values) and not each.relative:
        return np.array(each.values, object)
    for value in each.values:
        if not is_number(value):
            raise InputError(
                f"{what} holds {value!r}. It must be all finite numbers, or all names."
            )
    return np.array(each.values, float)


def _one_at_a_time(ranges: Mapping[str, Range], labels: Mapping[str, str]) -> Rows:
    """The nominal point (NaN until the scenario is known), then each parameter low and high."""
    columns = {}
    for index, (path, each) in enumerate(ranges.items()):
        columns[path] = np.full(1 + 2 * len(ranges), 1.0 if each.relative else np.nan)
        columns[path][1 + 2 * index : 3 + 2 * index] = _bounds(each, labels[path], log=False)
    return Rows(columns)


def _check_groups(groups: Mapping[str, list[str]], paths: list[str], where: str) -> None:
    grouped = [path for members in groups.values() for path in members]
    for name, members in groups.items():
        if not members or name in paths:
            raise InputError(f'{where}: the group "{name}" is empty, or is named like a parameter.')
    for path in grouped:
        if path not in paths:
            raise InputError(
                f'{where}: "{path}" is grouped but not varied. {suggestion(path, paths)}'
            )
        if grouped.count(path) > 1:
            raise InputError(f'{where}: "{path}" is in more than one group.')


def _unit_sample(
    design: DesignTable, samples: int, paths: list[str], seed: int, replicates: int, where: str
) -> np.ndarray:
    """Points in the unit cube. More Sobol or Monte Carlo samples only add rows at the end."""
    from scipy.stats import qmc  # slow to import, and grids do not need it

    _check_groups(design.groups, paths, where)
    factors = list(sobol_factors(design.groups, paths).values())
    rows_each = {"sobol": 2 + len(factors) * (1 + design.second_order), "morris": len(paths) + 1}
    points = samples * rows_each.get(design.kind, 1)
    check_runs(points, replicates, where)
    _check_memory(points * len(paths) * 8, where)
    generator = np.random.default_rng(seed)
    if design.kind == "lhs":
        return qmc.LatinHypercube(len(paths), rng=generator).random(samples)
    if design.kind == "monte_carlo":
        return generator.random((samples, len(paths)))
    if design.kind == "morris":
        from SALib.sample import morris

        problem = {"num_vars": len(paths), "names": paths, "bounds": [[0, 1]] * len(paths)}
        return morris.sample(problem, samples, num_levels=design.levels, seed=seed)
    if samples < 2 or samples & (samples - 1):
        nearest = 2 ** max(round(math.log2(samples)), 1)
        raise InputError(
            f"{where}: design.samples = {samples} must be a power of two for a Sobol design. "
            f"The nearest is {nearest}."
        )
    base = qmc.Sobol(2 * len(paths), rng=generator).random(samples) + 2.0**-31
    first, second = base[:, : len(paths)], base[:, len(paths) :]
    masks = [np.isin(paths, members) for members in factors]
    mixed = [np.where(mask, second, first) for mask in masks]
    mixed += [np.where(mask, first, second) for mask in masks if design.second_order]
    return np.stack([first, *mixed, second], axis=1).reshape(points, len(paths))


def _check_memory(table_bytes: int, where: str) -> None:
    import psutil

    if 4 * table_bytes > psutil.virtual_memory().available:
        raise InputError(
            f"{where}: the design table alone is {table_bytes / 1e9:,.1f} GB, too much to build "
            "in this machine's memory. Use fewer points."
        )


def _quantiles(each: Range, share: np.ndarray, levels: int | None, what: str) -> np.ndarray:
    from scipy import stats

    log = each.is_log
    if each.mean is None and each.sd is None and each.distribution not in ("normal", "lognormal"):
        low, high = _bounds(each, what, log)
        values = low * (high / low) ** share if log else low + (high - low) * share
        return np.clip(values, low, high)
    if each.mean is None or each.sd is None or each.distribution in ("uniform", "loguniform"):
        raise InputError(f"{what} must have min and max (uniform), or mean and sd (normal).")
    low = -np.inf if each.min is None else each.min
    high = np.inf if each.max is None else each.max
    if not (low <= each.mean <= high and low < high) or (log and each.mean <= 0):
        raise InputError(f"{what} has mean = {each.mean:g}, which is outside its bounds.")
    centre, sd = each.mean, each.sd
    if log:
        sd = math.sqrt(math.log1p((sd / centre) ** 2))
        centre = math.log(centre) - sd**2 / 2
        low, high = math.log(low) if low > 0 else -np.inf, math.log(high)
    if levels:  # Morris' levels include 0 and 1, which a distribution with tails cannot give.
        share = (share * (levels - 1) + 0.5) / levels
    values = stats.truncnorm.ppf(share, (low - centre) / sd, (high - centre) / sd, centre, sd)
    return np.exp(values) if log else values
