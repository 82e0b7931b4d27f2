import os
import select
import subprocess

import pytest

from splitway.errors import SplitwayError

mininet_classes = pytest.importorskip("splitway.lab.mininet_classes")


@pytest.fixture
def host(monkeypatch):
    """A host that waits for a command, whose shell has ended, and whose terminal stays open."""
    monkeypatch.setattr(mininet_classes.LabHost, "checkSetup", lambda _self: None)
    monkeypatch.setattr(mininet_classes.LabHost, "startShell", lambda _self: None)
    host = mininet_classes.LabHost("h2")
    host.shell = subprocess.Popen(["true"])
    host.shell.wait()
    host.waiting = True
    reading, writing = os.pipe()
    with os.fdopen(reading) as host.stdout, os.fdopen(writing, "w"):
        host.pollOut = select.poll()
        host.pollOut.register(host.stdout)
        yield host


@pytest.mark.parametrize("wait", ["read", "waitOutput"])
def test_no_wait_outlasts_a_nodes_shell(host, wait):
    with pytest.raises(SplitwayError, match="the shell of h2 has ended"):
        getattr(host, wait)()
    assert not host.waiting
