"""A second pass over a file: the daily values along the chosen tracks, and their gaps."""

from collections.abc import Sequence

import numpy as np

from jaxlarva.errors import InputError
from jaxlarva.reading.tracks.clock import SECONDS_PER_DAY, duration_text
from jaxlarva.reading.tracks.daily import LATITUDE, TEMPERATURE
from jaxlarva.reading.tracks.records import Drift, Records
from jaxlarva.reading.tracks.resampling import Daily, DailyMeans, DayEndLongitudes, DayEnds
from jaxlarva.reading.tracks.source import named
from jaxlarva.reading.tracks.survey import Survey
from jaxlarva.reading.tracks.temperature import (
    Thermometer,
    find_temperature,
    is_water_temperature,
    no_temperature,
)

_LARGEST_MEASUREMENT = 1e30  # Past it, a daily mean may overflow.


def resolve_variables(drift: Drift, wanted: Sequence[str]) -> dict[str, str]:
    """The file's name for each variable that is wanted."""
    source, stored = drift.source, {}
    for name in wanted:
        if name == TEMPERATURE:
            if (variable := find_temperature(drift)) is None:
                raise InputError(no_temperature(drift))
        elif name == LATITUDE:
            if drift.position is None:
                raise InputError(
                    f"{source.name} has no evident longitude and latitude. Save them in the drift "
                    "run, or name them with tracks.lon and tracks.lat."
                )
            variable = drift.position[1]
        else:
            variable = named(source.variables, name, source.name)
        if source.labels(variable) is not None:
            raise InputError(f'{source.name}: "{variable}" holds text, not numbers.')
        stored[name] = variable
    return stored


