from collections import Counter

import pytest

from splitway.controller.supervision.probes import ProbeSchedule, probe_interval
from splitway.model.settings.supervision import ProbeSettings
from tests.support import network_of


@pytest.mark.parametrize(
    ("nodes", "idle_turns", "most_at_once"),
    [(4, 1, 8), (36, 10, 72), (250, 10, 100), (1000, 2, 100)],
)
def test_every_link_has_a_turn_each_interval_and_an_idle_one_uses_few(
    nodes, idle_turns, most_at_once
):
    ring = network_of(*((f"n{i}", f"n{(i + 1) % nodes}") for i in range(nodes)))
    schedule = ProbeSchedule(ring, ProbeSettings())
    turns = Counter()
    if_idle = Counter()
    seconds = idle_turns * probe_interval(ring, ProbeSettings())
    for _ in range(round(seconds / schedule.round_interval)):
        links = schedule.next_round()
        assert len(links) <= most_at_once
        turns.update(links)
        if_idle.update(filter(schedule.is_due_if_idle, links))
    assert turns == dict.fromkeys(range(2 * nodes), idle_turns)
    assert if_idle == dict.fromkeys(range(2 * nodes), 1)
