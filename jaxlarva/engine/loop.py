"""The days of one block of larvae, with the dead squeezed out as they pile up."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine import tally
from jaxlarva.engine.hazards import Tables, hazards_on
from jaxlarva.engine.lanes import ROW, living_first, total
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.step import Run, daily_step
from jaxlarva.engine.tally import Sums


class Progress(NamedTuple):
    """A block after some days. Only its first `tiles` tiles hold anybody."""

    day: Array
    tiles: Array
    larvae: Larvae
    daily: Array
    running: Sums


def run_block(
    run: Run, request: Request, tables: Tables, larvae: Larvae, compact_below: Array
) -> Sums:
    """All sums of one block. It is compacted when the living fit in that share of its tiles."""
    layout, max_days = run.layout, run.model.structure.max_days
    width = layout.tile or len(larvae.life)
    start = tally.hatching_sums(run, larvae)
    names, running = _empty_sums(run, request, tables, larvae)

    def one_day(progress: Progress) -> Progress:
        day, today = progress.day + 1, (progress.day + 1).astype(jnp.float32)
        dawn = progress.larvae
        hazards = hazards_on(
            today, run.model, tables, dawn.body.length_mm, tally.living(run, dawn, today)
        )

        def one_tile(index: Array, carry: tuple[Larvae, list[Array], Sums]) -> tuple:
            everyone, rows, running = carry
            read = partial(_read, start=index * width, width=width)
            write = partial(_write, start=index * width)
            tile, deaths = daily_step(run, hazards, day, jax.tree.map(read, everyone))
            sums = tally.tile_sums(run, request, today, tile, deaths)
            life, body = jax.tree.map(write, everyone[:2], tile[:2])
            running = running | {
                name: running[name] + counts
                for name, counts in tally.death_lengths(request, deaths).items()
            }
            if "larvae" in request.save:
                record = {"death_day": today, "cause": -1 - tile.life, "death_mm": deaths.length_mm}
                for name, value in record.items():
                    value = jnp.where(tile.life < 0, value, read(running[name]))
                    running[name] = write(running[name], value)
            rows = [row + sums[name] for row, name in zip(rows, names, strict=True)]
            return Larvae(life, body, everyone.birth), rows, running

        carry = (dawn, [jnp.zeros(width, jnp.float32)] * len(names), progress.running)
        if layout.tile:
            dusk, rows, running = lax.fori_loop(0, progress.tiles, one_tile, carry)
        else:
            dusk, rows, running = one_tile(jnp.int32(0), carry)
        running = running | {"lane_days": running["lane_days"] + progress.tiles * float(width)}
        if "lengths" in request.save:
            chosen = (jnp.array(request.length_days) == day)[:, None]
            before = running["lengths"]
            running["lengths"] = lax.cond(
                chosen.any(),
                lambda: jnp.where(
                    chosen, tally.length_frequency(run, request, today, dusk), before
                ),
                lambda: before,
            )
        daily = lax.dynamic_update_index_in_dim(
            progress.daily, jnp.stack([total(row) for row in rows]), day - 1, 0
        )
        return Progress(day, progress.tiles, dusk, daily, running)

    def tiles_needed(progress: Progress) -> Array:
        today = progress.daily[progress.day - 1]
        present = today[names.index("present" if "present" in names else "alive")]
        if "present" not in names:
            present += jnp.where(larvae.birth.hatch_day > progress.day, start["count"], 0)
        return _tiles_for(layout.most(present.astype(jnp.int32)), width)

    last_day = layout.most(jnp.minimum(run.model.days, max_days).astype(jnp.int32))
    tiles = _tiles_for(layout.most(start["count"].astype(jnp.int32)), width)
    daily = jnp.zeros((max_days, len(names)), jnp.float32)
    progress = Progress(jnp.int32(0), tiles, larvae, daily, running)

    def is_roomy(progress: Progress) -> Array:
        return tiles_needed(progress) < compact_below * progress.tiles

    def until_roomy(progress: Progress) -> Progress:
        first_day = progress.day

        def goes_on(now: Progress) -> Array:
            return (now.day == first_day) | ((now.day < last_day) & ~is_roomy(now))

        progress = lax.while_loop(goes_on, one_day, progress)
        needed = tiles_needed(progress)
        worthwhile = (progress.day < last_day) & (needed > 0)
        packed = lax.cond(
            worthwhile,
            partial(_compact, progress.tiles * width),
            lambda same: same,
            progress.larvae,
        )
        return progress._replace(tiles=needed, larvae=packed)

    if layout.tile:
        progress = lax.while_loop(
            lambda p: (p.day < last_day) & (p.tiles > 0), until_roomy, progress
        )
    else:
        progress, _ = lax.scan(lambda p, _: (one_day(p), None), progress, length=max_days)

    sums = start | progress.running | tally.survivor_sums(run, request, progress.larvae)
    if "larvae" in request.save:
        sums["last_mm"] = progress.larvae.body.length_mm
        for name in ("hatch_day", "hatch_length_mm"):
            sums[f"own_{name}"] = jnp.broadcast_to(getattr(larvae.birth, name), larvae.life.shape)
    return sums | {name: progress.daily[:, column] for column, name in enumerate(names)}


def _empty_sums(
    run: Run, request: Request, tables: Tables, larvae: Larvae
) -> tuple[list[str], Sums]:
    """The names of the daily sums, and the running sums at their start."""
    day = jnp.float32(1)
    living = tally.living(run, larvae, day)
    causes = list(hazards_on(day, run.model, tables, larvae.body.length_mm, living))
    causes += ["starvation"] if run.model.structure.feeds else []
    deaths = tally.Deaths(dict.fromkeys(causes, living), larvae.body.length_mm)
    running = jax.tree.map(jnp.zeros_like, tally.death_lengths(request, deaths))
    running["lane_days"] = jnp.float32(0)
    if "lengths" in request.save:
        running["lengths"] = jnp.zeros((len(request.length_days), request.length_bins), jnp.float32)
    if "larvae" in request.save:
        running |= dict.fromkeys(("death_day", "cause", "death_mm"), jnp.nan * larvae.life)
    return list(tally.tile_sums(run, request, day, larvae, deaths)), running


def _tiles_for(count: Array, width: int) -> Array:
    return (count + (width - 1)) // width


def _read(column: Array, start: Array, width: int) -> Array:
    if not column.ndim:
        return column
    return lax.dynamic_slice_in_dim(column, start, width, allow_negative_indices=False)


def _write(column: Array, part: Array, start: Array) -> Array:
    return lax.dynamic_update_slice_in_dim(column, part, start, 0, allow_negative_indices=False)


def _compact(lanes_in_use: Array, larvae: Larvae) -> Larvae:
    """Pack the shortest of a few prefixes that covers the lanes in use."""
    lengths = [len(larvae.life)]
    while lengths[-1] >= 1024 and len(lengths) < 4:
        lengths.append(-(-lengths[-1] // (2 * ROW)) * ROW)

    def pack(length: int, larvae: Larvae) -> Larvae:
        front = jax.tree.map(partial(_read, start=jnp.int32(0), width=length), larvae)
        columns, tree = jax.tree.flatten(front)
        moved, occupied = living_first([c if c.ndim else None for c in columns], front.present())
        front = jax.tree.unflatten(
            tree, [c if m is None else m for c, m in zip(columns, moved, strict=True)]
        )
        front = front._replace(life=jnp.where(occupied, front.life, 0))
        return jax.tree.map(
            lambda whole, part: _write(whole, part, jnp.int32(0)) if whole.ndim else whole,
            larvae,
            front,
        )

    shortest = (lanes_in_use <= jnp.array(lengths, jnp.int32)).sum() - 1
    return lax.switch(shortest, [partial(pack, length) for length in lengths], larvae)
