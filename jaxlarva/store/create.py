"""Making a store ready for a sweep: creating it, repairing its layout, or letting it grow."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jaxlarva.design import batching, precision
from jaxlarva.design.batching import DESIGN_CHUNK
from jaxlarva.design.points import Design, checksum
from jaxlarva.design.sweep import Sweep
from jaxlarva.errors import InputError
from jaxlarva.paths import refuse_what_windows_reserves, why_not_written
from jaxlarva.store import durable, earlier, locks, place, resuming
from jaxlarva.store.format import LOCKS, PRIVATE, TRACKS, Manifest, Store
from jaxlarva.store.zarr_layout import layout_files

_FILE_MANAGER_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def planned(path: Path, sweep: Sweep, design: Design, gpus: int) -> tuple[Manifest, Design]:
    """The manifest that `path` should have, and its points. Raises, having written nothing."""
    old = _manifest_at(path)
    sweep = _as_kept(sweep, old)
    if old is None:
        versions = {name: version(name) for name in ("jaxlarva", "jax", "numpy", "scipy", "zarr")}
        _check_disk(path, batching.store_bytes(sweep))
        return Manifest(versions=versions, **_laid_out(sweep, design, gpus)), design
    sweep, design = precision.caught_up(sweep, design, old.sweep)
    if difference := resuming.difference(Store(path, old), sweep, design):
        raise InputError(
            f"{path} holds a different sweep: {difference}. It is left alone. Choose a new name, "
            f"or finish the sweep that it holds with: jaxlarva run {path} -o {path}"
        )
    if resuming.is_regridded(old.sweep, sweep):
        _check_disk(path, batching.store_bytes(sweep))
        return old.model_copy(update=_laid_out(sweep, design, gpus)), design
    if _changeable(sweep) == _changeable(old.sweep):
        return old, design
    _check_disk(path, batching.store_bytes(sweep) - batching.store_bytes(old.sweep))
    changes = {"sweep": sweep, "design_checksum": checksum(design, sweep.points)}
    return old.model_copy(update=changes), design


def _as_kept(sweep: Sweep, old: Manifest | None) -> Sweep:
    """With the draws and the meanings that the store began with; or, for a new one, the latest."""
    request = replace(sweep.request, draws_ahead=old.sweep.request.draws_ahead if old else True)
    if old and old.format_version == 1:
        return sweep.model_copy(update={"request": request}).in_format_1()
    if request == sweep.request and not request.in_format_1:
        return sweep
    return Sweep.model_validate(vars(sweep) | {"request": replace(request, in_format_1=False)})


def _manifest_at(path: Path) -> Manifest | None:
    """None if the place is free for a store."""
    if old := Store.read_manifest(path):
        return old
    place.refuse_a_url(path)
    refuse_what_windows_reserves(path)
    place.refuse_an_archive(path)
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. A store is a folder: choose a new name.")
    others = {each.name for each in path.glob("*") if not each.name.startswith("._")}
    others -= {PRIVATE, *_FILE_MANAGER_LITTER}
    # Another command may have created the store since the manifest was looked for.
    if others and (old := Store.read_manifest(path)) is None:
        raise InputError(
            f"{path} holds something else ({min(others)}) and is left alone. Choose a new name."
        )
    return old


def _laid_out(sweep: Sweep, design: Design, gpus: int) -> dict[str, Any]:
    """The part of a manifest that depends on the points."""
    typical = precision.on_the_way(sweep)
    points, replicates = batching.batch_shape(typical, gpus)
    return {
        "sweep": sweep,
        "fingerprint": resuming.fingerprint(sweep),
        "design_checksum": checksum(design, sweep.points),
        "batch_points": points,
        "batch_replicates": replicates,
        "design_chunk": min(max(typical.points, 4096), DESIGN_CHUNK),
    }


def _changeable(sweep: Sweep) -> tuple[Any, ...]:
    """What may differ between two sweeps that share their batches, and is worth a new manifest."""
    folders = [law.folder for group in sweep.groups for law in group.scenario.own_laws.values()]
    return sweep.runs, sweep.design, sweep.from_draws, folders


def _check_disk(path: Path, needed: int) -> None:
    free = shutil.disk_usage(next(p for p in (path, *path.resolve().parents) if p.exists())).free
    if needed > free:
        raise InputError(
            f"The store needs up to {needed / 1e9:,.2f} GB, and the disk at {path} has "
            f"{free / 1e9:,.2f} GB free. Save fewer outputs, or use fewer runs or another disk."
        )


def notes_on_growth(path: Path, sweep: Sweep, design: Design) -> list[str]:
    """What a user should know before `sweep` extends the store at `path`."""
    old = None if sweep.common_random_numbers else Store.read_manifest(path)
    if old is None or not resuming.is_regridded(old.sweep, sweep):
        return []
    store = Store(path, old)
    is_refused = resuming.difference(store, _as_kept(sweep, old), design)
    if is_refused or resuming.keeps_numbers(store, design):
        return []
    return [
        f"Runs in {path} are replaced by new draws where their point gets another number, so that "
        "the grid equals one run in one go: with common_random_numbers = false, draws depend on "
        "that number. Values at the end of the first axis would move no point."
    ]


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Refuse a second command that would do the same work."""
    lock = path / LOCKS / "run"
    with locks.if_free(lock, path) as is_ours:
        if not is_ours:
            raise InputError(f"Another command is running on {path}. {locks.if_stale(lock)}")
        yield


