"""The keys of `[tracks]` that say how to read a file."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from jaxlarva.paths import expanded
from jaxlarva.reading.strict_keys import Positive, Strict, Where


class TrackFile(Strict):
    """Where the tracks are, which to take, and how to read what the file leaves open."""

    file: str
    weight: str | None = None
    where: Where = Field(default_factory=dict)
    max_gap_days: Positive = 2.0
    missing: list[float] = Field(default_factory=list)

    # The names of variables or columns, for a file in which they are not evident.
    temperature: str | None = None
    particle: str | None = None
    time: str | None = None
    lon: str | None = None
    lat: str | None = None
    group: str | None = None

    time_units: str | None = None
    calendar: str | None = None

    # As for any table.
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["month_first", "day_first", "year_first"] | None = None

    def path(self, folder: Path) -> Path:
        """The file, when it is named from `folder`."""
        return folder / expanded(self.file.replace("\\", "/"))
