"""The state of a cohort, a lane for each larva, and how it is drawn at hatching."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlarva.biology.bioenergetics import Bioenergetics
from jaxlarva.biology.cohort import Cohort, hatch_days
from jaxlarva.biology.distributions import Fixed, Trait
from jaxlarva.engine import draws
from jaxlarva.engine.lanes import computed_once
from jaxlarva.engine.model import Model, Nutrition
from jaxlarva.engine.quasi_random import even_shares


class Body(NamedTuple):
    """What changes as a larva grows. Only a feeding larva has more than a length."""

    length_mm: Array
    mass_ug: Array | None = None
    peak_mass_ug: Array | None = None
    in_patch: Array | None = None


class Birth(NamedTuple):
    """What a larva keeps for life. A value that all share is a scalar, and costs no lane."""

    number: Array | None
    hatch_day: Array
    hatch_length_mm: Array
    traits: dict[str, Array]


class Larvae(NamedTuple):
    """A cohort, or one tile of it.

    `life` is positive for a larva that is alive or yet to hatch. In individual mode it is the
    hazard that the larva can still take: it starts as one Exp(1) draw, which gives the same
    chance of death as a draw for every day and predator. In expected mode it is the chance of
    being alive. It is -1 - cause on the day of death, 0 later and in padding, and NaN once the
    larva's state is not finite.
    """

    life: Array
    body: Body
    birth: Birth

    def present(self) -> Array:
        """Alive or yet to hatch. NaN counts, so that a broken larva is never taken for dead."""
        return ~(self.life <= 0)

    def hatched(self, day: Array) -> Array:
        """Alive on `day`."""
        return self.present() & (self.birth.hatch_day <= day)


class Brood(NamedTuple):
    """All that hatching depends on. Runs with equal broods start from the same larvae."""

    key: draws.Words
    cohort: Cohort
    traits: dict[str, Trait]
    bioenergetics: Bioenergetics | None = None
    patch_share: Array | None = None


def brood_of(model: Model, key: draws.Words) -> Brood:
    """The part of a model that hatching reads."""
    growth = model.growth
    if isinstance(growth, Nutrition):
        return Brood(key, model.cohort, {}, growth.bioenergetics, growth.prey_field.patch_share)
    return Brood(key, model.cohort, growth.traits)


def hatch(brood: Brood, number: Array, expected_larvae: int | None) -> Larvae:
    """The larvae with these numbers. Numbers past the size of the cohort are padding."""
    key, cohort, traits, bioenergetics, patch_share = brood
    size = cohort.length_mm if cohort.mass_ug is None else cohort.mass_ug
    assert size is not None
    # A trait's place here fixes its draws, whether or not the others vary.
    shares = _shares(key, number, 3 + max(len(traits), 1), expected_larvae)
    size_share, hatch_share, trait_shares = shares[1], shares[2], [shares[0], *shares[3:]]

    def value(trait: Trait, share: Array) -> Array:
        return trait.value if isinstance(trait, Fixed) else trait.quantile(share)

    hatch_size = value(size, size_share)
    if bioenergetics is not None and patch_share is not None:
        by_mass = cohort.mass_ug is not None
        mass_ug = hatch_size if by_mass else bioenergetics.mass_ug(hatch_size)
        length_mm = bioenergetics.length_mm(mass_ug) if by_mass else hatch_size
        in_patch = (trait_shares[0] < patch_share).astype(jnp.float32)
        body = Body(*jnp.broadcast_arrays(length_mm, mass_ug, mass_ug, in_patch))
    else:
        length_mm = hatch_size
        body = Body(jnp.broadcast_to(length_mm, number.shape))

    if expected_larvae:
        life = (number < expected_larvae).astype(jnp.float32)
    else:
        budget = draws.exponential(draws.word(key, number, 0, draws.FATE))
        life = jnp.where(number < cohort.size.astype(jnp.int32), budget, 0)
    day = cohort.hatch_day
    birth = Birth(
        number=None if bioenergetics is None else number,
        hatch_day=day.value if isinstance(day, Fixed) else hatch_days(day, hatch_share),
        hatch_length_mm=length_mm,
        traits={
            name: value(traits[name], share)
            for name, share in zip(sorted(traits), trait_shares, strict=False)
        },
    )
    return Larvae(life, body, birth)


def _shares(
    key: draws.Words, number: Array, count: int, expected_larvae: int | None
) -> list[Array]:
    """Uniform numbers for the first trait, hatch size, hatch day and any further traits."""
    if expected_larvae:
        return even_shares(key, number, expected_larvae, count)
    first = computed_once(lambda: draws.word(key, number, 0, draws.TRAITS), number[0])
    further = (draws.word(key, number, 0, draws.TRAITS + n) for n in range(1, count - 1))
    return [draws.uniform(word) for word in (first, draws.partner(first), *further)]
