"""One scenario, read and checked, outside any sweep."""

import warnings
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from jaxlarva.quantities.parameter import Parameter
from jaxlarva.reading import files
from jaxlarva.scenario.completion import finish
from jaxlarva.scenario.definition import Scenario
from jaxlarva.scenario.layered_entries import Draft, is_under
from jaxlarva.scenario.layers import overlay, read_draft, refuse
from jaxlarva.scenario.notes import notes_on
from jaxlarva.scenario.range_checks import check_each_number, check_numbers


def _stand_ins(draft: Draft, free: Collection[str]) -> dict[str, float]:
    """A value for each free number that has none: 0, or 1 if it must be above 0, within range."""
    wholes = draft.wholes()
    return {
        path: min(max(float(each.positive), each.min), each.max)
        for path in free
        if isinstance(each := wholes.get(path), Parameter) and each.default is None
        if not each.whole and not any(is_under(given, path) for given in draft.entries)
    }


def read_scenario(
    name: str | Path,
    changes: Mapping[str, Any],
    tell: Callable[[str], None] = warnings.warn,
    folder: Path = Path(),
    where: str = "set",
    free: Collection[str] = (),
) -> Scenario:
    """The scenario `name` under `changes`. What its author should know goes to `tell`.

    The caller will choose the numbers in `free`, so they need no value.
    """
    draft, unknown = overlay(read_draft(name, folder), files.flatten(changes, where), where, folder)
    refuse(unknown.values())
    if stand_ins := _stand_ins(draft, free):
        draft = overlay(draft, stand_ins, where, folder)[0]
    scenario = finish(draft)
    check_each_number(scenario, draft.origins)
    check_numbers(scenario, draft.origins)
    for note in notes_on(scenario, {}).values():
        tell(note)
    return scenario
