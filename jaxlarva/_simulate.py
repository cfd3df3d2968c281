"""The model as a pure function, for use under the caller's own `jit`, `vmap` and `grad`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from dataclasses import replace as replace_fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlarva.config.load import read_scenario
from jaxlarva.config.sweep_file import SweepFile
from jaxlarva.config.to_engine import structure_of, values_of
from jaxlarva.engine.model import Structure
from jaxlarva.engine.outputs import EXPECTED_LARVAE
from jaxlarva.engine.run import run_alone
from jaxlarva.errors import InputError, suggestion

if TYPE_CHECKING:
    import xarray as xr


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Parameters:
    """A scenario as a pytree. Its leaves are the numbers, by path; its laws are static."""

    values: dict[str, Any]
    _structure: Structure = field(metadata={"static": True}, repr=False)

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of the `cause` axis of `simulate`'s outputs."""
        return self._structure.causes

    def __getitem__(self, path: str) -> Any:
        if path not in self.values:
            raise InputError(f'There is no number at "{path}". {suggestion(path, self.values)}')
        return self.values[path]

    def replace(self, changes: Mapping[str, Any]) -> "Parameters":
        """A copy with other numbers, which may be traced. Their ranges are not checked.

        Arrays stay padded to the `days` and `cohort.size` that were loaded. A run that asks for
        more comes back with `non_finite` set.
        """
        for path in changes:
            self[path]
        return replace_fields(self, values=self.values | dict(changes))


def load_scenario(scenario: str | Path, set: Mapping[str, Any] | None = None) -> Parameters:
    """Read and check a scenario, built in or from a file. `set` is as in a sweep file."""
    loaded = read_scenario(scenario, set or {})
    padding = int(loaded.entries["days"]), int(loaded.entries["cohort.size"])
    return Parameters(values_of(loaded), structure_of(loaded, *padding))


def simulate(
    parameters: Parameters,
    key: Array,
    *,
    mode: str = "individual",
    save: Sequence[str] = (),
    expected_larvae: int = EXPECTED_LARVAE,
    outputs: Mapping[str, Any] | None = None,
) -> dict[str, Array]:
    """One run: the variables of a store, without the `point` and `replicate` dimensions.

    The keywords are those of a sweep file. Replicate `r` of a sweep has the key
    `jax.random.fold_in(jax.random.key(seed), r)`.
    """
    options = {"mode": mode, "expected_larvae": expected_larvae, "outputs": dict(outputs or {})}
    words = [save] if isinstance(save, str) else list(save)
    request = SweepFile.parse(options | {"save": words}, "simulate").request(
        "simulate", parameters._structure.max_days
    )
    is_typed = jnp.issubdtype(jnp.result_type(key), jax.dtypes.prng_key)
    key_words = jax.random.key_data(key) if is_typed else jnp.asarray(key)
    if key_words.shape != (2,) or key_words.dtype != jnp.uint32:
        raise InputError("simulate needs one key of JAX's default kind: jax.random.key(seed).")
    return run_alone(parameters._structure, request, parameters.values, key_words)


def curves(
    scenario: str | Path | Parameters,
    length_mm: Sequence[float] | np.ndarray,
    predator_mm: Sequence[float] | np.ndarray | None = None,
    day: int = 1,
) -> "xr.Dataset":
    """Encounters, susceptibility and vulnerability over larval length, without simulating.

    Each predator has the scenario's sizes, or else each of `predator_mm` in turn. Densities and
    day length are those of `day`.
    """
    from jaxlarva.analysis.curves import predation_curves

    loaded = scenario if isinstance(scenario, Parameters) else load_scenario(scenario)
    return predation_curves(loaded._structure, loaded.values, length_mm, predator_mm, day)