def prepare(path: Path, sweep: Sweep, design: Design, gpus: int = 0) -> Store:
    """The store at `path`, ready for the batches of `sweep`. Safe to interrupt and to repeat."""
    try:
        # A refusal leaves no trace, not even a lock, and a store that is ready may be read-only.
        old = Store.read_manifest(path)
        if not (path / LOCKS).is_dir() or (old and Store(path, old).layout_is_intact()):
            store = Store(path, planned(path, sweep, design, gpus)[0])
            if store.manifest == old and store.layout_is_intact():
                return store
        (path / PRIVATE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        why = why_not_written(path / PRIVATE, error)
        raise InputError(f"Cannot make a store at {path}: {why}.") from None
    with locks.held(path / LOCKS / "layout", path), ExitStack() as stack:
        manifest, design = planned(path, sweep, design, gpus)
        store, old = Store(path, manifest), Store.read_manifest(path)
        if manifest == old and store.layout_is_intact():
            return store
        sealed = store.sealed_manifest
        layout = _track_files(sweep) | layout_files(store, design, sealed)
        if old and old.fingerprint != manifest.fingerprint:
            stack.enter_context(exclusive(path))
            earlier.set_aside(Store(path, old))
        _write_layout(path, sealed, layout)
    return store


def _track_files(sweep: Sweep) -> dict[str, bytes]:
    """Tracks that come from a store are checked, or their damage would get a new checksum."""
    files: dict[str, bytes] = {}
    all_tracks = {each.digest: each for group in sweep.groups if (each := group.scenario.tracks)}
    for digest, tracks in all_tracks.items():
        if tracks.folder is None:
            files |= {f"{TRACKS}/{name}": content for name, content in tracks.files()}
            continue
        source = tracks.folder.parents[2]
        listed = durable.unseal(durable.read(source / PRIVATE / "layout.json")) or {}
        names = [name for name in listed if name.startswith(f"{TRACKS}/{digest}/")]
        files |= {name: durable.read(source / name) for name in names}
        if not names or any(durable.digest(files[name]) != listed[name] for name in names):
            raise InputError(
                f"The tracks in {source} are damaged. Run its sweep file again to repair them."
            )
    return files


def _write_layout(path: Path, sealed_manifest: bytes, layout: dict[str, bytes]) -> None:
    """The manifest goes first and the list of checksums last, so a kill shows as damage."""
    manifest = f"{PRIVATE}/manifest.json"
    durable.write(path / manifest, sealed_manifest)
    # What is right stays: Windows cannot replace the tracks that a worker has mapped.
    durable.write_all(
        (path / name, content)
        for name, content in layout.items()
        if durable.read(path / name) != content
    )
    durable.sync_folders({(path / name).parents[1] for name in layout if "/" in name})
    whole = {manifest: sealed_manifest} | layout
    checksums = {name: durable.digest(content) for name, content in whole.items()}
    durable.write(path / PRIVATE / "layout.json", durable.seal(checksums))
