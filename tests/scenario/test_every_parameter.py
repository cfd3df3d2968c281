"""Changing any parameter of a built-in scenario changes a result, or gives a note or a refusal."""

import contextlib
import re
from datetime import date, timedelta
from functools import partial

import jax
import numpy as np
import pytest

import jaxlarva
from jaxlarva.compute.computer import Computer
from jaxlarva.design.resolve import resolve
from jaxlarva.engine.batch import run_batch
from jaxlarva.quantities.parameter import Choice, Text
from jaxlarva.reading import files
from jaxlarva.scenario import schema
from jaxlarva.scenario.layered_entries import declarations_of

# In expected mode the least change of a hazard shows, whoever would have died of it.
SWEEP = {"mode": "expected", "expected_larvae": 64}
REPLICATES = range(4)  # In a single one, no larva of a bloom need go hungry.
SAYS_IT_IS_IDLE = ("Nothing reads", "has no effect")
PEPINS_FORMS = {"eggs.mortality.law": "temperature", "background.law": "length_and_temperature"}
# Paradis' ctenophore swims at under 0.001 mm/s, which rounding loses beside a larva's speed.
OF_A_DRIFTERS_SPEED = tuple(
    f".encounter.{name}" for name in ("mm_per_s_at_1mm", "speed_exponent", "night_activity")
)
IN_CI = "cowan1996/large_medusa"
PROGRAMS, COMPILED_FOR = {}, set()


@pytest.fixture(autouse=True)
def quick_compilation(monkeypatch):
    """Each program runs only a few times."""

    def compiled(kernel, example, *_):
        lowered = jax.jit(partial(run_batch, kernel)).lower(example)
        return lowered.compile({"xla_backend_optimization_level": 0})

    monkeypatch.setattr("jaxlarva.compute.computer.compiled", compiled)


def other_values(declaration, usual, days):
    """Some values to try, as a bound or a threshold acts only when it is near enough."""
    if isinstance(declaration, Choice):
        return [each for each in declaration.options if each != usual]
    if isinstance(declaration, Text):
        return [str(date.fromisoformat(usual or "2021-03-01") + timedelta(9))]
    if isinstance(usual, list):
        ramp = np.linspace(0, 1, len(usual))
        return [(usual * (1 + each * ramp) + 1e-3 * ramp).tolist() for each in (0.3, -0.1)]
    tries = [usual * each for each in (0.7, 1.3, 0.1, 10, 1e-3)] if usual else [2, 0.5, 12, 0.05]
    if usual is None and np.isfinite(middle := declaration.min / 2 + declaration.max / 2):
        tries.append(middle)
    if declaration.whole:
        tries = [round(each) for each in (*tries, 0.7 * days, 3)]
    return [each for each in tries if each != usual]


class Walk:
    def __init__(self, name, may_compile):
        self.name, self.may_compile = name, may_compile
        self.usual = resolve(SWEEP | {"scenario": name}).sweep
        self.scenario = self.usual.groups[0].scenario
        self.results = self.run(self.computer(self.usual))

    def computer(self, sweep):
        shape = {"max_days": max(sweep.max_days, self.usual.max_days)}
        computer = Computer(sweep.model_copy(update=shape), jax.devices()[0])
        computer.programs = PROGRAMS
        return computer

    def run(self, computer):
        found = computer.compute({}, range(1), REPLICATES)
        return {name: each.tobytes() for name, each in found.items()}

    def program(self, computer):
        kernel, inputs = computer.prepare(0, {}, np.arange(1), range(1))
        return kernel, tuple(table.shape for table in inputs.tables.values())

    def paths(self):
        """Every parameter and choice, set or not; and of a distribution or series, each part."""
        entries = self.scenario.entries
        for path, whole in declarations_of(entries, {}).items():
            parts = {f"{path}.{name}": part for name, part in schema.fields(whole).items()}
            given = {key: part for key, part in parts.items() if key in entries}
            yield from (given or {path: whole}).items()

    def is_first_to_try(self, path, value):
        """A change that takes a compilation is run once for each growth law and kill rule."""
        entries = self.scenario.entries
        laws = {law for key, law in entries.items() if key.endswith(("growth.law", "kill.law"))}
        change = (
            re.sub(r"predators\.[^.]+", "", path),
            isinstance(value, str) and value,
            *sorted(laws),
        )
        is_first = self.may_compile and change not in COMPILED_FOR
        COMPILED_FOR.update([change] * is_first)
        return is_first

    def is_silent(self, path, values):
        """Whether some of `values` are accepted, and none changes a result or gets a note."""
        if self.scenario.entries.get(path) == "pepin" and values == [PEPINS_FORMS.get(path)]:
            return False  # The same equation, which keeps the preset's numbers.
        accepted = False
        for value in values:
            with contextlib.suppress(jaxlarva.InputError):
                sweep = resolve(SWEEP | {"scenario": self.name, "set": {path: value}}).sweep
                is_noted = any(w in note for note in sweep.notes for w in SAYS_IT_IS_IDLE)
                computer = self.computer(sweep)
                needs_compiling = self.program(computer) not in PROGRAMS
                if needs_compiling and (is_noted or not self.is_first_to_try(path, value)):
                    return False
                changes = self.run(computer) != self.results
                assert not (is_noted and changes), f"{path} = {value} acts, though {sweep.notes}"
                if is_noted or changes:
                    return False
                accepted = True
        return accepted

    def silent_paths(self):
        for path, declaration in self.paths():
            if self.name == "paradis1999/ctenophore" and path.endswith(OF_A_DRIFTERS_SPEED):
                continue
            values = other_values(declaration, self.scenario.entries.get(path), self.usual.max_days)
            tries = [[each] for each in values] if isinstance(declaration, Choice) else [values]
            yield from (f"{path} = {each!s:.60}" for each in tries if self.is_silent(path, each))


def test_the_numbers_of_one_scenario():
    walk = Walk(IN_CI, may_compile=False)
    assert not list(walk.silent_paths())
    usual = walk.scenario.entries["predators.medusa.per_m3"]
    assert walk.is_silent("predators.medusa.per_m3", [usual])  # The walk can fail.


@pytest.mark.slow
@pytest.mark.parametrize("name", files.built_in("scenario"))
def test_every_parameter_and_choice(name):
    assert not list(Walk(name, may_compile=True).silent_paths())
