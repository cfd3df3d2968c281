"""One whole run: hatch the cohort block by block, live its days, and turn sums into outputs."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.engine import draws
from jaxlarva.engine.hatching import hatch
from jaxlarva.engine.hazards import Tables, point_tables, run_tables
from jaxlarva.engine.lanes import ROW, Layout
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.loop import run_block
from jaxlarva.engine.model import Model, Structure, Values, assemble
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.step import Run
from jaxlarva.engine.tally import Sums

# Larvae do not interact, so a large cohort is run in blocks that stay in a core's cache.
_BLOCK_LANES = 16384


def block_shape(structure: Structure, request: Request, layout: Layout) -> tuple[int, int]:
    """The number of blocks, and the lanes in each."""
    larvae, step = request.expected_larvae or structure.max_larvae, layout.tile or ROW
    interact = any(predator.kill is None for predator in structure.predators)
    blocks = 1 if interact else -(-larvae // _BLOCK_LANES)
    return blocks, -(-larvae // (blocks * step)) * step


@partial(jax.jit, static_argnums=(0, 1))
def run_alone(
    structure: Structure, request: Request, values: Values, key: Array
) -> dict[str, Array]:
    """One run on whole padded arrays, which every JAX transformation can take."""
    model, layout = assemble(structure, values), Layout()
    tables = point_tables(model, layout)
    outputs = run_once(model, tables, (key[0], key[1]), request, layout, jnp.float32(jnp.inf))
    return {name: outputs[name] for name in request.variables}


def run_once(
    model: Model,
    shared: Tables,
    key: draws.Words,
    request: Request,
    layout: Layout,
    compaction_days: Array,
    hatched: Larvae | None = None,
) -> dict[str, Array]:
    """The requested outputs of one run, and the `lane_days` that were computed for them.

    A cohort of one block may be given already `hatched`.
    """
    tables = run_tables(model, shared, key, layout)
    if "larvae" in request.save:
        compaction_days = jnp.float32(jnp.inf)
    blocks = _block_sums(model, tables, key, request, layout, compaction_days, hatched)
    sums = jax.tree.map(lambda each: each.sum(0), blocks)
    larvae_each = model.cohort.size / sums["count"] if request.expected_larvae else 1.0

    days = jnp.arange(1, model.structure.max_days + 1, dtype=jnp.float32)
    zeros = jnp.zeros_like(days)
    deaths = jnp.stack([sums.get(f"deaths/{cause}", zeros) for cause in model.structure.causes], 1)
    found = _totals(model, blocks, sums)
    counts = {
        "deaths": deaths.sum(0),
        "daily_deaths": deaths,
        "alive": sums["alive"],
        "hatched": sums["hatched"],
        "unhatched": sums["count"] - jnp.cumsum(sums["hatched"]),
        "survivors_by_growth": sums.get("by_growth"),
        "survivors_by_hatch_day": sums.get("by_hatch_day"),
        "length_frequency": sums.get("lengths"),
    }
    if "death_lengths" in request.save:
        nobody = jnp.zeros(request.length_bins, jnp.float32)
        by_cause = [sums.get(f"death_lengths/{cause}", nobody) for cause in model.structure.causes]
        counts["deaths_by_length"] = jnp.stack(by_cause)
    if request.needs_daily_lengths:
        found["living_length_mm"] = _mean(sums["living_mm"], sums["alive"])
        found["dead_length_mm"] = _mean(sums["dead_mm"], deaths.sum(1))
    if {"length_frequency_without_predators", "selection_index"} & set(request.variables):
        spared = model._replace(structure=replace(model.structure, predators=()), predators=())
        twin = _block_sums(spared, (), key, request, layout, compaction_days, hatched)
        twin = jax.tree.map(lambda each: each.sum(0), twin)
        sums["broken"] += twin["broken"]
        counts["length_frequency_without_predators"] = twin.get("lengths")
        if "selection" in request.save:
            found |= _selection(model, found, deaths.sum(1), sums["by_mm"], twin["by_mm"])
    if "larvae" in request.save:
        found |= _records(model, blocks)
    found |= {name: larvae_each * count for name, count in counts.items() if count is not None}

    # A traced value can outgrow its padding. That must not pass for a result either.
    broken = (sums["broken"] > 0) | (model.days > len(days))
    if not request.expected_larvae:
        broken |= model.cohort.size > model.structure.max_larvae
    day_of = {"day": days, "length_day": jnp.array(request.length_days, jnp.float32)}
    outputs = {"non_finite": broken.astype(jnp.float32), "lane_days": sums["lane_days"]}
    for name, variable in request.variables.items():
        if name not in outputs:
            value, missing = found[name], broken
            if variable.dimensions and variable.dimensions[0] in day_of:
                missing |= day_of[variable.dimensions[0]] > model.days
                missing = missing.reshape((-1,) + (1,) * (value.ndim - 1))
            outputs[name] = jnp.where(missing, jnp.nan, value)
    return outputs


def _block_sums(
    model: Model,
    tables: Tables,
    key: draws.Words,
    request: Request,
    layout: Layout,
    compaction_days: Array,
    hatched: Larvae | None,
) -> Sums:
    blocks, lanes = block_shape(model.structure, request, layout)
    run = Run(model, key, bool(request.expected_larvae), layout)

    def one_block(block: Array) -> Sums:
        number = block * lanes + jnp.arange(lanes, dtype=jnp.int32)
        larvae = hatched or hatch(model, key, number, request.expected_larvae)
        size = request.expected_larvae or model.cohort.size.astype(jnp.int32)
        count = jnp.clip(size - block * lanes, 0, lanes)
        return run_block(run, request, tables, larvae, count, compaction_days)

    return lax.map(one_block, jnp.arange(blocks, dtype=jnp.int32))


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
