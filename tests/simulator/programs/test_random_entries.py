"""Whatever the entries make the program do, every packet is accounted for, or found endless."""

import random

import pytest

from splitway.errors import SplitwayError
from tests.simulator.programs.mischief import CPU_PORT, RING, TO_B, TO_C, extra, group, route, run
from tests.simulator.scenarios import slow_cases


def random_entries(draw, node):
    lines = [group(*draw.sample([1, 2, 3, 4], 2)), f"mirroring_add 1 {draw.choice([1, 1, 2, 3])}"]
    for prefix in (TO_B, TO_C):
        port = draw.choice([2, 3, 2, 3, 5, CPU_PORT])
        routes = [("age", port), ("deliver", 1, f"MAC_{node}"), ("flood", 1, "MAC_c")]
        extras = [("mirror", 1), ("push",), ("pop",), ("cut", 50), ("circle", 2), ("prefer", 1)]
        lines.append(route(*draw.choices(routes, [3, 2, 1])[0], to=prefix))
        if draw.random() < 0.5:
            lines.append(extra(*draw.choice(extras), to=prefix))
    return lines


@pytest.mark.parametrize("seed", [*range(6), *slow_cases(*range(6, 40))])
def test_packets_are_conserved(seed):
    draw = random.Random(seed)
    entries = {node: random_entries(draw, node) for node in "abc"}
    traffic = {"kind": draw.choice(["udp", "tcp"]), "flow_size": 8000, "queue": 8, "drain": 0.1}
    sections = {
        "demands": [["a", "c", 4], ["a", "b", 4]],
        "hosts": {
            f"h{number}": {"at": node, "address": f"10.0.{number}.1/24"}
            | draw.choice([{}, {"capacity": 5}])
            for number, node in enumerate("abc", 1)
        },
        "events": [
            {"at": 0.3, "link": ["a", "b"], "state": "down"},
            {"at": 0.4, "switch": "c", "state": "down"},
            {"at": 0.5, "switch": "c", "state": "up"},
            {"at": 0.6, "link": ["a", "c"], "loss": 0.2},
        ],
    }
    switch = {"cpu_port": CPU_PORT, "priority_queues": draw.choice([1, 2])}
    try:
        result = run(entries, RING, traffic, switch, **sections)
    except SplitwayError as error:
        if "never ends" not in str(error):
            raise
    else:
        assert result.delivery.received <= result.delivery.sent
        assert result.delivery.useful_bytes <= result.records.sizes.sum()
