"""Each day's hazard from every predator and from background mortality.

A predator's hazard depends on the larva's length alone, so it is tabulated: once for each
parameter point, or for each run when its individuals are drawn.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.biology import as_listed, background
from jaxlarva.biology.conditions import Today
from jaxlarva.biology.day import Hazard
from jaxlarva.biology.environment import Light, within
from jaxlarva.biology.predation import Predator
from jaxlarva.engine import draws
from jaxlarva.engine.histograms import histogram
from jaxlarva.engine.lanes import Layout, look_up
from jaxlarva.engine.length_table import LengthTable, tabulate
from jaxlarva.engine.model import Law, Model, PredatorKind, Structure
from jaxlarva.quantities.distributions import Classes, Fixed, exact_classes
from jaxlarva.quantities.series import Along, Series, is_constant, on_day

# Encounters are linear in day length, or nearly so for a predator that also hunts at night.
_DAY_LENGTH_NODES, _NODES_OVER_ALL_DAY_LENGTHS = 5, 9

Tables = tuple[Any, ...]


def meetings(
    model: Model, predator: Predator, sizes: Classes, light_share: Array, length_mm: Array
) -> tuple[Array, Array]:
    """Meetings a day at one predator per m³, and those of them that are lethal."""
    speed = model.surroundings.swimming.mm_per_s(length_mm)
    met, chance = predator.by_class(length_mm, speed, light_share, sizes)
    return met.sum(0), (met * chance).sum(0)


def point_tables(model: Model, layout: Layout) -> Tables:
    """The tables that all runs of a point share; None for a predator that needs none yet."""
    return tuple(
        None
        if laws.individuals
        else _table(model, predator, laws, predator.size_mm.classes(), layout)
        for predator, laws in zip(model.predators, model.structure.predators, strict=True)
    )


def run_tables(model: Model, shared: Tables, key: draws.Words, layout: Layout) -> Tables:
    """The tables of one run, with those of predators whose individuals are drawn for it."""
    tables = list(shared)
    for index, laws in enumerate(model.structure.predators):
        if laws.individuals:
            predator = model.predators[index]
            individual = jnp.arange(laws.individuals, dtype=jnp.int32)
            word = draws.word(key, individual, 0, draws.PREDATOR_SIZES + index)
            size_mm = predator.size_mm.quantile(draws.uniform(word))
            sizes = exact_classes(size_mm, jnp.ones_like(size_mm))
            tables[index] = _table(model, predator, laws, sizes, layout)
    # A batch pairs its shared tables beforehand, once for all runs of a point.
    return for_a_core(model, tuple(tables)) if layout.is_serial else tuple(tables)


def for_a_core(model: Model, tables: Tables) -> Tables:
    """With each `LengthTable` paired, unless changing light has it blended anew each day."""
    if not is_constant(model.surroundings.light.hours_per_day):
        return tables
    return mapped(lambda each: each.paired() if isinstance(each, LengthTable) else each, tables)


def mapped(change: Callable[[Any], Any], tables: Tables) -> Tables:
    """`change` of each `LengthTable`, and of each array that is in none."""
    return jax.tree.map(change, tables, is_leaf=lambda each: isinstance(each, LengthTable))


def _table(
    model: Model, predator: Predator, laws: PredatorKind, sizes: Classes, layout: Layout
) -> Any:
    first_day, kill = jnp.float32(1), laws.kill
    if kill is None:
        length_mm = as_listed.bin_centres_mm()
        speed = model.surroundings.swimming.mm_per_s(length_mm)
        met, chance = predator.by_class(
            length_mm, speed, model.surroundings.light.share(first_day), sizes
        )
        chance = predator.spare_the_long(length_mm[None], chance)
        return as_listed.odds(on_day(predator.per_m3, first_day) * met, chance)
    predator = _with_sharp_gape(predator)
    reach_mm = _reach_mm(model) if layout.is_serial else None

    def at_light(light_share: Array) -> Any:
        return tabulate(partial(meetings, model, predator, sizes, light_share), reach_mm)

    def hazard(length_mm: Array) -> tuple[Array]:
        rates = meetings(
            model, predator, sizes, model.surroundings.light.share(first_day), length_mm
        )
        return (kill(*(on_day(predator.per_m3, first_day) * rate for rate in rates)),)

    if _is_steady(model, predator):
        return tabulate(hazard, reach_mm)
    if not is_constant(model.surroundings.light.hours_per_day):
        return lax.map(at_light, _light_nodes(model.surroundings.light))
    return at_light(model.surroundings.light.share(first_day))


def _is_steady(model: Model, predator: Predator) -> bool:
    """With no series, the table holds the hazard itself. Otherwise it holds the meetings."""
    return is_constant(predator.per_m3) and is_constant(model.surroundings.light.hours_per_day)


def _with_sharp_gape(predator: Predator) -> Predator:
    """The gape of a predator of one size is a step. Keep it out of the table, which blurs steps."""
    if predator.gape_ratio is None or not isinstance(predator.size_mm, Fixed):
        return predator
    safe_mm = predator.gape_ratio * predator.size_mm.value
    if predator.safe_length_mm is not None:
        safe_mm = jnp.minimum(safe_mm, predator.safe_length_mm)
    return predator._replace(gape_ratio=None, safe_length_mm=safe_mm)


def _light_nodes(light: Light) -> Array:
    if not isinstance(hours := light.hours_per_day, Series):
        return jnp.linspace(0, 1, _NODES_OVER_ALL_DAY_LENGTHS, dtype=jnp.float32)
    shares = hours.factor * hours.values / 24
    return jnp.linspace(shares.min(), shares.max() + 1e-4, _DAY_LENGTH_NODES)


def _reach_mm(model: Model) -> Array | None:
    start = model.cohort.length_mm
    return start and model.growth.reach_mm(start.extremes(), model.surroundings, model.days)


def needs_census(structure: Structure) -> bool:
    """Whether a larva's hazard depends on the rest of its cohort, as under the as-listed rule."""
    return any(predator.kill is None for predator in structure.predators)


