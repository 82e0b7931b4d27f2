import threading

import numpy as np
import pytest

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.linear import LinearProgram


def covering_program(size=60):
    values = np.random.default_rng(0).random(size * size)
    rows, columns = np.divmod(np.arange(size * size), size)
    limits = np.ones(size), np.full(size, np.inf)
    return LinearProgram(np.ones(size), (rows, columns, values), *limits, presolve=False)


def test_the_time_of_earlier_runs_does_not_count_against_a_later_one():
    program = covering_program()
    program.solve()
    earlier = program._highs.getRunTime()
    program.solve(seconds=1000)
    assert earlier > 0
    assert program._highs.getOptions().time_limit == pytest.approx(1000 + earlier, abs=1e-9)


@pytest.mark.parametrize("is_interior_point", [False, True])
def test_an_interrupt_ends_a_solve_from_within_and_the_next_one_is_whole(is_interior_point):
    program = covering_program()
    if is_interior_point:
        program.use_interior_point()
    interrupt = threading.Event()
    interrupt.set()
    with pytest.raises(TimeoutError):
        program.solve(interrupt=interrupt)
    interrupt.clear()
    assert program.solve(interrupt=interrupt).sum() == pytest.approx(
        covering_program().solve().sum()
    )


def test_an_integer_program_that_does_not_stop_gives_the_best_that_it_has_told_of(monkeypatch):
    interrupt = threading.Event()
    may_end = threading.Event()
    run = LinearProgram._run

    def ignoring_the_interrupt(program, seconds, _):
        run(program, seconds, None)
        interrupt.set()
        may_end.wait()

    optimum, _ = covering_program(12).solve_binary(None, Budget())
    monkeypatch.setattr("splitway.algorithms.planning.linear._STOP_TIMEOUT", 0)
    monkeypatch.setattr(LinearProgram, "_run", ignoring_the_interrupt)
    found, bound = covering_program(12).solve_binary(None, Budget.of(None, interrupt))
    may_end.set()
    assert found.sum() == pytest.approx(optimum.sum()) and bound <= optimum.sum() + 1e-9
