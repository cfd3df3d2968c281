"""The forms of a scenario's value: a number, a distribution, a table, a series, a track's.

Users and stores spell a value as flat paths. This file alone reads a form from those. Any number
in a value may be an array, with an element for each point of a design.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from datetime import date
from typing import Any, ClassVar

import numpy as np

from jaxlarva.quantities import truncated
from jaxlarva.quantities.calendar import day_number
from jaxlarva.quantities.parameter import Parameter

# Takes what is wrong at each point, a problem with a {} for each of some paths, and those paths.
Refuser = Callable[..., None]
Ends = tuple[float, float]

_LONGEST_GAP_DAYS = 45
_FREE = ". A bound stays until it is set anew, or removed with = false"
LIST_PARTS = ("values", "frequencies", "days")


@dataclass(frozen=True)
class Value:
    """What every form can do. The fields of a form are its parts, as a user spells them."""

    path: str
    form: ClassVar[str]
    spelling: ClassVar[str]

    @classmethod
    def parts(cls) -> list[str]:
        """The names that may follow its path."""
        return [each.name for each in fields(cls)[1:] if not each.kw_only]

    @classmethod
    def needed_parts(cls) -> set[str]:
        """Those that a user must give."""
        return {
            each.name for each in fields(cls)[1:] if each.default is MISSING and not each.kw_only
        }

    def at(self, part: str) -> str:
        """The path of one part."""
        return f"{self.path}.{part}"

    def centre(self) -> Any:
        """Its mean as given, before any bounds move it."""
        raise NotImplementedError

    def scaling(self) -> tuple[str, float]:
        """The entry that scales the whole, and that entry's value for a centre of 1."""
        return self.at("factor"), vars(self)["factor"] / self.centre()

    def extremes(self) -> list[Any]:
        """What must lie in the parameter's range, once scaled."""
        return []

    def span(self) -> tuple[Any, Any]:
        """The least and greatest that the run meets; of a trait, its centre."""
        return self.centre(), self.centre()

    def check(self, refuse_if: Refuser) -> None:
        """Refuse parts that are at odds with each other, or with the run."""

    def room(self, part: str, valid: Ends) -> Ends:
        """How much of `valid` one part can take, or with no `part`, the centre."""
        return valid

    def for_engine(self, parameter: Parameter) -> dict[str, Any]:
        """Its numbers by path, with none left out."""
        return {self.at(part): getattr(self, part) for part in self.parts()}

    def describe(self, parameter: Parameter | None = None) -> str:
        """As it was given, and what that comes to. Its `parameter` may set bounds too."""
        raise NotImplementedError


@dataclass(frozen=True)
class Number(Value):
    """The same for every larva on every day."""

    value: Any
    form = "number"
    spelling = "a number"

    def centre(self) -> Any:
        return self.value

    def scaling(self) -> tuple[str, float]:
        return self.path, 1.0

    def for_engine(self, parameter: Parameter) -> dict[str, Any]:
        return {self.path: self.value}

    def describe(self, parameter: Parameter | None = None) -> str:
        return f"{self.value:g}"


@dataclass(frozen=True)
class Distribution(Value):
    """A normal or log-normal distribution, redrawn until it falls within its bounds."""

    mean: Any
    sd: Any = 0
    min: Any = None
    max: Any = None
    distribution: str = "normal"
    factor: Any = 1
    spelling = "{ mean, sd, min, max }"

    @property
    def form(self) -> str:  # type: ignore[override]
        return self.distribution

    def centre(self) -> Any:
        return self.mean * self.factor

    def extremes(self) -> list[Any]:
        return [self.mean * self.factor]

    def check(self, refuse_if: Refuser) -> None:
        mean = self.at("mean")
        if self.min is not None:
            refuse_if(
                self.mean < self.min, f"{{}} is below its bound, {{}}{_FREE}", mean, self.at("min")
            )
        if self.max is not None:
            refuse_if(
                self.mean > self.max, f"{{}} is above its bound, {{}}{_FREE}", mean, self.at("max")
            )
        if self.distribution == "lognormal":
            refuse_if(self.mean <= 0, "{} must be above 0 for a log-normal", mean)

    def room(self, part: str, valid: Ends) -> Ends:
        ends = {"mean": (self.min, self.max), "min": (None, self.mean), "max": (self.mean, None)}
        low, high = ends.get(part, (None, None))
        return valid[0] if low is None else low, valid[1] if high is None else high

    def for_engine(self, parameter: Parameter) -> dict[str, Any]:
        lowest = 1e-30 if parameter.positive else max(parameter.min, -1e30)
        bounds = {"min": lowest, "max": min(parameter.max, 1e30)}
        given = {part: getattr(self, part) for part in self.parts() if part != "distribution"}
        return {self.at(part): bounds[part] if x is None else x for part, x in given.items()}

    def describe(self, parameter: Parameter | None = None) -> str:
        parts = {"mean": self.mean, "SD": self.sd, "min": self.min, "max": self.max}
        parts["factor"] = None if self.factor == 1 else self.factor
        given = ", ".join(f"{name} {x:g}" for name, x in parts.items() if x is not None)
        mean, sd = self.realised(parameter)
        is_moved = (
            max(abs(mean - self.mean), abs(sd - self.sd)) > 0.005 * self.sd or self.factor != 1
        )
        return f"{self.distribution} ({given})" + f", so mean {mean:.4g} and SD {sd:.3g}" * bool(
            is_moved
        )

    def realised(self, parameter: Parameter | None) -> tuple[Any, Any]:
        """The mean and SD of what is drawn."""
        low, high = (parameter.min, parameter.max) if parameter else (-math.inf, math.inf)
        low, high = low if self.min is None else self.min, high if self.max is None else self.max
        margin = 0.5 if parameter and parameter.whole else 0  # A bound includes all of its day.
        moments = truncated.lognormal if self.distribution == "lognormal" else truncated.normal
        mean, sd = moments(self.mean, self.sd, low - margin, high + margin)
        return self.factor * mean, self.factor * sd


