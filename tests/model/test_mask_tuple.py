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


@given(tuples(lowest=21))
def test_equation_3_agrees_with_counting(each):
    assert np.mean([each.matches(top << 20) for top in range(4096)]) == each.uniform_share


@pytest.mark.parametrize("r", range(1, 9))
def test_equation_2_agrees_with_counting(r):
    each = MaskTuple.of_range(25, 25, 32, r)
    assert np.mean([each.matches(top << 24) for top in range(256)]) == 1 - 2**-r


@given(tuples(), st.lists(st.integers(0, 2**32 - 1), min_size=20))
def test_the_entries_match_the_same_addresses_as_the_tuple(each, addresses):
    for address in (*addresses, *(address & ~each.pattern for address in addresses)):
        assert each.matches(address) == any(address & m == value for value, m in each.ternary())
    assert uniform_shares(compile_tuples([(each, 0)], 1), 2)[0] == each.uniform_share
