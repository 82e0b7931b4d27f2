"""The commands that shape a link. None of them is run."""

import subprocess
from dataclasses import replace

import pytest

from splitway.lab.links import LabLinks, LinkInterface, host_links
from splitway.model.network import Link
from tests.support import network_of, site_of

LINK = Link("a", "b", 12, delay=0.01)
WIRING = site_of(network_of("ab")).wiring
TC = "tc qdisc replace dev s1-eth2"


@pytest.fixture
def commands(monkeypatch):
    noted = []

    def note(command, **_options):
        noted.append(" ".join(command))
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(subprocess, "run", note)
    return noted


def test_a_link_is_a_token_bucket_over_netem_whose_limit_covers_the_wire(commands):
    LabLinks([LINK], [LinkInterface("s1-eth2")], True, WIRING)
    assert commands == [
        f"{TC} root handle 1: tbf rate 12000000bit burst 3200 limit 3200",
        f"{TC} parent 1: handle 2: netem delay 10000us limit 74",
    ]


def test_without_netem_the_switch_makes_the_delay(commands):
    delays = []
    LabLinks([LINK], [LinkInterface("s1-eth2", 77, delays.append)], False, WIRING)
    assert commands[-1] == f"mnexec -a 77 {TC} parent 1: handle 3: pfifo limit 64"
    assert delays == [0.01]


def test_a_cut_link_stays_cut_when_reshaped_and_returns_at_its_new_rate(commands):
    links = LabLinks([LINK], [LinkInterface("s1-eth2")], False, WIRING)
    links.set_state(0, is_up=False)
    links.reshape(0, replace(LINK, capacity=3))
    assert commands[-1] == f"{TC} root handle 9: pfifo limit 0"
    links.set_state(0, is_up=True)
    assert "rate 3000000bit" in commands[-2]


def test_a_hosts_link_is_known_by_its_namespace_and_follows_an_edit(commands):
    host = replace(WIRING.hosts[0], capacity=5)
    interfaces = [LinkInterface("s1-eth2"), LinkInterface("eth0", 77), LinkInterface("s1-eth1")]
    links = LabLinks([LINK, *host_links(host)], interfaces, False, WIRING)
    assert [links.index_of("eth0", pid) for pid in (77, 78)] == [1, None]
    commands.clear()
    links.reshape_hosts([replace(host, capacity=2)])
    assert [command.partition(" root")[0] for command in commands if "2000000bit" in command] == [
        "mnexec -a 77 tc qdisc replace dev eth0",
        "tc qdisc replace dev s1-eth1",
    ]


def test_a_link_is_reshaped_when_only_its_delay_changes_but_not_for_its_weight(commands):
    links = LabLinks([LINK], [LinkInterface("s1-eth2")], True, WIRING)
    commands.clear()
    links.reshape(0, replace(LINK, weight=7))
    assert commands == []
    links.reshape(0, replace(LINK, delay=0.02))
    assert commands[-1] == f"{TC} parent 1: handle 2: netem delay 20000us limit 84"


def test_a_switch_with_queues_is_told_each_rate_or_is_blocked_by_a_long_queue(commands):
    rates = []
    embedded = LinkInterface("s1-eth2", set_rate=rates.append)
    bmv2 = LinkInterface("s1-eth2", needs_backpressure=True)
    links = LabLinks([LINK, LINK], [embedded, bmv2], False, WIRING)
    assert commands[-1] == f"{TC} parent 1: handle 3: pfifo limit 1000"
    links.reshape(0, replace(LINK, capacity=3))
    assert rates == [12, 3]
