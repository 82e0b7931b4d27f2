"""Ending a plug-in's thread must reach no other."""

import threading
import time

import pytest

from splitway.algorithms.plugins.guard import raise_system_exit_in


def test_a_thread_that_has_inherited_a_dead_ones_id_is_left_alone():
    dead = threading.Thread(target=int)
    dead.start()
    dead.join()
    may_end = threading.Event()
    finished = []

    def work():
        may_end.wait()
        finished.append(True)

    heirs = []
    while len(heirs) < 50 and dead.ident not in [heir.ident for heir in heirs]:
        time.sleep(0.001)  # the id is free only once the system has ended the thread too
        heirs.append(threading.Thread(target=work))
        heirs[-1].start()
    raise_system_exit_in(dead)
    may_end.set()
    for heir in heirs:
        heir.join()
    if heirs[-1].ident != dead.ident:
        pytest.skip("this system did not use the id again")
    assert len(finished) == len(heirs)
