"""The days of a whole batch on a GPU, with the living of all its runs packed together.

Larvae stand in rows of 128 lanes, each row within one run. A tile is some thousands of rows. It is
taken from the pool, lives a few days, and goes back without its dead. So a run costs what its own
survivors cost, whatever becomes of the others. What never changes stays at home, in the order of
hatching, and survivors return there to be summed.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.biology.cohort import Birth
from jaxlarva.engine.block_day import NOT_DEAD, Block, Progress, census, live
from jaxlarva.engine.compaction import repacking
from jaxlarva.engine.hazards import Tables, mapped, needs_census
from jaxlarva.engine.lanes import PACKED_ROW, POINTS, REPLICATES, ROWS, Tree, look_up, tile_of
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.length_table import LengthTable
from jaxlarva.engine.step import COSTLY_NS
from jaxlarva.engine.tally import LANE_DAYS, Sums

# Fewer would move the living too often, and more would carry the dead too long.
DAYS_A_TRIP = 4


class Rows(NamedTuple):
    """The pool, or a tile of it. A row in use has a run for its `owner`; they are in order."""

    owner: Array
    place: Array  # of each lane, at home
    state: Any  # life, body and stage


class Home(NamedTuple):
    """A lane for every larva of the batch: the state in which it left the pool, and its records."""

    state: Any
    records: Sums


class _Batch(NamedTuple):
    """What stays the same. Arrays are by run, and `empty` is a row's first running sums."""

    block: Block
    replicates: int
    keys: Any
    birth: Birth
    first_number: Array | None
    tables: Tables
    empty: Sums
    lanes: int  # of a run
    tile: int  # in rows

    @property
    def runs(self) -> int:
        return len(self.keys[0])


def live_packed(block: Block, start: Progress) -> Progress:
    """A block after its last day. Call it under `vmap` over `POINTS` and `REPLICATES`."""
    run, larvae = block.run, start.larvae
    assert run.batchmates and run.layout.tile
    batch = _batch(block, start)
    life = jnp.where(run.batchmates.is_real, larvae.life, 0)
    state = jax.tree.map(jnp.ravel, _by_run((life, larvae.body, larvae.stage)))
    records = {key: jnp.full_like(state[0], NOT_DEAD) for key in batch.empty if key[0].is_record}
    home = Home((jnp.zeros_like(state[0]), *state[1:]), records)
    summed = {key: zeros for key, zeros in start.running.items() if not key[0].is_record}
    summed = jax.tree.map(lambda each: jnp.zeros((batch.runs, *each.shape), jnp.float32), summed)
    daily = jnp.zeros((len(start.daily) + DAYS_A_TRIP, batch.runs, len(block.names)), jnp.float32)
    last_day = _by_run(run.last_day).max()
    # Nothing happens before the first life begins.
    idle_days = jnp.minimum(batch.birth.first_day.min().astype(jnp.int32) - 1, last_day)

    def one_trip(carry: tuple) -> tuple:
        day, tiles, pool, home, daily, summed, computed = carry
        after, home, by_row = _trip(batch, day, tiles, pool, home)
        more_daily, more = _summed_by_run(batch, pool.owner, by_row)
        daily = lax.dynamic_update_slice_in_dim(daily, more_daily.swapaxes(0, 1), day, 0)
        summed, computed = jax.tree.map(jnp.add, summed, more), computed + tiles
        return day + DAYS_A_TRIP, _tiles(batch, after), after, home, daily, summed, computed

    pool = _first_pool(batch, state)
    carry = idle_days, _tiles(batch, pool), pool, home, daily, summed, jnp.int32(0)
    day, tiles, pool, home, daily, summed, computed = lax.while_loop(
        lambda now: (now[0] < last_day) & (now[1] > 0), one_trip, carry
    )

    def survivors_home(index: Array, home: Home) -> Home:
        tile = _tile(batch, pool, index)
        return home._replace(state=_sent(home.state, tile.state, tile, ~(tile.state[0] <= 0)))

    home = lax.fori_loop(0, tiles, survivors_home, home)
    own = partial(
        look_up, index=lax.axis_index(POINTS) * batch.replicates + lax.axis_index(REPLICATES)
    )
    state, records = jax.tree.map(lambda lanes: own(lanes.reshape(batch.runs, -1)), home)
    # The runs share the lanes that were computed, idle rows included.
    lanes_each = batch.tile * PACKED_ROW / _by_run(run.batchmates.is_real).sum(dtype=jnp.float32)
    running = jax.tree.map(own, summed) | records | {LANE_DAYS: computed * DAYS_A_TRIP * lanes_each}
    daily = own(daily[: len(start.daily)].swapaxes(0, 1))
    return Progress(day, tiles, Larvae._make([*state, larvae.birth]), daily, running, {})


