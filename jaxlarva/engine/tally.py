"""Sums over larvae, taken as a run goes. Those of two blocks of larvae can be added."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine.lanes import histogram, tile_of, total
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.step import Deaths, Run

Sums = dict[str, Array]

SELECTION_BINS = 256


def living(run: Run, larvae: Larvae, day: Array) -> Array:
    """How much each lane counts as alive on `day`: a mask, or a weight in expected mode."""
    hatched = larvae.hatched(day)
    return jnp.where(hatched, larvae.life, 0) if run.expected else hatched


def _weighted(weight: Array, value: Array | float = 1.0) -> Array:
    if weight.dtype == jnp.bool_:
        return jnp.where(weight, value, 0).astype(jnp.float32)
    return weight * value


def _binned(value: Array, weight: Array, width: float, bins: int) -> Array:
    # A value on an edge belongs above it, also when rounding left it a hair below.
    index = jnp.clip(value / width + 1e-4, 0, bins - 1).astype(jnp.int32)
    return histogram(jnp.broadcast_to(index, weight.shape), weight, bins)


def daily_terms(run: Run, request: Request, day: Array, larvae: Larvae, deaths: Deaths) -> Sums:
    """What each lane adds to the day's sums."""
    # Choices rather than masks: XLA packs a mask into bytes to combine or to reuse it.
    life = larvae.life
    hatched = jnp.where(larvae.birth.hatch_day <= day, jnp.float32(1), 0)
    terms = {"alive": jnp.where(life <= 0, 0, hatched * life if run.expected else hatched)}
    terms |= {f"deaths/{cause}": _weighted(dead) for cause, dead in deaths.by_cause.items()}
    if run.expected or larvae.birth.hatch_day.ndim:
        terms["present"] = jnp.where(life <= 0, 0, jnp.float32(1))
    if request.needs_daily_lengths:
        if run.expected:
            terms["living_mm"] = terms["alive"] * larvae.body.length_mm
            terms["dead_mm"] = sum(deaths.by_cause.values(), 0 * life) * deaths.length_mm
        else:
            terms["living_mm"] = jnp.where(life > 0, hatched * larvae.body.length_mm, 0)
            terms["dead_mm"] = jnp.where(life < 0, deaths.length_mm, 0)
    return terms


def death_lengths(request: Request, deaths: Deaths) -> Sums:
    """One tile's dead by cause and length, if asked for."""
    if "death_lengths" not in request.save:
        return {}
    return {
        f"death_lengths/{cause}": _binned(
            deaths.length_mm, dead, request.length_bin_mm, request.length_bins
        )
        for cause, dead in deaths.by_cause.items()
    }


def length_frequency(run: Run, request: Request, day: Array, larvae: Larvae) -> Array:
    """The living by length."""
    alive = living(run, larvae, day)
    if request.smooth_lengths:
        position = jnp.clip(
            larvae.body.length_mm / request.length_bin_mm - 0.5, 0, request.length_bins - 1
        )
        below = jnp.minimum(position.astype(jnp.int32), request.length_bins - 2)
        above = alive * (position - below)
        # Fits run on the CPU, where a scatter-add is repeatable.
        empty = jnp.zeros(request.length_bins, jnp.float32)
        return empty.at[below].add(alive - above).at[below + 1].add(above)
    return _binned(larvae.body.length_mm, alive, request.length_bin_mm, request.length_bins)


def hatched_by_day(run: Run, larvae: Larvae, count: Array) -> Array:
    """How many of the `count` larvae hatch on each day."""
    days, hatch_day = run.model.structure.max_days, larvae.birth.hatch_day
    if hatch_day.ndim:
        return _binned(hatch_day - 1, larvae.present(), 1, days + 1)[:days]
    return jnp.where(jnp.arange(1, days + 1, dtype=jnp.float32) == hatch_day, count, 0)


def _growth_mm_per_day(run: Run, larvae: Larvae) -> Array:
    growing_days = run.model.days - larvae.birth.hatch_day
    if run.model.structure.growth_timing != "from_second_day":
        growing_days += 1
    return (larvae.body.length_mm - larvae.birth.hatch_length_mm) / jnp.maximum(growing_days, 1)


def _summed(run: Run, terms: Callable[[Larvae], Sums], larvae: Larvae, tiles: Array) -> Sums:
    """The totals of `terms` over the tiles in use."""
    width = run.layout.tile
    if width is None:
        return jax.tree.map(total, terms(larvae))

    def add(index: Array, sums: Sums) -> Sums:
        return jax.tree.map(jnp.add, sums, terms(tile_of(larvae, index, width)))

    zeros = jax.tree.map(jnp.zeros_like, terms(tile_of(larvae, jnp.int32(0), width)))
    return jax.tree.map(total, lax.fori_loop(0, tiles, add, zeros))


def survivor_sums(run: Run, request: Request, larvae: Larvae, tiles: Array) -> Sums:
    """Sums over the larvae that are alive at the end, all of which are in the first `tiles`."""
    model = run.model

    def terms(some: Larvae) -> Sums:
        alive = living(run, some, model.days)
        return {
            "survivors": _weighted(alive),
            "survivor_mm": _weighted(alive, some.body.length_mm),
            "survivor_growth": _weighted(alive, _growth_mm_per_day(run, some)),
            "survivor_hatch_day": _weighted(alive, some.birth.hatch_day),
            "broken": _weighted(jnp.isnan(some.life)),
        }

    sums = _summed(run, terms, larvae, tiles)
    mean_mm = sums["survivor_mm"] / jnp.where(sums["survivors"] > 0, sums["survivors"], 1)

    def squares(some: Larvae) -> Sums:
        squared = (some.body.length_mm - mean_mm) ** 2
        return {"survivor_mm2_about_mean": _weighted(living(run, some, model.days), squared)}

    sums |= _summed(run, squares, larvae, tiles)
    alive = living(run, larvae, model.days)
    if "growth_rates" in request.save:
        growth, width = _growth_mm_per_day(run, larvae), request.growth_bin_mm_per_day
        sums["by_growth"] = _binned(growth, alive, width, request.growth_bins)
    if "hatch_days" in request.save:
        hatch_day = larvae.birth.hatch_day
        sums["by_hatch_day"] = _binned(hatch_day - 1, alive, 1, model.structure.max_days)
    if "selection" in request.save:
        sums["by_mm"] = _binned(larvae.body.length_mm, alive, 1, SELECTION_BINS)
    return sums
