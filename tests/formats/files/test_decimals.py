import contextlib

from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.formats.files.decimals import plain_number, plain_numbers
from splitway.units.quantities import parse_size

PARTS = st.sampled_from(["0", "1", "23", "456", "7890", ".", ",", " ", "e2", " kB", "M"])


@settings(max_examples=600)
@given(
    st.lists(
        st.lists(PARTS, min_size=1, max_size=4).map("".join).map(str.strip), min_size=1, max_size=2
    ),
    st.sampled_from([".", ",", None]),
)
def test_the_quick_way_gives_what_the_careful_one_does_or_gives_up(cells, decimal_mark):
    def is_decimal(mark):
        return decimal_mark and mark == decimal_mark

    quick = None
    with contextlib.suppress(ValueError):
        numbers, units = plain_numbers(cells, is_decimal)
        quick = [parse_size(f"{n} {unit}") for n, unit in zip(numbers, units * 2, strict=False)]
    assert quick is None or quick == [parse_size(plain_number(cell, is_decimal)) for cell in cells]