def _by_run(tree: Tree) -> Tree:
    """From a run's own arrays, those of all runs. Under `vmap` that only renames an axis."""
    gathered = lax.all_gather(lax.all_gather(tree, REPLICATES), POINTS)
    return jax.tree.map(lambda each: each.reshape(-1, *each.shape[2:]), gathered)


def _batch(block: Block, start: Progress) -> _Batch:
    run, birth, lanes = block.run, start.larvae.birth, len(start.larvae.life)
    structure, keys = run.model.structure, _by_run(run.key)
    tables = tuple(
        _by_run(table) if laws.individuals else lax.all_gather(table, POINTS)
        for table, laws in zip(block.tables, structure.predators, strict=True)
    )
    empty = {
        key: each[:PACKED_ROW] if key[0].is_record else each for key, each in start.running.items()
    }
    rows = len(keys[0]) * lanes // PACKED_ROW
    # A census needs every row of a run at once.
    tile = rows if needs_census(structure) else min(rows, (run.layout.tile or 0) // PACKED_ROW)
    first_number = None if birth.number is None else birth.number[0]
    birth = _by_run(birth._replace(number=None))
    replicates = lax.axis_size(REPLICATES)
    return _Batch(block, replicates, keys, birth, first_number, tables, empty, lanes, tile)


def _first_pool(batch: _Batch, state: Any) -> Rows:
    rows = len(state[0]) // PACKED_ROW
    row = jnp.arange(rows + -rows % batch.tile, dtype=jnp.int32)
    place = row[:, None] * PACKED_ROW + jnp.arange(PACKED_ROW, dtype=jnp.int32)[None]

    def in_rows(lanes: Array) -> Array:
        return jnp.pad(lanes.reshape(rows, PACKED_ROW), ((0, len(row) - rows), (0, 0)))

    owner = jnp.minimum(row // (batch.lanes // PACKED_ROW), batch.runs)
    return Rows(owner, jnp.minimum(place, len(state[0]) - 1), jax.tree.map(in_rows, state))


def _tiles(batch: _Batch, pool: Rows) -> Array:
    return ((pool.owner < batch.runs).sum(dtype=jnp.int32) + (batch.tile - 1)) // batch.tile


def _tile(batch: _Batch, pool: Rows, index: Array) -> Rows:
    owner, place, (life, *rest) = tile_of(pool, index, batch.tile)
    return Rows(owner, place, (jnp.where(owner[:, None] < batch.runs, life, 0), *rest))


def _sent(home: Tree, columns: Tree, tile: Rows, leaves: Array) -> Tree:
    """`home`, with the values of those lanes of a tile that it `leaves`."""

    def put(lanes: Array, values: Array) -> Array:
        slots = lanes.at[jnp.where(leaves, tile.place, len(lanes))]
        return slots.set(values, mode="drop", wrap_negative_indices=False)

    return jax.tree.map(put, home, columns)


def _trip(
    batch: _Batch, day: Array, tiles: Array, pool: Rows, home: Home
) -> tuple[Rows, Home, Any]:
    """The days after `day`: the new pool and home, and the sums of each row of the old pool."""

    def put(start: Array, whole: Array, part: Array) -> Array:
        return lax.dynamic_update_slice_in_dim(whole, part, start, 0, allow_negative_indices=False)

    def one_tile(index: Array, carry: tuple) -> tuple:
        pool, home, by_row, rows = carry
        tile = _tile(batch, pool, index)
        larvae, daily, running = _days(batch, day, tile)
        life, *rest = larvae[:3]
        if larvae.stage.recruited_at is not None:
            life = larvae.unless_recruited(life)
            recruits = larvae.present() & (life == 0)

            def send(_: Array, state: Any) -> Any:
                return _sent(state, larvae[:3], tile, recruits)

            # A loop of no turns leaves home where it is, and a branch would copy it.
            turns = recruits.any().astype(jnp.int32)
            home = home._replace(state=lax.fori_loop(0, turns, send, home.state))
        records = {key: running.pop(key) for key in home.records}
        for key, record in records.items():
            records[key] = _sent(home.records[key], record, tile, record != NOT_DEAD)
        by_row = jax.tree.map(partial(put, index * batch.tile), by_row, (daily, running))

        # In place, as the rows that are written over have all been read.
        source, filled, source_row, used = repacking(~(life <= 0), tile.owner)
        moved = jax.tree.map(lambda each: look_up(each.ravel(), source), (tile.place, life, *rest))
        state = jnp.where(filled, moved[1], 0), *moved[2:]
        packed = Rows(look_up(tile.owner, source_row), moved[0], state)
        pool = jax.tree.map(partial(put, rows), pool, packed)
        return pool, home._replace(records=records), by_row, rows + used

    daily = jnp.zeros((DAYS_A_TRIP, len(batch.block.names)), jnp.float32)
    sums = daily, {key: each for key, each in batch.empty.items() if not key[0].is_record}
    by_row = jax.tree.map(lambda each: jnp.zeros((len(pool.owner), *each.shape), each.dtype), sums)
    pool, home, by_row, rows = lax.fori_loop(0, tiles, one_tile, (pool, home, by_row, jnp.int32(0)))
    in_use = jnp.arange(len(pool.owner), dtype=jnp.int32) < rows
    return pool._replace(owner=jnp.where(in_use, pool.owner, batch.runs)), home, by_row


def _days(batch: _Batch, after_day: Array, tile: Rows) -> tuple[Larvae, Array, Sums]:
    """A tile's larvae at the end of a trip; and by row, its daily and its running sums."""
    owner = jnp.minimum(tile.owner, batch.runs - 1)
    birth = jax.tree.map(
        lambda each: look_up(each.ravel(), owner if each.ndim == 1 else tile.place), batch.birth
    )
    if batch.first_number is not None:
        birth = birth._replace(
            number=batch.first_number + tile.place - owner[:, None] * batch.lanes
        )

    def in_row(day: Array, owner: Array, larvae: Larvae, running: Sums, counted: Any) -> tuple:
        dusk, row, running = live(
            _block_of(batch, owner), day, larvae, running, counted, jnp.int32(1)
        )
        return dusk[:3], row, running

    def one_day(carry: tuple[Any, Sums], day: Array) -> tuple[tuple[Any, Sums], Array]:
        larvae = Larvae._make([*carry[0], birth])
        counted = jax.vmap(partial(census, batch.block.run, day=day.astype(jnp.float32)))(larvae)
        if counted is not None:
            counted = look_up(_summed_by_run(batch, tile.owner, counted), owner)
        by_row = jax.vmap(partial(in_row, day), axis_name=ROWS)
        state, row, running = by_row(owner, larvae, carry[1], counted)
        return (state, running), row

    empty = jax.tree.map(lambda each: lax.broadcast(each, (batch.tile,)), batch.empty)
    days = after_day + jnp.arange(1, DAYS_A_TRIP + 1, dtype=jnp.int32)
    # Two days to a turn spare a copy of the state, which matters only beside a cheap day.
    is_costly = batch.block.run.model.growth.NS_PER_LARVA_DAY >= COSTLY_NS
    (state, running), daily = lax.scan(
        one_day, (tile.state, empty), days, unroll=1 if is_costly else 2
    )
    return Larvae._make([*state, birth]), daily.swapaxes(0, 1), running


def _block_of(batch: _Batch, owner: Array) -> Block:
    """The block as one run has it."""
    run, point = batch.block.run, lax.div(owner, jnp.int32(batch.replicates))
    assert run.batchmates
    structure = run.model.structure
    model = run.batchmates.model_at(point)
    if not structure.predators:  # It may be the second run, without them.
        model = model.without_predators()

    def own(index: Array, table: Any) -> Any:
        return table.of_one(index) if isinstance(table, LengthTable) else look_up(table, index)

    tables = tuple(
        mapped(partial(own, owner if laws.individuals else point), table)
        for table, laws in zip(batch.tables, structure.predators, strict=True)
    )
    key = look_up(batch.keys[0], owner), look_up(batch.keys[1], owner)
    return batch.block._replace(run=run._replace(model=model, key=key), tables=tables)


def _summed_by_run(batch: _Batch, owner: Array, by_row: Tree) -> Tree:
    """In a fixed order. A GPU's scatter-add has none, and would not be repeatable."""
    run = jnp.arange(batch.runs, dtype=jnp.int32)[:, None]
    row = jnp.arange(len(owner), dtype=jnp.int32)
    first = jnp.zeros(batch.runs, jnp.int32).at[owner].add(1, mode="drop")
    rows = (jnp.cumsum(first) - first)[:, None] + row[None, : batch.lanes // PACKED_ROW]
    is_own = (rows < len(owner)) & (look_up(owner, jnp.minimum(rows, len(owner) - 1)) == run)

    def summed(values: Array) -> Array:
        chosen = look_up(values, jnp.minimum(rows, len(owner) - 1))
        return jnp.where(jnp.expand_dims(is_own, range(2, chosen.ndim)), chosen, 0).sum(1)

    return jax.tree.map(summed, by_row)
