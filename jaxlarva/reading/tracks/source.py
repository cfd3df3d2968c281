"""What every kind of track file offers: named variables, and its records a piece at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from traceback import walk_tb
from typing import Any

import numpy as np

from jaxlarva.errors import InputError, suggestion
from jaxlarva.reading.cells import bare_name, plain_name

PIECE_RECORDS = 200_000  # small enough that a piece's arrays stay in the processor's cache

# The track of each record, and each variable that was asked for, with NaN where it is missing.
Piece = tuple[np.ndarray, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Role:
    """A variable that the reader needs, and how files name it."""

    key: str
    standard_names: tuple[str, ...]
    names: tuple[str, ...]


def _role(key: str, standard_names: str, names: str) -> Role:
    return Role(key, tuple(standard_names.split()), tuple(names.split()))


PARTICLE = _role(
    "particle",
    "",
    "trajectory particle_id pid drifter particle track track_id trajectory_id drifter_id traj id",
)
TIME = _role("time", "time", "time datetime date_time timestamp time_utc date t")
LON = _role("lon", "longitude", "lon longitude long lon_deg longitude_degrees_east")
LAT = _role("lat", "latitude", "lat latitude lat_deg latitude_degrees_north")
GROUP = _role("group", "", "origin_marker group_id release_group group release_zone location")
CELSIUS = _role(
    "temperature",
    "sea_water_temperature sea_water_potential_temperature sea_water_conservative_temperature",
    "sea_water_temperature temperature temp water_temp water_temperature thetao votemper celsius "
    "temp_c temperature_c temperature_degc temperature_celsius temp_k temperature_k sst",
)


@dataclass(frozen=True)
class Source:
    """An open track file. A variable with one value a track repeats it in each record."""

    name: str
    attributes: Mapping[str, Any]
    variables: Mapping[str, Mapping[str, Any]]  # the attributes of each
    time: str
    ids: np.ndarray
    pieces: Callable[[Sequence[str]], Iterator[Piece]]
    # The labels of a variable that holds text. Its records then hold positions among them.
    labels: Callable[[str], Sequence[str] | None]
    shape: str
    dimensions: Sequence[str] = ()
    notes: Sequence[str] = ()

    def unit(self, variable: str) -> str:
        """A variable's unit, or nothing."""
        attributes = self.variables[variable]
        return str(attributes.get("units", attributes.get("unit", ""))).strip()

    def meanings(self, variable: str) -> dict[float, str]:
        """What the codes of a variable stand for, as far as the file says."""
        if (labels := self.labels(variable)) is not None:
            return dict(enumerate(labels))
        attributes = self.variables[variable]
        words = str(attributes.get("flag_meanings", "")).split()
        codes = np.atleast_1d(attributes.get("flag_values", []))
        numeric = codes.dtype.kind in "iuf" and len(codes) == len(words)
        return dict(zip(codes.tolist(), words, strict=True)) if numeric else {}


def _close_half_opened(error: BaseException | None) -> None:
    """A library that fails leaves its open file in the traceback, which a notebook keeps.

    Windows would then refuse a new copy of the file.
    """
    while error:
        # Innermost first, as arrays that map a file must go before it does.
        for frame, _ in reversed([*walk_tb(error.__traceback__)]):
            with suppress(RuntimeError):  # It is still running.
                frame.clear()
        error = error.__cause__


@contextmanager
def reading(file: str) -> Iterator[None]:
    """Report a failure to read as the file's fault. Each library has errors of its own for it."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        _close_half_opened(error)
        raise InputError(
            f"{file} cannot be read, and may be truncated or damaged ({cause}). "
            "Copy it again, or let the drift run finish."
        ) from error


def named(variables: Iterable[str], wanted: str, file: str) -> str:
    """The variable that a user means, in the file's own spelling."""
    names = list(variables)
    alike = (
        [wanted] if wanted in names else [n for n in names if plain_name(n) == plain_name(wanted)]
    )
    if len(alike) != 1:
        raise InputError(f'{file} has no variable "{wanted}". {suggestion(wanted, names)}')
    return alike[0]


def find(
    role: Role, variables: Mapping[str, Mapping[str, Any]], given: str | None, file: str
) -> str | None:
    """The variable that plays a role: as given, by its standard name, or by a usual name."""
    if given is not None:
        return named(variables, given, file)
    standard = [n for n, a in variables.items() if a.get("standard_name") in role.standard_names]
    matches = (n for each in role.names for n in variables if each in (plain_name(n), bare_name(n)))
    usual = list(dict.fromkeys(matches))
    if role is CELSIUS:  # The surface's is a last resort.
        usual = [name for name in usual if bare_name(name) != "sst"] or usual
    found = standard or usual
    if role is CELSIUS and len(found) > 1:
        raise InputError(
            f"{file} has several temperatures: {', '.join(found)}. "
            f'Choose one, as in tracks.temperature = "{found[0]}".'
        )
    return next((name for name in usual if name in found), found[0] if found else None)


def required(
    role: Role, variables: Mapping[str, Mapping[str, Any]], given: str | None, file: str
) -> str:
    """The variable that plays a role which no track file can do without."""
    if role is PARTICLE and given is None:
        given = next((n for n, a in variables.items() if a.get("cf_role") == "trajectory_id"), None)
    if (found := find(role, variables, given, file)) is None:
        raise InputError(
            f"{file} does not look like drift tracks: nothing in it is evidently the {role.key}. "
            f"Name it with tracks.{role.key}. The file has: {', '.join(list(variables)[:30])}."
        )
    return found


def distinct_ids(pieces: Iterable[np.ndarray]) -> np.ndarray:
    """The sorted ids in a long column, which is never held whole."""
    import pandas as pd

    held: list[np.ndarray] = []
    for piece in pieces:
        held.append(pd.unique(piece))
        if sum(map(len, held[1:])) > len(held[0]):
            held = [pd.unique(np.concatenate(held))]
    return np.sort(pd.unique(np.concatenate(held))) if held else np.zeros(0, int)


def tidy_ids(ids: np.ndarray) -> np.ndarray:
    """Ids as whole numbers if they are, and otherwise as text."""
    if ids.dtype.kind in "iu" or (ids.dtype.kind == "f" and np.all(ids == np.rint(ids))):
        return ids.astype(np.int64)
    return as_text(ids)


def as_text(values: np.ndarray) -> np.ndarray:
    """Labels as text, whether a file holds them as bytes or not."""
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
    return np.array([text.strip() for text in texts], str)
