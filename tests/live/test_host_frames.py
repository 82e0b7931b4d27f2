"""A plug-in's own frames at the lab's hosts."""

import asyncio
import os

import pytest

from splitway.lab.host_sockets import HostSockets
from splitway.lab.namespaces import Namespace
from tests.formats.programs import exercise
from tests.live.commands import execs, until
from tests.simulator.programs.test_hosts import PROBES


def test_the_plug_in_that_pings_in_the_simulator_does_so_in_the_lab(isolated, switch_kind):
    path = exercise.scenario(isolated.folder, controller="probes")
    commands = execs(until("h1", "grep -qs reply heard.txt"))
    isolated("lab", path, "--plugin", PROBES, "--switch", switch_kind, *commands)
    lines = (isolated.folder / "heard.txt").read_text().splitlines()
    heard = {tuple(line.split()[:2]) for line in lines}
    assert heard == {("h2", "request"), ("h1", "reply")}


def test_a_process_in_another_namespace_than_the_lab_made_gets_no_socket(isolated):
    async def listen():
        HostSockets({"h1": Namespace(os.getpid(), inode=1)}, 1500).listen("h1", print)

    with pytest.raises(ValueError, match="h1 is out of reach: its network namespace is gone"):
        asyncio.run(listen())
