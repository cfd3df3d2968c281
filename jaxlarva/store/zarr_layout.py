"""The files that make a store's chunks a labelled Zarr group: metadata and coordinates."""

import warnings
from typing import Any

import numpy as np

from jaxlarva.design import batching
from jaxlarva.design.batching import DESIGN_CHUNK
from jaxlarva.design.points import Design, pieces
from jaxlarva.design.sweep import Sweep
from jaxlarva.store.chunks import zarr_codecs
from jaxlarva.store.format import PRIVATE, Store


def _coordinates(sweep: Sweep) -> dict[str, tuple[np.ndarray, str, str]]:
    """Values, unit and long name of the dimensions within one run."""
    request = sweep.request
    lengths_mm = np.round(request.length_bin_mm * np.arange(request.length_bins), 10)
    rates = np.round(request.growth_bin_mm_per_day * np.arange(request.growth_bins), 10)
    found = {
        "day": (np.arange(1, sweep.max_days + 1), "d", "Day"),
        "cause": (np.array(sweep.causes, object), "", "Cause of death"),
        "track": (np.arange(request.tracks), "1", "Position among the tracks that were used"),
        "length_day": (np.array(request.length_days), "d", "Day of the length frequency"),
        "length_mm": (lengths_mm, "mm", "Lower edge of the length class; the last is open"),
        "growth_mm_per_day": (rates, "mm d-1", "Lower edge of the growth class; the last is open"),
    }
    used = {name for variable in request.variables.values() for name in variable.dimensions}
    return {name: each for name, each in found.items() if name in used}


def layout_files(store: Store, design: Design, sealed_manifest: bytes) -> dict[str, bytes]:
    """Zarr's metadata and the coordinates' chunks, by file name, with the root's last."""
    import zarr  # slow to import, and resuming does not need it

    manifest, sweep, sizes = store.manifest, store.sweep, batching.dimension_sizes(store.sweep)
    memory: dict[str, Any] = {}
    attributes = {
        "title": sweep.description or sweep.name,
        "format_version": manifest.format_version,
        "jaxlarva_version": manifest.versions["jaxlarva"],
        "manifest": sealed_manifest.decode(),
    }
    root = zarr.create_group(zarr.storage.MemoryStore(memory), attributes=attributes)
    root.create_group(PRIVATE)

    def array(name: str, dimensions: tuple, chunks: tuple, dtype: Any, **labels: str) -> Any:
        return root.create_array(
            name,
            shape=tuple(sizes[each] for each in dimensions),
            chunks=chunks,
            dtype=str if dtype == np.dtype(object) else dtype,
            fill_value={"f": np.nan, "i": -1, "O": ""}[np.dtype(dtype).kind],
            dimension_names=dimensions,
            attributes={key: text for key, text in labels.items() if text},
            compressors=zarr_codecs(
                chunks, manifest.format_version if name in store.shapes else None
            ),
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True},
        )

    for name, (values, unit, meaning) in _coordinates(sweep).items():
        array(name, (name,), values.shape, values.dtype, units=unit, long_name=meaning)[:] = values
    for name, meaning in (("point", "Point of the design"), ("replicate", "Replicate")):
        size = sizes[name]
        numbers = array(
            name, (name,), (min(size, DESIGN_CHUNK),), "i4", units="1", long_name=meaning
        )
        for start in range(0, size, DESIGN_CHUNK):
            numbers[start : start + DESIGN_CHUNK] = np.arange(
                start, min(start + DESIGN_CHUNK, size)
            )
    columns = {
        axis.path: array(
            axis.path,
            ("point",),
            (manifest.design_chunk,),
            np.dtype(object if axis.is_text else "f8"),
            units=axis.unit,
            long_name=axis.meaning,
        )
        for axis in sweep.axes
    }
    for numbers, rows in pieces(design, sweep.points):
        for path, values in rows.items():
            columns[path][numbers[0] : numbers[-1] + 1] = values
    for name, variable in sweep.request.variables.items():
        array(
            name,
            ("point", "replicate", *variable.dimensions),
            (manifest.batch_points, manifest.batch_replicates, *store.shapes[name]),
            "f4",
            units=variable.unit,
            long_name=variable.long_name,
            coordinates=" ".join(columns),
        )
    with warnings.catch_warnings():
        # Not yet part of the Zarr v3 specification, but xarray warns on a store without it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(root.store)
    return {name: memory[name].to_bytes() for name in sorted(memory, key="zarr.json".__eq__)}
