"""BMv2's hash algorithms, over the first bytes of a plane's `hash_input`."""

import functools

from softswitch.native.marks import native
from softswitch.native.memory import Array, Bytes
from softswitch.state import Plane

_WORD = 0xFFFFFFFF


@native
def crc16(plane: Plane, length: int) -> int:
    """CRC-16/ARC."""
    remainder = 0
    for position in range(length):
        index = (remainder & 0xFF) ^ plane.hash_input[position]
        remainder = (remainder >> 8) ^ plane.crc16_table[index]
    return remainder


@native
def crc32(plane: Plane, length: int) -> int:
    """zlib's CRC-32. It takes four bytes a step, with a table for each: slicing-by-4."""
    data = plane.hash_input
    tables = plane.crc32_tables
    remainder = _WORD
    for step in range(length >> 2):
        word = data.number(4 * step, 4)
        remainder = (
            tables[768 + ((remainder & 0xFF) ^ (word >> 24))]
            ^ tables[512 + ((remainder >> 8 ^ word >> 16) & 0xFF)]
            ^ tables[256 + ((remainder >> 16 ^ word >> 8) & 0xFF)]
            ^ tables[(remainder >> 24) ^ (word & 0xFF)]
        )
    for position in range(length - length % 4, length):
        remainder = (remainder >> 8) ^ tables[(remainder & 0xFF) ^ data[position]]
    return remainder ^ _WORD


@native
def csum16(plane: Plane, length: int) -> int:
    """The Internet checksum. 2**16 is 1 modulo 0xFFFF, so words of any size can be added up."""
    data = plane.hash_input
    total = 0
    for step in range(length >> 2):
        total += data.number(4 * step, 4)
    for position in range(length - length % 4, length):
        total += data[position] << (0 if position & 1 else 8)
    return checksum_of(total)


@native
def checksum_of(total: int) -> int:
    """The Internet checksum of words with this sum, which is below 2**48."""
    total = (total & 0xFFFF) + (total >> 16 & 0xFFFF) + (total >> 32)
    total = (total & 0xFFFF) + (total >> 16)
    return ((total & 0xFFFF) + (total >> 16)) ^ 0xFFFF


@native
def identity(plane: Plane, length: int) -> int:
    """The first eight bytes."""
    result = 0
    for position in range(min(length, 8)):
        result = result << 8 | plane.hash_input[position]
    return result


@native
def xor16(plane: Plane, length: int) -> int:
    """The exclusive or of 16-bit words. An odd byte at the end is the high half of one."""
    result = 0
    for position in range(length):
        result ^= plane.hash_input[position] << (0 if position & 1 else 8)
    return result


@native
def append_bits(data: Bytes, position: int, value: int, width: int) -> int:
    """Put up to 32 bits after the first `position`, with zeros after them. Return the new end."""
    start = position >> 3
    used = position & 7
    kept = data[start] >> (8 - used) if used else 0
    data.put(start, 5, (kept << width | value) << (40 - used - width))
    return position + width


@functools.cache
def crc_tables(polynomial: int, count: int) -> Array[int]:
    """For each byte, its remainder when it is followed by 0 to `count` - 1 bytes of zeros."""
    tables = Array(int, 256 * count)
    for index in range(len(tables)):
        remainder = tables[index - 256] if index >= 256 else index
        for _ in range(8):
            remainder = remainder >> 1 ^ (polynomial if remainder & 1 else 0)
        tables[index] = remainder
    return tables


ALGORITHMS = {
    "crc16": (crc16, 16),
    "crc32": (crc32, 32),
    # Only BMv2's Thrift API can change their parameters, which start as those of the plain ones.
    "crc16_custom": (crc16, 16),
    "crc32_custom": (crc32, 32),
    "csum16": (csum16, 16),
    "identity": (identity, 64),
    "xor16": (xor16, 16),
}
"""By the name in the JSON: the function, and the bits of its result."""
