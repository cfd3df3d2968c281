"""From a checked scenario to what the engine takes: a static structure, and numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxlarva.biology.parameter import Parameter
from jaxlarva.config import schema
from jaxlarva.config.draft import declarations_of, law_at
from jaxlarva.config.resolved import Scenario
from jaxlarva.engine.model import PredatorLaws, Structure

_TABLE_ROWS = 56  # Paradis' size classes fill one or two of these.


def is_static(declaration: schema.Declaration) -> bool:
    """Whether changing this entry needs a new compilation."""
    return isinstance(declaration, schema.Choice) or declaration is schema.INDIVIDUALS


def structure_of(scenario: Scenario, max_days: int, max_larvae: int) -> Structure:
    """The laws of a scenario, with arrays padded to `max_days` and `max_larvae`."""
    entries = scenario.entries

    def law(section: str, choice: schema.Choice) -> Any:
        return law_at(f"{section}.law", choice, entries, scenario.own_laws)

    predators = []
    for name in scenario.predators:
        laws = {key: law(f"predators.{name}.{key}", c) for key, c in schema.PREDATOR_LAWS.items()}
        individuals = entries.get(f"predators.{name}.individuals")
        predators.append(PredatorLaws(name, individuals=individuals and int(individuals), **laws))
    log_normal = (path.rsplit(".", 1)[0] for path, value in entries.items() if value == "lognormal")
    return Structure(
        max_days=max_days,
        max_larvae=max_larvae,
        growth=law("growth", schema.GROWTH),
        growth_timing=str(entries.get("growth.timing", schema.TIMING.default)),
        background=law("background", schema.BACKGROUND),
        predators=tuple(predators),
        log_normal=tuple(sorted(log_normal)),
    )


def values_of(scenario: Scenario) -> dict[str, np.ndarray]:
    """Every number by path. A distribution with no bounds gets those of its valid range."""
    wholes = declarations_of(scenario.entries, scenario.own_laws)
    parts = schema.with_fields(wholes)
    values = {path: value for path, value in scenario.entries.items() if not is_static(parts[path])}
    for path, whole in wholes.items():
        if isinstance(whole, Parameter) and whole.varies and f"{path}.mean" in values:
            values.setdefault(f"{path}.min", 1e-30 if whole.positive else max(whole.min, -1e30))
            values.setdefault(f"{path}.max", min(whole.max, 1e30))
    return {path: np.asarray(values[path], np.float32) for path in sorted(values)}


def anonymous(scenario: Scenario) -> tuple[Scenario, Callable[[str], str]]:
    """The same model with numbered predators and tables of round lengths, and its new paths.

    Scenarios that differ only in those then share a compiled program.
    """
    numbers = {name: str(number) for number, name in enumerate(scenario.predators)}

    def renamed(path: str) -> str:
        section, name, rest = (*path.split(".", 2), "", "")[:3]
        return f"{section}.{numbers[name]}.{rest}" if section == "predators" else path

    entries = {renamed(path): value for path, value in scenario.entries.items()}
    for path in [each for each in entries if each.endswith(".frequencies")]:
        if not isinstance(entries[path], list):  # An own law's parameter may have that name.
            continue
        values = f"{path.removesuffix('frequencies')}values"
        spare = -len(entries[path]) % _TABLE_ROWS
        entries[values] = entries[values] + entries[values][-1:] * spare
        entries[path] = entries[path] + [0] * spare
    return scenario.model_copy(update={"entries": entries}), renamed
