"""Subnets, LANs and routes in the lab."""

import json
import re

import pytest

from tests.live.commands import PATIENT, execs, until

pytestmark = pytest.mark.slow

LINKS = [
    {"from": "a", "from_port": 0, "to": "b", "to_port": 77},
    {"from": "b", "from_port": 9, "to": "c", "to_port": 201},
]
SCENARIO = {
    "network": {"capacity": 10, "links": LINKS},
    "switches": {"a": {"number": 40}},
    "hosts": {
        "pc1": {"at": "a", "port": 10, "address": "192.168.10.11", "capacity": 5},
        "pc2": {"at": "a", "port": 10, "address": "192.168.10.12", "mac": "02:aa:00:00:00:02"},
    },
    "interfaces": [
        {"at": "a", "port": 10, "addresses": ["192.168.10.1/24"]},
        {"at": "a", "port": 11, "addresses": ["192.168.11.1/24"]},
        {"at": "b", "port": 40, "addresses": ["100.64.0.1/30"]},
        {"at": "c", "port": 41, "addresses": ["100.64.1.1/30"]},
    ],
    "routes": [
        {"prefix": "198.51.100.0/24", "via": "100.64.0.2"},
        {"prefix": "198.51.100.0/24", "via": "100.64.1.2"},
        {"prefix": "0.0.0.0/0", "via": "100.64.1.2"},
    ],
    "policy": PATIENT,
}


def answered(host, address, ttl):
    """Waits for a reply. Its TTL tells how many switches away the host is that gave it."""
    return until(host, f"ping -c 1 -W 1 {address} | grep -q ttl={ttl}")


def test_hosts_share_a_lan_and_a_prefix_fails_over_and_follows_a_reload(isolated, switch_kind):
    more = {"prefix": "203.0.113.0/24", "via": "100.64.0.2"}
    isolated.write("edited", json.dumps(SCENARIO | {"routes": [*SCENARIO["routes"], more]}))
    commands = execs(
        "pingall",
        answered("pc1", "192.168.10.12", 64),
        answered("pc1", "198.51.100.7", 62),
        answered("lan1", "203.0.113.9", 61),
        "link via1 b down",
        answered("pc1", "198.51.100.7", 61),
        "link via1 b up",
        answered("pc1", "198.51.100.7", 62),
        "link pc1 a down",
        "lan1 ! ping -c 1 -W 1 pc1",
        "lan1 ping -c 1 -W 30 pc2",
        "sh cp edited s.yaml && kill -HUP $PPID",
        answered("lan1", "203.0.113.9", 62),
    )
    scenario = isolated.write("s.yaml", json.dumps(SCENARIO))
    printed = isolated("lab", scenario, f"--switch={switch_kind}", *commands).stdout
    assert "0% dropped (20/20" in printed
    assert len(json.loads(isolated.run("ip", "-json", "link"))) == 1


def test_a_next_hop_that_an_event_stops_costs_its_flows_only_until_they_move(isolated):
    events = [{"at": 1, "host": "via1", "state": "down"}]
    traffic = {"long_flows": 4, "duration": 8}
    demands = [["pc1", "via1", 0.5]]
    routes = SCENARIO["routes"][:2]
    scenario = SCENARIO | {"events": events, "traffic": traffic, "demands": demands}
    name = isolated.write("s.yaml", json.dumps(scenario | {"routes": routes}))
    printed = isolated("lab", name, *execs("events", answered("pc1", "198.51.100.7", 61))).stdout
    lost = int(re.search(r"host via1 down +(\d+)", printed)[1])
    assert 0 < lost < 150  # of about 290 that are sent after the event
