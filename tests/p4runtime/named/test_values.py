import re
from ipaddress import IPv4Address, IPv6Address

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.p4runtime.named.values import EntryError, to_number


@pytest.mark.parametrize(
    ("value", "width", "number"),
    [
        (511, 9, 511),
        (np.int64(3), 2, 3),
        (True, 1, 1),
        (-1, 8, 255),
        (-128, 8, 128),
        ("0x1f", 8, 31),
        ("0b101", 3, 5),
        (b"\0\1\2", 9, 258),
        ("08:00:00:00:01:1A", 48, 0x08000000011A),
        ("8-0-0-0-1-1a", 48, 0x08000000011A),
        ("10.0.1.2", 32, 0x0A000102),
        (IPv4Address("10.0.1.2"), 32, 0x0A000102),
        ("::ffff:0.0.0.1", 128, 0xFFFF00000001),
        (IPv6Address("8000::"), 128, 1 << 127),
    ],
)
def test_a_value_is_taken_as_people_write_it(value, width, number):
    assert to_number(value, width) == number


@pytest.mark.parametrize(
    ("value", "width", "message"),
    [
        (512, 9, "512 does not fit in 9 bits"),
        (-129, 8, "-129 does not fit in 8 bits"),
        ("0x2", 1, "0x2 does not fit in 1 bit"),
        pytest.param(1 << 20_000, 8, "a number of 20,001 bits does not fit", id="enormous"),
        ("10.0.0.1", 48, "10.0.0.1 is an IPv4 address of 32 bits, and this has 48"),
        ("0:0:0:0:0:1", 9, "is a MAC address of 48 bits, and this has 9"),
        ("10.0.0.256", 32, "10.0.0.256 is neither a whole number nor an address"),
        ("010", 8, "010 is neither"),
        ("", 8, "'' is neither"),
        ("1\n2", 8, r"'1\n2' is neither"),
        (1.0, 8, "expected a whole number or an address, not 1.0"),
    ],
)
def test_a_value_that_does_not_suit_is_refused(value, width, message):
    with pytest.raises(EntryError, match=re.escape(message)):
        to_number(value, width)


@given(st.integers(1, 130), st.integers(-(2**131), 2**131) | st.integers(-300, 300))
def test_a_number_is_taken_if_it_fits_with_or_without_a_sign(width, number):
    if -(2 ** (width - 1)) <= number < 2**width:
        assert to_number(str(number), width) == number & (2**width - 1)
    else:
        with pytest.raises(EntryError):
            to_number(number, width)
