"""A scenario as a pytree, and its flat parameters put together as laws that can be called."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlarva.biology.background import Period
from jaxlarva.biology.cohort import Cohort
from jaxlarva.biology.conditions import INPUTS, Surroundings
from jaxlarva.biology.eggs import Eggs
from jaxlarva.biology.environment import Light, Temperature
from jaxlarva.biology.growth import Growth
from jaxlarva.biology.movement import Swimming
from jaxlarva.biology.predation import Predator
from jaxlarva.biology.recruitment import Recruitment
from jaxlarva.engine.drift import Drift
from jaxlarva.quantities.binding import BoundLaw, Parts
from jaxlarva.quantities.series import on_day

Law = Callable[..., Any]
Values = Mapping[str, Array]


@dataclass(frozen=True)
class PredatorKind:
    """The static part of a predator. `kill` is None for the as-listed rule."""

    name: str
    kill: Law | None
    individuals: int | None


@dataclass(frozen=True)
class Structure:
    """All that fixes shapes or picks laws. Each distinct structure is compiled once."""

    max_days: int
    max_larvae: int
    growth: type[Growth]
    predators: tuple[PredatorKind, ...]
    other_causes: tuple[str, ...]
    choices: tuple[tuple[str, Any], ...]
    forms: tuple[tuple[str, str], ...]

    @property
    def causes(self) -> tuple[str, ...]:
        """Every cause of death, in the order of the `cause` axis."""
        return (*(predator.name for predator in self.predators), *self.other_causes)


class Model(NamedTuple):
    """Every process of one parameter point."""

    structure: Structure
    days: Array
    cohort: Cohort
    surroundings: Surroundings
    eggs: Eggs
    growth: Growth
    recruitment: Recruitment
    drift: Drift | None
    predators: tuple[Predator, ...]
    background: BoundLaw | None
    periods: tuple[Period, ...]

    def without_predators(self) -> "Model":
        """The same larvae in the same sea, alone."""
        return self._replace(structure=replace(self.structure, predators=()), predators=())


def assemble(structure: Structure, values: Values) -> Model:
    """Hand each process its parameters."""
    numbers = {path: jnp.asarray(value, jnp.float32) for path, value in values.items()}
    parts = Parts(numbers, dict(structure.forms), dict(structure.choices))

    def predator(section: str) -> Predator:
        met, attack, capture = (parts.law(f"{section}.{k}") for k in Predator._fields[:3])
        return Predator(met, attack, capture, **parts.arguments(Predator, section))

    predators = {each.name: predator(f"predators.{each.name}") for each in structure.predators}
    by_track = [numbers.get(f"tracks.{name}") for name in Drift._fields[1:]]
    return Model(
        structure=structure,
        days=numbers["days"],
        cohort=parts.section(Cohort, "cohort"),
        surroundings=_surroundings(parts, predators),
        eggs=Eggs(parts.law_if_any("eggs"), parts.law_if_any("eggs.mortality")),
        growth=structure.growth.of(parts),
        recruitment=parts.section(Recruitment, "recruitment"),
        drift=Drift(numbers["tracks.first_day"], *by_track)
        if "tracks.first_day" in numbers
        else None,
        predators=tuple(predators.values()),
        background=parts.law_if_any("background"),
        periods=parts.members(Period, "background.periods"),
    )


def _surroundings(parts: Parts, predators: Mapping[str, Predator]) -> Surroundings:
    light = parts.section(Light, "light")
    if light.latitude is not None:
        light = light._replace(first_day_of_year=parts.first_date()[1])
    sections = dict(each.section for each in INPUTS.values() if each.section)
    named: dict[str, Any] = {f"{name}_per_m3": each.density for name, each in predators.items()}
    for path in parts.forms:
        if path.startswith("conditions."):
            named[path.removeprefix("conditions.")] = partial(on_day, parts.value(path))
    return Surroundings(
        light,
        parts.section(Temperature, "temperature"),
        parts.section(Swimming, "swimming"),
        {at: parts.section(kind, at) for at, kind in sections.items() if parts.arguments(kind, at)},
        named,
    )
