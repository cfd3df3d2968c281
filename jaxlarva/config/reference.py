"""The parameters of a scenario, for people to read."""

from typing import Any

from jaxlarva.biology.parameter import Parameter
from jaxlarva.config import schema
from jaxlarva.config.draft import declarations_of
from jaxlarva.config.resolved import Scenario

HEADINGS = ("Path", "Value", "Unit", "Allowed", "Meaning", "Source")


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"({len(value)} values)"
    return value if isinstance(value, str) else f"{value:g}"


def describe(declaration: schema.Declaration) -> tuple[str, str, str, str]:
    """Unit, valid values, meaning and source."""
    allowed = schema.allowed(declaration).removeprefix("a number ").removeprefix("a ")
    if not isinstance(declaration, Parameter):
        return "", allowed, declaration.meaning, ""
    forms = {"": "", "by day": ", or a series", "among individuals": ", or a distribution"}
    return (
        declaration.unit,
        allowed + forms[declaration.varies],
        declaration.meaning,
        declaration.source,
    )


def rows(scenario: Scenario) -> list[tuple[str, ...]]:
    """A row for each path that is set or could be, under `HEADINGS`."""
    entries, found = scenario.entries, list[tuple[str, ...]]()
    for path, whole in declarations_of(entries, scenario.own_laws).items():
        parts = {f"{path}.{name}": part for name, part in schema.fields(whole).items()}
        given = {key: part for key, part in parts.items() if key in entries}
        value = _shown(entries[path]) if path in entries else "(below)" if given else "(not set)"
        found.append((path, value, *describe(whole)))
        found += [(key, _shown(entries[key]), *describe(part)) for key, part in given.items()]
    return found
