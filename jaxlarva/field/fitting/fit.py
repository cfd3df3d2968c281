"""A fit from its file: estimates, their intervals, and draws that carry their uncertainty."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxlarva import notebook
from jaxlarva.design.sweep_file import is_range
from jaxlarva.errors import InputError
from jaxlarva.field.fitting import draws
from jaxlarva.field.fitting.cautions import cautions, correlation_of, few_carriers, stray_draws
from jaxlarva.field.fitting.estimation import Estimation, estimate
from jaxlarva.field.fitting.experiments import experiments_for
from jaxlarva.field.fitting.fit_file import Bounds, FitFile
from jaxlarva.field.fitting.fitted_file import fitted_toml
from jaxlarva.field.fitting.free import Box, read_bounds
from jaxlarva.field.fitting.kinds import read_observations
from jaxlarva.field.fitting.objective import Objective
from jaxlarva.field.fitting.observation import Observation, Panel, Runs
from jaxlarva.field.fitting.setting import Setting
from jaxlarva.field.fitting.surroundings import Progress
from jaxlarva.field.trials import Trials
from jaxlarva.reading import files
from jaxlarva.scenario.definition import Scenario
from jaxlarva.sensitivity.interval_text import interval_text, significant

_FEEDING_REPLICATES = 4
_MOST_PARAMETERS = 16


class Record(NamedTuple):
    """What a page needs to show how a fit was made."""

    file: FitFile
    scenario: Scenario  # with its fitted values
    fitted_entries: tuple[str, ...]
    scenario_toml: str
    bounds: dict[str, Bounds]
    panels: list[Panel]
    larvae: int
    replicates: int


@dataclass(frozen=True)
class Fit:
    """`table` has the columns parameter, value, low, high (a 95% interval) and unit.

    `draws` has a row for each of some equally likely sets of the scenario's fitted parameters.
    `data` says how each set of observations was taken.
    """

    table: pd.DataFrame
    method: str
    deviance: float
    notes: tuple[str, ...]
    draws: pd.DataFrame
    correlations: pd.DataFrame
    data: tuple[str, ...]
    _record: Record

    def scenario_toml(self) -> str:
        """The whole scenario with its fitted values, as a file that stands alone."""
        return self._record.scenario_toml

    def _repr_html_(self) -> str:
        rows = [
            (path, *interval_text(value, low, high, 4, significant), unit)
            for path, value, low, high, unit in self.table.itertuples(index=False)
        ]
        caption = f"Fitted by {self.method}, with a deviance of {self.deviance:.1f}."
        return notebook.shown(
            notebook.table(caption, rows, ("parameter", "fitted value", "95% interval", "unit")),
            notebook.table("Data:", zip(self.data)),
            notes=self.notes,
        )


def _read_free(file: FitFile, where: str) -> dict[str, Bounds]:
    found = {
        path: read_bounds(table, where, f'fit."{path}"')
        for path, table in files.flatten(file.fit, where, is_range).items()
    }
    if not found or len(found) > _MOST_PARAMETERS:
        raise InputError(
            f"{where}: [fit] has {len(found)} parameters; it takes from 1 to {_MOST_PARAMETERS}."
        )
    return found


def _draws(objective: Objective, found: Estimation, file: FitFile, notes: list[str]) -> np.ndarray:
    """Positions in the unit cube."""
    best, sides = found.estimate, len(found.estimate.unit)
    if not file.draws:
        return np.zeros((0, sides))
    rise = draws.widened_rise(
        objective, best.unit, best.deviance, best.information, best.covariance
    )
    # The first proposals lie around the estimate, and around whatever else fitted about as well.
    seen = np.concatenate([found.profiles.visited.unit, found.ends.unit])
    deviance = np.append(found.profiles.visited.deviance, found.ends.deviance)
    others = seen[deviance < best.deviance + 1.5 * best.rises.max()]
    within_cube = np.linalg.inv(np.linalg.inv(best.covariance) + 12 * np.eye(sides))
    first = draws.Clouds(
        np.array([0.8, *np.full(len(others), 0.2) / len(others)]),
        np.array([best.unit, *others]),
        np.linalg.cholesky([within_cube, *[within_cube / 2] * len(others)]),
    )
    unit, worth = draws.draw(rise, first, file.draws, file.seed)
    if worth < min(file.draws / 3, 150):
        notes.append(
            f"The draws are worth only {worth:.0f} independent ones, as the likely values lie on "
            'a thin or bent ridge. Try scale = "log", fix a parameter, or ask for more `draws`.'
        )
    return unit


def _stated_deviance(pairs: list[tuple[Observation, Runs]], scales: np.ndarray) -> float:
    """With the errors that were stated, where any were, so that a poor fit shows."""
    return sum(
        float(data.deviance(data.mean(runs))[0]) / (1 if data.states_variance else float(scale))
        for (data, runs), scale in zip(pairs, scales, strict=True)
    )


def fit(path: Path, device: Any, workers: int, progress: Progress) -> Fit:
    """Find the maximum-likelihood values of the parameters that the file frees.

    Runs go to `device`, or if that is None to `workers` cores.
    """
    where, notes = str(path), list[str]()
    file = FitFile.parse(files.read_toml(path), where)
    free = _read_free(file, where)
    trials = Trials.read(file.scenario, file.set, list(free), [], path.parent, where)
    trials.check(np.array(list(itertools.product(*((b.min, b.max) for b in free.values())))))
    setting = Setting(path.parent, where, trials.scenario, notes)
    observations = read_observations(file.observations, setting)
    bounds = free | {name: each for gear in setting.gears for name, each in gear.free.items()}
    box, names = Box(bounds), list(bounds)
    experiments = experiments_for(trials, [each.needs for each in observations], file.seed, device)

    progress.has_read([each.description for each in observations])
    with ThreadPoolExecutor(workers) as pool:
        objective = Objective(box, observations, experiments, (pool, workers), progress.advance)
        usual = _FEEDING_REPLICATES if trials.scenario.process.DRAWS_DAILY else 1
        objective.replicates = range(file.replicates or usual)
        found = estimate(objective, file, where, progress.stage)
        best, wary = found.estimate, cautions(names, found)
        progress.stage("Drawing")
        drawn = box.values(_draws(objective, found, file, wary))
        pairs = list(zip(observations, objective.runs(best.unit[None]), strict=True))

    value, low, high = box.values(np.array([best.unit, *found.profiles.ends]))
    units = [trials.parameters[name].unit if name in free else "mm" for name in names]
    wary += [note for data, runs in pairs for note in data.cautions(runs)]
    wary += stray_draws(list(free), drawn, low, high)
    wary += few_carriers([runs for _, runs in pairs], len(objective.replicates))
    at_best = trials.entries_at(value[None, : len(free)])
    notes += trials.notes_at(value[None, : len(free)])
    fitted = {key: float(f"{column[0]:.9g}") for key, column in at_best.items()}
    scenario = trials.scenario.model_copy(update={"entries": trials.scenario.entries | fitted})
    return Fit(
        table=pd.DataFrame(
            {"parameter": names, "value": value, "low": low, "high": high, "unit": units}
        ),
        method=found.method,
        deviance=_stated_deviance(pairs, objective.scales),
        notes=tuple(dict.fromkeys([*wary, *best.notes, *notes])),
        draws=pd.DataFrame(
            {"draw": 1 + np.arange(len(drawn))} | dict(zip(free, drawn.T, strict=False))
        ),
        correlations=pd.DataFrame(correlation_of(best.covariance), names, names),
        data=tuple(each.description for each in observations),
        _record=Record(
            file,
            scenario,
            tuple(fitted),
            fitted_toml(scenario, fitted, file, path),
            bounds,
            [panel for data, runs in pairs for panel in data.panels(runs)],
            min(each.request.expected_larvae or 0 for each in experiments),
            len(objective.replicates),
        ),
    )
