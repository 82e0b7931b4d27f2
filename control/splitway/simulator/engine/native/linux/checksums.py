"""The Internet checksum (RFC 1071). One's complement sums are modulo 0xFFFF."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes

_MODULUS = 0xFFFF


@native
def sum_of(frames: Bytes, start: int, size: int) -> int:
    """The sum of some bytes as words, not yet folded."""
    total = 0
    for word in range(size >> 2):
        total += frames.number(start + 4 * word, 4)
    for offset in range(size & -4, size):
        total += frames[start + offset] << (0 if offset & 1 else 8)
    return total


@native
def pseudo_header(addresses: int, protocol: int, size: int) -> int:
    """The sum of what TCP and UDP cover of the IPv4 header."""
    return (addresses >> 32 & 0xFFFFFFFF) + (addresses & 0xFFFFFFFF) + protocol + size


@native
def checksum_of(total: int) -> int:
    """The checksum of words with this sum."""
    return (_MODULUS - total % _MODULUS) % _MODULUS


@native
def is_right(total: int) -> bool:
    """Whether words with this sum include their checksum."""
    return total != 0 and total % _MODULUS == 0


@native
def without_last_zeros(frames: Bytes, start: int, size: int) -> int:
    """How many of some bytes count in a sum. A flow's payload is all zeros after its stamp."""
    while size >= 8 and not frames.number(start + size - 8, 8):
        size -= 8
    while size and not frames[start + size - 1]:
        size -= 1
    return size
