"""Making a store ready for a sweep: creating it, repairing its layout, or letting it grow."""

import json
import shutil
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from jaxlarva.config.resolved import Sweep
from jaxlarva.errors import InputError
from jaxlarva.sweep import batching, durable
from jaxlarva.sweep.batching import DESIGN_CHUNK
from jaxlarva.sweep.points import Design, checksum, pieces
from jaxlarva.sweep.store import FORMAT_VERSION, PRIVATE, ZSTD_LEVEL, Manifest, Store

_GROWING_DESIGNS = ("sobol", "monte_carlo")
_FILE_MANAGER_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def _decisive(sweep: Sweep) -> dict[str, Any]:
    """What must match for two sweeps to share a store, under the names that a user knows."""
    found = {
        "seed": sweep.seed,
        "mode": sweep.mode,
        "common_random_numbers": sweep.common_random_numbers,
        **vars(sweep.request),
        **{f"design.{key}": value for key, value in sweep.design.items() if key != "samples"},
        "[vary]": [(axis.path, axis.steps) for axis in sweep.axes],
        "the longest run": sweep.max_days,
        "the number of larvae saved": sweep.max_larvae * ("larvae" in sweep.request.save),
        "the number of models": len(sweep.groups),
    }
    for number, group in enumerate(sweep.groups):
        model = f" of model {number + 1}" if len(sweep.groups) > 1 else ""
        set_by_axes = [each.path for each in group.targets.values()]
        found[f"the predators{model}"] = group.scenario.predators
        found[f"the scale of an axis{model}"] = [each.multiplier for each in group.targets.values()]
        found |= {
            f"{path}{model}": np.asarray(value, float).tolist()
            if not isinstance(value, str)
            else value
            for path, value in group.scenario.entries.items()
            if path not in set_by_axes
        }
        for name, law in group.scenario.own_laws.items():
            found[f"the module of {name}"] = durable.digest(law.source.encode())[:12]
    return json.loads(json.dumps(found))


def _differences(old: Manifest, sweep: Sweep, design: Design) -> str | None:
    before, now = _decisive(old.sweep), _decisive(sweep)
    for key in before | now:
        if key in now and key in before and before[key] != now[key]:
            return f"{key} is {before[key]!s:.70} there and {now[key]!s:.70} here"
    for key in before.keys() ^ now.keys():
        return f"only one of them has {key}"
    if sweep.replicates < old.sweep.replicates:
        return f"it has {old.sweep.replicates} replicates, and they can only be raised"
    grows = sweep.points > old.sweep.points and sweep.design["kind"] in _GROWING_DESIGNS
    if sweep.points != old.sweep.points and not grows:
        return f"it has {old.sweep.points:,} points and this sweep has {sweep.points:,}"
    if checksum(design, old.sweep.points) != old.design_checksum:
        return "the values in [vary] or in the design's table differ"
    return None


def planned(path: Path, sweep: Sweep, design: Design, for_gpu: bool) -> Manifest:
    """The manifest that `path` should have. Raises, having written nothing, if it cannot."""
    old = Store.read_manifest(path)
    if old is None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. A store is a folder: choose a new name.")
        others = {each.name for each in path.glob("*")} - {PRIVATE, *_FILE_MANAGER_LITTER}
        # Another command may have created the store since the manifest was looked for.
        if others and (old := Store.read_manifest(path)) is None:
            raise InputError(
                f"{path} holds something else ({min(others)}) and is left alone. Choose a new name."
            )
    if old is None:
        points, replicates = batching.batch_shape(sweep, for_gpu)
        manifest = Manifest(
            versions={
                name: version(name) for name in ("jaxlarva", "jax", "numpy", "scipy", "zarr")
            },
            sweep=sweep,
            fingerprint=durable.digest(json.dumps(_decisive(sweep), sort_keys=True).encode()),
            design_checksum=checksum(design, sweep.points),
            batch_points=points,
            batch_replicates=replicates,
            design_chunk=min(max(sweep.points, 4096), DESIGN_CHUNK),
        )
    elif difference := _differences(old, sweep, design):
        raise InputError(
            f"{path} holds a different sweep: {difference}. It is left alone. Choose a new name, "
            f"or finish the sweep that it holds with: jaxlarva run {path} -o {path}"
        )
    elif sweep.runs == old.sweep.runs and _law_folders(sweep) == _law_folders(old.sweep):
        return old
    else:
        changes = {"sweep": sweep, "design_checksum": checksum(design, sweep.points)}
        manifest = old.model_copy(update=changes)
    needed = batching.store_bytes(sweep) - (batching.store_bytes(old.sweep) if old else 0)
    free = shutil.disk_usage(next(p for p in (path, *path.resolve().parents) if p.exists())).free
    if needed > free:
        raise InputError(
            f"The store needs up to {needed / 1e9:,.2f} GB, and the disk at {path} has "
            f"{free / 1e9:,.2f} GB free. Save fewer outputs, or use fewer runs or another disk."
        )
    return manifest


