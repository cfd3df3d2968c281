"""A store on disk: its manifest, and its batches with their records. See docs/store.md.

Chunks are encoded here with Zarr's own codecs rather than through its arrays, because Zarr
neither syncs a file nor tells a missing chunk from an empty one.
"""

import json
import zlib
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numcodecs import VLenUTF8

from jaxlarva.design.batching import Batch, run_shapes
from jaxlarva.design.sweep import Sweep
from jaxlarva.errors import InputError
from jaxlarva.paths import expanded
from jaxlarva.scenario.definition import Frozen
from jaxlarva.store import chunks, durable, locks, place

FORMAT_VERSION = 3
PRIVATE = "_jaxlarva"
TRACKS = f"{PRIVATE}/tracks"
LOCKS = f"{PRIVATE}/locks"
_BATCH_LOCKS = 16

Arrays = dict[str, np.ndarray]


class Manifest(Frozen):
    """What a store holds. Everything but its batches can be rebuilt from this and the design."""

    format_version: int = FORMAT_VERSION
    versions: dict[str, str]
    sweep: Sweep
    fingerprint: str
    design_checksum: str
    batch_points: int
    batch_replicates: int
    design_chunk: int


class Record(Frozen):
    """Proof that the first `points` by `replicates` runs of a batch reached the disk.

    Its checksums are of those runs' values, so it stays true while their chunks grow.
    """

    fingerprint: str
    batch: str
    points: int
    replicates: int
    crc32: dict[str, int]
    sums: dict[str, list[float]]
    provenance: dict[str, Any]


class Found(NamedTuple):
    """The state of one batch. A `partial` one is intact, but the sweep has grown since."""

    state: Literal["done", "partial", "missing", "damaged"]
    record: Record | None = None
    arrays: Arrays | None = None


def _sums(values: np.ndarray) -> list[float]:
    """Over the runs. NumPy adds along a row many times faster than down a column."""
    rows = np.ascontiguousarray(values.reshape(values.shape[0] * values.shape[1], -1).T)
    return np.nansum(rows, 1, float).tolist()


