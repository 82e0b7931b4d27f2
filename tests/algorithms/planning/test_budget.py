import math
import threading
from types import SimpleNamespace

import pytest

from splitway.algorithms.planning import budget
from splitway.algorithms.planning.budget import Budget, Effort, Stopwatch


@pytest.fixture
def time(monkeypatch):
    fake = SimpleNamespace(now=100.0, monotonic=lambda: fake.now)
    monkeypatch.setattr(budget, "time", fake)
    monkeypatch.setattr(budget, "clock", Stopwatch())
    return fake


def test_the_clock_stands_still_until_the_outermost_pause_ends(time):
    clock = Stopwatch()
    clock.pause()
    clock.pause()
    time.now += 5
    clock.resume()
    time.now += 5
    assert clock() == 100
    clock.resume()
    time.now += 1
    assert clock() == 101


def test_a_part_is_of_what_remains(time):
    whole = Budget.of(10)
    time.now += 2
    assert (whole.left, whole.part(0.25).left, whole.less(3).left) == (8, 2, 5)
    time.now += 9
    assert whole.left == 0


def test_an_interrupt_ends_a_budget_without_a_limit_and_its_parts():
    interrupt = threading.Event()
    part = Budget.of(None, interrupt).part(0.5)
    assert part.left == math.inf
    interrupt.set()
    assert part.left == 0


def test_the_parts_of_an_effort_add_up_to_its_iterations():
    effort = Effort(Budget(), iterations=10, seed=0)
    assert [effort.moves(part, 4) for part in range(4)] == [2, 3, 2, 3]
    assert effort.part(0.25).iterations == 3
    assert Effort(Budget(), iterations=None, seed=0).part(0.5).moves(0, 4) == math.inf
