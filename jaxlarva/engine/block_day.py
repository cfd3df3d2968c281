"""One day of a block of larvae, with the sums that it adds to."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine import death_classes, tally
from jaxlarva.engine.hazards import Tables, census_of, hazards_on, needs_census
from jaxlarva.engine.lanes import ROW, computed_once, folded, tile_of, with_tile
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.seen import Seen
from jaxlarva.engine.step import Events, Run, causes_in, daily_step, developed
from jaxlarva.engine.sums import Sum
from jaxlarva.engine.tally import LANE_DAYS, Sums

# A record until its larva dies. NaN cannot serve, as it is what a dead egg keeps for a hatch day.
NOT_DEAD = -jnp.inf


class Block(NamedTuple):
    """What stays the same through a block's days. `names` are the keys of its daily sums."""

    run: Run
    sums: list[Sum]
    tables: Tables
    names: list[tuple[Sum, str]]
    causes: list[str]


class Progress(NamedTuple):
    """A block after `day` days. On a CPU, only its first `tiles` tiles hold anybody."""

    day: Array
    tiles: Array
    larvae: Larvae
    daily: Array  # [day, name of a daily sum]
    running: Sums
    recruits: Sums  # the sums of survivors, over the recruits that have left their lanes


def begin(run: Run, sums: list[Sum], tables: Tables, larvae: Larvae) -> tuple[Block, Progress]:
    """A block, and its state before the first day."""
    day, length_mm = jnp.float32(1), larvae.body.length_mm
    hazards = hazards_on(day, run.model, tables, census(run, larvae, day))
    deaths = dict.fromkeys(causes_in(run, hazards), tally.living(run, larvae, day))
    weight = run.weight(larvae)
    as_egg, recruited = (None if each is None else weight for each in larvae.stage[1:])
    events = Events(deaths, length_mm, weight, as_egg, recruited)
    running = {LANE_DAYS: jnp.float32(0)} | death_classes.empty(run, sums, larvae, events)
    for key, row in tally.living_by_class(run, sums, day, larvae).items():
        running[key] = jnp.zeros((len(run.request.length_days), len(row)), jnp.float32)
    for key in tally.records(sums, Seen(run, larvae, length_mm)):
        running[key] = jnp.full_like(larvae.life, NOT_DEAD)
    names = list(tally.daily_terms(run, sums, day, larvae, events))
    daily = jnp.zeros((run.model.structure.max_days, len(names)), jnp.float32)
    start = Progress(jnp.int32(0), jnp.int32(1), larvae, daily, running, {})
    return Block(run, sums, tables, names, list(deaths)), start


def census(run: Run, larvae: Larvae, day: Array, tiles: Array | None = None) -> Array | None:
    """Of these larvae, if the run's hazards need one."""
    if not needs_census(run.model.structure):
        return None
    living = tally.living(run, larvae, day)
    return census_of(run.layout, larvae.body.length_mm, living, run.layout.lanes_in(tiles))


def next_day(block: Block, before: Progress) -> Progress:
    """A whole block, a day later."""
    day = before.day + 1
    counted = census(block.run, before.larvae, day.astype(jnp.float32), before.tiles)
    dusk, row, running = live(block, day, before.larvae, before.running, counted, before.tiles)
    daily = lax.dynamic_update_index_in_dim(before.daily, row, before.day, 0)
    return Progress(day, before.tiles, dusk, daily, running, before.recruits)


def live(
    block: Block, day: Array, dawn: Larvae, running: Sums, counted: Array | None, tiles: Array
) -> tuple[Larvae, Array, Sums]:
    """The larvae after `day`, its sums, and the running sums."""
    run, sums, tables, names, causes = block
    today, is_serial = day.astype(jnp.float32), run.layout.is_serial
    width = run.layout.lanes_step if is_serial else len(dawn.life)
    hazards = hazards_on(today, run.model, tables, counted)
    # Adding a tile's rows together at once saves a core most of its stores.
    folds = width // ROW if is_serial else 1
    waiting = death_classes.in_graves(sums, running)
    at_once = [each for each in sums if each not in waiting]

    def one_tile(index: Array, carry: tuple[Larvae, Sums, Sums]) -> tuple[Larvae, Sums, Sums]:
        everyone, terms, running = carry
        dawn_tile = tile_of(everyone, index, width)
        if is_serial and jax.tree.leaves(dawn_tile.stage):
            # Columns that read each other would each be copied whole, to be updated in place.
            dawn_tile = computed_once(partial(Larvae, *dawn_tile), day)
        tile, events = daily_step(run, hazards, day, dawn_tile)
        life, body, stage = with_tile(everyone[:3], index, tile[:3])
        more = tally.daily_terms(run, sums, today, tile, events)
        terms = terms | {name: terms[name] + folded(more[name], folds) for name in more}
        running = dict(running)
        for key, counts in death_classes.of_tile(run, at_once, tile, events).items():
            running[key] += counts
        graves = death_classes.graves(run, waiting, causes, tile, events)
        records = tally.records(sums, Seen(run, tile, events.length_mm, today))
        for key, value in (records | graves).items():
            kept = jnp.where(tile.life < 0, value, tile_of(running[key], index, width))
            running[key] = with_tile(running[key], index, kept)
        return Larvae(life, body, stage, everyone.birth), terms, running

    carry = (dawn, dict.fromkeys(names, jnp.zeros(width // folds, jnp.float32)), running)
    if is_serial:
        dusk, terms, running = lax.fori_loop(0, tiles, one_tile, carry)
    else:
        dusk, terms, running = one_tile(jnp.int32(0), carry)
    if dusk.stage.hatch_day is not None and not dusk.stage.hatch_day.ndim:
        dusk = dusk._replace(stage=developed(run, day, dusk))  # No tile changes what all share.
    running[LANE_DAYS] += tiles.astype(jnp.float32) * width
    earlier = {(s, ""): running[s, ""] for s in sums if s.over == "living" and s.by}
    if run.request.lengths_by_age:
        running |= tally.with_living_by_age(run, earlier, today, dusk)
    elif earlier:
        chosen = (jnp.array(run.request.length_days) == day)[:, None]

        def with_today() -> Sums:
            rows = tally.living_by_class(run, sums, today, dusk, tiles)
            return {key: jnp.where(chosen, row[None], earlier[key]) for key, row in rows.items()}

        running |= lax.cond(chosen.any(), with_today, lambda: earlier)
    return dusk, jnp.stack(run.layout.totals([terms[name] for name in names])), running
