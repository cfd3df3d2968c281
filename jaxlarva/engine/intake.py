"""The mass caught in a day: a sum over prey types of Poisson captures times prey mass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.biology.feeding import Diet
from jaxlarva.engine import draws
from jaxlarva.engine.lanes import Layout, added, anybody, computed_once
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.rows import in_rows_with
from jaxlarva.quantities.arithmetic import exp

# A sum as skewed as a Poisson count of this mean, or more so, is drawn prey type by prey type.
FEW_CAPTURES = 8.0
_LARGEST_INVERTED_MEAN = 16.0
_LARGEST_INVERTED_COUNT = 44  # exceeded with chance 2e-9 at that mean
_COUNTS_A_TURN = 4
_UNCOUNTED = -1.0


def _skewed(mean: Array, variance: Array, third_cumulant: Array, normal: Array) -> Array:
    """One draw with the right mean and, to first order, variance and skew (Cornish-Fisher)."""
    variance = jnp.maximum(variance, 1e-20)
    bend = third_cumulant / (6 * variance)
    return jnp.maximum(mean + jnp.sqrt(variance) * normal + bend * (normal**2 - 1), 0)


def poisson(mean: Array, share: Array) -> Array:
    """The Poisson quantile: exact up to a mean of 16, and within one count above it."""
    small_mean = lax.stop_gradient(jnp.where(mean <= _LARGEST_INVERTED_MEAN, mean, 0))

    def next_count(_: int, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        n, count, chance, at_most = carry
        chance = chance * small_mean * (1 / (n + 1))
        # Rounding can leave the summed chances just short of the largest draw.
        is_possible = jnp.where(n + 1 < small_mean, 1, chance) > 1e-8
        count = jnp.where(jnp.where(is_possible, share, 0) > at_most, n + 1, count)
        return n + 1, count, chance, at_most + chance

    def search(counts: int, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        return lax.fori_loop(0, counts, next_count, carry, unroll=True)

    def goes_on(carry: tuple[Array, ...]) -> Array:
        return (carry[0] < _LARGEST_INVERTED_COUNT) & anybody(carry[1] == carry[0])

    # A core stops once no draw is beyond the search. A GPU unrolls it, as a loop would go
    # through memory on every turn.
    none = exp(-small_mean)
    exact = lax.platform_dependent(
        (jnp.float32(0), jnp.zeros_like(mean), none, none),
        cpu=partial(lax.while_loop, goes_on, partial(search, _COUNTS_A_TURN)),
        default=partial(search, _LARGEST_INVERTED_COUNT),
    )[1]
    approximate = jnp.round(_skewed(mean, mean, mean, draws.normal(share)))
    return jnp.where(mean <= _LARGEST_INVERTED_MEAN, exact, approximate)


def caught_ug(
    diet: Diet,
    prey_mass_ug: Sequence[Array],
    share: Array,
    feeding: Array,
    counter: tuple[draws.Words, Array, Array],
    layout: Layout,
) -> Array:
    """Draw the mass caught, from a `diet` and a uniform `share` for each larva.

    Many captures sum to a nearly normal mass, which takes one draw. Larvae with few get exact
    counts from their own `counter` (key, larva, day); only tiles or rows with one pay for that.
    """
    captures, searching_share = diet
    mean, variance, third_cumulant = (
        added(n * mass**order for n, mass in zip(captures, prey_mass_ug, strict=True))
        for order in (1, 2, 3)
    )
    normal = computed_once(lambda: draws.normal(share), counter[2])  # Two short chains beat one.
    summed = _skewed(mean, variance, third_cumulant, normal)
    few = feeding & (variance**3 <= FEW_CAPTURES * third_cumulant**2)
    caught = jnp.where(few, _UNCOUNTED, searching_share * summed)
    if layout.packed:
        # Without the barrier, XLA spreads the diet over several kernels.
        caught, diet = lax.optimization_barrier((caught, diet))
        return in_rows_with(_UNCOUNTED, _counted, caught, (diet, prey_mass_ug, counter))
    counted = partial(_counted, caught, (diet, prey_mass_ug, counter))
    return lax.cond(anybody(few), counted, lambda: caught)


def _counted(caught: Array, inputs: tuple) -> Array:
    """`caught`, with an exact count of each prey type where it had none."""
    (captures, searching_share), prey_mass_ug, (key, larva, day) = inputs
    few = caught == _UNCOUNTED
    prey_type = jnp.arange(len(captures), dtype=jnp.int32)[:, None]
    word = draws.word(key, larva[None], day, draws.CAPTURES + prey_type)
    means = jnp.where(few[None], jnp.stack(captures), 0)
    counts = poisson(*lax.optimization_barrier((means, draws.uniform(word))))
    counts = lax.optimization_barrier(counts)
    summed = added(count * mass for count, mass in zip(counts, prey_mass_ug, strict=True))
    return jnp.where(few, searching_share * summed, caught)


@dataclass
class Dice:
    """The `Luck` of some larvae on one day. One word serves both of its draws."""

    key: draws.Words
    larvae: Larvae
    day: Array
    layout: Layout

    @property
    def _counter(self) -> tuple[draws.Words, Array, Array]:
        assert self.larvae.birth.number is not None
        return self.key, self.larvae.birth.number, self.day

    @cached_property
    def _word(self) -> Array:
        return computed_once(lambda: draws.word(*self._counter, draws.MOVE_AND_INTAKE), self.day)

    def uniform(self) -> Array:
        return draws.uniform(self._word)

    def catch_ug(
        self, diet: Callable[[Array], Diet], ml_per_s: Array, prey_ug: Sequence[Array], who: Array
    ) -> Array:
        eaten = diet(computed_once(lambda: ml_per_s, self.day))
        share, who = draws.uniform(draws.partner(self._word)), who & self.larvae.present()
        return caught_ug(eaten, prey_ug, share, who, self._counter, self.layout)
