"""A function of larval length as straight lines between nodes, 64 of them to each doubling.

A float's leading bits are such a grid already, so finding a length's interval takes one shift.
An interval is at most 1.6% of the length. Smooth hazards are then right to 0.1%, and a step is
spread over one interval.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine.lanes import look_up

_NODES_PER_OCTAVE = 64
_SHIFT = 23 - 6
_FIRST_OCTAVE, _OCTAVES = -4, 18
_FIRST_NODE = (127 + _FIRST_OCTAVE) * _NODES_PER_OCTAVE
_NODES = _OCTAVES * _NODES_PER_OCTAVE
_SLOTS = 2048  # a power of two, so that a mask keeps an index in bounds

SHORTEST_MM, LONGEST_MM = 2.0**_FIRST_OCTAVE, 16_000.0


class LengthTable(NamedTuple):
    """The line through each interval. It holds from `SHORTEST_MM` to `LONGEST_MM`."""

    intercept: Array
    slope: Array
    first_row: Array | None = None  # its own, in a stack of the tables of many runs

    def at(self, length_mm: Array, row: Array | None = None) -> Array:
        """The function's value; in a stack of tables, from each lane's `row`."""
        slot = _slot(length_mm, self.first_row, row)
        return look_up(self.intercept.ravel(), slot) + look_up(self.slope.ravel(), slot) * length_mm

    def paired(self) -> "PairedTable":
        """The same table, for a CPU core, where a look-up costs the same for 64 bits as for 32."""
        halves = (lax.bitcast_convert_type(each, jnp.uint32) for each in self[:2])
        with jax.enable_x64(True):
            low, high = (each.astype(jnp.uint64) for each in halves)
            return PairedTable(low | high << 32)

    def of_one(self, index: Array) -> "LengthTable":
        """From tables stacked on their first axis, that at `index`. Nothing is copied."""
        return self._replace(first_row=index * (self.slope[0].size // _SLOTS))


class PairedTable(NamedTuple):
    """A `LengthTable` with each intercept and its slope in one word. It has no gradient."""

    lines: Array

    def at(self, length_mm: Array) -> Array:
        """The function's value."""
        slot = _slot(length_mm)
        with jax.enable_x64(True):
            line = look_up(self.lines, slot)
            halves = line.astype(jnp.uint32), (line >> 32).astype(jnp.uint32)
        intercept, slope = (lax.bitcast_convert_type(each, jnp.float32) for each in halves)
        return intercept + slope * length_mm


def _slot(length_mm: Array, *rows: Array | None) -> Array:
    slot = _leading_bits(length_mm) & (_SLOTS - 1)
    return sum((row.astype(jnp.uint32) * _SLOTS for row in rows if row is not None), slot)


def _leading_bits(length_mm: Array) -> Array:
    return lax.bitcast_convert_type(lax.stop_gradient(length_mm), jnp.uint32) >> _SHIFT


def _node_mm(node: Array) -> Array:
    return lax.bitcast_convert_type((node + _FIRST_NODE) << _SHIFT, jnp.float32)


def tabulate(
    function: Callable[[Array], tuple[Array, ...]], reach_mm: Array | None
) -> tuple[LengthTable, ...]:
    """A table for each result of `function`, over the octaves from reach_mm[0] to reach_mm[1]."""
    node = jnp.arange(_NODES, dtype=jnp.int32)
    node_mm = _node_mm(node)
    if reach_mm is None:
        columns = function(node_mm)
    else:

        def fill(octave: Array, columns: tuple[Array, ...]) -> tuple[Array, ...]:
            start = octave * _NODES_PER_OCTAVE
            parts = function(_node_mm(start + node[:_NODES_PER_OCTAVE]))
            return tuple(
                lax.dynamic_update_slice_in_dim(column, part, start, 0)
                for column, part in zip(columns, parts, strict=True)
            )

        ends = _leading_bits(jnp.clip(reach_mm, SHORTEST_MM, LONGEST_MM)).astype(jnp.int32)
        # Two nodes of margin cover rounding, and the node that closes the last interval.
        first, last = jnp.clip(ends - _FIRST_NODE + jnp.array([-2, 2]), 0, _NODES - 1)
        empty = tuple(jnp.full_like(column, jnp.nan) for column in function(node_mm))
        octaves = first // _NODES_PER_OCTAVE, last // _NODES_PER_OCTAVE + 1
        columns = lax.fori_loop(*octaves, fill, empty)

    def in_slots(by_interval: Array) -> Array:
        return jnp.roll(jnp.pad(by_interval, (0, _SLOTS - len(by_interval))), _FIRST_NODE % _SLOTS)

    def lines(column: Array) -> LengthTable:
        slope = jnp.diff(column) / jnp.diff(node_mm)
        intercept = column[:-1] - slope * node_mm[:-1]
        return LengthTable(in_slots(intercept), in_slots(slope))

    return tuple(lines(column) for column in columns)
