"""Taking the sums that outputs declare, as a run goes."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.biology.eggs import CAUSE as EGGS
from jaxlarva.engine.histograms import histogram
from jaxlarva.engine.lanes import tile_of
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.seen import Seen
from jaxlarva.engine.step import Events, Run
from jaxlarva.engine.sums import BY_DAY, Sum

# By sum, and by cause of death or else "".
Sums = dict[tuple[Sum, str], Array]

# What the engine itself needs to know.
PRESENT, BROKEN, SIMULATED, LANE_DAYS = (Sum("living"), ""), *((Sum("each"), "") for _ in range(3))
_MOST_BINS_A_TILE = 256


def living(run: Run, larvae: Larvae, day: Array) -> Array:
    """How much each lane counts as a larva after `day`: a mask, or a weight in expected mode."""
    return larvae.unless_recruited(_surviving(run, larvae, day))


def _surviving(run: Run, larvae: Larvae, day: Array) -> Array:
    hatched = larvae.hatched(day)
    return jnp.where(hatched, larvae.life, 0) if run.expected else hatched


def _weighted(weight: Array, value: Array | float = 1.0) -> Array:
    if weight.dtype == jnp.bool_:
        return jnp.where(weight, value, 0).astype(jnp.float32)
    return weight * value


def _shared_out(run: Run, table: Array, row: Array, position: Array, weight: Array) -> Array:
    """`table`, with each weight shared between the two bins of its row nearest to `position`."""
    rows, bins = table.shape
    position = jnp.clip(position - 0.5, 0, bins - 1)
    if run.layout.packed:  # A GPU's scatter-add is not repeatable.
        row = jnp.broadcast_to(row, weight.shape)
        by_row = jnp.where(row[None] == jnp.arange(rows, dtype=jnp.int32)[:, None], weight[None], 0)
        by_bin = jnp.maximum(
            1 - abs(position[:, None] - jnp.arange(bins, dtype=jnp.float32)[None]), 0
        )
        return table + jnp.matmul(by_row, by_bin, precision="highest")
    below = jnp.clip(position.astype(jnp.int32), 0, bins - 2)
    above, index = weight * (position - below), row * bins + below
    flat = table.ravel().at[index].add(weight - above, mode="promise_in_bounds")
    return flat.at[index + 1].add(above, mode="promise_in_bounds").reshape(rows, bins)


def _value(each: Sum, seen: Seen) -> Any:
    return each.of(seen) if each.of else jnp.float32(1)


def bin_of(each: Sum, seen: Seen) -> tuple[Array, int]:
    """Each lane's, and how many there are."""
    assert each.by
    value, width, bins = each.by(seen)
    # A value on an edge belongs above it, also when rounding left it a hair below.
    index = jnp.clip(value / width + 1e-4, 0, bins - 1).astype(jnp.int32)
    return jnp.broadcast_to(index, seen.larvae.life.shape), bins


def binned(each: Sum, seen: Seen, weight: Array, tiles: Array | None = None) -> Array:
    assert each.by
    weight = _weighted(weight, _value(each, seen)) if each.of else weight
    if seen.request.smooth_lengths and each.over == "living":
        value, width, bins = each.by(seen)
        empty = jnp.zeros((1, bins), jnp.float32)
        return _shared_out(seen.run, empty, jnp.int32(0), value / width, weight)[0]
    (index, bins), layout = bin_of(each, seen), seen.run.layout
    return histogram(layout, index, weight, bins, layout.lanes_in(tiles))


def daily_terms(run: Run, sums: Sequence[Sum], day: Array, larvae: Larvae, events: Events) -> Sums:
    """What each lane adds to the day's sums."""
    # Choices rather than masks: XLA packs a mask into bytes to combine or to reuse it.
    life, hatch_day, terms = larvae.life, larvae.hatch_day, Sums()
    hatched = larvae.unless_recruited(jnp.where(hatch_day < day + 1, jnp.float32(1), 0))
    is_spread = hatch_day.ndim or larvae.stage.hatch_day is not None
    if run.expected or is_spread:
        terms[PRESENT] = larvae.unless_recruited(jnp.where(life <= 0, 0, jnp.float32(1)))
    for each in (each for each in sums if each.over in BY_DAY and not each.by):
        length_mm = events.length_mm if each.over == "dead" else larvae.body.length_mm
        key, value = (each, ""), _value(each, Seen(run, larvae, length_mm))
        if value is None:
            continue
        if each.over == "living":
            terms[key] = jnp.where(
                life <= 0, 0, (hatched * life if run.expected else hatched) * value
            )
        elif each.by_cause:
            terms |= {(each, k): _weighted(dead, value) for k, dead in events.deaths.items()}
        elif each.over == "dead" and run.expected:
            terms[key] = (
                sum((x for k, x in events.deaths.items() if k != egg_cause(run)), 0 * life) * value
            )
        elif each.over == "dead":
            terms[key] = jnp.where(life < 0, value, 0)
        elif each.over == "hatching" and is_spread:
            hatches = (jnp.floor(hatch_day) == day) & (day <= run.model.days)
            terms[key] = jnp.where(hatches, events.outlived_the_egg * value, 0)
        elif each.over == "recruiting" and events.recruited is not None:
            terms[key] = events.recruited * value
        elif each.over == "dead eggs" and events.died_as_egg is not None:
            terms[key] = _weighted(events.died_as_egg, value)
        elif each.over == "eggs" and events.died_as_egg is not None:
            is_egg = (larvae.birth.first_day < day + 1) & (hatch_day >= day + 1)
            terms[key] = jnp.where(is_egg, run.weight(larvae) * value, 0)
    return terms


def egg_cause(run: Run) -> str | None:
    """With no egg stage, a predator may have its name."""
    return EGGS if run.model.eggs.incubation else None


