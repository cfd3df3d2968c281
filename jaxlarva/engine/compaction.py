"""Moving the larvae that are left to the front of their arrays, in their order."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxlarva.engine.lanes import ROW, Layout, computed_once, look_up, tile_of, with_tile
from jaxlarva.engine.larvae import Larvae

_LANES_A_STEP = 8


def compact(layout: Layout, tiles_before: Array, tiles: Array, larvae: Larvae) -> Larvae:
    """Move everybody present in the first `tiles_before` tiles into the first `tiles`."""
    width = layout.tile
    assert width
    if layout.is_serial:
        source, count = listed_in_turn(larvae.life, tiles_before * width)
    else:
        source, count = listed_at_once(larvae.present())

    def fill(index: Array, larvae: Larvae) -> Larvae:
        # In place, as nobody moves backward. The bound spares each gather its own check.
        lanes = jnp.minimum(tile_of(source, index, width).astype(jnp.uint32), len(source) - 1)
        tile = jax.tree.map(
            lambda column: look_up(column, lanes) if column.ndim else column, larvae
        )
        return with_tile(larvae, index, computed_once(lambda: tile, index))

    packed = lax.fori_loop(0, tiles, fill, larvae)
    occupied = np.arange(len(source), dtype=np.int32) < count
    return packed._replace(life=jnp.where(occupied, packed.life, 0))


def listed_in_turn(life: Array, lanes: Array) -> tuple[Array, Array]:
    """Which of the first `lanes` lanes hold a larva, and how many those are: for a CPU core.

    A scatter would keep XLA from compiling the whole run as one function.
    """

    def visit(step: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        listed, count = carry
        holds = jnp.where(tile_of(life, step, _LANES_A_STEP) <= 0, jnp.uint32(0), 1)
        for offset in range(_LANES_A_STEP):
            # Every lane is written, and a dead one is then written over. That needs no branch.
            listed = lax.dynamic_update_index_in_dim(
                listed, step * _LANES_A_STEP + offset, count, 0, allow_negative_indices=False
            )
            count += holds[offset]
        return listed, count

    steps = lanes.astype(jnp.uint32) // _LANES_A_STEP
    start = jnp.zeros(len(life), jnp.uint32), jnp.uint32(0)
    listed, count = lax.fori_loop(jnp.uint32(0), steps, visit, start)
    return listed, count.astype(jnp.int32)


def listed_at_once(present: Array) -> tuple[Array, Array]:
    """Which lanes are `present`, and how many those are, with no loop: for a GPU."""
    rows = present.reshape(-1, ROW).astype(jnp.int32)
    position = jnp.arange(ROW, dtype=jnp.int32)[None]
    # A row's mask fits one word, so a lane's rank in it is a bit count and not a running sum.
    masks = (rows << position).sum(1, dtype=jnp.int32)
    counts = lax.population_count(masks)
    rank = lax.population_count(masks[:, None] & ((1 << position) - 1))
    before = (rank + (jnp.cumsum(counts) - counts)[:, None]).ravel()
    lane = jnp.arange(len(present), dtype=jnp.int32)
    # The dead get places too, from the far end: skipping them would cost a branch a lane.
    place = jnp.where(present, before, len(present) - 1 - (lane - before))
    slots = jnp.zeros_like(lane).at[place]
    listed = slots.set(
        lane, mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False
    )
    return listed, counts.sum(dtype=jnp.int32)
