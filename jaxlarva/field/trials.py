"""Running one scenario again and again with other numbers, in this process."""

import copy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxlarva.compute.computer import Computer
from jaxlarva.design.sweep import Group, Sweep, Target
from jaxlarva.engine.outputs import Request
from jaxlarva.errors import InputError, suggestion
from jaxlarva.quantities.parameter import Parameter
from jaxlarva.scenario import schema
from jaxlarva.scenario.definition import Scenario
from jaxlarva.scenario.layered_entries import declarations_of
from jaxlarva.scenario.load import read_scenario
from jaxlarva.scenario.notes import notes_on
from jaxlarva.scenario.range_checks import check_numbers
from jaxlarva.scenario.values import Number
from jaxlarva.store.format import Arrays

_SIDE_BY_SIDE = (64, 4)  # points and replicates in one call on a GPU
_MOST_LOADED = 16
# Loading a compiled program takes longer than projecting a cohort, so the process keeps a few.
_loaded: dict[Any, dict[Any, Any]] = {}


class Trials:
    """A scenario with some free paths. A distribution or a series is scaled as a whole."""

    def __init__(self, scenario: Scenario, paths: Sequence[str], where: str) -> None:
        self.scenario, self.where = scenario, where
        entries = scenario.entries
        declared = schema.with_fields(declarations_of(entries, scenario.own_laws))

        def can_be_free(path: str) -> bool:
            each = declared.get(path)
            is_continuous = isinstance(each, Parameter) and not each.whole
            is_listed = isinstance(entries.get(path), list)
            return is_continuous and not is_listed and bool(scenario.value(path))

        self.parameters: dict[str, Parameter] = {}
        self.targets: dict[str, Target] = {}
        for path in paths:
            parameter, value = declared.get(path), scenario.value(path)
            if not can_be_free(path) or not value or not isinstance(parameter, Parameter):
                free = list(filter(can_be_free, declared))
                problem = "is not set, or is not a continuous number" if parameter else "is unknown"
                raise InputError(f'{where}: "{path}" {problem}. {suggestion(path, free)}')
            has_free_part = any(each.startswith(f"{path}.") for each in paths)
            if not isinstance(value, Number) and (has_free_part or not value.centre()):
                raise InputError(f'{where}: "{path}" cannot be scaled. Name one of its parts.')
            self.parameters[path], self.targets[path] = parameter, Target.of(value)
        self.group = Group(choices={}, scenario=scenario, targets=self.targets)

    @classmethod
    def read(
        cls,
        scenario: str | Path,
        changes: Mapping[str, Any],
        paths: Sequence[str],
        notes: list[str],
        folder: Path = Path(),
        where: str = "",
    ) -> "Trials":
        """From a scenario's name and changes to it. What its tables say is added to `notes`."""
        where = where or str(scenario)
        found = read_scenario(scenario, changes, notes.append, folder, where, paths)
        return cls(found, paths, where)

    def _columns(self, values: np.ndarray) -> Arrays:
        return dict(zip(self.targets, values.T, strict=True))

    def entries_at(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The entries that rows of `values` set."""
        return self.group.varied(self._columns(values), np.arange(len(values)))

    def check(self, values: np.ndarray) -> None:
        """Refuse rows of `values` that make the scenario invalid."""
        varied = self.entries_at(values)
        check_numbers(self.scenario, dict.fromkeys(varied, self.where), varied)

    def notes_at(self, values: np.ndarray) -> list[str]:
        """On the scenario at rows of `values`, which may be far from its own."""
        return list(notes_on(self.scenario, self.entries_at(values)).values())

    def without(self, section: str, instead: Mapping[str, Any] | None = None) -> "Trials":
        """The same, less one section of the scenario and its free paths, and with `instead`."""

        def stays(path: str) -> bool:
            return not f"{path}.".startswith(f"{section}.")

        entries = {path: value for path, value in self.scenario.entries.items() if stays(path)}
        scenario = self.scenario.model_copy(update={"entries": entries | dict(instead or {})})
        return Trials(scenario, list(filter(stays, self.targets)), self.where)

    def with_whole_number(self, path: str) -> "Trials":
        """The same, with one more free path, which holds a whole number."""
        more = copy.copy(self)
        more.targets = self.targets | {path: Target(path=path, whole=True)}
        more.group = Group(choices={}, scenario=self.scenario, targets=more.targets)
        return more

    def batches(
        self, request: Request, seed: int, device: Any = None, points: int | None = None
    ) -> Callable[[np.ndarray, range], Arrays]:
        """A function from values, as [row, free path], and replicates, to their runs' outputs.

        It computes on `device` or a CPU core. A call of `points` rows and one replicate is cheap.
        """
        sweep = Sweep(
            name=self.where,
            description="",
            seed=seed,
            replicates=1,
            common_random_numbers=True,
            request=request,
            design={},
            vary={},
            points=1,
            axes=[],
            groups=[self.group],
            max_days=int(self.scenario.entries["days"]),
            max_larvae=int(self.scenario.entries["cohort.size"]),
        )
        if device is not None:
            computer = Computer(sweep, device, _SIDE_BY_SIDE)
        else:
            computer = Computer(sweep, jax.devices("cpu")[0])
            computer.shape = (points, 1) if points else computer.shape
        if not self.scenario.own_laws:  # A user's law may have changed since.
            if sum(map(len, _loaded.values())) >= _MOST_LOADED:
                _loaded.clear()
            computer.programs = _loaded.setdefault(computer.device, {})
        return lambda values, replicates: computer.compute(
            self._columns(values), range(len(values)), replicates
        )

    def runner(
        self, request: Request, replicates: int, seed: int = 0
    ) -> Callable[[np.ndarray], Arrays]:
        """A function from values, as [row, free path], to outputs, as [row, replicate, ...]."""
        run = self.batches(request, seed)
        return lambda values: run(values, range(replicates))
