"""A sweep with every file read and every default filled in. This is what a store keeps.

Nothing here imports JAX or a user's law, so a store can be opened without either.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from jaxlarva.engine.outputs import Request

Columns = Mapping[str, np.ndarray]


class Frozen(BaseModel):
    """Plain data that round-trips through JSON."""

    model_config = ConfigDict(frozen=True)


class OwnLaw(Frozen):
    """Where a user's law was found, and the text of its module."""

    folder: str
    source: str


class Scenario(Frozen):
    """Every choice and number of a scenario, by path."""

    name: str
    description: str = ""
    entries: dict[str, Any]
    own_laws: dict[str, OwnLaw] = {}

    @property
    def predators(self) -> list[str]:
        """Their names, in the order in which they were given."""
        return members(self.entries, "predators")

    @property
    def feeds(self) -> bool:
        """Whether growth comes from food."""
        return self.entries["growth.law"] == "bioenergetic"

    def without_predators(self) -> "Scenario":
        """The same larvae in the same sea, alone."""
        entries = {k: v for k, v in self.entries.items() if not k.startswith("predators.")}
        return self.model_copy(update={"entries": entries})


def members(entries: Mapping[str, Any], section: str) -> list[str]:
    """The names of the tables under `section`."""
    below = (path.removeprefix(f"{section}.") for path in entries if path.startswith(f"{section}."))
    return list(dict.fromkeys(rest.split(".")[0] for rest in below if "." in rest))


class Target(Frozen):
    """The entry that an axis sets: to its coordinate times `multiplier`."""

    path: str
    multiplier: float = 1.0
    whole: bool = False


class Group(Frozen):
    """The points that share a scenario and its laws, and so share one compilation."""

    choices: dict[str, Any]
    scenario: Scenario
    targets: dict[str, Target]

    def holds(self, columns: Columns, count: int) -> np.ndarray:
        """Which of `count` design rows belong to this group."""
        matches = [columns[path] == choice for path, choice in self.choices.items()]
        return np.logical_and.reduce([np.ones(count, bool), *matches])

    def varied(self, columns: Columns, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The entries that these design rows set."""
        found = {}
        for axis, target in self.targets.items():
            values = columns[axis][rows] * target.multiplier
            found[target.path] = np.round(values) if target.whole else values
        return found


class Axis(Frozen):
    """A varied parameter or choice. `steps` is its length in a grid."""

    path: str
    unit: str
    meaning: str
    is_text: bool = False
    log: bool = False
    steps: int | None = None


class Sweep(Frozen):
    """All that decides a sweep's results, apart from the rows of its design."""

    name: str
    description: str
    seed: int
    replicates: int
    common_random_numbers: bool
    request: Request
    design: dict[str, Any]
    vary: dict[str, Any]
    points: int
    axes: list[Axis]
    groups: list[Group]
    max_days: int
    max_larvae: int

    @property
    def runs(self) -> int:
        """Points times replicates."""
        return self.points * self.replicates

    @property
    def mode(self) -> str:
        """As a sweep file spells it."""
        return "expected" if self.request.expected_larvae else "individual"

    @property
    def causes(self) -> list[str]:
        """The labels of the `cause` dimension."""
        predators = (name for group in self.groups for name in group.scenario.predators)
        return [*dict.fromkeys(predators), "starvation", "background"]
