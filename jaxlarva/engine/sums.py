"""The terms in which an output is declared: what is summed, and how it is finished."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple


class _OnFirstUse:
    """Outputs are declared with JAX, but reading a store must not wait for it to load."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("jax.numpy"), name)


if TYPE_CHECKING:
    import jax.numpy as jnp
    from jax import Array
else:
    jnp, Array = _OnFirstUse(), Any


BY_DAY = ("eggs", "dead eggs", "hatching", "living", "dead", "recruiting")


@dataclass(frozen=True, order=True)
class Sum:
    """A sum over some larvae, of a value or else of 1. Its functions are given a `tally.Seen`.

    Sums over the larvae in `BY_DAY` are by day, and are zero where there is no such stage or
    `of` gives None. Those over the `cohort` and its `survivors`, recruits included, are taken
    once. `by` gives a value, a class width and a number of classes, and makes the sum a
    histogram: of the living on the request's `length_days`, or of the dead of all days. `about`
    is a sum and its count, and makes this one a sum of squares about their mean. Over `each`,
    nothing is added: every larva keeps its value at death, or on the last day.
    """

    over: str = field(compare=False)
    of: Callable[[Any], Array | None] | None = field(default=None, compare=False)
    by: Callable[[Any], tuple[Array, float, int]] | None = field(default=None, compare=False)
    by_cause: bool = field(default=False, compare=False)
    about: tuple["Sum", "Sum"] | None = field(default=None, compare=False)
    serial: int = field(default_factory=count().__next__)  # JAX sorts the keys of a dictionary

    @property
    def is_record(self) -> bool:
        """Whether every larva keeps its own value."""
        return self.over == "each" and self.of is not None


class WithoutPredators(NamedTuple):
    """A sum from a second run of the same cohort."""

    sum: Sum


class Totals(NamedTuple):
    """What finishing an output may need to know of its run."""

    days: Array
    simulated: Array  # larvae
    larvae_each: Array | float  # that one of them stands for
    expected: bool
    hatch_day: Array | None  # if all have the same, and none recruit
    recruits: bool


def as_larvae(run: Totals, count: Array) -> Array:
    """A count, for the whole cohort."""
    return run.larvae_each * count


def mean(run: Totals, summed: Array | float, count: Array) -> Array:
    """NaN over nobody, in a way that leaves gradients finite."""
    return jnp.where(count > 0, summed / jnp.where(count > 0, count, 1), jnp.nan)


class Variable(NamedTuple):
    """One output. `saved_by` is the word in a sweep's `save` that asks for it."""

    saved_by: str
    dimensions: tuple[str, ...]
    unit: str
    long_name: str
    sums: tuple[Sum | WithoutPredators, ...]
    finish: Callable[..., Array] = as_larvae
    needs: str = ""  # a feature of the request, without which it would say nothing