@dataclass(frozen=True)
class _Listed(Value):
    values: list[float]

    def extremes(self) -> list[Any]:
        return [end(self.values) * vars(self)["factor"] for end in (min, max)]

    def room(self, part: str, valid: Ends) -> Ends:
        if part:
            return valid
        least, most = (each / self.centre() for each in self.extremes())
        return valid[0] / (least or 1), valid[1] / (most or math.inf)


@dataclass(frozen=True)
class FrequencyTable(_Listed):
    """Values, and how common each is."""

    frequencies: list[float]
    factor: Any = 1
    shift_days: Any = 0  # for a table of days
    form = "table"
    spelling = "{ values, frequencies }"

    def centre(self) -> Any:
        return np.average(self.values, weights=self.frequencies) * self.factor + self.shift_days

    def extremes(self) -> list[Any]:
        return [each + self.shift_days for each in super().extremes()]

    def describe(self, parameter: Parameter | None = None) -> str:
        mean = np.average(self.values, weights=self.frequencies)
        sd = np.average((np.array(self.values) - mean) ** 2, weights=self.frequencies) ** 0.5
        least, most = self.extremes()
        return (
            f"a table of {len(self.values):,} values from {least:.4g} to {most:.4g}, "
            f"with mean {self.centre():.4g} and SD {sd * self.factor:.3g}"
        )


@dataclass(frozen=True)
class DailySeries(_Listed):
    """Values on some days, joined by straight lines. A run reads only its own stretch of them."""

    days: list[float]
    shift_days: Any = 0
    factor: Any = 1
    day_one: str | None = None
    run_days: Any = field(kw_only=True)
    run_starts: Any = field(kw_only=True)  # as `first_day_number` gives it
    spelling = "{ days, values }"

    @property
    def form(self) -> str:  # type: ignore[override]
        return "dated series" if self.day_one else "series"

    def _day_one_number(self) -> int:
        return first_day_number({"start_date": self.day_one})

    def stretch(self) -> tuple[Any, Any]:
        """The first and last day of the series that the run reads."""
        later_days = self.run_starts - self._day_one_number() if self.day_one else 0
        return 1 + later_days - self.shift_days, self.run_days + later_days - self.shift_days

    def stretches(self) -> np.ndarray:
        """The distinct ones among the points, as [first or last, stretch]."""
        return np.unique(np.broadcast_arrays(*map(np.atleast_1d, self.stretch())), axis=1)

    def name_of(self, day: float) -> str:
        """One of its days, as a date if it has them."""
        if not self.day_one:
            return f"day {day:g}"
        return str(np.datetime64(self.day_one) + np.timedelta64(math.floor(day) - 1, "D"))

    def span(self) -> tuple[Any, Any]:
        read = np.concatenate([np.arange(first, last + 0.5) for first, last in self.stretches().T])
        values = np.interp(read, self.days, self.values)
        return values.min() * self.factor, values.max() * self.factor

    def for_engine(self, parameter: Parameter) -> dict[str, Any]:
        numbers = super().for_engine(parameter) | {
            self.at("day_one"): self.day_one and self._day_one_number()
        }
        return {path: each for path, each in numbers.items() if each is not None}

    def in_the_run(self) -> np.ndarray:
        """Its value on each day of the run; among several points, of the first."""
        first, last = (np.ravel(each)[0] for each in self.stretch())
        days = np.arange(first, last + 0.5)
        return np.interp(days, self.days, self.values) * np.ravel(self.factor)[0]

    def centre(self) -> Any:
        return replace(self, factor=1).in_the_run().mean() * self.factor

    def check(self, refuse_if: Refuser) -> None:
        first, last = (np.atleast_1d(each) for each in np.broadcast_arrays(*self.stretch()))
        short = (first < self.days[0]) | (last > self.days[-1])
        span = f"runs from {self.name_of(self.days[0])} to {self.name_of(self.days[-1])}"
        if not self.day_one:
            span = f"runs from day {self.days[0]:g} to {self.days[-1]:g}"
            problem = (
                f"the series {span}, so with {{}} it does not cover the run, from day 1 to {{}}"
            )
            return refuse_if(short, problem, self.at("shift_days"), "days")
        # A season with no readings is not covered either, whatever lies on both sides of it.
        days, steps, uncovered = np.array(self.days), np.diff(self.days), short
        for gap in np.flatnonzero(steps > max(_LONGEST_GAP_DAYS, 3 * np.median([*steps, 0]))):
            within = (days[gap] < last) & (days[gap + 1] > first)
            if within.any() and not short.any():
                span = "has nothing between {} and {}".format(
                    *map(self.name_of, days[gap : gap + 2])
                )
                short = within
            uncovered = uncovered | within
        start, end = (self.name_of(each[short.argmax()]) for each in (first, last))
        problem = f"the record of {self.path} {span}, so it does not cover the year {start[:4]}"
        others = sorted(
            {self.name_of(day)[:4] for day in np.unique(first[uncovered])} - {start[:4]}
        )
        more = f"; nor {', '.join(others)}" * bool(others)
        refuse_if(short, f"{problem}, from {start} to {end} ({{}}){more}", "days")

    def room(self, part: str, valid: Ends) -> Ends:
        if part == "shift_days":
            first, last = (each + self.shift_days for each in self.stretch())
            return last - self.days[-1], first - self.days[0]
        return super().room(part, valid)

    def describe(self, parameter: Parameter | None = None) -> str:
        daily = self.in_the_run()
        return (
            f"a series of {len(self.values):,} values; over the run's {len(daily):,} days its mean "
            f"is {daily.mean():.4g}, from {daily.min():.4g} to {daily.max():.4g}"
        )


