import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.masks.rules import uniform_shares
from splitway.algorithms.masks.tuples import compile_tuples
from splitway.model.mask_tuple import MaskTuple


@st.composite
def tuples(draw, lowest=1):
    low, vl, vh = sorted(draw(st.integers(lowest, 32)) for _ in range(3))
    bits = draw(st.sets(st.integers(vl, vh), min_size=1))
    return MaskTuple(low, vl, vh, sum(1 << bit - 1 for bit in bits))


def matches(masks, address):
    """Equation 4."""
    return address & masks.pattern == 0 and address & masks.testing != 0


@given(tuples(lowest=21))
def test_equation_3_agrees_with_counting(masks):
    assert np.mean([matches(masks, top << 20) for top in range(4096)]) == masks.uniform_share


@pytest.mark.parametrize("r", range(1, 9))
def test_equation_2_agrees_with_counting(r):
    masks = MaskTuple.of_range(25, 25, 32, r)
    assert np.mean([matches(masks, top << 24) for top in range(256)]) == 1 - 2**-r


@given(tuples(), st.lists(st.integers(0, 2**32 - 1), min_size=20))
def test_the_entries_match_the_same_addresses_as_the_tuple(masks, addresses):
    entries = masks.ternary()
    for address in (*addresses, *(address & ~masks.pattern for address in addresses)):
        assert matches(masks, address) == any(address & mask == value for value, mask in entries)
    assert uniform_shares(compile_tuples([(masks, 0)], 1), 2)[0] == masks.uniform_share
