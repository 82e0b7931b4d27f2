"""BMv2's hash algorithms, by the names that its JSON gives them."""

import zlib
from collections.abc import Callable


def _crc16_of_byte(remainder: int) -> int:
    for _ in range(8):
        remainder = remainder >> 1 ^ (0xA001 if remainder & 1 else 0)
    return remainder


_CRC16_TABLE = [_crc16_of_byte(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    """CRC-16/ARC."""
    remainder = 0
    for byte in data:
        remainder = remainder >> 8 ^ _CRC16_TABLE[remainder & 0xFF ^ byte]
    return remainder


def csum16(data: bytes) -> int:
    """The Internet checksum. 2**16 is 1 modulo 0xFFFF, so one remainder adds up all the words."""
    words = int.from_bytes(data) << 8 * (len(data) % 2)
    return -words % 0xFFFF if words else 0xFFFF


def identity(data: bytes) -> int:
    """The first eight bytes."""
    return int.from_bytes(data[:8])


def pack_bits(*pieces: tuple[int, int]) -> bytes:
    """Join (value, width) pieces, and pad the last byte with zeros."""
    joined = total = 0
    for value, width in pieces:
        joined = joined << width | value
        total += width
    return (joined << -total % 8).to_bytes((total + 7) // 8)


ALGORITHMS: dict[str, Callable[[bytes], int]] = {
    "crc16": crc16,
    "crc32": zlib.crc32,
    "csum16": csum16,
    "identity": identity,
}
