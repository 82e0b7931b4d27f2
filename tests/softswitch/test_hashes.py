import zlib

from hypothesis import given
from hypothesis import strategies as st
from scapy.utils import checksum

from softswitch.hashes import append_bits, crc16, crc32, crc_tables, csum16
from softswitch.native.library import Functions
from softswitch.native.memory import Bytes
from softswitch.state import Plane

COMPILED = Functions(crc16, crc32, csum16, append_bits)


def hashed(algorithm, data):
    plane = Plane(hash_input=Bytes(len(data)), crc16_table=crc_tables(0xA001, 1))
    plane.crc32_tables = crc_tables(0xEDB88320, 4)
    plane.hash_input.view[:] = data
    result = COMPILED[algorithm](plane, len(data))
    assert result == algorithm(plane, len(data))
    return result


def test_crc16_has_its_published_check_value():
    assert hashed(crc16, b"123456789") == 0xBB3D


@given(st.binary() | st.sampled_from([b"\xff\xff", b"\x00\x00", b"\xff\xfe\x00\x01"]))
def test_crc32_equals_zlibs_and_csum16_scapys(data):
    assert (hashed(crc32, data), hashed(csum16, data)) == (zlib.crc32(data), checksum(data))


def test_bits_are_padded_at_the_end():
    data = Bytes(8)
    append = COMPILED[append_bits]
    assert append(data, append(data, 0, 0b101, 3), 0xFF, 8) == 11
    assert data.read(0, 2) == bytes([0b10111111, 0b11100000])