def _law_folders(sweep: Sweep) -> list[str]:
    return [law.folder for group in sweep.groups for law in group.scenario.own_laws.values()]


def prepare(path: Path, sweep: Sweep, design: Design, for_gpu: bool = False) -> Store:
    """The store at `path`, ready for the batches of `sweep`. Safe to interrupt and to repeat."""
    try:
        planned(path, sweep, design, for_gpu)
        (path / PRIVATE / "locks").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make a store at {path}: {error.strerror}.") from None
    with FileLock(path / PRIVATE / "locks" / "layout"):
        store = Store(path, planned(path, sweep, design, for_gpu))
        if store.manifest != Store.read_manifest(path) or not store.layout_is_intact():
            sealed = durable.seal(store.manifest.model_dump(mode="json"))
            # The manifest goes first and the list of checksums last, so a kill shows as damage.
            layout = {f"{PRIVATE}/manifest.json": sealed} | _layout_files(store, design, sealed)
            for name, content in layout.items():
                durable.write(path / name, content)
            checksums = {name: durable.digest(content) for name, content in layout.items()}
            durable.write(path / PRIVATE / "layout.json", durable.seal(checksums))
    return store


def _coordinates(sweep: Sweep) -> dict[str, tuple[np.ndarray, str, str]]:
    """Values, unit and long name of the dimensions within one run."""
    request = sweep.request
    lengths_mm = np.round(request.length_bin_mm * np.arange(request.length_bins), 10)
    rates = np.round(request.growth_bin_mm_per_day * np.arange(request.growth_bins), 10)
    found = {
        "day": (np.arange(1, sweep.max_days + 1), "d", "Day"),
        "cause": (np.array(sweep.causes, object), "", "Cause of death"),
        "length_day": (np.array(request.length_days), "d", "Day of the length frequency"),
        "length_mm": (lengths_mm, "mm", "Lower edge of the length class; the last is open"),
        "growth_mm_per_day": (rates, "mm d-1", "Lower edge of the growth class; the last is open"),
    }
    used = {name for variable in request.variables.values() for name in variable.dimensions}
    return {name: each for name, each in found.items() if name in used}


def _layout_files(store: Store, design: Design, sealed_manifest: bytes) -> dict[str, bytes]:
    """Zarr's metadata and the coordinates' chunks, by file name, with the root's last."""
    import zarr  # slow to import, and resuming does not need it
    from zarr.codecs import Crc32cCodec, ZstdCodec

    manifest, sweep, sizes = store.manifest, store.sweep, batching.dimension_sizes(store.sweep)
    memory: dict[str, Any] = {}
    attributes = {
        "title": sweep.description or sweep.name,
        "format_version": FORMAT_VERSION,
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
            compressors=[ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec()],
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True},
        )

    for name, (values, unit, meaning) in _coordinates(sweep).items():
        array(name, (name,), values.shape, values.dtype, units=unit, long_name=meaning)[:] = values
    for name, meaning in (("point", "Point of the design"), ("replicate", "Replicate")):
        numbers = array(
            name, (name,), (min(sizes[name], DESIGN_CHUNK),), "i4", units="1", long_name=meaning
        )
        for start in range(0, sizes[name], DESIGN_CHUNK):
            numbers[start : start + DESIGN_CHUNK] = np.arange(
                start, min(start + DESIGN_CHUNK, sizes[name])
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
