"""From a day's expected meetings, and expected lethal ones, to a hazard: -ln(chance of escape)."""

import jax.numpy as jnp
from jax import Array

# Under `last_encounter`, deaths peak near here and fall as predators become more common.
LAST_ENCOUNTER_PEAK_PER_DAY = 1.5


def poisson(encounters: Array, lethal: Array) -> Array:
    """Any meeting may kill. Poisson meetings with binomial captures are exactly this hazard."""
    return lethal


def last_encounter(encounters: Array, lethal: Array) -> Array:
    """A larva dies if it has one to five meetings and only the last is lethal (Letcher eq. 22)."""
    harmless = jnp.minimum(encounters - lethal, 100)
    up_to_five = 1 + harmless / 2 * (1 + harmless / 3 * (1 + harmless / 4 * (1 + harmless / 5)))
    return -jnp.log1p(-jnp.exp(-encounters) * lethal * up_to_five)


LAWS = {"poisson": poisson, "last_encounter": last_encounter}
