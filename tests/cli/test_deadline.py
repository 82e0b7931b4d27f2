import os
import signal
import time

import pytest

from splitway.cli.deadline import Worker
from splitway.errors import InputError, SplitwayError

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def outcome(work, is_late=lambda _: False):
    stages = []
    with Worker(work, 0, is_late) as worker:
        return list(worker.results(lambda *stage: stages.append(stage))), stages


def test_work_that_never_looks_at_the_clock_is_ended_and_its_results_are_kept():
    def work(progress):
        progress("counting", 0.5)
        yield from (1, 2)
        time.sleep(9999)
        yield 3

    assert outcome(work, lambda latest: latest == 2) == ([1, 2], [("counting", 0.5)])


def test_bad_input_is_still_bad_input():
    def work(_):
        raise InputError("n.yaml", "no links", place="line 1")

    with pytest.raises(InputError, match="line 1: no links"):
        outcome(work)


def test_a_worker_that_dies_is_not_taken_for_one_that_ran_out_of_time():
    with pytest.raises(SplitwayError, match="ended by SIGKILL"):
        outcome(lambda _: os.kill(os.getpid(), signal.SIGKILL))
