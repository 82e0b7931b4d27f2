"""The agents that a policy gets start from parts of the desired state that do not overlap."""

import copy
import dataclasses
from collections import defaultdict

import pytest

from splitway.controller.core.agent import Agent
from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of

SITE = site_of(DIAMOND, {("a", "d"): 10}, edges="ad")


def kinds_of(agent):
    for kind in agent.__subclasses__():
        yield kind
        yield from kinds_of(kind)


def parts_of(fabric):
    """Every field of every switch, and for a table each entry."""
    parts = {}
    for node, config in fabric.configs.items():
        for name in (field.name for field in dataclasses.fields(config)):
            value = getattr(config, name)
            entries = value if isinstance(value, dict) else {None: value}
            parts |= {(node, name, key): copy.copy(each) for key, each in entries.items()}
    return parts


@pytest.mark.parametrize(
    "policy",
    [
        {"balancer": "thr"},
        {"balancer": "balanced", "miss": "controller", "protection": "on"},
        {"routing": {"method": "ecmp"}, "splitter": "masks", "balancer": "masks"},
        {"routing": {"method": "fixed"}, "splitter": "flowlet", "protection": "on"},
        {"routing": "adaptive", "balancer": "thr"},
        {"routing": "congestion"},
        {"routing": "reactive"},
    ],
)
def test_no_agent_overwrites_what_another_has_prepared(policy, monkeypatch):
    writers = defaultdict(set)

    def watched(prepare):
        def run(agent):
            before = parts_of(agent.fabric)
            prepare(agent)
            after = parts_of(agent.fabric)
            for part in before.keys() | after.keys():
                if before.get(part) != after.get(part):
                    writers[part].add(agent.name)

        return run

    for kind in set(kinds_of(Agent)):
        if "prepare" in vars(kind):
            monkeypatch.setattr(kind, "prepare", watched(kind.prepare))
    with rigged(SITE, queue_limit=10, supervised=True, **policy):
        assert writers["a", "link_rates", 2] == {"LossMonitor"}
    assert {part: names for part, names in writers.items() if len(names) > 1} == {}
