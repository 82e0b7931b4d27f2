import contextlib
import multiprocessing
import os
import signal
import threading

import pytest

from splitway.controller.assessment.forking import on_copies
from splitway.errors import InputError, SplitwayError


def test_each_copy_starts_from_the_same_state_and_changes_nothing():
    state = [0]

    def add(number):
        state.append(number)
        return state

    assert [result() for result in on_copies(add, range(1, 7))] == [[0, n] for n in range(1, 7)]
    assert state == [0]


def test_an_error_and_a_death_both_reach_the_caller():
    def work(is_fatal):
        if is_fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        raise InputError("policy", "it is wrong")

    results = on_copies(work, [False, True])
    with pytest.raises(InputError, match="it is wrong"):
        next(results)()
    with pytest.raises(SplitwayError, match="was ended by SIGKILL"):
        next(results)()
    results.close()


def test_there_are_no_more_copies_than_cores_that_this_process_may_use(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    others = set(multiprocessing.active_children())
    with contextlib.closing(on_copies(lambda _: threading.Event().wait(), range(9))) as results:
        next(results)
        assert len(set(multiprocessing.active_children()) - others) == 1


def test_no_copy_outlives_the_generator():
    others = set(multiprocessing.active_children())
    results = on_copies(lambda _: threading.Event().wait(), range(9))
    next(results)
    assert set(multiprocessing.active_children()) > others
    results.close()
    assert set(multiprocessing.active_children()) <= others
