"""Many runs in one call: every pair of some parameter points and some replicates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine import draws
from jaxlarva.engine.hazards import Tables, point_tables
from jaxlarva.engine.lanes import Layout
from jaxlarva.engine.model import Model, Structure, Values, assemble
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.run import run_once

AXES = ("point", "replicate")


@dataclass(frozen=True)
class Kernel:
    """All that a compiled batch depends on. Its numbers arrive later, as `Inputs`."""

    structure: Structure
    request: Request
    layout: Layout
    scalar_paths: tuple[str, ...]
    points: int
    replicates: int


class Inputs(NamedTuple):
    """The numbers of one call. Rows past `points` and `replicates` are padding."""

    scalars: Array  # [point, scalar path]
    tables: Values
    point_numbers: Array  # -1 where points share their random numbers
    seed: Array
    first_replicate: Array
    points: Array
    replicates: Array
    compact_below: Array


def run_batch(kernel: Kernel, inputs: Inputs) -> dict[str, Array]:
    """Every output, as [point, replicate, ...].

    A GPU wants all runs side by side, so they are vmapped. A CPU core wants one run in its
    cache, with its own compaction, so there the same function is looped.
    """

    def prepare(scalars: Array) -> tuple[Model, Tables]:
        values = dict(zip(kernel.scalar_paths, scalars, strict=True)) | dict(inputs.tables)
        model = assemble(kernel.structure, values)
        return model, point_tables(model, kernel.layout)

    def one_run(model: Model, tables: Tables, point: Array, replicate: Array) -> dict[str, Array]:
        shared = draws.fold_in((inputs.seed[0], inputs.seed[1]), inputs.first_replicate + replicate)
        own = draws.fold_in(shared, point)
        key = jnp.where(point < 0, shared[0], own[0]), jnp.where(point < 0, shared[1], own[1])
        return run_once(model, tables, key, kernel.request, kernel.layout, inputs.compact_below)

    def side_by_side(scalars: Array, point: Array) -> dict[str, Array]:
        model, tables = prepare(scalars)
        each = jax.vmap(lambda r: one_run(model, tables, point, r), axis_name=AXES[1])
        return each(jnp.arange(kernel.replicates, dtype=jnp.int32))

    if kernel.layout.axes:
        return jax.vmap(side_by_side, axis_name=AXES[0])(inputs.scalars, inputs.point_numbers)

    def one_point(row: Array) -> dict[str, Array]:
        model, tables = prepare(inputs.scalars[row])
        run = partial(one_run, model, tables, inputs.point_numbers[row])
        return _map_first(run, inputs.replicates, kernel.replicates)

    return _map_first(one_point, inputs.points, kernel.points)


def _map_first(
    function: Callable[[Array], dict[str, Array]], count: Array, rows: int
) -> dict[str, Array]:
    """`function` of 0 to `count` - 1, stacked and padded to `rows`. Padding costs no time."""
    traced_once = jax.jit(function, inline=True)
    shapes = jax.eval_shape(traced_once, jnp.int32(0))
    empty = jax.tree.map(lambda each: jnp.zeros((rows, *each.shape), each.dtype), shapes)

    def fill(row: Array, found: dict[str, Array]) -> dict[str, Array]:
        put = partial(lax.dynamic_update_index_in_dim, index=row, axis=0)
        return jax.tree.map(put, found, traced_once(row))

    return lax.fori_loop(jnp.int32(0), count, fill, empty)
