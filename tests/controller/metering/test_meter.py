"""The measured matrix is what the hosts have sent, under each routing, or else says why not."""

import contextlib
import json
from collections import Counter
from dataclasses import replace

import pytest

from splitway.controller.metering.meter import MatrixMeter
from splitway.controller.metering.totals import GapError, Totals, matrix_between
from splitway.errors import InputError
from splitway.model.policy_flows import Pattern, PolicyFlow
from tests.controller.rig import rigged
from tests.support import network_of, site_of

# Every node is an edge, and all but the last carry transit.
KITE = network_of(*((a, b, 100) for a, b in ("ab", "ac", "bd", "cd", "de")))
LINKS = {link.src + link.dst: index for index, link in enumerate(KITE.links)}
PACKETS = {"ae": 21, "ad": 7, "be": 2, "de": 3, "ea": 9, "ca": 1, "bc": 4}
SITE = site_of(KITE, {tuple(pair): 3 * count for pair, count in PACKETS.items()})
PLAIN_IP = {"routing": {"method": "fixed", "sdn": "e", "resplit": "off"}}
HYBRID = {"routing": {"method": "fixed", "sdn": "a"}}
ASK = {"action": "controller", "dst": "10.0.5.0/24"}
PLANES = {"planes": [{"path": [*"abd"]}, {"path": [*"acd"]}]}
POLICIES = {
    "plan": {},
    "plain IP": PLAIN_IP,
    "hybrid": HYBRID | {"pinning": "on"},
    "adaptive": {"routing": {"kind": "adaptive", "interval": 0.5}},
    "congestion": {"routing": "congestion"},
    "reactive": {"routing": "reactive", "flow_idle": 0.1},
    "rules": {"rules": [{"path": [*"acde"]}, PLANES, ASK], "flow_idle": 0.1},
    "plain IP with punts": PLAIN_IP | {"rules": [ASK | {"at": ["a", "d"]}], "flow_idle": 9},
}
STEP = 0.5


class Metered:
    """A rig with a meter, and a count of its own of what the hosts send."""

    def __init__(self, rig):
        self.rig = rig
        self.meter = MatrixMeter(rig.controller, rig.scenario)
        self.begin()

    def begin(self):
        self.rig.run(self.meter.sample())
        self.start = self.meter.totals.copy()
        self.sent = Counter()

    def step(self, packets=PACKETS, meanwhile=lambda: None, is_counted=True):
        for (src, dst), count in packets.items():
            for number in range(count):
                frame = self.rig.frame(src, dst, number).ljust(1000, b"\0")
                self.rig.network.switches[src].receive(1, frame)
                self.sent[src, dst] += len(frame) * is_counted
        self.rig.advance(STEP)
        meanwhile()
        self.rig.run(self.meter.sample())

    def matrix(self):
        over_http = Totals.from_json(json.loads(json.dumps(self.meter.totals.as_json())))
        return matrix_between(self.start, over_http)

    def expected(self, steps, only=None):
        rates = {
            pair: octets * 8e-6 / (steps * STEP)
            for pair, octets in self.sent.items()
            if only is None or "".join(pair) in only
        }
        # A packet that the controller hands back is counted with its header of two bytes.
        return pytest.approx(rates, rel=0.003)


@contextlib.contextmanager
def metered(site=SITE, **policy):
    with rigged(site, **policy) as rig:
        for host in site.wiring.hosts:
            rig.network.attach(host, lambda _frame: None)
        yield Metered(rig)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_matrix_is_what_the_hosts_sent_and_has_no_transit(policy):
    with metered(**POLICIES[policy]) as run:
        run.step()
        run.begin()
        run.step()
        run.step({"ae": 5, "eb": 2})
        assert run.matrix().demands == run.expected(steps=2)
        assert run.matrix().notes == ()


def placed(memory, ingresses_of_e="a"):
    def flow(src, dst):
        pattern = Pattern(10 << 24 | (KITE.nodes.index(dst) + 1) << 8, 24)
        return PolicyFlow("", pattern, src, {dst: 1}, 1)

    flows = (*(flow(src, "e") for src in ingresses_of_e), flow("e", "a"), flow("b", "c"))
    routing = {"kind": "placement", "flows": "-", "controller": "b", "memory": memory}
    return metered(replace(SITE, demands={}, flows=flows), routing=routing | {"interval": 99})


