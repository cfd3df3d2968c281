"""What a scenario's author should know: where it will not do what it seems to say."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxlarva.quantities import truncated
from jaxlarva.quantities.parameter import Parameter
from jaxlarva.scenario.definition import Scenario
from jaxlarva.scenario.fitted_ranges import outside
from jaxlarva.scenario.kill_rules import on_the_listed_rule
from jaxlarva.scenario.layered_entries import declarations_of, is_under
from jaxlarva.scenario.stage_notes import stage_notes
from jaxlarva.scenario.unread import asked_for, unread
from jaxlarva.scenario.values import DailySeries, Distribution, FrequencyTable, value_at

_MOST_POINTS = 4096
# Notes by what they are about, so that many pieces of a design give each once.
Notes = Iterator[tuple[str, str]]


def notes_on(scenario: Scenario, varied: Mapping[str, np.ndarray]) -> dict[str, str]:
    """For a scenario whose numbers have been checked, at the points that `varied` sets."""
    typed = [*scenario.changes, *varied]
    found = {note: note for note in scenario.notes}
    found |= _unread(scenario, scenario.entries | dict(varied), typed)
    if "temperature.celsius.factor" in varied:
        found["scaled"] = (
            "Scaling temperature.celsius multiplies degrees Celsius, which changes a warm day more "
            "than a cold one. For warming, vary temperature.offset_celsius."
        )
    if "temperature.growth_q10" in scenario.entries and "celsius" in asked_for(scenario, "growth."):
        found["twice"] = (
            "growth.law depends on temperature, and growth_q10 scales it a second time."
        )
    count = max(map(len, varied.values()), default=1)
    rows = np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)
    some = {path: values[rows] for path, values in varied.items()}
    entries = scenario.entries | some
    for path, whole in declarations_of(scenario.entries, scenario.own_laws).items():
        value = value_at(entries, path)
        if isinstance(value, Distribution) and isinstance(whole, Parameter):
            found |= _moved_by_bounds(value, whole, typed, bool(varied.keys() & _paths(value)))
        elif isinstance(value, DailySeries) and path in scenario.tables:
            found |= _gaps(value, scenario.tables[path].file)
    found |= dict(_too_late(scenario, entries)) | dict(stage_notes(scenario, some))
    return found | dict(outside(scenario, some)) | dict(on_the_listed_rule(scenario, some))


def _paths(value: Distribution) -> list[str]:
    return [value.at(part) for part in value.parts()]


def _unread(scenario: Scenario, entries: Mapping[str, Any], typed: list[str]) -> Notes:
    typed = [path for path in dict.fromkeys(typed) if scenario.changes.get(path) is not False]
    for prefixes, reason in unread(scenario, entries):
        if paths := [p for p in typed if any(is_under(p, prefix) for prefix in prefixes)]:
            wholes = [next((t for t in scenario.tables if is_under(p, t)), p) for p in paths]
            named = list(dict.fromkeys(wholes))
            more = f" and {len(named) - 3} more" * (len(named) > 3)
            note = f"Nothing reads {', '.join(named[:3])}{more} in {scenario.name}: {reason}"
            yield note, note


def _moved_by_bounds(
    value: Distribution, whole: Parameter, typed: list[str], is_varied: bool
) -> Notes:
    """Bounds that the user typed beside an SD are meant to narrow it; others are a surprise."""
    parts = {part for part in value.parts() if value.at(part) in typed}
    parts |= {"mean"} if value.path in typed else set()
    if not parts - {"factor"}:
        return
    meant = value if "factor" in parts else replace(value, factor=1)
    mean, sd, given_mean, given_sd = np.broadcast_arrays(
        *map(np.atleast_1d, (*value.realised(whole), meant.centre(), meant.sd * meant.factor))
    )
    shift = abs(mean - given_mean) / np.maximum(0.02 * abs(given_mean), 0.05 * given_sd + 1e-30)
    if "sd" in parts and not parts & {"min", "max"}:
        shift = np.maximum(shift, abs(sd - given_sd) / (0.1 * given_sd + 1e-30))
    if shift.max() > 1:
        worst, left = shift.argmax(), [p for p in ("min", "max") if getattr(value, p) is not None]
        kept = [*left, "factor"] if "factor" not in parts and np.any(value.factor != 1) else left
        causes = ", ".join(f"{p} = {np.ravel(getattr(value, p))[0]:g}" for p in kept)
        yield (
            f"bounds of {value.path}",
            f"Its bounds move {value.path} ({causes or 'those of its valid range'}): "
            f"{'at worst, ' * is_varied}a mean of {given_mean[worst]:.4g} and SD of "
            f"{given_sd[worst]:.3g} are drawn as {mean[worst]:.4g} and {sd[worst]:.3g}. "
            + (
                "Widen min and max, or remove one with = false."
                if left
                else "Consider a lognormal."
            ),
        )


def _gaps(series: DailySeries, file: str) -> Notes:
    """Only those within some run."""
    days = np.array(series.days)
    first, last = series.stretches()
    starts = np.flatnonzero(np.diff(days) > 1)
    is_read = [np.any((days[i] < last) & (days[i + 1] > first)) for i in starts]
    if any(is_read):
        starts = starts[is_read]
        missing = days[starts + 1] - days[starts] - 1
        yield (
            f"gaps in {series.path}",
            f"{file}: interpolated {missing.sum():g} missing day{'s' * int(missing.sum() != 1)}; "
            f"the longest gap is {missing.max():g} day{'s' * int(missing.max() != 1)}, "
            f"after {series.name_of(days[starts[missing.argmax()]])}.",
        )


def _too_late(scenario: Scenario, entries: Mapping[str, Any]) -> Notes:
    value = value_at(entries, "cohort.hatch_day") or value_at(entries, "cohort.spawn_day")
    edge = np.atleast_1d(entries["days"]) + 0.5
    if value is None:
        assert scenario.tracks
        tracks = scenario.tracks.read()
        late = np.average(tracks.release_day >= edge.min() - 0.5, weights=tracks.weight)
    elif isinstance(value, Distribution):
        low = np.subtract(1 if value.min is None else value.min, 0.5)
        high = np.add(np.inf if value.max is None else value.max, 0.5)
        log = value.distribution == "lognormal"
        late = truncated.share_above(edge / value.factor, value.mean, value.sd, low, high, log)
    elif isinstance(value, FrequencyTable):
        is_late = np.array(value.values)[:, None] > ((edge - value.shift_days) / value.factor)[None]
        late = np.average(is_late, 0, value.frequencies)
    else:
        late = 1.0 * (value.centre() > edge)
    if np.max(late) >= 0.005:
        yield (
            "too late",
            f"{'Up to ' * bool(np.ptp(late))}{np.max(late):.0%} of the larvae never hatch: their "
            f"{value.path if value else 'release'} is after the run's last day. They count "
            "against survival; "
            "survival_of_hatched leaves them out. Raise days, or move the hatching.",
        )
