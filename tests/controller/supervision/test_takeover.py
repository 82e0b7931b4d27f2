"""A new controller adopts what the switches hold."""

import itertools

import pytest

from tests.controller.rig import rigged
from tests.support import network_of, site_of

MESH = site_of(
    network_of("ab", "bc", "cd", "de", "ef", ("f", "a", 30), ("b", "e", 20), "cf", "ad"),
    {("a", "d"): 9, ("c", "a"): 7, ("e", "c"): 8, ("d", "e"): 5},
    edges="acde",
)
FEW_BINS = {"splitter": {"bins": 8}}
POLICIES = {
    "plan": FEW_BINS | {"pinning": 1},
    "congestion": {"routing": "congestion", "labels": 64},
    "hybrid": FEW_BINS | {"routing": {"method": "fixed", "sdn": "a,c"}, "pinning": 1},
    "masks": {"splitter": {"kind": "masks", "rules": 4}, "balancer": "masks"},
    "adaptive": FEW_BINS | {"routing": {"kind": "adaptive", "interval": 0.5, "floor": 0}},
    "thr": {"balancer": "thr"},
    "planes": {"rules": [{"planes": [{"path": list("abc")}, {"path": list("afc"), "share": 2}]}]},
    "flowlet": {"splitter": {"kind": "flowlet", "bins": 8}},
}


@pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)
def test_a_new_controller_rewrites_nothing_whatever_the_old_one_had_adjusted(policy):
    with rigged(MESH, supervised=True, **policy) as rig:
        for _ in range(40):
            for flow, pair in itertools.product([0, 0, 0, 1, 2], MESH.demands):
                rig.walk(*pair, flow)
            rig.advance(0.1)
        rig.run(rig.fabric.flush_pins())
        rig.start_controller()
        assert rig.fabric.written == 0
