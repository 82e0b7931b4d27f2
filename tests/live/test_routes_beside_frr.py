"""Subnets, and prefixes at several edges, on a switch among real OSPF routers."""

import json

import pytest

from tests.live.commands import execs, until
from tests.live.test_hybrid import SCENARIO

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("frr")]

# Node a is the switch, on the ring a, b, d, c. The link from c to a counts double.
OWN = {
    "hosts": {
        "pc1": {"at": "a", "port": 10, "address": "192.168.10.11"},
        "pc2": {"at": "c", "port": 10, "address": "192.168.20.11"},
    },
    "interfaces": [
        {"at": "a", "port": 10, "addresses": "192.168.10.1/24"},
        {"at": "c", "port": 10, "addresses": "192.168.20.1/24"},
        {"at": "a", "port": 11, "addresses": "100.64.1.1/30"},
        {"at": "b", "port": 11, "addresses": "100.64.2.1/30"},
        {"at": "d", "port": 11, "addresses": "100.64.3.1/30"},
    ],
    "routes": [
        {"prefix": "198.51.100.0/24", "via": ["100.64.1.2", "100.64.3.2"]},
        {"prefix": "203.0.113.0/24", "via": ["100.64.2.2", "100.64.3.2"]},
    ],
}


def answered(host, address, nodes):
    """Waits for a reply that has crossed so many nodes, which tells the exit."""
    return until(host, f"ping -c 1 -W 1 {address} | grep -q ttl={64 - nodes}")


def test_routers_and_a_switch_take_the_nearest_exit_and_then_another(isolated):
    commands = execs(
        answered("pc1", "192.168.20.11", 2),
        answered("pc1", "198.51.100.7", 1),
        answered("pc1", "203.0.113.7", 2),
        answered("pc2", "203.0.113.7", 2),
        "link c d down",
        answered("pc2", "198.51.100.7", 2),
        answered("pc2", "203.0.113.7", 3),
        "link c d up",
        "link a b down",
        answered("pc1", "203.0.113.7", 3),
    )
    scenario = isolated.write("s.yaml", json.dumps(SCENARIO | OWN))
    isolated("lab", scenario, "--legacy=frr", "--switch=embedded", *commands)
