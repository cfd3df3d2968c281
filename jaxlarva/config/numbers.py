"""Checking a scenario's numbers, at one point or at many points of a design at once."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jaxlarva.biology.parameter import Parameter
from jaxlarva.config import schema
from jaxlarva.config.draft import declarations_of
from jaxlarva.config.resolved import Scenario, Target
from jaxlarva.errors import InputError

MAX_TABLE_ROWS = 10_000
_FLOAT32_MAX = float(np.finfo(np.float32).max)


def centre(entries: Mapping[str, Any], path: str) -> Any:
    """A number's value, or the mean that a distribution, table or series is given."""
    if path in entries:
        return entries[path]
    if f"{path}.mean" in entries:
        return entries[f"{path}.mean"] * entries[f"{path}.factor"]
    weights = entries.get(f"{path}.frequencies")
    return np.average(entries[f"{path}.values"], weights=weights) * entries[f"{path}.factor"]


def target_for(entries: Mapping[str, Any], path: str, multiplier: float = 1.0) -> Target:
    """How to set `path`. A distribution, table or series is scaled to have that mean."""
    if path in entries:
        return Target(path=path, multiplier=multiplier)
    per_unit_of_mean = entries[f"{path}.factor"] / centre(entries, path)
    return Target(path=f"{path}.factor", multiplier=multiplier * per_unit_of_mean)


def is_number(value: Any) -> bool:
    """TOML's true and false are not numbers."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _outside(values: Any, parameter: Parameter) -> np.ndarray:
    values = np.atleast_1d(np.asarray(values, float))
    with np.errstate(invalid="ignore"):
        fine = (values >= parameter.min) & (values <= parameter.max) & (abs(values) < _FLOAT32_MAX)
    if parameter.positive:
        fine &= values > 1e-37
    if parameter.whole:
        fine &= values == np.round(values)
    return ~fine


def check_each_number(
    scenario: Scenario, origins: Mapping[str, str], skip: Collection[str] = ()
) -> None:
    """Refuse the first entry that is wrong in itself."""
    wholes = declarations_of(scenario.entries, scenario.own_laws)
    parts = schema.with_fields(wholes)
    for path, value in scenario.entries.items():
        part, what = parts[path], f"{origins.get(path, scenario.name)}: {path}"
        if not isinstance(part, Parameter) or path in skip:
            continue
        whole, _, name = path.rpartition(".")
        if path not in wholes and name in schema.LIST_FIELDS:
            _check_list(value, part, what)
            values = scenario.entries[f"{whole}.values"]
            if isinstance(values, list) and len(value) != len(values):
                raise InputError(f"{what} has {len(value)} entries, for {len(values)} values.")
            if name == "frequencies" and not any(value):
                raise InputError(f"{what} are all zero.")
            if name == "days" and np.any(np.diff(value) <= 0):
                raise InputError(f"{what} must increase.")
        elif not is_number(value) or _outside(value, part).any():
            rule = schema.allowed(part)
            raise InputError(f"{what} = {value!r:.80} is not allowed. It must be {rule}.")


def check_numbers(
    scenario: Scenario,
    origins: Mapping[str, str],
    varied: Mapping[str, np.ndarray] | None = None,
    point_numbers: Sequence[int] | np.ndarray = (),
) -> None:
    """Refuse the first `varied` value that is out of range, or number at odds with another."""
    varied = varied or {}
    entries = scenario.entries | dict(varied)
    wholes = declarations_of(scenario.entries, scenario.own_laws)
    parts = schema.with_fields(wholes)

    def refuse_if(bad: Any, problem: str, *paths: str) -> None:
        """`problem` has a {} for the value of each of `paths`."""
        if not np.any(bad):
            return
        row = int(np.argmax(bad))
        shown = [f"{p} = {entries[p][row] if p in varied else entries[p]:,.10g}" for p in paths]
        related = (*paths, f"{paths[0].rpartition('.')[0]}.values")
        latest = [path for path in [*origins, *varied] if path in related] or paths
        at = (
            f"at point {point_numbers[row]} of the design, "
            if len(point_numbers) and latest[-1] in varied
            else ""
        )
        raise InputError(f"{origins.get(latest[-1], scenario.name)}: {at}{problem.format(*shown)}.")

    for path, values in varied.items():
        if isinstance(part := parts[path], Parameter):
            rule = schema.allowed(part)
            refuse_if(_outside(values, part), f"{{}} is not allowed. It must be {rule}", path)
    for path, whole in wholes.items():
        if isinstance(whole, Parameter) and f"{path}.factor" in entries and whole.varies:
            _check_parts(path, whole, entries, refuse_if)
        last_day = f"{path.removesuffix('first_day')}last_day"
        if path.endswith(".first_day") and last_day in entries:
            refuse_if(entries[path] > entries[last_day], "{} is after {}", path, last_day)


def _check_list(values: Any, part: Parameter, what: str) -> None:
    if not isinstance(values, list) or not 0 < len(values) <= MAX_TABLE_ROWS:
        raise InputError(f"{what} must be a list of 1 to {MAX_TABLE_ROWS:,} numbers.")
    bad = [value for value in values if not is_number(value)]
    bad = bad or np.asarray(values)[_outside(values, part)].tolist()
    if bad:
        raise InputError(f"{what} holds {bad[0]!r}. Each value must be {schema.allowed(part)}.")


def _check_parts(
    path: str, whole: Parameter, entries: dict[str, Any], refuse_if: Callable[..., None]
) -> None:
    mean, low, high, factor = (f"{path}.{name}" for name in ("mean", "min", "max", "factor"))
    if mean in entries:
        extremes = [entries[mean]]
        if low in entries:
            refuse_if(entries[mean] < entries[low], "{} is below its bound, {}", mean, low)
        if high in entries:
            refuse_if(entries[mean] > entries[high], "{} is above its bound, {}", mean, high)
        if entries[f"{path}.distribution"] == "lognormal":
            refuse_if(entries[mean] <= 0, "{} must be above 0 for a log-normal", mean)
    else:
        values = entries[f"{path}.values"]
        extremes = [min(values), max(values)]
        if beside := entries.get(f"{path}.days"):
            shift = entries[f"{path}.shift_days"]
            short = (beside[0] + shift > 1) | (beside[-1] + shift < entries["days"])
            span = f"the series runs from day {beside[0]:g} to {beside[-1]:g}, so with {{}}"
            problem = f"{span} it does not cover the run, from day 1 to {{}}"
            refuse_if(short, problem, f"{path}.shift_days", "days")
    for value in extremes:
        scaled = value * entries[factor]
        rule = f"{{}} takes the values out of range. They must be {schema.allowed(whole)}"
        refuse_if((scaled < whole.min) | (scaled > whole.max), rule, factor)
