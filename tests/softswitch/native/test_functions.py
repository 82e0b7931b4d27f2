"""Compiled functions against the same functions as Python runs them."""

import gc

import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import ir

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.native.memory import Array, Bytes, Struct


class Cell(Struct):
    count: int
    weight: float
    is_odd: bool


@native
def halved(number: int, unless: bool) -> float:
    return float(number) if unless else number / 2


@native
def every_statement(cells: Array[Cell], first: int, second: int) -> int:
    total = 0
    for index in range(len(cells)):
        if index == first % 5 or not 0 <= second < 900:
            continue
        cell = cells[index]
        cell.count += (first << 3 ^ -second) >> 1 | index
        cell.weight = max(halved(second - first, index > 2), 0.25)
        cell.is_odd = second & 1 == 1
        while first > second and total < 50:
            total += abs(second - first)
            first //= 2
            if first < 3:
                break
        first, second = second, first
        total += int(cell.weight) + min(first, second) + cell.is_odd
    return total


@native
def every_access(data: Bytes, start: int, count: int, divisor: int) -> int:
    data.copy(1, data, start, count)
    data.put(start, 3, data.number(2, 5) // divisor)
    data.clear(count, 1)
    return data[start + count]


COMPILED = Functions(every_statement, every_access)


@given(st.integers(0, 1000), st.integers(-100, 1000))
def test_statements_and_numbers_mean_what_they_do_in_python(first, second):
    cells = Array(Cell, 6)
    twins = Array(Cell, 6)
    assert COMPILED[every_statement](cells, first, second) == every_statement(twins, first, second)
    assert bytes(cells.view) == bytes(twins.view)


@given(*[st.integers(-2, 14) | st.sampled_from([2**62, -(2**62)])] * 2, st.integers(0, 3))
def test_an_access_out_of_range_raises_as_in_python(start, count, divisor):
    def outcome(function):
        data = Bytes(12)
        data.write(0, bytes(range(100, 112)))
        try:
            return function(data, start, count, divisor), bytes(data.view)
        except (IndexError, ZeroDivisionError):
            return "refused"

    assert outcome(COMPILED[every_access]) == outcome(every_access)


@native
def counted_if_odd(cell: Cell) -> int:
    if cell.is_odd and cell.weight >= 0:
        cell.count += doubled(1)
    elif cell.is_odd or cell.count:
        cell.count += 10
    return cell.count


def test_code_that_needs_an_unset_field_is_left_out():
    whole = Functions(counted_if_odd)
    lean = Functions(counted_if_odd, unset=["Cell.is_odd"])
    assert whole[counted_if_odd](Cell(count=1, is_odd=True)) == 3
    assert lean[counted_if_odd](Cell(count=1, is_odd=True)) == 11
    assert lean[counted_if_odd](Cell()) == 0
    module = ir.Module()
    lean.write(module)
    assert "doubled" not in str(module)


@native
def doubled(number: int) -> int:
    return 2 * number


def test_a_compiled_function_keeps_its_code_loaded():
    compiled = Functions(doubled)[doubled]
    gc.collect()
    assert compiled(21) == 42


@native
def with_a_list(number: int) -> int:
    return len([number])


def test_what_is_outside_the_subset_is_named():
    with pytest.raises(SyntaxError, match=r"\[number\] is outside the subset"):
        Functions(with_a_list).write(ir.Module())
