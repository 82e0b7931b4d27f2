from hypothesis import given
from hypothesis import strategies as st

from softswitch.native.allocation import packed
from softswitch.native.memory import Array


@given(st.lists(st.integers(0, 9000), max_size=80))
def test_packed_arrays_start_as_zeros_and_do_not_overlap(lengths):
    with packed():
        arrays = [Array(int, length) for length in lengths]
    for number, array in enumerate(arrays, 1):
        assert bytes(array.view) == bytes(len(array.view))
        array.view[:] = bytes([number]) * len(array.view)
    assert [len(array) for array in arrays] == lengths


def test_an_array_keeps_its_items_when_it_grows_into_huge_pages():
    array = Array(int, 2)
    array[1] = 7
    array.resize(300_000)
    assert (len(array), array[1], array[299_999]) == (300_000, 7, 0)
