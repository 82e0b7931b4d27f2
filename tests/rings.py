"""Rings, on which the way round can be too long for a TTL."""

import json

from tests.simulator.scenarios import scenario_of


def _sections(switches, far_end):
    links = [[f"n{number}", f"n{(number + 1) % switches}"] for number in range(switches)]
    return {
        "network": {"capacity": 10, "links": links},
        "edges": ["n0", f"n{far_end}"],
        "demands": [["n0", f"n{far_end}", 2]],
    }


def ring(switches, far_end=1, **more):
    return scenario_of(_sections(switches, far_end), **more)


def ring_text(switches, far_end=1, **more):
    return json.dumps(_sections(switches, far_end) | more)
