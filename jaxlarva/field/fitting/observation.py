"""What every set of data can do, and what it needs from the model's runs."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from jaxlarva.field.fitting.gear import Gear

_ENOUGH_EXPECTED = 3


class Needs(NamedTuple):
    """The runs that a set of data is compared with: one for each of `cases`, which set `path`."""

    save: tuple[str, ...] = ()
    length_days: tuple[int, ...] = ()
    finest_mm: float = np.inf
    longest_mm: float = 1.0
    by_age: bool = False  # Then `length_days` are ages.
    path: str = ""
    cases: tuple[float, ...] = ()
    stops_at_recruitment: bool = False  # A net takes a larva even if it counts as a recruit.


@dataclass(frozen=True)
class Runs:
    """Means over replicates, as [row, case, ...], for rows of the `free` numbers."""

    outputs: Mapping[str, np.ndarray]
    free: Mapping[str, np.ndarray]
    length_days: tuple[int, ...]
    bin_mm: float
    cohort_size: float

    @property
    def length_mm(self) -> np.ndarray:
        """The middle of each bin."""
        return self.bin_mm * (np.arange(self.outputs["length_frequency"].shape[-1]) + 0.5)

    def caught(
        self, days: np.ndarray, gear: Gear | None, cases: np.ndarray | int = 0
    ) -> np.ndarray:
        """The living on those days, or at those ages, that the gear takes: [row, day, bin]."""
        living = self.outputs["length_frequency"][:, cases, np.searchsorted(self.length_days, days)]
        if gear is None:
            return living
        return living * gear.shares(self.length_mm, self.free)[:, None].astype(np.float32)

    def caught_per_hatched(self, ages: np.ndarray, gear: Gear | None) -> np.ndarray:
        """The catch at each age, out of those that hatched in time to reach it: [row, age]."""
        hatched = np.cumsum(self.outputs["hatched"][:, 0], 1, float)[:, -ages]
        return self.caught(ages, gear).sum(2, float) / np.maximum(hatched, 1e-30)


class Hauls(NamedTuple):
    """As [haul, value]: what each adds to the data, and the share that it is expected to add."""

    values: np.ndarray
    shares: np.ndarray


class Contrasts(NamedTuple):
    """Sums of residuals, as [sum, value], that have unit variance. `freedom` is before fitting."""

    weights: sparse.csr_array
    freedom: float


class Panel(NamedTuple):
    """Data beside the fitted model, for a figure. `widths` makes bars; `band` is a 95% range."""

    title: str
    labels: tuple[str, str]
    at: np.ndarray
    observed: np.ndarray
    fitted_at: np.ndarray
    fitted: np.ndarray
    residuals: np.ndarray
    widths: np.ndarray | None = None
    band: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Observation(ABC):
    """Some `values`, with a mean that runs predict and a variance that follows from the mean."""

    title: str
    description: str
    needs: Needs
    values: np.ndarray
    hauls: Hauls | None = None
    states_variance: bool = True  # Otherwise `variance` holds up to a factor, found from the data.

    @abstractmethod
    def mean(self, runs: Runs) -> np.ndarray:
        """What the runs expect of `values`, as [row, value]."""

    @abstractmethod
    def variance(self, mean: np.ndarray) -> np.ndarray:
        """Of each value."""

    @abstractmethod
    def deviance(self, mean: np.ndarray) -> np.ndarray:
        """For each row, -2 ln of the likelihood over that of a perfect fit."""

    @abstractmethod
    def rough_gaps(self, runs: Runs) -> np.ndarray:
        """Gaps between model and data, in standard errors, that shrink steadily from far away."""

    @abstractmethod
    def contrasts(self, mean: np.ndarray) -> list[Contrasts]:
        """The ways in which to look for more scatter than `variance` allows."""

    @abstractmethod
    def panels(self, runs: Runs) -> list[Panel]:
        """The data beside the first row of `runs`."""

    def covariance(self, mean: np.ndarray, scale: float) -> sparse.csr_array | None:
        """Of the values, where more is known of it than `scale` times their `variance`."""
        return None

    def cautions(self, runs: Runs) -> list[str]:
        """What the first row of `runs` shows to be wrong with the model."""
        return []


def diagonal(values: np.ndarray) -> sparse.csr_array:
    """Sparse, as a table may have many thousands of rows or classes."""
    return sparse.diags_array(values, format="csr")


def count_deviance(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Of Poisson counts, and so of multinomial ones whose totals agree."""
    return 2 * special.kl_div(seen, expected).sum(-1)


def _pools(expected: np.ndarray) -> np.ndarray:
    """For each cell, which run of neighbours it joins so that each expects enough to judge by."""
    pool_of, pool, held = np.zeros(len(expected), int), 0, 0.0
    for cell, each in enumerate(expected):
        pool_of[cell], held = pool, held + each
        if held >= _ENOUGH_EXPECTED:
            pool, held = pool + 1, 0.0
    return np.minimum(pool_of, max(pool - 1, 0))


def count_contrasts(samples: Iterable[np.ndarray]) -> Contrasts:
    """Pearson's, from the counts that each multinomial sample is expected to have.

    Only those decide which cells are pooled. To pick cells by what was seen in them would find
    scatter where there is none.
    """
    blocks, freedom = [], 0
    for expected in samples:
        pool_of = _pools(expected)
        weights = np.bincount(pool_of, expected)[pool_of] ** -0.5
        block = sparse.csr_array((weights, (pool_of, np.arange(len(expected)))))
        blocks.append(block if pool_of[-1] else block[:0])
        freedom += pool_of[-1]
    return Contrasts(sparse.block_diag([*map(sparse.coo_array, blocks)], "csr"), float(freedom))
