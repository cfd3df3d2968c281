"""Histograms of the dead, by cause.

Few die on any one day. So on a core a larva leaves a grave in its lane, which holds its cause and
class as one slot, and the graves are counted at the next compaction.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine.histograms import histogram
from jaxlarva.engine.lanes import with_tile
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.seen import Seen
from jaxlarva.engine.step import Events, Run
from jaxlarva.engine.sums import Sum
from jaxlarva.engine.tally import Sums, bin_of, binned, egg_cause


def _of_the_dead(sums: Sequence[Sum]) -> list[Sum]:
    return [each for each in sums if each.over == "dead" and each.by]


def _is_count(run: Run, each: Sum, events: Events) -> bool:
    """Whether a dead larva adds 1 to one class of one cause, so that one pass serves them all."""
    return bool(events.deaths) and not (run.expected or each.of)


def _at_death(run: Run, larvae: Larvae, events: Events) -> list[Seen]:
    """By cause."""
    return [Seen(run, larvae, events.length_mm * (x != egg_cause(run))) for x in events.deaths]


def _slot(run: Run, each: Sum, larvae: Larvae, events: Events) -> tuple[Array, int]:
    """Each lane's class, counted on through the causes; and the classes of one cause."""
    seen = _at_death(run, larvae, events)
    slot, bins = bin_of(each, seen[0])
    for place, dead in list(enumerate(events.deaths.values()))[1:]:
        slot = jnp.where(dead, bin_of(each, seen[place])[0] + place * bins, slot)
    return slot, bins


def of_tile(run: Run, sums: Sequence[Sum], larvae: Larvae, events: Events) -> Sums:
    """What a tile's day adds to the histograms."""
    found = Sums()
    for each in _of_the_dead(sums):
        if _is_count(run, each, events):
            slot, bins = _slot(run, each, larvae, events)
            rows: Any = histogram(run.layout, slot, larvae.life < 0, len(events.deaths) * bins)
            rows = rows.reshape(-1, bins)
        else:
            seen = _at_death(run, larvae, events)
            rows = map(partial(binned, each), seen, events.deaths.values())
        found |= {(each, cause): row for cause, row in zip(events.deaths, rows, strict=True)}
    return found


def empty(run: Run, sums: Sequence[Sum], larvae: Larvae, events: Events) -> Sums:
    """The histograms before any death, and empty graves, which hold the slot past the last."""
    found = {key: jnp.zeros_like(row) for key, row in of_tile(run, sums, larvae, events).items()}
    for each in _of_the_dead(sums):
        if run.layout.is_serial and _is_count(run, each, events):
            slot, bins = _slot(run, each, larvae, events)
            found[each, ""] = jnp.full_like(slot, len(events.deaths) * bins)
    return found


def in_graves(sums: Sequence[Sum], running: Sums) -> list[Sum]:
    """Those that wait to be counted."""
    return [each for each in _of_the_dead(sums) if (each, "") in running]


def graves(
    run: Run, waiting: Sequence[Sum], causes: Sequence[str], larvae: Larvae, events: Events
) -> Sums:
    """What the day's dead leave. A slot counts through all `causes`, though eggs have fewer."""
    nobody = jnp.zeros(larvae.life.shape, bool)
    events = events._replace(deaths={cause: events.deaths.get(cause, nobody) for cause in causes})
    return {(each, ""): _slot(run, each, larvae, events)[0] for each in waiting}


def counted(
    run: Run, sums: Sequence[Sum], causes: Sequence[str], running: Sums, tiles: Array
) -> Sums:
    """The `running` sums, with the graves of the first `tiles` counted and emptied."""
    found, layout = dict(running), run.layout
    for each in in_graves(sums, running):
        slot, slots = running[each, ""], len(causes) * len(running[each, causes[0]])
        counts = histogram(layout, slot, jnp.float32(1), slots + 1, layout.lanes_in(tiles))
        for cause, row in zip(causes, counts[:-1].reshape(len(causes), -1), strict=True):
            found[each, cause] += row
        emptied = partial(_with_tile_of, jnp.full(layout.lanes_step, slots, slot.dtype))
        found[each, ""] = lax.fori_loop(0, tiles, emptied, slot)
    return found


def _with_tile_of(tile: Array, index: Array, lanes: Array) -> Array:
    return with_tile(lanes, index, tile)
