"""`lab --legacy frr`: P4 switches among real OSPF routers."""

import json
import os
import sys
from pathlib import Path

import pytest

from tests.live.commands import execs, until
from tests.live.test_lab import leftovers

pytestmark = pytest.mark.usefixtures("frr")

# OSPF takes the way through b. Only the SDN node a can also use the way through c.
LONG = {"from": "c", "to": "a", "weight": 2}
SCENARIO = {
    "network": {"capacity": 10, "links": [["a", "b"], ["b", "d"], ["d", "c"], LONG]},
    "demands": [["a", "d", 16]],
    "policy": {"routing": {"method": "fixed", "sdn": "a"}, "probes": {"misses": 100}},
}
SECOND_HOPS = (
    "h1 for port in $(seq 40001 40016); do traceroute -n -q1 -f2 -m2 -w9 --sport=$port -U h3 ; done"
)


def cost_from_b_to_d(cost):
    return f"s2 vtysh -c configure -c 'interface s2-eth3' -c 'ip ospf cost {cost}'"


def machines_own_frr():
    places = [Path(each, "frr") for each in ("/etc", "/run", "/var/lib", "/var/log", "/var/tmp")]
    paths = [Path.home() / ".history_frr", *places]
    paths += (path for place in places for path in place.rglob("*"))
    return {path: path.stat().st_mtime_ns for path in paths if path.exists()}


def test_the_network_splits_and_outlives_a_link_and_its_controller(isolated, switch_kind):
    before = machines_own_frr()
    status = f"{sys.executable} -m splitway status --json"
    commands = execs(
        "pingall",
        f"{SECOND_HOPS} > split",
        "s2 vtysh -c 'show ip ospf neighbor' > neighbours",
        "a vtysh -c 'show ip ospf neighbor' >> neighbours",
        "s3 ip route get 10.0.3.77 | grep 'via 10.0.3.1'",
        # Now b sends toward d by way of a, so a must stop sending to b, or there is a loop.
        cost_from_b_to_d(50),
        f"sh timeout 99 sh -c 'until {status} --interval=0.1 | grep -q its.costs; do :; done'",
        until("h2", "ping -c1 -W1 10.0.3.1"),
        f"{SECOND_HOPS} > expensive",
        cost_from_b_to_d(1),
        "link b d down",
        until("h2", "ping -c1 -W1 10.0.3.1"),
        f"sh timeout 99 sh -c 'until {status} --interval=0.1 | grep -q OSPF.does.not; do :; done'",
        *(until(f"h{near}", f"ping -c1 -W1 10.0.{far}.1") for near in "1234" for far in "1234"),
        f"{SECOND_HOPS} > repaired",
        "sh kill -9 $(ss -Hltnp 'sport = 9464' | grep -oP 'pid=\\K\\d+')",
        "pingall",
    )
    options = "--legacy=frr", "--switch", switch_kind
    result = isolated("lab", isolated.write("s.yaml", json.dumps(SCENARIO)), *options, *commands)
    assert result.stdout.count("0% dropped (12/12") == 2

    def second_hops(name):
        rows = (isolated.folder / name).read_text().splitlines()
        return {row.split()[1] for row in rows if row.startswith(" 2")}

    assert len(second_hops("split")) == 2 and "*" not in second_hops("split")
    assert second_hops("expensive") == second_hops("repaired") < second_hops("split")
    assert (isolated.folder / "neighbours").read_text().count("Full") == 4
    assert leftovers(isolated) == []
    assert machines_own_frr() == before


@pytest.mark.slow
def test_default_routes_and_other_prefixes_lead_to_their_hosts(isolated):
    """Node a is a switch and the others are routers. The addresses never leave the lab."""
    prefixes = {
        "d": ["0.0.0.0/0", "198.51.100.0/24"],
        "a": ["198.51.100.128/25", "10.0.0.0/8"],
        "b": ["198.51.100.0/25", "0.0.0.0/1"],
    }
    owners = {
        "203.0.113.1": "h3",
        "198.51.100.129": "h1",
        "198.51.100.1": "h2",
        "10.9.9.9": "h1",
        "100.64.0.1": "h2",
    }
    commands = [f"{host} ip address add {address} dev lo" for address, host in owners.items()]
    commands += (
        until(host, f"ping -c1 -W1 {address}")
        for host in ("h1", "h2", "h3", "h4")
        for address in owners
    )
    scenario = isolated.write("s.yaml", json.dumps(SCENARIO | {"prefixes": prefixes}))
    result = isolated("lab", scenario, "--legacy=frr", "--switch=embedded", *execs(*commands))
    assert result.stdout.count(" 1 received") == 4 * len(owners)


def test_a_vtysh_that_configures_nothing_is_named(isolated, monkeypatch):
    vtysh = isolated.folder / isolated.write("vtysh", "#!/bin/sh\n")
    vtysh.chmod(0o755)
    monkeypatch.setenv("PATH", f"{isolated.folder}:{os.environ['PATH']}")
    scenario = isolated.write("s.yaml", json.dumps(SCENARIO))
    result = isolated("lab", scenario, "--legacy=frr", "--exec=nodes", code=1)
    assert f"{vtysh} did not configure" in result.stderr
