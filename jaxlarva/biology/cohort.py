"""The cohort: how many larvae, how large, and when their lives begin."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlarva.quantities.distributions import Normal, Trait
from jaxlarva.quantities.parameter import MAX_DAYS, Parameter

MAX_LARVAE = 10_000_000
NEVER = 1e9  # as a time

DAYS = Parameter("d", "Length of a run", min=1, max=MAX_DAYS, whole=True)


class Cohort(NamedTuple):
    """The larvae at hatching. Their size is given as a length or as a mass."""

    size: Annotated[
        Array,
        Parameter("1", "Number of larvae", "Letcher InitNum", min=1, max=MAX_LARVAE, whole=True),
    ]
    hatch_day: Annotated[
        Trait | None,
        Parameter(
            "d",
            "Day of hatching",
            "Fulford",
            min=1,
            max=MAX_DAYS,
            whole=True,
            varies="among individuals",
            default=1,
        ),
    ] = None
    spawn_day: Annotated[
        Trait | None,
        Parameter(
            "d",
            "Day of spawning",
            "",
            1,
            MAX_DAYS,
            whole=True,
            varies="among individuals",
            default=1,
        ),
    ] = None
    length_mm: Annotated[
        Trait | None,
        Parameter("mm", "Length at hatching", min=0.1, max=1000, varies="among individuals"),
    ] = None
    mass_ug: Annotated[
        Trait | None,
        Parameter(
            "ug",
            "Dry mass at hatching, in place of a length",
            "Letcher AvgStart",
            min=0.01,
            varies="among individuals",
        ),
    ] = None


class Birth(NamedTuple):
    """What a larva keeps for life. A value that all share is a scalar.

    `first_day` is that of spawning, or with no eggs of hatching; 1.5 is noon of day 1. A time,
    such as `lost_at`, counts from the start of day 1.
    """

    number: Array | None
    first_day: Array
    hatch_length_mm: Array
    traits: dict[str, Array]
    track: Array | None = None
    lost_at: Array | None = None


class Stage(NamedTuple):
    """How far a larva has come, where there are eggs or recruits. What is to come is `NEVER`."""

    developed: Array | None = None
    hatch_day: Array | None = None
    recruited_at: Array | None = None


def hatch_day_of(birth: Birth, stage: Stage) -> Array:
    """With no eggs, life begins at hatching."""
    return birth.first_day if stage.hatch_day is None else stage.hatch_day


def whole_days(trait: Trait, share: Array) -> Array:
    """Whole days. A bound of a distribution includes all of its day."""
    if isinstance(trait, Normal):
        widened = trait._replace(min=trait.min - 0.499, max=trait.max + 0.499)
        return jnp.maximum(jnp.round(widened.quantile(share)), 1)
    return jnp.maximum(jnp.round(trait.quantile(share)), 1)
