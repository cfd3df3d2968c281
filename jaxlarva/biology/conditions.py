"""What larvae meet on a day, and the one list of what a law can ask for."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlarva.biology.cohort import Birth, Stage, hatch_day_of
from jaxlarva.biology.environment import Light, Temperature
from jaxlarva.biology.movement import Swimming
from jaxlarva.quantities.arithmetic import power
from jaxlarva.quantities.parameter import Parameter
from jaxlarva.quantities.series import Daily, on_day

OWN_CONDITION = Parameter("", "A condition that laws can ask for by its name", varies="by day")


class Surroundings(NamedTuple):
    """What every process can read."""

    light: Light
    temperature: Temperature
    swimming: Swimming
    sections: dict[str, Any]  # those of `INPUTS` that the scenario has
    named: dict[str, Callable[..., Array]]  # by day and track: own conditions, predators' densities


class Today(NamedTuple):
    """Some larvae on one day, which `counts` unless the run is over."""

    surroundings: Surroundings
    day: Array
    counts: Array
    birth: Birth
    stage: Stage
    body: Any
    incubation_days: Array | None = None

    @property
    def when(self) -> tuple[Array, Array | None]:
        """The day and the tracks, on which a condition depends."""
        return self.day, self.birth.track

    @property
    def length_mm(self) -> Array:
        """Every kind of body has one."""
        return self.body.length_mm

    @property
    def hatch_day(self) -> Array:
        """With the part of that day which had passed."""
        return hatch_day_of(self.birth, self.stage)

    @property
    def age_days(self) -> Array:
        """At the end of the day: 1 for a larva that hatched at its start."""
        return self.day - self.hatch_day + 1

    @property
    def day_of_life(self) -> Array:
        """1 on the day of hatching, however late in it that was."""
        return self.day - jnp.floor(self.hatch_day) + 1

    def share_since(self, elapsed_days: Array) -> Array:
        """The part of the day after some event, and before a larva recruits or is lost."""
        # At a tie, a minimum or a maximum would pass on only half of the gradient.
        share = jnp.where(elapsed_days <= 1, elapsed_days, 1)
        ends = [each for each in (self.birth.lost_at, self.stage.recruited_at) if each is not None]
        if ends:
            left_days = self.day - jnp.minimum(ends[0], ends[-1])
            share -= jnp.where(left_days >= 0, left_days, 0)
        return jnp.where(self.counts & (share > 0), share, 0)

    @property
    def has_whole_days(self) -> bool:
        """Whether no life begins or ends within a day."""
        return all(each is None for each in (*self.stage, self.birth.track))

    @property
    def begun(self) -> Array:
        """Who is a larva for some of the day."""
        if self.has_whole_days:
            return (self.birth.first_day <= self.day) & self.counts
        return self.share_since(self.age_days) > 0

    def as_larva(self, per_day: Array) -> Array:
        """A daily rate, over the part of the day that is spent as a larva."""
        return per_day if self.has_whole_days else per_day * self.share_since(self.age_days)

    def ask(self, name: str) -> Array:
        """One of `INPUTS`, or a condition by its name."""
        return (
            INPUTS[name].value(self)
            if name in INPUTS
            else self.surroundings.named[name](*self.when)
        )


class Meeting(NamedTuple):
    """A larva and a predator. Only sizes and light count, so that a hazard can be tabulated."""

    length_mm: Array
    predator_mm: Array
    larva_mm_per_s: Array
    light_share: Array

    def ask(self, name: str) -> Array:
        """One of `INPUTS`."""
        return INPUTS[name].value(self)


class Food(NamedTuple):
    """For larvae that do not forage."""

    level: Annotated[Daily, Parameter("1", "Prey level, in any unit", min=0, varies="by day")]


class MassAtLength(NamedTuple):
    """For larvae that grow in length."""

    ug_at_1mm: Annotated[Array, Parameter("ug", "Dry mass of a 1 mm larva", positive=True)]
    exponent: Annotated[Array, Parameter("1", "Power of length in mass", min=1, max=6)]


def _mass_ug(today: Today) -> Array:
    if today.body.mass_ug is not None:
        return today.body.mass_ug
    ug_at_1mm, exponent = today.surroundings.sections["mass"]
    return ug_at_1mm * power(today.length_mm, exponent)


def _light_share(now: Today | Meeting) -> Array:
    return now.light_share if isinstance(now, Meeting) else now.surroundings.light.share(*now.when)


def _prey_level(today: Today) -> Array:
    return on_day(today.surroundings.sections["prey"].level, *today.when)


class Input(NamedTuple):
    """Which kinds of law may ask for something, and where it comes from.

    A `section` of parameters joins a scenario once a law asks, unless its growth has it already.
    """

    laws: tuple[str, ...]
    value: Callable[[Any], Array]
    by_larva: bool = True
    section: tuple[str, Any] | None = None


_LARVAE, _PREDATORS = ("growth", "background"), ("encounter", "capture")
DAILY_LAWS = (*_LARVAE, "duration", "egg mortality")  # These may ask for named conditions too.

INPUTS = {
    "length_mm": Input(_LARVAE + _PREDATORS, lambda larvae: larvae.length_mm),
    "mass_ug": Input(_LARVAE, _mass_ug, section=("mass", MassAtLength)),
    # A law is never shown an age before hatching, where it might not be defined.
    "age_days": Input(_LARVAE, lambda today: jnp.maximum(today.age_days, 1)),
    "day": Input(DAILY_LAWS, lambda today: today.day, by_larva=False),
    "celsius": Input(DAILY_LAWS, lambda today: today.surroundings.temperature.on(*today.when)),
    "prey_level": Input(DAILY_LAWS, _prey_level, section=("prey", Food)),
    "incubation_days": Input(("egg mortality",), lambda today: today.incubation_days),
    "predator_mm": Input(_PREDATORS, lambda meeting: meeting.predator_mm),
    "larva_mm_per_s": Input(("encounter",), lambda meeting: meeting.larva_mm_per_s),
    "light_share": Input((*DAILY_LAWS, "encounter"), _light_share, by_larva=False),
}


def offered_to(law: str) -> tuple[str, ...]:
    """The names that one kind of law may ask for."""
    return tuple(name for name, each in INPUTS.items() if law in each.laws)
