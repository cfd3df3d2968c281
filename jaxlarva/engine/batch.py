"""Many runs in one call: every pair of some parameter points and some replicates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxlarva.engine import draws
from jaxlarva.engine.hatching import Nursery, empty_nursery, hatch_again
from jaxlarva.engine.hazards import Tables, for_a_core, point_tables
from jaxlarva.engine.lanes import POINTS, REPLICATES, Layout
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.model import Model, Structure, assemble
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.run import block_shape, run_once
from jaxlarva.engine.step import Batchmates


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
    """The arrays of one call. Rows past `points` and `replicates` are padding."""

    scalars: Any  # [point, scalar path]
    tables: dict[str, Any]
    point_numbers: Any  # -1 where points share their random numbers
    seed: Any
    first_replicate: Any
    points: Any
    replicates: Any
    compaction_days: Any


def run_batch(kernel: Kernel, inputs: Inputs) -> Array:
    """The lane-days computed and then every output, of all runs, in one array. See `by_run`.

    A GPU wants all runs side by side, so they are vmapped, and their days packed. A CPU core wants
    one run in its cache, with its own compaction, so there the same function is looped.
    """
    if not kernel.layout.packed:
        return _one_after_another(kernel, inputs)

    def one_point(row: Array) -> list[Array]:
        model = _model(kernel, inputs, row)
        tables = point_tables(model, kernel.layout)

        def one_replicate(replicate: Array) -> list[Array]:
            is_real = (row < inputs.points) & (replicate < inputs.replicates)
            mates = Batchmates(partial(_model, kernel, inputs), is_real)
            return _parts(kernel, inputs, model, tables, _key(inputs, row, replicate), None, mates)

        replicates = jnp.arange(kernel.replicates, dtype=jnp.int32)
        return jax.vmap(one_replicate, axis_name=REPLICATES)(replicates)

    parts = jax.vmap(one_point, axis_name=POINTS)(jnp.arange(kernel.points, dtype=jnp.int32))
    return jnp.concatenate([each.ravel() for each in parts])  # So the host stores each as it lies.


def by_run(
    kernel: Kernel, result: np.ndarray, points: int, replicates: int, shapes: Mapping[str, tuple]
) -> dict[str, np.ndarray]:
    """Views of `run_batch`'s result as [point, replicate, ...], given one run's `shapes`."""
    shapes = {"lane_days": (), **shapes}
    edges = np.cumsum([math.prod(each) for each in shapes.values()])[:-1]
    if kernel.layout.packed:
        runs = kernel.points, kernel.replicates
        parts = np.split(result, edges * math.prod(runs))
    else:
        runs = points, replicates
        rows = result[: points * replicates].reshape(replicates, points, -1).swapaxes(0, 1)
        parts = np.split(rows, edges, -1)
    return {
        name: part.reshape(runs + shape)[:points, :replicates]
        for (name, shape), part in zip(shapes.items(), parts, strict=True)
    }


def _model(kernel: Kernel, inputs: Inputs, row: Array) -> Model:
    scalars = lax.dynamic_index_in_dim(inputs.scalars, row, keepdims=False)
    values = dict(zip(kernel.scalar_paths, jnp.unstack(scalars), strict=True))
    return assemble(kernel.structure, values | inputs.tables)


def _key(inputs: Inputs, row: Array, replicate: Array) -> draws.Words:
    point = inputs.point_numbers[row]
    shared = draws.fold_in((inputs.seed[0], inputs.seed[1]), inputs.first_replicate + replicate)
    own = draws.fold_in(shared, point)
    return jnp.where(point < 0, shared[0], own[0]), jnp.where(point < 0, shared[1], own[1])


def _parts(
    kernel: Kernel,
    inputs: Inputs,
    model: Model,
    tables: Tables,
    key: draws.Words,
    hatched: Larvae | None = None,
    batchmates: Batchmates | None = None,
) -> list[Array]:
    request, plan = kernel.request, (kernel.layout, inputs.compaction_days)
    found = run_once(model, tables, key, request, *plan, hatched, batchmates)
    return [found[name].ravel() for name in ("lane_days", *request.variables)]


def _one_after_another(kernel: Kernel, inputs: Inputs) -> Array:
    """Points change fastest, so that a run can often reuse the draws of the run before it."""
    blocks, lanes = block_shape(kernel.structure, kernel.request, kernel.layout)
    zero = jnp.int32(0)

    def prepare(row: Array, nothing: None) -> tuple[Tables, None]:
        return point_tables(_model(kernel, inputs, row), kernel.layout), nothing

    first = _model(kernel, inputs, zero), _key(inputs, zero, zero)
    all_tables = for_a_core(first[0], _scan_first(prepare, None, inputs.points, kernel.points))

    def one_run(index: Array, nursery: Nursery | None) -> tuple[Array, Nursery | None]:
        replicate, row = lax.div(index, inputs.points), lax.rem(index, inputs.points)
        model, key = _model(kernel, inputs, row), _key(inputs, row, replicate)
        tables = jax.tree.map(
            lambda rows: lax.dynamic_index_in_dim(rows, row, 0, False), all_tables
        )
        if nursery is None:
            return jnp.concatenate(_parts(kernel, inputs, model, tables, key)), None
        nursery = hatch_again(nursery, index == 0, model, key, kernel.request)
        return jnp.concatenate(_parts(kernel, inputs, model, tables, key, nursery.larvae)), nursery

    start = empty_nursery(*first, lanes, kernel.request) if blocks == 1 else None
    count = inputs.points * inputs.replicates
    return _scan_first(one_run, start, count, kernel.points * kernel.replicates)


def _scan_first(step: Callable[..., tuple[Any, Any]], start: Any, count: Array, rows: int) -> Any:
    """The results of `step` for 0 to `count` - 1, padded to `rows`. Padding costs no time."""
    traced_once = jax.jit(step, inline=True)
    shapes, _ = jax.eval_shape(traced_once, jnp.int32(0), start)
    empty = jax.tree.map(lambda each: jnp.zeros((rows, *each.shape), each.dtype), shapes)

    def fill(row: Array, carry: tuple[Any, Any]) -> tuple[Any, Any]:
        result, state = traced_once(row, carry[1])
        put = partial(lax.dynamic_update_index_in_dim, index=row, axis=0)
        return jax.tree.map(put, carry[0], result), state

    return lax.fori_loop(jnp.int32(0), count, fill, (empty, start))[0]
