"""The days of one block of larvae, with the dead squeezed out as they pile up."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine import tally
from jaxlarva.engine.compaction import compact
from jaxlarva.engine.hazards import Tables, hazards_on
from jaxlarva.engine.lanes import ROW, folded, tile_of, total, with_tile
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.step import Deaths, Run, daily_step
from jaxlarva.engine.tally import Sums

_RECORDS = ("death_day", "cause", "death_mm")


class Progress(NamedTuple):
    """A block after `day` days. Only its first `tiles` tiles hold anybody."""

    day: Array
    tiles: Array
    larvae: Larvae
    daily: Array  # [day, name of a daily sum]
    running: Sums


def run_block(
    run: Run, request: Request, tables: Tables, larvae: Larvae, count: Array, compaction_days: Array
) -> Sums:
    """All sums of a block of `count` larvae.

    Compacting a lane takes as long as `compaction_days` of its days. The block is compacted
    once it has spent that long on dead tiles, which is the best interval for steady deaths.
    """
    layout, max_days = run.layout, run.model.structure.max_days
    width = layout.tile or len(larvae.life)
    names, running = _empty_sums(run, request, tables, larvae)
    one_day = partial(_one_day, run, request, tables, names)
    last_day = layout.most(jnp.minimum(run.model.days, max_days).astype(jnp.int32))

    def tiles_for(larvae_left: Array) -> Array:
        return lax.div(layout.most(larvae_left) + (width - 1), jnp.int32(width))

    def tiles_needed(now: Progress) -> Array:
        if "present" in names:
            return tiles_for(now.daily[now.day - 1, names.index("present")].astype(jnp.int32))
        alive = now.daily[now.day - 1, names.index("alive")].astype(jnp.int32)
        return tiles_for(jnp.where(larvae.birth.hatch_day > now.day, count, alive))

    def until_roomy(before: Progress) -> Progress:
        def goes_on(carry: tuple[Progress, Array]) -> Array:
            now, wasted_lane_days = carry
            lanes_moved = now.tiles * width if layout.is_serial else len(larvae.life)
            is_cheap = wasted_lane_days < compaction_days * lanes_moved
            return (now.day < last_day) & is_cheap

        def next_day(carry: tuple[Progress, Array]) -> tuple[Progress, Array]:
            now = one_day(carry[0])
            needed = tiles_needed(now)
            waste = jnp.where(needed > 0, (now.tiles - needed).astype(jnp.float32) * width, jnp.inf)
            return now, carry[1] + waste

        now, _ = lax.while_loop(goes_on, next_day, (before, jnp.float32(0)))
        needed = tiles_needed(now)
        tiles = jnp.where(now.day < last_day, needed, now.tiles)
        moves = (tiles > 0) & (tiles < now.tiles)
        moved = partial(compact, layout, now.tiles, tiles)
        packed = lax.cond(moves, moved, lambda same: same, now.larvae)
        return now._replace(tiles=tiles, larvae=packed)

    daily = jnp.zeros((max_days, len(names)), jnp.float32)
    now = Progress(jnp.int32(0), tiles_for(count), larvae, daily, running)
    if layout.tile:
        now = lax.while_loop(lambda now: (now.day < last_day) & (now.tiles > 0), until_roomy, now)
    else:
        now, _ = lax.scan(lambda now, _: (one_day(now), None), now, length=max_days)

    sums = now.running | tally.survivor_sums(run, request, now.larvae, now.tiles)
    sums["count"] = count.astype(jnp.float32)
    sums["hatched"] = tally.hatched_by_day(run, larvae, sums["count"])
    if "larvae" in request.save:
        sums["last_mm"] = now.larvae.body.length_mm
        for name in ("hatch_day", "hatch_length_mm"):
            sums[f"own_{name}"] = jnp.broadcast_to(getattr(larvae.birth, name), larvae.life.shape)
    return sums | {name: now.daily[:, column] for column, name in enumerate(names)}


def _one_day(
    run: Run, request: Request, tables: Tables, names: list[str], before: Progress
) -> Progress:
    day, dawn = before.day + 1, before.larvae
    today, width = day.astype(jnp.float32), run.layout.tile or len(dawn.life)
    living = tally.living(run, dawn, today)
    hazards = hazards_on(today, run.model, tables, dawn.body.length_mm, living)
    # Adding a tile's rows together at once saves a core most of its stores.
    folds = width // ROW if run.layout.is_serial else 1

    def one_tile(index: Array, carry: tuple[Larvae, Sums, Sums]) -> tuple[Larvae, Sums, Sums]:
        everyone, terms, running = carry
        tile, deaths = daily_step(run, hazards, day, tile_of(everyone, index, width))
        life, body = with_tile(everyone[:2], index, tile[:2])
        more = tally.daily_terms(run, request, today, tile, deaths)
        terms = {name: terms[name] + folded(more[name], folds) for name in names}
        running = dict(running)
        for name, counts in tally.death_lengths(request, deaths).items():
            running[name] += counts
        if "larvae" in request.save:
            for name, value in zip(
                _RECORDS, (today, -1 - tile.life, deaths.length_mm), strict=True
            ):
                kept = jnp.where(tile.life < 0, value, tile_of(running[name], index, width))
                running[name] = with_tile(running[name], index, kept)
        return Larvae(life, body, everyone.birth), terms, running

    carry = (dawn, dict.fromkeys(names, jnp.zeros(width // folds, jnp.float32)), before.running)
    if run.layout.tile:
        dusk, terms, running = lax.fori_loop(0, before.tiles, one_tile, carry)
    else:
        dusk, terms, running = one_tile(jnp.int32(0), carry)
    running["lane_days"] += before.tiles.astype(jnp.float32) * width
    if "lengths" in request.save:
        chosen, earlier = (jnp.array(request.length_days) == day)[:, None], running["lengths"]

        def with_today() -> Array:
            return jnp.where(
                chosen, tally.length_frequency(run, request, today, dusk)[None], earlier
            )

        running["lengths"] = lax.cond(chosen.any(), with_today, lambda: earlier)
    sums = jnp.stack([total(terms[name]) for name in names])
    daily = lax.dynamic_update_index_in_dim(before.daily, sums, before.day, 0)
    return Progress(day, before.tiles, dusk, daily, running)


def _empty_sums(
    run: Run, request: Request, tables: Tables, larvae: Larvae
) -> tuple[list[str], Sums]:
    """The names of the daily sums, and the running sums at their start."""
    day = jnp.float32(1)
    living = tally.living(run, larvae, day)
    causes = list(hazards_on(day, run.model, tables, larvae.body.length_mm, living))
    causes += ["starvation"] if run.model.structure.feeds else []
    deaths = Deaths(dict.fromkeys(causes, living), larvae.body.length_mm)
    running = jax.tree.map(jnp.zeros_like, tally.death_lengths(request, deaths))
    running["lane_days"] = jnp.float32(0)
    if "lengths" in request.save:
        running["lengths"] = jnp.zeros((len(request.length_days), request.length_bins), jnp.float32)
    if "larvae" in request.save:
        running |= dict.fromkeys(_RECORDS, jnp.full_like(larvae.life, jnp.nan))
    return list(tally.daily_terms(run, request, day, larvae, deaths)), running
