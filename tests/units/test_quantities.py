import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.units.quantities import parse_number, parse_rate, parse_size, parse_time


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_rate, "100", 100),
        (parse_rate, "2.5 Gbit/s", 2500),
        (parse_rate, "10G", 10_000),
        (parse_rate, "64kbps", 0.064),
        (parse_rate, "1e9 bit/s", 1000),
        (parse_rate, "10 MB/s", 80),
        (parse_rate, "10 Mb/s", 10),
        (parse_time, "80 ms", 0.08),
        (parse_time, 2, 2),
        (parse_size, "500 kB", 500_000),
    ],
)
def test_units(parse, text, value):
    assert parse(text) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["", "fast", "nan", "inf", "1e999", "1,5", "10 ms", "1e308 T", None]
)
def test_what_is_not_a_rate_is_refused(text):
    with pytest.raises(ValueError, match=r"rate|out of range"):
        parse_rate(text)


@given(
    st.text("0123456789.eE+- kMGbBit/sm"), st.sampled_from([parse_number, parse_rate, parse_time])
)
def test_any_text_gives_a_finite_number_or_a_value_error(text, parse):
    try:
        value = parse(text)
    except ValueError:
        return
    assert math.isfinite(value)
