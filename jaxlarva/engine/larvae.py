"""The state of a cohort, with a lane for each larva."""

from typing import NamedTuple

from jax import Array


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