@dataclass(frozen=True)
class Store:
    """An existing store. It also serves as its own design."""

    path: Path
    manifest: Manifest
    _design_chunks: dict[str, tuple[int, np.ndarray]] = field(default_factory=dict)

    @staticmethod
    def read_manifest(path: Path) -> Manifest | None:
        """The manifest, from its file or else from its copy among the Zarr attributes."""
        content = durable.unseal(durable.read(path / PRIVATE / "manifest.json"))
        if content is None:
            try:
                copy = json.loads(durable.read(path / "zarr.json"))["attributes"]["manifest"]
                content = durable.unseal(copy.encode())
            except (ValueError, KeyError, TypeError):
                return None
        if content and content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {content['format_version']}, and this jaxlarva reads "
                f"up to {FORMAT_VERSION}. Upgrade jaxlarva."
            )
        if content and content["format_version"] == 1:
            content["sweep"]["request"]["in_format_1"] = True
        if content:  # A store that does not say so draws its luck day by day.
            content["sweep"]["request"].setdefault("draws_ahead", False)
        manifest = Manifest.model_validate(content) if content else None
        for group in manifest.sweep.groups if manifest else ():
            if group.scenario.tracks:
                group.scenario.tracks.is_kept_in(path.absolute() / TRACKS)
        return manifest

    @classmethod
    def open(cls, path: str | Path) -> "Store":
        """The store at `path`."""
        path = expanded(path)
        if manifest := cls.read_manifest(path):
            return cls(path, manifest)
        if (path / PRIVATE).is_dir():
            raise InputError(f"{path} was interrupted while being created. Run its sweep again.")
        place.refuse_a_url(path)
        place.refuse_an_archive(path)
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        inside = [f" {each.parent} is one." for each in sorted(path.glob(f"*/{PRIVATE}"))]
        raise InputError(f"{path} is not a jaxlarva store.{''.join(inside[:1])}")

    @property
    def sweep(self) -> Sweep:
        """The sweep whose results it holds."""
        return self.manifest.sweep

    @cached_property
    def sealed_manifest(self) -> bytes:
        """As its file holds it."""
        return durable.seal(self.manifest.model_dump(mode="json"))

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each variable for one run."""
        return run_shapes(self.sweep)

    @cached_property
    def batches(self) -> list[Batch]:
        """All of them, point by point."""

        def cut(count: int, size: int) -> Iterator[tuple[int, range]]:
            return enumerate(range(count)[start : start + size] for start in range(0, count, size))

        return [
            Batch(f"{row}.{column}", points, replicates)
            for row, points in cut(self.sweep.points, self.manifest.batch_points)
            for column, replicates in cut(self.sweep.replicates, self.manifest.batch_replicates)
        ]

    def rows(self, start: int, stop: int, paths: Container[str] | None = None) -> Arrays:
        """Points `start` to `stop` - 1 of the design, for some `paths` or for all."""
        size, found = self.manifest.design_chunk, {}
        for axis in self.sweep.axes:
            if paths is not None and axis.path not in paths:
                continue
            parts = []
            for index in range(start // size, -(-stop // size)):
                cached = self._design_chunks.get(axis.path)
                if cached is None or cached[0] != index:
                    raw = chunks.decode((self.path / axis.path / f"c.{index}").read_bytes())
                    values = VLenUTF8().decode(raw) if axis.is_text else np.frombuffer(raw, "<f8")
                    cached = self._design_chunks[axis.path] = index, values
                parts.append(cached[1][max(start - index * size, 0) : stop - index * size])
            found[axis.path] = np.concatenate(parts)
        return found

    def lock(self, name: str) -> AbstractContextManager[None]:
        """Hold one of the locks that commands and workers share."""
        return locks.held(self.path / LOCKS / name, self.path)

    def lock_if_free(self, name: str) -> AbstractContextManager[bool]:
        """Hold it only if nobody does, and say which."""
        return locks.if_free(self.path / LOCKS / name, self.path)

    def is_current(self) -> bool:
        """Whether the points on the disk are still numbered as this manifest has them."""
        if durable.read(self.path / PRIVATE / "manifest.json") == self.sealed_manifest:
            return True
        on_disk = self.read_manifest(self.path)
        return on_disk is not None and on_disk.fingerprint == self.manifest.fingerprint

    def layout_checksums(self) -> dict[str, str]:
        """Of each metadata and coordinate file, by name. None are there if the list is damaged."""
        return durable.unseal(durable.read(self.path / PRIVATE / "layout.json")) or {}

    def layout_is_intact(self) -> bool:
        """Whether the metadata and coordinates are as they were written for this manifest."""
        layout = self.layout_checksums()
        return bool(layout) and all(
            durable.digest(durable.read(self.path / name)) == checksum
            for name, checksum in layout.items()
        )

    def _chunk_path(self, name: str, batch: Batch) -> Path:
        return self.path / name / f"c.{batch.name}{'.0' * len(self.shapes[name])}"

    def _chunk_shape(self, name: str) -> tuple[int, ...]:
        return self.manifest.batch_points, self.manifest.batch_replicates, *self.shapes[name]

    def _record_path(self, batch: Batch) -> Path:
        return self.path / PRIVATE / "records" / f"{batch.name}.json"

    def inspect(self, batch: Batch, names: Iterable[str] | None = None) -> Found:
        """Read some variables of a batch (by default all) and check them against its record."""
        if not self._record_path(batch).exists():
            return Found("missing")
        content = durable.unseal(durable.read(self._record_path(batch)))
        record = Record.model_validate(content) if content else None
        expected = self.manifest.fingerprint, batch.name
        if not record or (record.fingerprint, record.batch) != expected:
            return Found("damaged")
        arrays = {}
        for name in self.shapes if names is None else names:
            try:
                stored = durable.read(self._chunk_path(name, batch))
                raw = chunks.decode(stored, self.manifest.format_version)
                chunk = np.frombuffer(raw, "<f4").reshape(self._chunk_shape(name))
            except (RuntimeError, ValueError):
                return Found("damaged")
            arrays[name] = chunk[: record.points, : record.replicates]
            if chunks.crc32(arrays[name], self.manifest.format_version) != record.crc32[name]:
                return Found("damaged")
        whole = record.points >= len(batch.points) and record.replicates >= len(batch.replicates)
        return Found("done" if whole else "partial", record, arrays)

    def write(self, batch: Batch, arrays: Mapping[str, np.ndarray], provenance: Mapping) -> None:
        """Put a batch on the disk: its chunks, and only then its record."""
        with self.lock(str(zlib.crc32(batch.name.encode()) % _BATCH_LOCKS)):
            if not self.is_current():
                raise InputError(f"Another command has extended or removed {self.path}.")
            if self.inspect(batch).state == "done":
                return
            checksums, version = {}, self.manifest.format_version

            def encoded(name: str) -> tuple[Path, list[bytes]]:
                values = np.ascontiguousarray(arrays[name])  # one variable at a time, in the cache
                checksums[name] = chunks.crc32(values, version)
                chunk = chunks.encode(values, self._chunk_shape(name), version)
                return self._chunk_path(name, batch), chunk

            durable.write_all(map(encoded, arrays))
            record = Record(
                fingerprint=self.manifest.fingerprint,
                batch=batch.name,
                points=len(batch.points),
                replicates=len(batch.replicates),
                crc32=checksums,
                sums={name: _sums(arrays[name]) for name in ("survival", "deaths", "non_finite")},
                provenance=dict(provenance),
            )
            durable.write(self._record_path(batch), durable.seal(record.model_dump()))
