"""From the sums of a run's blocks to its outputs."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxlarva.engine.model import Model
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.tally import Sums


def outputs_of(
    model: Model, request: Request, blocks: Sums, spared_blocks: Sums | None
) -> dict[str, Array]:
    """`blocks` has a row for each block; `spared_blocks` is the same cohort with no predators."""
    sums, spared = jax.tree.map(lambda each: each.sum(0), (blocks, spared_blocks or {}))
    nobody = jnp.zeros(model.structure.max_days, jnp.float32)
    deaths = jnp.stack([sums.get(f"deaths/{cause}", nobody) for cause in model.structure.causes], 1)
    counts = _counts(model, request, sums, deaths)
    counts["length_frequency_without_predators"] = spared.get("lengths")
    larvae_each = model.cohort.size / sums["count"] if request.expected_larvae else 1.0
    found = _totals(model, blocks, sums)
    found |= {name: larvae_each * count for name, count in counts.items() if count is not None}
    deaths_by_day = deaths.sum(1)
    if request.needs_daily_lengths:
        found["living_length_mm"] = _mean(sums["living_mm"], sums["alive"])
        found["dead_length_mm"] = _mean(sums["dead_mm"], deaths_by_day)
    if "selection" in request.save:
        found |= _selection(model, found, deaths_by_day, sums["by_mm"], spared["by_mm"])
    if "larvae" in request.save:
        found |= _records(model, blocks)
    broken = sums["broken"] + spared.get("broken", 0) > 0
    return _blanked(model, request, found, broken) | {"lane_days": sums["lane_days"]}


def _counts(model: Model, request: Request, sums: Sums, deaths: Array) -> dict[str, Array | None]:
    """The outputs that are numbers of larvae. None for those that were not summed."""
    nobody = jnp.zeros(request.length_bins, jnp.float32)
    by_length = [sums.get(f"death_lengths/{cause}", nobody) for cause in model.structure.causes]
    return {
        "deaths": deaths.sum(0),
        "daily_deaths": deaths,
        "deaths_by_length": jnp.stack(by_length),
        "alive": sums["alive"],
        "hatched": sums["hatched"],
        "unhatched": sums["count"] - jnp.cumsum(sums["hatched"]),
        "survivors_by_growth": sums.get("by_growth"),
        "survivors_by_hatch_day": sums.get("by_hatch_day"),
        "length_frequency": sums.get("lengths"),
    }


def _blanked(
    model: Model, request: Request, found: dict[str, Array], broken: Array
) -> dict[str, Array]:
    """The requested outputs, with NaN for a broken run and for days past a run's last."""
    max_days = model.structure.max_days
    # A traced value can outgrow its padding. That must not pass for a result either.
    broken |= model.days > max_days
    if not request.expected_larvae:
        broken |= model.cohort.size > model.structure.max_larvae
    day_of = {
        "day": jnp.arange(1, max_days + 1, dtype=jnp.float32),
        "length_day": jnp.array(request.length_days, jnp.float32),
    }
    outputs = {"non_finite": broken.astype(jnp.float32)}
    for name, variable in request.variables.items():
        if name not in outputs:
            value, missing = found[name], broken
            if variable.dimensions and variable.dimensions[0] in day_of:
                missing |= day_of[variable.dimensions[0]] > model.days
                missing = missing.reshape((-1,) + (1,) * (value.ndim - 1))
            outputs[name] = jnp.where(missing, jnp.nan, value)
    return outputs


def _mean(summed: Array, count: Array) -> Array:
    """NaN over nobody, in a way that leaves gradients finite."""
    return jnp.where(count > 0, summed / jnp.where(count > 0, count, 1), jnp.nan)


def _totals(model: Model, blocks: Sums, sums: Sums) -> dict[str, Array]:
    survivors = sums["survivors"]
    survival = survivors / sums["count"]
    mean_mm = _mean(sums["survivor_mm"], survivors)
    block_mean_mm = blocks["survivor_mm"] / jnp.where(
        blocks["survivors"] > 0, blocks["survivors"], 1
    )
    between_blocks = (blocks["survivors"] * (block_mean_mm - jnp.nan_to_num(mean_mm)) ** 2).sum()
    variance = _mean(sums["survivor_mm2_about_mean"] + between_blocks, survivors)
    spread = variance > 0
    log_survival = jnp.log(jnp.where(survival > 0, survival, 1))
    return {
        "survival": survival,
        "survivor_length_mm": mean_mm,
        "survivor_length_sd_mm": jnp.where(
            spread, jnp.sqrt(jnp.where(spread, variance, 1)), variance
        ),
        "survivor_growth_mm_per_day": _mean(sums["survivor_growth"], survivors),
        "survivor_hatch_day": _mean(sums["survivor_hatch_day"], survivors),
        "mortality_per_day": jnp.where(survival > 0, (0 - log_survival) / model.days, jnp.nan),
    }


def _selection(
    model: Model, found: dict[str, Array], deaths: Array, by_mm: Array, by_mm_spared: Array
) -> dict[str, Array]:
    """Paradis' index of size selection, and Cowan's threshold day and final length ratio."""
    with_predators, without = (
        _mean(jnp.cumsum(each), each.sum()) for each in (by_mm, by_mm_spared)
    )
    living_mm, dead_mm = found["living_length_mm"], found["dead_length_mm"]
    day = jnp.arange(1, len(deaths) + 1, dtype=jnp.float32)
    # Equal lengths must not pass for a difference through the rounding of two sums.
    shorter = dead_mm < living_mm * (1 - 1e-5)
    comparable = ~jnp.isnan(dead_mm + living_mm)
    threshold = jnp.where(comparable & ~shorter, day, 0).max() + 1
    reached = (shorter & (day >= threshold)).any()
    share_before = _mean(jnp.where(day < threshold, deaths, 0).sum(), deaths.sum())
    last = model.days.astype(jnp.int32) - 1
    return {
        "selection_index": jnp.abs(with_predators - without).max(),
        "threshold_day": jnp.where(reached, threshold, jnp.nan),
        "deaths_before_threshold": jnp.where(reached, share_before, jnp.nan),
        "final_length_ratio": dead_mm[last] / living_mm[last],
    }


def _records(model: Model, blocks: Sums) -> dict[str, Array]:
    died = ~jnp.isnan(blocks["death_day"])
    columns = {
        "larva_hatch_day": blocks["own_hatch_day"],
        "larva_hatch_length_mm": blocks["own_hatch_length_mm"],
        "larva_length_mm": jnp.where(died, blocks["death_mm"], blocks["last_mm"]),
        "larva_death_day": blocks["death_day"],
        "larva_cause": blocks["cause"],
    }
    count = model.structure.max_larvae
    real = jnp.arange(count, dtype=jnp.float32) < model.cohort.size
    return {name: jnp.where(real, each.ravel()[:count], jnp.nan) for name, each in columns.items()}
