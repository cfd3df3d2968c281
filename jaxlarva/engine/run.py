"""One whole run: hatch the cohort block by block, and live its days."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine import draws
from jaxlarva.engine.hatching import hatch
from jaxlarva.engine.hazards import Tables, needs_census, point_tables, run_tables
from jaxlarva.engine.lanes import Layout
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.loop import run_block
from jaxlarva.engine.model import Model, Structure, Values, assemble
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.results import outputs_of
from jaxlarva.engine.step import Batchmates, Run
from jaxlarva.engine.sums import Sum
from jaxlarva.engine.tally import Sums, merged

# Larvae do not interact, so a large cohort is run in blocks that stay in a core's cache.
_BLOCK_LANES = 16384


def block_shape(structure: Structure, request: Request, layout: Layout) -> tuple[int, int]:
    """The number of blocks, and the lanes in each."""
    larvae, step = request.expected_larvae or structure.max_larvae, layout.lanes_step
    blocks = 1 if needs_census(structure) else -(-larvae // _BLOCK_LANES)
    return blocks, -(-larvae // (blocks * step)) * step


@partial(jax.jit, static_argnums=(0, 1))
def run_alone(
    structure: Structure, request: Request, values: Values, key: Array
) -> dict[str, Array]:
    """One run on whole padded arrays, which every JAX transformation can take."""
    model, layout = assemble(structure, values), Layout()
    tables = point_tables(model, layout)
    outputs = run_once(model, tables, (key[0], key[1]), request, layout, jnp.float32(jnp.inf))
    return {name: outputs[name] for name in request.variables}


def run_once(
    model: Model,
    shared: Tables,
    key: draws.Words,
    request: Request,
    layout: Layout,
    compaction_days: Array,
    hatched: Larvae | None = None,
    batchmates: Batchmates | None = None,
) -> dict[str, Array]:
    """The requested outputs of one run, and the `lane_days` that were computed for them.

    A cohort of one block may be given already `hatched`.
    """
    if "larvae" in request.save:
        compaction_days = jnp.float32(jnp.inf)

    def whole(model: Model, tables: Tables, sums: list[Sum], span_mm: Any) -> tuple[Any, Sums]:
        blocks, lanes = block_shape(model.structure, request, layout)

        def one_block(span_mm: Array | None, block: Array) -> tuple[Array | None, Sums]:
            number = block * lanes + jnp.arange(lanes, dtype=jnp.int32)
            larvae = hatched or hatch(model, key, number, request)
            if model.growth.DRAWS_DAILY:
                larvae = larvae._replace(birth=larvae.birth._replace(number=number))
            size = request.expected_larvae or model.cohort.size.astype(jnp.int32)
            count = jnp.clip(size - block * lanes, 0, lanes)
            run = Run(model, key, request, layout, span_mm, batchmates)
            return run_block(run, sums, tables, larvae, count, compaction_days)

        span_mm, by_block = lax.scan(one_block, span_mm, jnp.arange(blocks, dtype=jnp.int32))
        return span_mm, merged(by_block)

    span_mm, spared = jnp.zeros(2, jnp.float32) if "selection" in request.save else None, Sums()
    if sums := request.sums(without_predators=True):
        span_mm, spared = whole(model.without_predators(), (), sums, span_mm)
    _, own = whole(model, run_tables(model, shared, key, layout), request.sums(), span_mm)
    return outputs_of(model, request, own, spared)