@pytest.mark.parametrize("memory", [1, 9])
def test_a_placement_is_measured_by_its_rules_and_by_what_reaches_the_controller(memory):
    with placed(memory) as run:
        run.step({"ae": 9, "ea": 4, "bc": 2, "cd": 3})  # the last has no pattern
        assert run.matrix().demands == run.expected(steps=1)
        assert run.matrix().notes == ()


def test_a_pattern_from_several_ingresses_is_exact_by_rule_and_else_said_to_be_divided():
    with placed(9, "ad") as run:
        run.step({"ae": 9, "de": 2})
        assert run.matrix().demands == run.expected(steps=1)
    with placed(0, "ad") as run:
        run.step({"ae": 9, "de": 2})
        assert "100% of the traffic is divided as the scenario says" in run.matrix().notes[0]


@pytest.mark.parametrize("policy", ["plan", "plain IP", "reactive"])
def test_a_switch_that_is_down_and_still_forwards_is_named_and_falsifies_nothing(policy):
    with metered(**POLICIES[policy] | {"flow_idle": 9}) as run:
        run.step()
        run.step(meanwhile=lambda: run.rig.fabric.mark_down("b", "no answer"))
        run.begin()
        run.step()
        matrix = run.matrix()
        assert matrix.notes[0] == "the traffic from and to switch b is left out: down"
        if policy == "plain IP":
            assert "from switches a, d is left out" in matrix.notes[1]
            assert matrix.demands == run.expected(steps=1, only=["ca", "ea"])
        else:
            assert matrix.demands == run.expected(steps=1, only=PACKETS.keys() - {"be", "bc"})


@pytest.mark.parametrize("policy", ["plan", "plain IP"])
def test_a_step_with_a_reset_counter_is_left_out_and_too_many_leave_a_gap(policy):
    with metered(**POLICIES[policy]) as run:
        fabric = run.rig.fabric

        def reset():
            held = dict(fabric.configs["a"].egresses)
            for egresses in ({}, held):
                fabric.configs["a"].egresses = egresses
                run.rig.run(fabric.commit())

        run.step()
        run.begin()
        run.step(meanwhile=reset, is_counted=False)
        with pytest.raises(GapError, match="counters of switch a were reset"):
            run.matrix()
        run.step()
        run.step()
        assert run.matrix().demands == run.expected(steps=2)
        assert run.matrix().notes[0].startswith("0.5 s of 1.5 s are left out")


def test_under_plain_ip_new_routes_cost_one_step():
    with metered(**PLAIN_IP) as run:

        def fail():
            run.rig.fabric.silent_links |= {LINKS["ab"], LINKS["ba"]}
            run.rig.run(run.rig.routing.follow_topology())

        run.step()
        run.step(meanwhile=fail, is_counted=False)
        run.step()
        assert run.matrix().demands == run.expected(steps=2)
        assert run.matrix().notes[0].endswith("the routes changed")


def test_under_plain_ip_what_a_link_loses_is_not_taken_off_the_next_edges_demand():
    with metered(**PLAIN_IP) as run:
        run.step({"be": 20, "de": 3})
        run.rig.cut(LINKS["bd"])
        run.step({"be": 20, "de": 3})
        assert run.matrix().demands == run.expected(steps=2)
        assert "is estimated" in run.matrix().notes[0]


def test_traffic_without_a_route_is_noted():
    with metered() as run:
        run.rig.walk("a", "e", dst=11 << 24)
        run.step({"ae": 3})
        assert run.matrix().demands == run.expected(steps=1)
        assert run.matrix().notes == ("3% of the traffic had no route, and is in no demand",)


def test_the_totals_of_two_meters_give_a_gap():
    with pytest.raises(GapError, match="anew"):
        matrix_between(Totals(), Totals(seconds=1))


def test_it_is_refused_beside_ospf_routers():
    with rigged(SITE, **HYBRID) as rig:
        rig.fabric.daemons = object()
        with pytest.raises(InputError, match="beside OSPF routers"):
            MatrixMeter(rig.controller, rig.scenario)