def census_of(layout: Layout, length_mm: Array, living: Array, lanes: Array | None) -> Array:
    """The living, by the length bins of that rule."""
    return histogram(layout, as_listed.length_bin(length_mm), living, as_listed.LENGTH_BINS, lanes)


def hazards_on(day: Array, model: Model, tables: Tables, census: Array | None) -> dict[str, Hazard]:
    """By cause, the day's hazard as a function of the larvae. The `census` is that at dawn."""
    hazards: dict[str, Hazard] = {}
    for predator, laws, table in zip(
        model.predators, model.structure.predators, tables, strict=True
    ):
        present = within(day, predator.first_day, predator.last_day)
        if laws.kill is None:
            assert census is not None
            by_bin = jnp.where(present, as_listed.hazard_by_bin(table, census), 0)
            hazards[laws.name] = partial(_binned_hazard, by_bin)
        else:
            hazards[laws.name] = _tabulated_hazard(day, model, predator, laws.kill, table, present)
    if model.background or model.periods:
        hazards["background"] = partial(background.hazard, model.background, model.periods)
    return hazards


def _tabulated_hazard(
    day: Array, model: Model, predator: Predator, kill: Law, table: Any, present: Array
) -> Hazard:
    light, spare_the_long = model.surroundings.light, _with_sharp_gape(predator).spare_the_long
    light_by_track = isinstance(light.hours_per_day, Along) or isinstance(light.latitude, Along)
    is_blended = not is_constant(light.hours_per_day)
    # A core blends the day's table once. Packed runs share their tables, so each lane blends.
    by_lane = light_by_track or (is_blended and table[0].first_row is not None)
    if is_blended and not by_lane:
        nodes = _light_nodes(light)
        weight = jnp.maximum(1 - jnp.abs(light.share(day) - nodes) / (nodes[1] - nodes[0]), 0)
        table = jax.tree.map(lambda rows: (weight[:, None] * rows).sum(0) / weight.sum(), table)
    shared_per_m3 = None if isinstance(predator.per_m3, Along) else on_day(predator.per_m3, day)

    def in_own_light(column: LengthTable, today: Today) -> Array:
        nodes = _light_nodes(light)
        node = (light.share(*today.when) - nodes[0]) / (nodes[1] - nodes[0])
        below = jnp.clip(jnp.floor(node), 0, len(nodes) - 2)
        darker, lighter = (column.at(today.length_mm, row) for row in (below, below + 1))
        return darker + (node - below) * (lighter - darker)

    def hazard(today: Today) -> Array:
        per_m3 = on_day(predator.per_m3, *today.when) if shared_per_m3 is None else shared_per_m3
        read = (
            in_own_light(each, today) if by_lane else each.at(today.length_mm) for each in table
        )
        found = [jnp.where(x < 0, 0, x) for x in read]
        risk = found[0] if _is_steady(model, predator) else kill(*(per_m3 * x for x in found))
        return present.astype(jnp.float32) * spare_the_long(today.length_mm, risk)

    return hazard


def _binned_hazard(by_bin: Array, today: Today) -> Array:
    return look_up(by_bin, as_listed.length_bin(today.length_mm))
