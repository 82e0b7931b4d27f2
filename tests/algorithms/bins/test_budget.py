from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.bins.bins import bins_for_accuracy, rounding_error
from splitway.algorithms.bins.budget import share_room

SIZES = st.dictionaries(st.integers(0, 9), st.integers(0, 100))


@given(SIZES, SIZES, st.integers(0, 400))
def test_growth_fits_and_no_group_is_cut_while_all_that_are_could_grow(wanted, held, free):
    sizes = share_room(wanted, held, free)
    growth = sum(max(size - held.get(name, 0), 0) for name, size in sizes.items())
    short = [name for name in wanted if sizes[name] < wanted[name]]
    assert growth <= free and (not short or growth + len(short) > free)
    assert all(min(held.get(n, 0), size) <= sizes[n] <= size for n, size in wanted.items())


@given(st.lists(st.floats(0.001, 1), min_size=2, max_size=8), st.sampled_from([0.01, 0.001]))
def test_the_bins_meet_the_accuracy_and_are_no_more_than_it_needs(shares, accuracy):
    count = bins_for_accuracy(shares, accuracy, 2, 16384)
    assert rounding_error(shares, count) <= accuracy
    assert count < 2 * len(shares) or rounding_error(shares, count // 2) > accuracy
