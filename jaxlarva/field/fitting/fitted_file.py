"""A fitted scenario, as a file that needs no other but its drift tracks."""

import json
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

from jaxlarva.field.fitting.fit_file import FitFile
from jaxlarva.paths import expanded
from jaxlarva.reading import files
from jaxlarva.scenario.definition import Scenario
from jaxlarva.scenario.layered_entries import declarations_of, is_under
from jaxlarva.scenario.layers import overlay, read_draft
from jaxlarva.scenario.unread import unread


def _as_toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _beside_entries(file: FitFile, path: Path) -> dict[str, Any]:
    """The sources of the laws' values, and how to read the tracks."""
    changes = files.flatten(file.set, str(path))
    draft, _ = overlay(read_draft(file.scenario, path.parent), changes, str(path), path.parent)
    if not draft.tracks:
        return dict(draft.sources)
    options = {f"tracks.{key}": value for key, value in draft.tracks.options.items()}
    place = draft.tracks.folder / expanded(options["tracks.file"].replace("\\", "/"))
    return dict(draft.sources) | options | {"tracks.file": place.resolve().as_posix()}


def _idle_defaults(scenario: Scenario) -> set[str]:
    """Entries that nothing reads and nobody set. Written out, they would each draw a note."""
    entries = scenario.entries
    declared = declarations_of(entries, scenario.own_laws)
    return {
        path
        for prefixes, _ in unread(scenario, entries)
        for path, value in entries.items()
        if any(is_under(path, prefix) for prefix in prefixes)
        if value == getattr(declared.get(path), "default", None)
    }


def fitted_toml(scenario: Scenario, fitted: Collection[str], file: FitFile, path: Path) -> str:
    """`scenario` has the fitted values, and came from the fit `file` at `path`."""
    lines = [f"description = {_as_toml(f'{scenario.name}, fitted to data')}", ""]
    idle = _idle_defaults(scenario)
    entries = {key: value for key, value in scenario.entries.items() if key not in idle}
    for key, value in (entries | _beside_entries(file, path)).items():
        lines.append(f"{_as_toml(key)} = {_as_toml(value)}" + " # fitted" * (key in fitted))
    return "\n".join(lines) + "\n"
