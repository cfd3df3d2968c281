"""The days of a block on a CPU core: tile by tile, with the dead squeezed out as they pile up."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.biology.cohort import NEVER
from jaxlarva.engine import death_classes, tally
from jaxlarva.engine.block_day import Block, Progress, next_day
from jaxlarva.engine.compaction import compact
from jaxlarva.engine.incubation import incubated
from jaxlarva.engine.lanes import least, tile_of, with_tile
from jaxlarva.engine.outputs import ALIVE
from jaxlarva.engine.tally import PRESENT, Sums

_OVERDUE = 1e30  # lane-days. It is finite, as a run that keeps records is never compacted.


def live_in_tiles(block: Block, start: Progress, count: Array, compaction_days: Array) -> Progress:
    """A block of `count` larvae, after its last day.

    Compacting a lane takes as long as `compaction_days` of its days. The block is compacted
    once it has spent that long on dead tiles, which is the best interval for steady deaths.
    """
    run, sums, _, names, _ = block
    layout, larvae, width = run.layout, start.larvae, run.layout.lanes_step
    last_day = run.last_day

    def tiles_for(larvae_left: Array) -> Array:
        return lax.div(larvae_left + (width - 1), jnp.int32(width))

    def tiles_needed(now: Progress) -> Array:
        if PRESENT in names:
            return tiles_for(now.daily[now.day - 1, names.index(PRESENT)].astype(jnp.int32))
        alive = now.daily[now.day - 1, names.index((ALIVE, ""))].astype(jnp.int32)
        return tiles_for(jnp.where(larvae.hatch_day > now.day, count, alive))

    def until_roomy(start: tuple[Progress, Array]) -> tuple[Progress, Array]:
        def goes_on(carry: tuple[Progress, Array]) -> Array:
            now, wasted_lane_days = carry
            is_cheap = wasted_lane_days < compaction_days * (now.tiles * width)
            return (now.day < last_day) & is_cheap

        def one_more(carry: tuple[Progress, Array]) -> tuple[Progress, Array]:
            now = next_day(block, carry[0])
            needed = tiles_needed(now)
            waste = jnp.where(needed > 0, (now.tiles - needed).astype(jnp.float32) * width, jnp.inf)
            return now, carry[1] + waste

        now, _ = lax.while_loop(goes_on, one_more, start)
        now, needed = _with_graves_counted(block, now), tiles_needed(now)
        tiles = jnp.where(now.day < last_day, needed, now.tiles)
        now = _without_recruits(block, now) if now.recruits else now
        moves = (tiles > 0) & (tiles < now.tiles)
        moved = partial(compact, layout, now.tiles, tiles)
        packed = lax.cond(moves, moved, lambda same: same, now.larvae)
        return now._replace(tiles=tiles, larvae=packed), jnp.float32(0)

    # Nothing happens before the first life begins.
    idle_days = least(larvae.birth.first_day).astype(jnp.int32) - 1
    now = start._replace(day=jnp.minimum(idle_days, last_day), tiles=tiles_for(count))
    if larvae.stage.recruited_at is not None:
        shapes = jax.eval_shape(partial(tally.survivor_sums, run, sums), larvae, now.tiles)
        now = now._replace(recruits=jax.tree.map(jnp.zeros_like, shapes))
    wasted = jnp.float32(0)
    if run.model.eggs.incubation:
        now = _with_graves_counted(block, incubated(block, now))
        wasted = jnp.where(now.day > idle_days, _OVERDUE, wasted)

    def has_days_left(carry: tuple[Progress, Array]) -> Array:
        return (carry[0].day < last_day) & (carry[0].tiles > 0)

    return lax.while_loop(has_days_left, until_roomy, (now, wasted))[0]


def with_survivors(block: Block, now: Progress, only_recruits: bool = False) -> Sums:
    """The sums of survivors: those in their lanes, and the recruits that have left."""
    own = tally.survivor_sums(block.run, block.sums, now.larvae, now.tiles, only_recruits)
    if not now.recruits:
        return own
    return tally.merged(jax.tree.map(lambda *both: jnp.stack(both), now.recruits, own))


def _with_graves_counted(block: Block, now: Progress) -> Progress:
    running = death_classes.counted(block.run, block.sums, block.causes, now.running, now.tiles)
    return now._replace(running=running)


def _without_recruits(block: Block, now: Progress) -> Progress:
    """Count the recruits among the survivors, and free their lanes."""

    def free(index: Array, life: Array) -> Array:
        tile = tile_of(now.larvae._replace(life=life), index, block.run.layout.lanes_step)
        return with_tile(life, index, tile.unless_recruited(tile.life))

    assert now.larvae.stage.recruited_at is not None
    tiles = jnp.where(least(now.larvae.stage.recruited_at) < NEVER, now.tiles, 0)
    recruits = with_survivors(block, now._replace(tiles=tiles), only_recruits=True)
    life = lax.fori_loop(0, tiles, free, now.larvae.life)
    return now._replace(larvae=now.larvae._replace(life=life), recruits=recruits)
