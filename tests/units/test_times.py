import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.units.quantities import parse_time
from splitway.units.times import time_text


def test_a_time_has_the_unit_that_suits_it():
    texts = [time_text(seconds) for seconds in (0, 5e-8, 1.234e-4, 0.00099996, 0.0996, 1234.5)]
    assert texts == ["0 s", "50.0 ns", "123 µs", "1.00 ms", "99.6 ms", "1,234 s"]


@given(st.floats(1e-9, 999))
def test_a_printed_time_reads_back_to_three_digits(seconds):
    assert parse_time(time_text(seconds)) == pytest.approx(seconds, rel=0.0051)
