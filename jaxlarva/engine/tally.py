"""Sums over larvae, taken as a run goes. Those of two blocks of larvae can be added."""

import jax.numpy as jnp
from jax import Array

from jaxlarva.engine.lanes import histogram, total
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


def tile_sums(run: Run, request: Request, day: Array, larvae: Larvae, deaths: Deaths) -> Sums:
    """One tile's part of the day's sums, lane by lane."""
    alive = living(run, larvae, day)
    lanes = {"alive": _weighted(alive)}
    lanes |= {f"deaths/{cause}": _weighted(dead) for cause, dead in deaths.by_cause.items()}
    if run.expected or larvae.birth.hatch_day.ndim:
        lanes["present"] = _weighted(larvae.present())
    if request.needs_daily_lengths:
        lanes["living_mm"] = _weighted(alive, larvae.body.length_mm)
        dead_mm = (_weighted(dead, deaths.length_mm) for dead in deaths.by_cause.values())
        lanes["dead_mm"] = sum(dead_mm, jnp.zeros_like(deaths.length_mm))
    return lanes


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
    return _binned(larvae.body.length_mm, alive, request.length_bin_mm, request.length_bins)


def hatching_sums(run: Run, larvae: Larvae) -> Sums:
    """How many larvae there are, and how many hatch on each day."""
    days, present, hatch_day = (
        run.model.structure.max_days,
        larvae.present(),
        larvae.birth.hatch_day,
    )
    count = total(_weighted(present))
    if hatch_day.ndim:
        return {"count": count, "hatched": _binned(hatch_day - 1, present, 1, days + 1)[:days]}
    day = jnp.arange(1, days + 1, dtype=jnp.float32)
    return {"count": count, "hatched": jnp.where(day == hatch_day, count, 0)}


def survivor_sums(run: Run, request: Request, larvae: Larvae) -> Sums:
    """Sums over the larvae that are alive at the end."""
    model, birth, length_mm = run.model, larvae.birth, larvae.body.length_mm
    alive = living(run, larvae, model.days)
    growing_days = model.days - birth.hatch_day
    if model.structure.growth_timing != "from_second_day":
        growing_days += 1
    growth = (length_mm - birth.hatch_length_mm) / jnp.maximum(growing_days, 1)
    count, summed_mm = total(_weighted(alive)), total(_weighted(alive, length_mm))
    mean_mm = summed_mm / jnp.where(count > 0, count, 1)
    sums = {
        "survivors": count,
        "survivor_mm": summed_mm,
        "survivor_mm2_about_mean": total(_weighted(alive, (length_mm - mean_mm) ** 2)),
        "survivor_growth": total(_weighted(alive, growth)),
        "survivor_hatch_day": total(_weighted(alive, birth.hatch_day)),
        "broken": total(_weighted(jnp.isnan(larvae.life))),
    }
    if "growth_rates" in request.save:
        width = request.growth_bin_mm_per_day
        sums["by_growth"] = _binned(growth, alive, width, request.growth_bins)
    if "hatch_days" in request.save:
        sums["by_hatch_day"] = _binned(birth.hatch_day - 1, alive, 1, model.structure.max_days)
    if "selection" in request.save:
        sums["by_mm"] = _binned(length_mm, alive, 1, SELECTION_BINS)
    return sums
