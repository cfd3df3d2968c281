"""Swimming, and drifting into and out of patches of prey."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlarva.quantities.arithmetic import log, power
from jaxlarva.quantities.parameter import Parameter
from jaxlarva.quantities.series import Daily, on_day


class Swimming(NamedTuple):
    """A larva's cruising speed."""

    mm_per_s_at_1mm: Annotated[
        Array, Parameter("mm s-1", "Speed of a 1 mm larva", "Letcher SSInt", min=0, default=1)
    ]
    exponent: Annotated[
        Array, Parameter("1", "Power of length in speed", "Letcher SSExp", 0, 3, default=1)
    ]

    def mm_per_s(self, length_mm: Array) -> Array:
        """Letcher eq. 5."""
        return self.mm_per_s_at_1mm * power(length_mm, self.exponent)


class PreyField(NamedTuple):
    """Two habitats, patches and the water between them, with a given mean density of prey."""

    level: Annotated[
        Daily,
        Parameter("1", "Prey level", "Letcher AvgPreyDen", 0, varies="by day"),
    ]
    patch_ratio: Annotated[
        Array,
        Parameter("1", "Prey in a patch over prey outside", "Letcher PatchRatio", positive=True),
    ]
    patch_share: Annotated[
        Array, Parameter("1", "Share of the water that is patch", "fitted for Letcher", 0, 1)
    ]
    mixing_per_day: Annotated[
        Array, Parameter("d-1", "Chance of moving to a random place", "fitted for Letcher", 0, 1)
    ]

    def move(self, in_patch: Array, uniform: Array) -> Array:
        """1 for a larva in a patch after a day and 0 for one outside, given a uniform draw."""
        lands_in_patch = jnp.where(uniform < self.mixing_per_day * self.patch_share, 1.0, 0.0)
        return jnp.where(uniform < self.mixing_per_day, lands_in_patch, in_patch)

    def days_of_change(self, in_patch: Array, shares: Sequence[Array]) -> list[Array]:
        """The days of a life on which `move` first changes its habitat, one for each uniform share.

        Each stay ends with a constant daily chance, so its length is geometric.
        """
        days: list[Array] = []
        for share in shares:
            other_share = jnp.where(in_patch > 0, 1 - self.patch_share, self.patch_share)
            rate = -jnp.log1p(-self.mixing_per_day * other_share)
            stay_days = jnp.floor(-log(share) / jnp.maximum(rate, 1e-12)) + 1
            days.append(days[-1] + stay_days if days else stay_days)
            in_patch = 1 - in_patch
        return days

    def local_level(self, in_patch: Array, day: Array, track: Array | None = None) -> Array:
        """The multiple of the prey densities that each larva finds."""
        outside = on_day(self.level, day, track) / (1 + (self.patch_ratio - 1) * self.patch_share)
        return outside * (1 + (self.patch_ratio - 1) * in_patch)
