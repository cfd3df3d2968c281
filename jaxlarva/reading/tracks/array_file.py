"""Tracks in a NetCDF file or a Zarr folder."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxlarva.errors import InputError
from jaxlarva.reading.tracks import source
from jaxlarva.reading.tracks.array_shapes import find_shape
from jaxlarva.reading.tracks.options import TrackFile
from jaxlarva.reading.tracks.source import Piece, Source

# What NetCDF leaves in cells that were never written, whether or not a file declares it.
_UNWRITTEN_INTEGERS = {"int16": -32767, "int32": -2147483647, "int64": -9223372036854775806}
_LEAST_FLOAT_FILL = 1e29


@contextmanager
def open_arrays(path: Path, engine: str, options: TrackFile) -> Iterator[Source]:
    """The file as a source of records. `engine` is the xarray backend that reads it."""
    name = str(path)
    with source.reading(name), warnings.catch_warnings(action="ignore"):
        if engine == "h5netcdf":
            _check_root_group(path)
        # xarray's own masking would turn ids and counts into floats.
        data = xr.open_dataset(
            path,
            engine=engine,
            cache=False,
            create_default_indexes=False,
            mask_and_scale=False,
            decode_times=False,
            decode_timedelta=False,
            decode_coords=False,
        )
    with data:
        with source.reading(name):
            opened = _as_source(data, options, name)
        yield opened


def _check_root_group(path: Path) -> None:
    """If it is damaged, h5netcdf fails again as it tidies up, and prints a traceback."""
    import h5py

    with h5py.File(path, "r") as file:
        list(file.attrs)


def _as_source(data: xr.Dataset, options: TrackFile, name: str) -> Source:
    stored = {str(key): variable for key, variable in data.variables.items()}
    time = source.required(source.TIME, {k: v.attrs for k, v in stored.items()}, options.time, name)
    if options.particle is not None:
        chosen = source.named(stored, options.particle, name)
        for key, variable in stored.items():
            variable.attrs["cf_role"] = "trajectory_id" if key == chosen else ""
    shape = find_shape(data, time, options, name)
    usable = {k: v for k, v in stored.items() if set(v.dims) in shape.dimensions}
    if time not in usable:
        raise InputError(f'{name}: "{time}" is not the time of each record. Set tracks.time.')

    @cache
    def labels(variable: str) -> list[str] | None:
        if usable[variable].dtype.kind in "biuf":
            return None
        return np.unique(source.as_text(np.unique(usable[variable].values))).tolist()

    def numbers(variable: str, values: np.ndarray) -> np.ndarray:
        if (known := labels(variable)) is None:
            return _unpacked(values, usable[variable].attrs)
        distinct, which = np.unique(values, return_inverse=True)
        return np.searchsorted(known, source.as_text(distinct))[which].astype(float)

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        with source.reading(name):
            for block in shape.blocks():
                values = {each: block.take(usable[each]) for each in names}
                for start in range(0, len(block.track), 2 * source.PIECE_RECORDS):
                    part = slice(start, start + 2 * source.PIECE_RECORDS)
                    yield block.track[part], {k: numbers(k, v[part]) for k, v in values.items()}

    attributes = {key: variable.attrs for key, variable in usable.items()}
    dimensions = list(map(str, data.dims))
    return Source(
        name, data.attrs, attributes, time, shape.ids, pieces, labels, shape.label, dimensions
    )


def _unpacked(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Stored numbers as the floats that they stand for, with NaN for a fill value."""
    values = stored.astype(np.float64)
    declared = [attributes.get("_FillValue"), *np.ravel(attributes.get("missing_value", []))]
    for fill in (*declared, _UNWRITTEN_INTEGERS.get(stored.dtype.name)):
        if isinstance(fill, int | float | np.number) and not np.isnan(fill):
            values[stored == (stored.dtype.type(fill) if stored.dtype.kind == "f" else fill)] = (
                np.nan
            )
    if stored.dtype.kind == "f":
        values[np.abs(stored) > _LEAST_FLOAT_FILL] = np.nan
    if "scale_factor" in attributes or "add_offset" in attributes:
        values = values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return values