@dataclass(frozen=True)
class TrackVariable(Value):
    """A variable of the drift tracks. `found` is its least, mean and greatest value."""

    track: str
    factor: Any = 1
    found: tuple[float, float, float] = field(kw_only=True, default=(1, 1, 1))
    form = "track"
    spelling = "{ track }"

    def centre(self) -> Any:
        return self.found[1] * self.factor

    def extremes(self) -> list[Any]:
        return [self.found[0] * self.factor, self.found[2] * self.factor]

    def span(self) -> tuple[Any, Any]:
        return self.found[0] * self.factor, self.found[2] * self.factor

    def for_engine(self, parameter: Parameter) -> dict[str, Any]:
        return {self.at("factor"): self.factor}

    def describe(self, parameter: Parameter | None = None) -> str:
        least, most = self.span()
        span = f"from {least:.4g} to {most:.4g}"
        return f"the tracks' {self.track}, with mean {self.centre():.4g}, {span}"


def first_day_number(entries: Mapping[str, Any]) -> Any:
    """The run's first day, as days since 1970; 0 if it has no date."""
    if "start_date" not in entries:
        return 0
    start = date.fromisoformat(entries["start_date"])
    return day_number(entries.get("year", start.year), start.month, start.day)


FORMS: dict[str, tuple[type[Value], ...]] = {
    "": (),
    "among individuals": (Distribution, FrequencyTable),
    "by day": (TrackVariable, DailySeries),
}


def form_with(parts: Collection[str], parameter: Parameter) -> type[Value]:
    """The form that a user means by giving these parts."""
    forms = FORMS[parameter.varies]
    return next((each for each in forms[::-1] if each.needed_parts() & {*parts}), forms[0])


def value_at(entries: Mapping[str, Any], path: str) -> Value | None:
    """The value of a whole parameter, or of one of its parts. None if it has none."""
    if path in entries:
        return Number(path, entries[path])
    for form in (Distribution, FrequencyTable, DailySeries, TrackVariable):
        given = {
            part: entries[key] for part in form.parts() if (key := f"{path}.{part}") in entries
        }
        if form.needed_parts() <= set(given):
            if form is DailySeries:
                given |= {
                    "run_days": entries.get("days", 1),
                    "run_starts": first_day_number(entries),
                }
            return form(path, **given)
    whole, _, part = path.rpartition(".")
    # A table has no entry for its mean. To ask for one is to scale the table.
    table = value_at(entries, whole) if part == "mean" else None
    return table if isinstance(table, FrequencyTable) else None


def centre(entries: Mapping[str, Any], path: str) -> Any:
    """The centre of a value that is known to be there."""
    value = value_at(entries, path)
    assert value
    return value.centre()
