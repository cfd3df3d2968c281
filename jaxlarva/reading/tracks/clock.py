"""A file's times as seconds since a midnight, and its days as dates."""

import calendar as month_lengths
import re
import warnings
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Self

import numpy as np

from jaxlarva.errors import InputError

SECONDS_PER_DAY = 86_400.0
UNIX_SECONDS = "seconds since 1970-01-01"

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_MODEL_CALENDARS = ("noleap", "365_day", "all_leap", "366_day", "360_day", "julian")
_UNIT_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nanosecond nanoseconds",
        1e-6: "us microsecond microseconds",
        1e-3: "ms millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        SECONDS_PER_DAY: "d day days",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class Clock:
    """Times count from `midnight`, the start of the day that the file's unit names, in UTC."""

    midnight: Any  # a cftime.datetime
    unit_seconds: float
    offset_seconds: float

    @classmethod
    def parse(cls, units: str, calendar: str | None, name: str) -> Self:
        """The clock of a CF unit such as "hours since 2024-03-01 06:00"."""
        import cftime

        calendar = (calendar or "standard").strip().lower()
        if calendar not in _REAL_CALENDARS + _MODEL_CALENDARS:
            raise InputError(
                f'{name} has the unknown calendar "{calendar}". Set tracks.calendar to the one '
                f"that it means: {', '.join(_REAL_CALENDARS + _MODEL_CALENDARS)}."
            )
        found = re.fullmatch(r"(\w+)\s+since\s+(.+)", units.strip(), re.IGNORECASE)
        try:
            if not found:
                raise ValueError
            unit_seconds = _UNIT_SECONDS[found[1].lower()]
            with warnings.catch_warnings(action="ignore"):  # of years before 1, refused later
                epoch = cftime.num2date(0, f"seconds since {found[2]}", calendar)
                midnight = epoch.replace(hour=0, minute=0, second=0, microsecond=0)
        except (ValueError, KeyError, TypeError):
            has = f'the unit "{units}", which gives no dates' if units else "no unit"
            raise InputError(
                f"{name}: its time has {has}. Say what it counts, as in "
                'tracks.time_units = "seconds since 2024-03-01".'
            ) from None
        return cls(midnight, unit_seconds, (epoch - midnight).total_seconds())

    @property
    def is_real(self) -> bool:
        """Whether the calendar is the one on the wall."""
        return self.midnight.calendar in _REAL_CALENDARS

    def seconds(self, stored: np.ndarray) -> np.ndarray:
        """Whole seconds, so that rounding in the file cannot move a record across midnight."""
        return np.rint(stored * np.float64(self.unit_seconds) + self.offset_seconds)

    def start_of(self, day: date) -> float:
        """The second at which a date begins. In a calendar without it, the next date does."""
        try:
            moment = self.midnight.replace(year=day.year, month=day.month, day=day.day)
        except ValueError:
            if day == date.max:
                raise InputError(f"The calendar of the tracks has no {day}.") from None
            return self.start_of(day + timedelta(days=1))
        return (moment - self.midnight).total_seconds()

    def date_at(self, seconds: float) -> date:
        """The date of a moment. 30 February of a model's calendar is that month's last day."""
        moment = self._moment(seconds)
        last = month_lengths.monthrange(moment.year, moment.month)[1]
        return date(moment.year, moment.month, min(moment.day, last))

    def text_at(self, seconds: float) -> str:
        """A moment, for a message."""
        try:
            return self._moment(seconds).strftime("%Y-%m-%d %H:%M")
        except (OverflowError, ValueError):
            return f"{seconds:g} s"

    def _moment(self, seconds: float) -> Any:
        with warnings.catch_warnings(action="ignore"):  # of years before 1, which callers refuse
            return self.midnight + timedelta(seconds=float(seconds))


def duration_text(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    units = ((SECONDS_PER_DAY, "day"), (3600, "hour"), (60, "minute"))
    size, unit = next((each for each in units if round(seconds) >= each[0]), (1, "second"))
    count = f"{seconds / size:.3g}" if seconds < 100 * size else f"{seconds / size:,.0f}"
    return f"{count} {unit}{'' if count == '1' else 's'}"