def at_the_start(run: Run, sums: Sequence[Sum], larvae: Larvae, count: Array) -> Sums:
    """Histograms of the cohort; and the hatching, where all `count` larvae have the same day."""
    seen = Seen(run, larvae, larvae.body.length_mm)
    weight = run.weight(larvae) if run.expected else larvae.present()
    found = {(each, ""): binned(each, seen, weight) for each in sums if each.over == "cohort"}
    days = jnp.arange(1, run.model.structure.max_days + 1, dtype=jnp.float32)
    for each in sums:
        if each.over == "hatching" and not (each.of or larvae.hatch_day.ndim):
            found[each, ""] = jnp.where(
                (days == larvae.hatch_day) & (days <= run.model.days), count, 0
            )
    return found


def living_by_class(
    run: Run, sums: Sequence[Sum], day: Array, larvae: Larvae, tiles: Array | None = None
) -> Sums:
    """The histograms of the living, all of which are in the first `tiles`."""
    seen, alive = Seen(run, larvae, larvae.body.length_mm), living(run, larvae, day)
    return {(s, ""): binned(s, seen, alive, tiles) for s in sums if s.over == "living" and s.by}


def with_living_by_age(run: Run, earlier: Sums, day: Array, larvae: Larvae) -> Sums:
    """The histograms by age in `earlier`, with these larvae added."""
    row, found = jnp.round(day - larvae.hatch_day).astype(jnp.int32), Sums()
    for (each, cause), table in earlier.items():
        assert each.by
        value, width, _ = each.by(Seen(run, larvae, larvae.body.length_mm))
        weight = jnp.where((row >= 0) & (row < len(table)), living(run, larvae, day), 0)
        position = jnp.where(weight > 0, value / width, 0)
        row_in_table = jnp.clip(row, 0, len(table) - 1)
        found[each, cause] = _shared_out(run, table, row_in_table, position, weight)
    return found


def records(sums: Sequence[Sum], seen: Seen) -> Sums:
    """What each larva keeps."""
    lanes = seen.larvae.life.shape
    return {(s, ""): jnp.broadcast_to(_value(s, seen), lanes) for s in sums if s.is_record}


def _by_tile(run: Run, terms: Callable[[Larvae], Sums], larvae: Larvae, tiles: Array) -> Sums:
    """`terms` of all the larvae; on a core, those of the tiles in use, added up."""
    if not run.layout.is_serial:
        return terms(larvae)

    def of_tile(index: Array) -> Sums:
        return terms(tile_of(larvae, index, run.layout.lanes_step))

    def add(index: Array, sums: Sums) -> Sums:
        return jax.tree.map(jnp.add, sums, of_tile(index))

    return lax.fori_loop(0, tiles, add, jax.tree.map(jnp.zeros_like, of_tile(jnp.int32(0))))


def survivor_sums(
    run: Run, sums: Sequence[Sum], larvae: Larvae, tiles: Array, only_recruits: bool = False
) -> Sums:
    """Sums over the larvae that are alive or recruited, all of which are in the first `tiles`."""
    sums, found = [each for each in sums if each.over == "survivors"], Sums()
    # A histogram of many classes, such as tracks, is too long to make for every tile.
    whole = Seen(run, larvae, larvae.body.length_mm)
    narrow = [each for each in sums if each.by and each.by(whole)[2] <= _MOST_BINS_A_TILE]

    def term(each: Sum, some: Larvae) -> Array:
        if only_recruits:
            some = some._replace(life=some.life - some.unless_recruited(some.life))
        seen, alive = Seen(run, some, some.body.length_mm), _surviving(run, some, run.model.days)
        if each.by:
            return binned(each, seen, alive, None if each in narrow else tiles)
        value = _value(each, seen)
        return _weighted(alive, (value - centre(found, each)) ** 2 if each.about else value)

    def plain(some: Larvae) -> Sums:
        terms = {(each, ""): term(each, some) for each in sums if not (each.by or each.about)}
        return terms | {BROKEN: _weighted(jnp.isnan(some.life))}

    def squares(some: Larvae) -> Sums:
        return {(each, ""): term(each, some) for each in sums if each.about}

    def classes(some: Larvae) -> Sums:
        return {(each, ""): term(each, some) for each in narrow}

    found |= run.layout.totals(_by_tile(run, plain, larvae, tiles))
    found |= run.layout.totals(_by_tile(run, squares, larvae, tiles))
    found |= _by_tile(run, classes, larvae, tiles)
    return found | {(s, ""): term(s, larvae) for s in sums if s.by and s not in narrow}


def span_mm(run: Run, larvae: Larvae) -> Array:
    """The run's span of final lengths. Until it has one, that of these larvae."""
    assert run.span_mm is not None
    alive, length_mm = larvae.hatched(run.model.days), lax.stop_gradient(larvae.body.length_mm)
    own = jnp.where(alive, length_mm, jnp.inf).min(), jnp.where(alive, length_mm, 0).max()
    return jnp.where(run.span_mm[1] > 0, run.span_mm, jnp.stack(own))


def centre(sums: Sums, squares: Sum) -> Array:
    """The mean that `squares` are taken about."""
    assert squares.about
    summed, count = (sums[each, ""] for each in squares.about)
    return summed / jnp.where(count > 0, count, 1)


def merged(parts: Sums) -> Sums:
    """The sums of a whole, from a row for each of its parts."""
    whole = {key: rows.sum(0) for key, rows in parts.items()}
    for each, cause in parts:
        if each.about:
            apart = centre(parts, each) - centre(whole, each)
            whole[each, cause] += (parts[each.about[1], ""] * apart**2).sum()
        elif each.is_record:
            whole[each, cause] = parts[each, cause].ravel()
    return whole
