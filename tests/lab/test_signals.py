import os
import subprocess

import pytest

from splitway.lab.signals import has_ended


@pytest.mark.skipif(not hasattr(os, "waitid"), reason="the lab is for Linux")
def test_a_childs_end_is_seen_without_the_lock_that_waiting_needs():
    with subprocess.Popen(["sh", "-c", "cat; exit 3"], stdin=subprocess.PIPE) as child:
        with child._waitpid_lock:  # `poll` would now say that it runs, whatever has happened
            assert not has_ended(child)
            child.stdin.close()
            os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
            assert has_ended(child)
        assert child.wait() == 3
        assert has_ended(child)
