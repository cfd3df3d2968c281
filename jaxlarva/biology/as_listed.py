"""The kill rule of the program listed in Paradis (1999), in a form that needs no order of larvae.

That program picks one size class of predator for a larva, then takes as its number of meetings
the first n whose Poisson probability reaches a uniform draw. When no n does, it keeps the number
of an earlier larva. This is not a Poisson process, and it depends on the width of the classes:
use it only to reproduce the thesis' tables.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

NAME = "as_listed"
LENGTH_BINS = 50
_MAX_MEETINGS = 128


class Odds(NamedTuple):
    """By length bin: the chance of a fresh count, and of death on a fresh or an inherited one."""

    fresh_count: Array
    death_on_fresh: Array
    death_on_inherited: Array


def bin_centres_mm() -> Array:
    """The lengths at which the program evaluates its laws."""
    return jnp.arange(LENGTH_BINS, dtype=jnp.float32) + 0.5


def length_bin(length_mm: Array) -> Array:
    """Bins are closed above, so that 2.0 mm counts as 1.5 mm."""
    return jnp.clip(jnp.ceil(length_mm).astype(jnp.int32) - 1, 0, LENGTH_BINS - 1)


def odds(encounters: Array, susceptibility: Array) -> Odds:
    """From meetings per day and their chance of killing, both as [size class, length bin]."""
    picked = encounters / jnp.maximum(encounters.sum(0, keepdims=True), 1e-30)
    count = jnp.arange(_MAX_MEETINGS, dtype=jnp.float32)[:, None, None]
    mean = jnp.maximum(encounters, 1e-30)[None]
    poisson = jnp.exp(count * jnp.log(mean) - mean - lax.lgamma(count + 1))
    # The probabilities rise to the mode, so their running maximum stops changing there.
    before = jnp.concatenate([jnp.zeros_like(poisson[:1]), poisson[:-1]])
    first_reached = jnp.where(count <= mean, jnp.maximum(poisson - before, 0), 0)
    none_reached = 1 - first_reached.sum(0)
    death = -jnp.expm1(count * jnp.log1p(-jnp.minimum(susceptibility, 1 - 1e-7))[None])
    on_fresh = (picked[None] * first_reached * death).sum((0, 1))
    return Odds(
        fresh_count=(picked[None] * first_reached).sum(1).T,
        death_on_fresh=jnp.where(encounters.max(0) < _MAX_MEETINGS, on_fresh, jnp.nan),
        death_on_inherited=((picked * none_reached)[None] * death).sum(1).T,
    )


def hazard_by_bin(odds: Odds, living_by_bin: Array) -> Array:
    """The day's hazard in each bin. Inherited counts follow the whole cohort's fresh ones."""
    living_share = living_by_bin / jnp.maximum(living_by_bin.sum(), 1e-30)
    fresh = (living_share[:, None] * odds.fresh_count).sum(0)
    inherited = fresh / jnp.maximum(fresh.sum(), 1e-15)
    death = odds.death_on_fresh + (odds.death_on_inherited * inherited[None]).sum(1)
    return -jnp.log1p(-jnp.minimum(death, 1 - 1e-7))
