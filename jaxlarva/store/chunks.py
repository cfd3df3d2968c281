"""The bytes of a chunk, as Zarr's codecs would give them."""

import math
import zlib
from typing import Any

import numpy as np
from numcodecs import CRC32C, Blosc, Zstd, blosc

ZSTD_LEVEL = 1
# Once the bytes of floats are sorted by their place, LZ4 does as well as Zstandard, and is faster.
_BLOSC: dict[str, Any] = {"cname": "lz4", "clevel": 1, "blocksize": 1 << 18}
_WIDEST_ITEM = 63  # floats: Blosc's items have up to 255 bytes
_SHORTEST_CHUNK = 13  # An empty frame, and its checksum.

blosc.use_threads = False  # As Zarr sets it. Batches are written side by side instead.


def zarr_codecs(shape: tuple[int, ...], format_version: int | None = None) -> list[Any]:
    """For the variables of a store of that format; or else for coordinates."""
    from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

    if _is_recent(format_version):
        return [BloscCodec(typesize=_item_bytes(shape), shuffle="shuffle", **_BLOSC), Crc32cCodec()]
    return [ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec()]


def _is_recent(format_version: int | None) -> bool:
    return (format_version or 0) >= 3


def _item_bytes(shape: tuple[int, ...]) -> int:
    """Wide items sort a short last axis apart. Of causes, most are often all zeros.

    That halves their size and their time. Blosc is quick with a multiple of four floats.
    """
    period = math.lcm(shape[-1], 4)
    is_short = len(shape) > 2 and shape[-1] < 16
    return 4 * (_WIDEST_ITEM // period * period) if is_short else 4


def _codec(format_version: int | None, item_bytes: int = 4) -> Any:
    if _is_recent(format_version):
        return Blosc(shuffle=Blosc.SHUFFLE, typesize=item_bytes, **_BLOSC)
    return Zstd(ZSTD_LEVEL)


def encode(values: np.ndarray, shape: tuple[int, ...], format_version: int) -> list[bytes]:
    """A chunk's content and its checksum, which it would take a copy to join.

    Zarr stores a chunk at an array's edge whole, so `values` are filled out to `shape`.
    """
    if values.shape != shape:
        padding = [(0, whole - given) for whole, given in zip(shape, values.shape, strict=True)]
        values = np.pad(values, padding, constant_values=np.nan)
    content = _codec(format_version, _item_bytes(shape)).encode(np.ascontiguousarray(values, "<f4"))
    return [content, CRC32C.checksum(content).to_bytes(4, "little")]


def decode(chunk: bytes, format_version: int | None = None) -> bytes:
    """Raises `RuntimeError` or `ValueError` if it is damaged."""
    if len(chunk) < _SHORTEST_CHUNK:
        raise ValueError("The chunk is cut short.")
    return _codec(format_version).decode(CRC32C().decode(chunk))


def crc32(values: np.ndarray, format_version: int) -> int:
    """Of the values themselves, whatever chunk they lie in. Processors compute CRC-32C fastest."""
    content = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    return CRC32C.checksum(content) if _is_recent(format_version) else zlib.crc32(content.data)
