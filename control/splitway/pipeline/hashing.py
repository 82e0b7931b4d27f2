"""The pipeline's hash, in Python, so that a flow's bin can be predicted."""

import functools
import hashlib
import struct
import zlib

_HASHED_FIELDS = struct.Struct("!IIHH")


@functools.cache
def multiplier(seed: int) -> int:
    """The odd number that makes one switch's hash independent of another's."""
    return int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4]) | 1


def flow_bin(
    src: int, dst: int, src_port: int, dst_port: int, seed: int | None, bin_count: int
) -> int:
    """A flow's bin. `seed` is the switch's hash seed, or None for a group that hashes modulo N."""
    crc = zlib.crc32(_HASHED_FIELDS.pack(src, dst, src_port, dst_port))
    if seed is None:
        return crc % bin_count
    mixed = (crc * multiplier(seed)) & 0xFFFFFFFF
    return (mixed * bin_count) >> 32
