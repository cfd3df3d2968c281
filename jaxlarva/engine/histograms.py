"""Summing weights by bin, in the way that suits each layout."""

import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine.lanes import Layout, added, tile_of

_MOST_COMPARED_BINS = 4096
_LANES_A_STEP = 8
_COPIES, _MOST_COPIED_BINS = 4, 512


def histogram(
    layout: Layout, bin_index: Array, weight: Array, bins: int, lanes: Array | None = None
) -> Array:
    """Summed weights by bin. Past the first `lanes`, if given, all weights are zero."""
    if layout.is_serial:
        return _in_turn(bin_index, weight, bins, len(bin_index) if lanes is None else lanes)
    return _at_once(bin_index, weight, bins)


def _in_turn(bin_index: Array, weight: Array, bins: int, lanes: Array | int) -> Array:
    """A scatter would keep XLA from compiling the whole run as one function."""
    # Neighbours often share a bin. With a copy each, one addition need not wait for the last.
    copies = _COPIES if bins <= _MOST_COPIED_BINS else 1
    weight = jnp.where(weight, jnp.float32(1), 0) if weight.dtype == jnp.bool_ else weight
    room = 1 << (bins - 1).bit_length()  # As a mask, it spares each addition its check.

    def visit(step: Array, sums: Array) -> Array:
        indices, weights = tile_of((bin_index, weight), step, _LANES_A_STEP)
        for lane, more in enumerate(jnp.broadcast_to(weights, indices.shape)):
            at = (indices[lane].astype(jnp.uint32) & (room - 1)) + lane % copies * room
            sums = lax.dynamic_update_slice(sums, tile_of(sums, at, 1) + more, (at,))
        return sums

    steps = jnp.uint32(lanes) // _LANES_A_STEP
    sums = lax.fori_loop(jnp.uint32(0), steps, visit, jnp.zeros(copies * room, jnp.float32))
    return added(sums.reshape(copies, room))[:bins]


def _at_once(bin_index: Array, weight: Array, bins: int) -> Array:
    """With no floating-point scatter: a GPU's is not repeatable."""
    if weight.dtype == jnp.bool_:
        counts = jnp.zeros(bins, jnp.int32).at[bin_index].add(weight.astype(jnp.int32))
        return counts.astype(jnp.float32)
    if bins > _MOST_COMPARED_BINS:
        # Whole numbers add up the same in any order. Each bin's largest weight sets its unit.
        empty = jnp.zeros(bins, jnp.float32)
        unit = jnp.maximum(empty.at[bin_index].max(lax.stop_gradient(weight)), 1e-30) / (
            2**30 / len(weight)
        )
        whole = jnp.round(weight / unit[bin_index]).astype(jnp.int32)
        return unit * jnp.zeros(bins, jnp.int32).at[bin_index].add(whole).astype(jnp.float32)
    in_bin = bin_index[:, None] == jnp.arange(bins, dtype=jnp.int32)[None]
    return jnp.where(in_bin, weight[:, None], 0).sum(0)
