"""What every growth process is. The engine knows a process by this interface alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from jax import Array

from jaxlarva.biology.conditions import Surroundings, Today
from jaxlarva.biology.feeding import Diet
from jaxlarva.quantities.binding import Parts
from jaxlarva.quantities.parameter import Choice, Parameter


class Luck(Protocol):
    """A day's random numbers, for a process that `DRAWS_DAILY`."""

    def uniform(self) -> Array:
        """A draw for each larva."""

    def catch_ug(
        self, diet: Callable[[Array], Diet], ml_per_s: Array, prey_ug: Sequence[Array], who: Array
    ) -> Array:
        """The mass that each of `who` catches, on the `diet` for the volume that it searches."""


class Hatchling(Protocol):
    """All that a process reads at hatching, as a pytree: equal ones give equal cohorts."""

    @property
    def traits(self) -> Mapping[str, Any]:
        """What each larva draws."""

    def body(self, size: Array, is_mass: bool, drawn: dict[str, Array]) -> tuple[Any, dict]:
        """A body from a length or a mass; and those of the traits `drawn` that last for life."""


@dataclass(frozen=True)
class Growth:
    """A body is any pytree with a `length_mm` and a `mass_ug`, which may be None."""

    LAWS: ClassVar[Mapping[str, Any]]  # the names that `growth.law` has for this process
    DECLARES: ClassVar[Mapping[str, Choice | Parameter]] = {}  # beside its law's parameters
    SECTIONS: ClassVar[Mapping[str, Any]] = {}  # further tables of parameters
    GROUPS: ClassVar[Mapping[str, Any]] = {}  # and sets of named tables, with one or more in each
    READS: ClassVar[tuple[str, ...]] = ()  # paths elsewhere that exist only for those who read them
    CAUSES: ClassVar[tuple[str, ...]] = ()  # of death
    DRAWS_DAILY: ClassVar[bool] = False
    # Daily luck that `Hatchling.body` can settle in advance, if `drawn` has these uniform shares.
    # Expected mode spreads them evenly over its larvae, as it does their traits.
    DRAWN_AHEAD: ClassVar[tuple[str, ...]] = ()
    NS_PER_LARVA_DAY: ClassVar[float]  # roughly, over the living and the dead

    @classmethod
    def of(cls, parts: Parts) -> Self:
        """With its parameters."""
        raise NotImplementedError

    @classmethod
    def asks(cls, entries: Mapping[str, Any]) -> tuple[str, ...]:
        """The inputs that it reads itself, apart from its laws'."""
        return ()

    @classmethod
    def length_mm_at(cls, mass_ug: Any, entries: Mapping[str, Any]) -> Any:
        """The length at a mass, for checking a scenario. It starts no backend."""
        raise NotImplementedError

    def hatchling(self) -> Hatchling:
        """Its state at hatching."""
        raise NotImplementedError

    def move(self, today: Today, luck: Luck) -> Any:
        """The bodies, after the day's movement."""
        return today.body

    def is_growing(self, today: Today) -> Array:
        """Who is old enough. The others keep their bodies."""
        return today.begun

    def feed_and_grow(self, today: Today, luck: Luck) -> Any:
        """The bodies at the end of the day."""
        raise NotImplementedError

    def deaths(self, body: Any) -> dict[str, Array]:
        """For each of `CAUSES`, who dies of it."""
        return {}

    def exposed(self, dawn: Any, dusk: Any) -> Any:
        """The bodies that meet predators."""
        return dusk

    def growing_days(self, age_days: Array) -> Array:
        """The days over which a larva of this age has gained its length."""
        return age_days

    def reach_mm(self, start_mm: Array, around: Surroundings, days: Array) -> Array | None:
        """The shortest and longest that larvae can be, from those at hatching, if that is known."""
        return None
