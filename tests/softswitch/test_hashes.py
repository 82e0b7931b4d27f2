from hypothesis import given
from hypothesis import strategies as st
from scapy.utils import checksum

from softswitch.hashes import crc16, csum16, pack_bits


def test_crc16_has_its_published_check_value():
    assert crc16(b"123456789") == 0xBB3D


@given(st.binary() | st.sampled_from([b"\xff\xff", b"\x00\x00", b"\xff\xfe\x00\x01"]))
def test_csum16_equals_scapys(data):
    assert csum16(data) == checksum(data)


def test_bits_are_padded_at_the_end():
    assert pack_bits((0b101, 3), (0, 0), (0xFF, 8)) == bytes([0b10111111, 0b11100000])
