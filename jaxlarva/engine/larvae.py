"""The state of a cohort, with a lane for each larva."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlarva.biology.cohort import NEVER, Birth, Stage, hatch_day_of


class Larvae(NamedTuple):
    """A cohort, or one tile of it.

    `life` is positive for a larva that is alive, recruited or yet to hatch. In individual mode it
    is the hazard that the larva can still take: it starts as one Exp(1) draw, which gives the
    same chance of death as a draw for every day and predator. In expected mode it is the chance
    of being alive. It is -1 - cause on the day of death, 0 later and in padding, and NaN once the
    larva's state is not finite.
    """

    life: Array
    body: Any
    stage: Stage
    birth: Birth

    def present(self) -> Array:
        """Alive or yet to hatch. NaN counts, so that a broken larva is never taken for dead."""
        return ~(self.life <= 0)

    @property
    def hatch_day(self) -> Array:
        """With the part of that day which had passed."""
        return hatch_day_of(self.birth, self.stage)

    def hatched(self, day: Array) -> Array:
        """Alive or recruited at the end of `day`."""
        return self.present() & (self.hatch_day < day + 1)

    def unless_recruited(self, value: Array) -> Array:
        """`value`, or zero for a recruit. It stays in its lane until the dead are squeezed out."""
        if self.stage.recruited_at is None:
            return value
        return jnp.where(self.stage.recruited_at < NEVER, jnp.zeros_like(value), value)
