"""Draining and restoring on real switches, under traffic."""

import json
import re

import pytest

from tests.live.commands import execs
from tests.live.switch_kinds import needs_bmv2

LINKS = [list(ends) for ends in ("ab", "bd", "ac", "cd", "bc")]
STEP = 6  # seconds, for a reload and for the drain to be seen empty


@needs_bmv2
@pytest.mark.slow
def test_each_link_and_core_switch_is_drained_and_restored_without_a_loss(isolated):
    """Each event restores what the last has drained, and the last restores all."""
    drains = [[member] for member in (*LINKS, "b", "c")]
    events = [{"at": 1 + n * STEP, "drained": each} for n, each in enumerate([*drains, []])]
    scenario = {
        "network": {"capacity": 5, "delay": "2 ms", "links": LINKS},
        "edges": ["a", "d"],
        "demands": [["a", "d", 0.8], ["d", "a", 0.4]],
        # So that a busy machine neither kills a link nor sends traffic onto a detour.
        "policy": {"probes": {"misses": 50}, "protection": {"interval": 0.05, "misses": 50}},
        "traffic": {"duration": len(events) * STEP - 1, "long_flows": 16},
        "events": events,
    }
    path = isolated.write("scenario.yaml", json.dumps(scenario))
    output = isolated("lab", path, "--switch", "bmv2", "--logs", ".", *execs("events")).stdout
    assert re.findall(r" drained +(\d+)", output) == ["0"] * len(events), output
    log = (isolated.folder / "controller.log").read_text()
    names = [f"link {near} - {far}" for near, far in LINKS] + ["switch b", "switch c"]
    assert re.findall(r"drained (.*): it is empty", log) == names, log
    assert log.count("has been reloaded") == len(events)