class Following:
    """Daily values of the `stored` variables and of position, from the second `origin` on."""

    def __init__(
        self,
        drift: Drift,
        found: Survey,
        chosen: np.ndarray,
        stored: dict[str, str],
        origin: float,
        days: int,
    ) -> None:
        self.drift, self.found, self.chosen = drift, found, chosen
        self.stored, self.origin = stored, origin
        self.release_day, self.end_day = (self._day(t[chosen]) for t in (found.release, found.end))
        self.usual_days = 1.5 * found.step_seconds / SECONDS_PER_DAY
        size = (len(chosen), days, self.usual_days)
        self.means = {name: DailyMeans(*size) for name in stored}
        self.positions = (DayEndLongitudes(*size), DayEnds(*size)) if drift.position else None
        # Also under the file's own name, a temperature is checked and converted.
        known = stored.get(TEMPERATURE) or drift.options.temperature
        self.thermometers = {
            name: Thermometer(drift, variable)
            for name, variable in stored.items()
            if variable == known or is_water_temperature(drift, variable)
        }
        self.unsampled = dict.fromkeys(stored, 0)

    def _day(self, seconds: np.ndarray) -> np.ndarray:
        return (seconds - self.origin) / SECONDS_PER_DAY

    def read(self, witness: str | None) -> None:
        """Go through the file."""
        drift = self.drift
        place = np.full(len(self.found.first), -1)
        place[self.chosen] = np.arange(len(self.chosen))
        last = np.where(place < 0, -np.inf, self.found.last)
        for cells in drift.cells(list(self.stored.values())):
            records = cells[drift.present(cells, witness) & (cells.seconds <= last[cells.track])]
            track = place[records.track]
            day = np.minimum(self._day(records.seconds), self.end_day[track])
            for name, means in self.means.items():
                means.add(track, day, self._values(records, name))
            if drift.position and self.positions:
                self._check_degrees(records, *drift.position)
                for variable, daily in zip(drift.position, self.positions, strict=True):
                    daily.add(track, day, records.values[variable])

    def _values(self, records: Records, name: str) -> np.ndarray:
        values = records.values[self.stored[name]]
        if self.drift.layout.starts_unsampled and name != LATITUDE:
            first, last = self.found.first[records.track], self.found.last[records.track]
            is_unset = (values == 0) & (records.seconds == first)
            is_unset &= (first < last) | (name in self.thermometers)
            self.unsampled[name] += int(is_unset.sum())
            values = np.where(is_unset, np.nan, values)
        thermometer = self.thermometers.get(name)
        values = thermometer.celsius(records, values) if thermometer else values
        if (wrong := np.isfinite(values) & (np.abs(values) > _LARGEST_MEASUREMENT)).any():
            value = values[np.argmax(wrong)]
            raise InputError(
                f'{self.drift.source.name}: "{self.stored[name]}" holds {value:g}. If it marks a '
                f"missing value, set tracks.missing = [{value:g}]."
            )
        return values

    def _check_degrees(self, records: Records, lon: str, lat: str) -> None:
        for variable, most in ((lat, 90), (lon, 720)):
            if (wrong := np.abs(records.values[variable]) > most).any():
                value = records.values[variable][np.argmax(wrong)]
                raise InputError(
                    f'{self.drift.source.name}: "{variable}" holds {value:g}, which is not in '
                    f"degrees. If it marks a missing value, set tracks.missing = [{value:g}]; or "
                    "name the positions with tracks.lon and tracks.lat."
                )

    def check(self, notes: list[str]) -> None:
        """Refuse what was missing, or fill it with a note."""
        file = self.drift.source.name
        first_day = self._day(self.found.first[self.chosen])
        followed: list[tuple[str, Daily]] = [(self.stored[k], v) for k, v in self.means.items()]
        if self.drift.position and self.positions:
            followed += zip(self.drift.position, self.positions, strict=True)
        gaps: dict[tuple[int, str], list[str]] = {}
        for variable, daily in followed:
            is_blank = np.isnan(daily.first)
            is_long = self.end_day - first_day > self.usual_days
            is_fault = is_blank & (is_long | is_blank.all() | isinstance(daily, DayEnds))
            if is_fault.any():
                who = self.drift.particle(self.chosen[np.argmax(is_fault)])
                raise InputError(
                    f'{file}: "{variable}" has no value along {is_blank.sum():,} of '
                    f"{len(is_blank):,} tracks, such as that of {who}. Check that the drift run "
                    "sampled it, and that the file is whole; or leave them out with tracks.where."
                )
            if is_blank.any():
                daily.first[is_blank] = daily.last[is_blank] = np.nanmean(daily.first)
                daily.first_time[is_blank] = daily.last_time[is_blank] = self.end_day[is_blank]
                notes.append(
                    f'{file}: {is_blank.sum():,} of its particles ended before "{variable}" was '
                    "first recorded. They take the mean of the others' first values."
                )
            daily.look_at_ends(first_day, self.end_day)
            if daily.gaps.count:
                gaps.setdefault((daily.gaps.count, self._gap(daily, variable)), []).append(variable)
        for (count, longest), names in gaps.items():
            notes.append(
                f"{file}: {count:,} gap{'s' * (count > 1)} in {', '.join(dict.fromkeys(names))} "
                f"filled from the nearest records. The longest is {longest}."
            )
        for name, count in self.unsampled.items():
            if count:
                notes.append(
                    f'{file}: "{self.stored[name]}" is 0 in the first record of {count:,} tracks, '
                    "as Parcels writes before it has sampled. Their next value is used."
                )
        notes += dict.fromkeys(note for each in self.thermometers.values() for note in each.notes())

    def _gap(self, daily: Daily, variable: str) -> str:
        """The longest gap in words, unless it is too long to fill."""
        length, track, start = daily.gaps.longest
        who = self.drift.particle(self.chosen[track])
        when = self.drift.clock.text_at(round(self.origin + start * SECONDS_PER_DAY))
        text = f"{duration_text(length * SECONDS_PER_DAY)}, for {who} from {when}"
        if length > self.drift.options.max_gap_days + 1e-6:
            raise InputError(
                f'{self.drift.source.name}: "{variable}" has a gap of {text}. Check that the file '
                f"is whole. To fill gaps that long from the nearest records, set "
                f"tracks.max_gap_days = {np.ceil(length - 1e-6):g}."
            )
        return text

    def conditions(self) -> dict[str, np.ndarray]:
        """The daily means, by the names under which they were asked for. Call it once."""
        return {k: each.finish(self.release_day, self.end_day) for k, each in self.means.items()}

    def summary(self) -> str:
        """Sentences on the temperature and the weights that were used."""
        text = ""
        if used := self.thermometers.get(TEMPERATURE):
            text += (
                f' Temperature is "{used.variable}": {used.lowest:.1f} to {used.highest:.1f} °C.'
            )
        if self.drift.options.weight:
            text += f' Particles are weighted by "{self.drift.options.weight}" at release.'
        return text
