"""Moving the larvae that are left to the front of their arrays."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxlarva.engine.lanes import ROW, Layout, added, computed_once, look_up, tile_of, with_tile
from jaxlarva.engine.larvae import Larvae

_BITS = 8
# For each byte, the places of the bits that are set, and then those of the rest.
_SET_BITS = np.argsort(-((np.arange(1 << _BITS)[:, None] >> np.arange(_BITS)) & 1), kind="stable")


def compact(layout: Layout, tiles_before: Array, tiles: Array, larvae: Larvae) -> Larvae:
    """Move everybody present in the first `tiles_before` tiles into the first `tiles`."""
    width = layout.tile
    assert width
    source, count = listed_in_turn(larvae.life, tiles_before, width)

    def fill(index: Array, larvae: Larvae) -> Larvae:
        # In place, as nobody moves to a later tile. The bound spares each gather its own check.
        lanes = jnp.minimum(tile_of(source, index, width).astype(jnp.uint32), len(larvae.life) - 1)
        tile = jax.tree.map(
            lambda column: look_up(column, lanes) if column.ndim else column, larvae
        )
        occupied = index * width + np.arange(width, dtype=np.int32) < count
        tile = tile._replace(life=jnp.where(occupied, tile.life, 0))
        return with_tile(larvae, index, computed_once(lambda: tile, index))

    def clear(index: Array, life: Array) -> Array:
        return with_tile(life, index, jnp.zeros(width, jnp.float32))

    packed = lax.fori_loop(0, tiles, fill, larvae)
    return packed._replace(life=lax.fori_loop(tiles, tiles_before, clear, packed.life))


def listed_in_turn(life: Array, tiles: Array, width: int) -> tuple[Array, Array]:
    """Which lanes of the first `tiles` hold a larva, and how many those are: for a CPU core.

    A scatter would keep XLA from compiling the whole run as one function. So a lane from each
    eighth of a tile makes a byte, and a table lists the larvae of that byte at once.
    """
    stride = width // _BITS
    offsets = jnp.asarray(stride * _SET_BITS.ravel(), np.min_scalar_type(len(life)))
    room = (1 << (len(life) - 1).bit_length()) - 1  # As a mask, it spares each write its check.

    def one_tile(index: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        eighths = tile_of(life, index, width).reshape(_BITS, stride)
        # The byte, and above it the number of its bits that are set.
        words = added(
            jnp.where(lanes <= 0, 0, jnp.uint32((1 << bit) + (1 << _BITS)))
            for bit, lanes in enumerate(eighths)
        )

        def one_byte(carry: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
            column, listed, count = carry
            word = tile_of(words, column, 1)[0]
            # All eight are written, and those of the dead are then written over.
            first = (index * width + column).astype(offsets.dtype)
            lanes = tile_of(offsets, word % (1 << _BITS), _BITS) + first
            listed = lax.dynamic_update_slice(listed, lanes, (count & room,))
            return (column + 1, listed, count + (word >> _BITS)), None

        return lax.scan(one_byte, (jnp.uint32(0), *carry), length=stride, unroll=4)[0][1:]

    start = jnp.zeros(room + _BITS, offsets.dtype), jnp.uint32(0)
    listed, count = lax.fori_loop(jnp.uint32(0), tiles.astype(jnp.uint32), one_tile, start)
    return listed, count.astype(jnp.int32)


class Repacking(NamedTuple):
    """Where the lanes of some rows come from, whether each is `filled`, and the `rows` in use."""

    source: Array
    filled: Array
    source_row: Array
    rows: Array


def repacking(present: Array, owner: Array) -> Repacking:
    """How to move those `present` [row, lane] into the fewest rows, with no loop: for a GPU.

    Neighbouring rows of one `owner` are merged. An empty lane copies one of the same owner.
    """
    rows, width = present.shape
    row, bit = jnp.arange(rows, dtype=jnp.int32), jnp.arange(ROW, dtype=jnp.uint32)[None]
    # A mask of 32 lanes fits one word, so a lane's rank is a bit count and not a running sum.
    masks = (present.reshape(-1, ROW).astype(jnp.uint32) << bit).sum(1, dtype=jnp.uint32)
    by_word = lax.population_count(masks).astype(jnp.int32)
    so_far = jnp.cumsum(by_word).reshape(rows, -1)
    before = so_far - by_word.reshape(rows, -1)
    first_row = lax.cummax(jnp.where(owner != jnp.roll(owner, 1), row, 0))
    others = look_up(before[:, 0], first_row)
    is_last = (owner != jnp.roll(owner, -1)) | (row == rows - 1)
    needed = jnp.where(is_last, (so_far[:, -1] - others + (width - 1)) // width, 0)
    ends = jnp.cumsum(needed)
    start = (before + ((ends - needed) * width - others)[:, None]).reshape(-1, 1)
    rank = lax.population_count(masks[:, None] & ((1 << bit) - 1)).astype(jnp.int32)
    place = jnp.where((masks[:, None] >> bit) & 1 == 1, start + rank, present.size).ravel()
    lane = jnp.arange(present.size, dtype=jnp.int32)
    slots = jnp.full_like(lane, -1).at[place]
    listed = slots.set(lane, mode="drop", wrap_negative_indices=False).reshape(rows, width)
    source_row = jnp.maximum(listed[:, 0], 0) // width
    source = jnp.where(listed < 0, source_row[:, None] * width, listed)
    return Repacking(source, listed >= 0, source_row, ends[-1])
