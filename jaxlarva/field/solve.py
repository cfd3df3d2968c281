"""The value of one parameter that gives a target result: the inverse method of Paradis (1999)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxlarva import notebook
from jaxlarva.engine.outputs import Request
from jaxlarva.errors import InputError, suggestion
from jaxlarva.field.trials import Trials

_REQUEST, _REPLICATES = Request(expected_larvae=2048), 8
_SCAN_STEPS, _ZOOM_STEPS, _ZOOMS = 49, 9, 3
_OPEN_RANGE = 1e6


@dataclass(frozen=True)
class Solution:
    """`value`, with its standard error from the simulation's own noise."""

    parameter: str
    value: float
    standard_error: float
    unit: str
    output: str
    target: float
    notes: tuple[str, ...]

    def _repr_html_(self) -> str:
        row = self.parameter, f"{self.value:.5g}", f"{self.standard_error:.1g}", self.unit
        headings = ("parameter", "value", "standard error", "unit")
        table = notebook.table(f"For {self.output} = {self.target:g}:", [row], headings)
        return notebook.shown(table, notes=self.notes)


def _usual(trials: Trials, path: str) -> float:
    value = trials.scenario.value(path)
    assert value
    return value.centre()


def _valid_range(trials: Trials, path: str) -> tuple[float, float]:
    """The parameter's own range, or if that is open, a million times either way."""
    entries, parameter = trials.scenario.entries, trials.parameters[path]
    scale = abs(_usual(trials, path)) or 1.0
    low = scale / _OPEN_RANGE if parameter.positive else max(parameter.min, -scale * _OPEN_RANGE)
    high = min(parameter.max, scale * _OPEN_RANGE)
    whole, _, part = path.rpartition(".") if path in entries else (path, "", "")
    if value := trials.scenario.value(whole):
        low, high = value.room(part, (low, high))
    if path in entries:
        return low, high
    # Scaling must not round a whole past its range, nor to nothing.
    return low * (1 + 1e-9) or 1e-9 * scale, high * (1 - 1e-9)


def _scan(low: float, high: float, usual: float) -> np.ndarray:
    """Even steps, and steps that crowd toward the scenario's value."""
    near = usual * np.geomspace(1 / _OPEN_RANGE, _OPEN_RANGE, _SCAN_STEPS)
    return np.unique([*np.linspace(low, high, 17), *near[(near > low) & (near < high)]])


def _crossings(values: np.ndarray, gaps: np.ndarray) -> list[tuple[float, float]]:
    changes = (gaps[:-1] * gaps[1:] <= 0) & (gaps[:-1] != gaps[1:])
    return [(values[i], values[i + 1]) for i in np.flatnonzero(changes)]


def _measure(trials: Trials, output: str) -> Callable[[np.ndarray], np.ndarray]:
    """A function from values to the output, as [value, replicate]."""
    variables = replace(_REQUEST, features=trials.scenario.features()).variables
    totals = [k for k, each in variables.items() if not each.dimensions and k != "non_finite"]
    if output not in totals:
        raise InputError(f'"{output}" cannot be a target here. {suggestion(output, totals)}')
    run = trials.runner(_REQUEST, _REPLICATES)
    return lambda values: run(values[:, None])[output].astype(float)


def solve(
    trials: Trials, output: str, target: float, bounds: tuple[float | None, float | None]
) -> Solution:
    """Scan the range in expected mode, and close in on the crossing nearest the usual value."""
    (path,) = trials.parameters
    usual, valid = _usual(trials, path), _valid_range(trials, path)
    low, high = (own if given is None else given for given, own in zip(bounds, valid, strict=True))
    if not (np.isfinite([low, high, target]).all() and low < high):
        raise InputError(f"The range {low:g} to {high:g} or the target {target:g} is not usable.")
    trials.check(np.array([[low], [high]]))
    measure = _measure(trials, output)
    values = _scan(low, high, usual or 1.0)
    results = measure(values).mean(1)
    brackets = _crossings(values, results - target)
    if not brackets:
        reached = results[~np.isnan(results)]
        span = (
            f"only from {reached.min():.6g} to {reached.max():.6g}" if len(reached) else "undefined"
        )
        notes = trials.notes_at(np.array([[np.clip(usual, low, high)]]))
        raise InputError(
            f"{output} = {target:g} cannot be reached. With {path} from {low:g} to {high:g}, "
            f"{output} is {span}." + "".join(f"\nNote: {note}" for note in notes)
        )
    brackets.sort(key=lambda ends: abs(ends[0] + ends[1] - 2 * usual))
    bracket, slope, notes = brackets[0], None, []
    if others := [f"{a:.3g} to {b:.3g}" for a, b in brackets[1:] if not {a, b} & set(bracket)]:
        notes.append(f"There are also solutions within {', '.join(others[:3])}.")
    for _ in range(_ZOOMS):
        values = np.linspace(*bracket, _ZOOM_STEPS)
        runs = measure(values)
        gaps = runs.mean(1) - target
        if not (closer := _crossings(values, gaps)):
            raise InputError(f"{output} is undefined near the solution, {bracket[0]:.3g}.")
        bracket, at = closer[0], int(np.searchsorted(values, closer[0][0]))
        # The widest step gives the slope: over a narrow one, noise would swamp it.
        slope = slope or (gaps[at + 1] - gaps[at]) / (bracket[1] - bracket[0])
    value = bracket[0] + (bracket[1] - bracket[0]) * gaps[at] / (gaps[at] - gaps[at + 1])
    error = runs[at].std(ddof=1) / _REPLICATES**0.5 / abs(slope or np.nan)
    if abs(gaps[at + 1] - gaps[at]) > 0.02 * abs(target):
        notes.append(f"{output} jumps past the target here, so no value gives it exactly.")
    notes += trials.notes_at(np.array([[value]]))
    unit = trials.parameters[path].unit
    return Solution(path, float(value), float(error), unit, output, target, tuple(notes))
