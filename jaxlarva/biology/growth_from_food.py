"""Letcher's larva: it drifts among patches, forages, turns food into mass, and can starve."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxlarva.biology import durations
from jaxlarva.biology.bioenergetics import Bioenergetics, Starvation
from jaxlarva.biology.conditions import Today, offered_to
from jaxlarva.biology.feeding import Feeding, Prey, optimal_diet
from jaxlarva.biology.growth import Growth, Luck
from jaxlarva.biology.movement import PreyField
from jaxlarva.quantities.binding import BoundLaw, Parts
from jaxlarva.quantities.distributions import Coin
from jaxlarva.quantities.parameter import Choice

# The first two stays in a habitat decide most of a larva's luck. A third gains nothing.
_STAYS = ("first stay", "second stay")


class Forager(NamedTuple):
    """The body of a feeding larva."""

    length_mm: Array
    mass_ug: Array
    peak_mass_ug: Array
    in_patch: Array
    yolk_left: Array | None  # as a share of the yolk-sac period; below 0 once it feeds


class _Hatchling(NamedTuple):
    traits: dict[str, Coin]
    energetics: Bioenergetics
    yolk: Array | None
    patches: PreyField

    def body(self, size: Array, is_mass: bool, drawn: dict[str, Array]) -> tuple[Forager, dict]:
        mass_ug = size if is_mass else self.energetics.mass_ug(size)
        length_mm = self.energetics.length_mm(size) if is_mass else size
        in_patch, stays = drawn["in patch"], [name for name in _STAYS if name in drawn]
        ends = self.patches.days_of_change(in_patch, [drawn[name] for name in stays])
        body = Forager(length_mm, mass_ug, mass_ug, in_patch, self.yolk)
        return body, dict(zip(stays, ends, strict=True))


@dataclass(frozen=True)
class GrowthFromFood(Growth):
    """Letcher et al. (1996)."""

    prey_field: PreyField
    prey_types: tuple[Prey, ...]
    feeding: Feeding
    energetics: Bioenergetics
    starvation: Starvation
    yolk_sac: BoundLaw | None

    LAWS: ClassVar = {"bioenergetic": Bioenergetics}
    DECLARES: ClassVar = {
        "yolk_sac.law": Choice(
            "Time to first feeding, in place of feeding.first_day_*",
            durations.LAWS,
            None,
            offered_to("duration"),
            True,
        )
    }
    SECTIONS: ClassVar = {"prey": PreyField, "feeding": Feeding, "starvation": Starvation}
    GROUPS: ClassVar = {"prey.types": Prey}
    READS = ("cohort.mass_ug", "temperature.metabolism_q10", "temperature.max_intake_q10")
    CAUSES = ("starvation",)
    DRAWS_DAILY = True
    DRAWN_AHEAD = _STAYS
    NS_PER_LARVA_DAY = 10

    @classmethod
    def of(cls, parts: Parts) -> Self:
        return cls(
            parts.section(PreyField, "prey"),
            parts.members(Prey, "prey.types"),
            parts.section(Feeding, "feeding"),
            parts.section(Bioenergetics, "growth"),
            parts.section(Starvation, "starvation"),
            parts.law_if_any("yolk_sac"),
        )

    @classmethod
    def asks(cls, entries: Mapping[str, Any]) -> tuple[str, ...]:
        return "light_share", "larva_mm_per_s"

    @classmethod
    def length_mm_at(cls, mass_ug: Any, entries: Mapping[str, Any]) -> Any:
        energetics = Bioenergetics(*(entries[f"growth.{name}"] for name in Bioenergetics._fields))
        return energetics.length_mm(mass_ug)

    def hatchling(self) -> _Hatchling:
        yolk = jnp.float32(1) if self.yolk_sac else None
        patches = self.prey_field._replace(level=jnp.float32(1))  # Hatching does not read it.
        return _Hatchling({"in patch": Coin(patches.patch_share)}, self.energetics, yolk, patches)

    def move(self, today: Today, luck: Luck) -> Forager:
        in_patch = self.prey_field.move(today.body.in_patch, luck.uniform())
        if ends := [today.birth.traits[name] for name in _STAYS if name in today.birth.traits]:
            changes = sum(jnp.where(today.day_of_life == end, 1.0, 0.0) for end in ends)
            as_drawn = abs(today.body.in_patch - changes)
            in_patch = jnp.where(today.day_of_life > ends[-1], in_patch, as_drawn)
        body = today.body._replace(in_patch=jnp.where(today.begun, in_patch, today.body.in_patch))
        if not self.yolk_sac:
            return body
        used = today.as_larva(1 / durations.checked(self.yolk_sac(today.ask)))
        return body._replace(yolk_left=body.yolk_left - jnp.where(today.begun, used, 0))

    def is_growing(self, today: Today) -> Array:
        if self.yolk_sac:
            return today.begun & ~(today.body.yolk_left >= 0)
        first_age_days = self.feeding.first_feeding_age_days(today.birth.hatch_length_mm)
        return today.begun & (today.age_days >= first_age_days)

    def _intake_ug(self, today: Today, luck: Luck) -> Array:
        """Eq. 13."""
        light, warmth, swimming, *_ = today.surroundings
        length_mm, mass_ug, _, in_patch, _ = today.body
        ml_per_s = self.feeding.search_ml_per_s(length_mm, swimming.mm_per_s(length_mm))
        ml_per_s *= light.share(*today.when) * self.prey_field.local_level(in_patch, *today.when)
        diet = partial(optimal_diet, self.feeding, self.prey_types, length_mm, mass_ug)
        prey_ug = [prey.mass_ug for prey in self.prey_types]
        caught_ug = luck.catch_ug(diet, ml_per_s, prey_ug, self.is_growing(today))
        most_ug = self.feeding.max_intake_ug(mass_ug)
        return jnp.minimum(caught_ug, warmth.scaled(most_ug, warmth.max_intake_q10, *today.when))

    def feed_and_grow(self, today: Today, luck: Luck) -> Forager:
        light, warmth, *_ = today.surroundings
        length_mm, mass_ug, peak_mass_ug, in_patch, yolk_left = today.body
        intake_ug = self._intake_ug(today, luck)
        metabolism_ug = self.energetics.metabolism_ug(mass_ug, light.share(*today.when))
        metabolism_ug = warmth.scaled(metabolism_ug, warmth.metabolism_q10, *today.when)
        unfed_loss_ug = self.starvation.unfed_loss_ug(mass_ug, length_mm)
        gain_ug = self.energetics.gain_ug(mass_ug, intake_ug, metabolism_ug, unfed_loss_ug)
        gain_ug = today.as_larva(gain_ug)
        if self.yolk_sac:  # It feeds for the part of the day after its yolk ran out.
            fed_days = -yolk_left * durations.checked(self.yolk_sac(today.ask))
            gain_ug *= jnp.clip(fed_days / jnp.maximum(today.as_larva(jnp.float32(1)), 1e-6), 0, 1)
        # A larva that loses all its mass has starved; the floor keeps its state finite.
        fed_ug = jnp.maximum(mass_ug + gain_ug, 1e-3 * mass_ug)
        mass_ug = jnp.where(self.is_growing(today), fed_ug, mass_ug)
        new_peak_ug = jnp.maximum(peak_mass_ug, mass_ug)
        grown_mm = self.energetics.length_mm(new_peak_ug)
        length_mm = jnp.where(mass_ug > peak_mass_ug, grown_mm, length_mm)
        return Forager(length_mm, mass_ug, new_peak_ug, in_patch, yolk_left)

    def deaths(self, body: Forager) -> dict[str, Array]:
        return {"starvation": self.starvation.starves(body.mass_ug, body.peak_mass_ug)}
