from typing import Annotated

import jax.numpy as jnp
from jax import Array

from jaxlarva import Parameter


def gompertz(
    length_mm: Array,
    *,
    rate: Annotated[float, Parameter("d-1", "Pace of growth", min=0, varies="among individuals")],
    adult_mm: Annotated[float, Parameter("mm", "Length that growth tends to", positive=True)] = 40,
) -> Array:
    """The day's gain in length."""
    return rate * length_mm * jnp.log(adult_mm / length_mm)
