"""Reloads under steady traffic, in which each write takes time, and packets are on the wires."""

import contextlib

import pytest

from splitway.controller.core.wired_state import add_port_group
from splitway.controller.factory import take_charge, with_plan
from splitway.model.drains import DrainState
from splitway.model.forwarding import Hop, Match, Rule
from splitway.model.inventory import inventory_of
from splitway.model.renumbering import fit_to_inventory
from splitway.pipeline.counters import CounterName
from splitway.traffic.frames import five_tuple_of
from tests.controller.rig import rigged
from tests.simulator.scenarios import scenario_of, slow_cases

# Three ways from a to d, and two cables between a and b.
LINKS = ["ab", "bd", "ac", "cd", "bc", "ae", "ef", "fd", "ab"]
MEMBERS = [["a", "b", 1], ["a", "b", 2], *map(list, LINKS[1:]), *"bcef"]
PLANES = [{"path": list("abd"), "share": 1}, {"path": list("acd"), "share": 1}]
PLACEMENT = {"kind": "placement", "flows": "flows.csv", "controller": "a", "memory": 4}
FLOWS = "pattern,ingress,egress,rate\n10.0.3.0/24,a,d,1\n10.0.1.0/24,d,a,1\n"
SPLITTERS = ("single", "direct", "bins", "masks", "flowlet", "fast_switching", "round_robin")
POLICIES = {
    "plan": {},
    "ecmp": {"routing": {"method": "ecmp"}},
    "adaptive": {"routing": {"kind": "adaptive", "interval": 0.1}},
    "congestion": {"routing": {"kind": "congestion", "interval": 0.1}},
    "reactive": {"routing": "reactive"},
    "placement": {"routing": PLACEMENT},
    "plain IP": {"routing": {"method": "weights", "iterations": 2}},
    "hybrid": {"routing": {"method": "fixed", "sdn": ["a", "d"]}},
    "pins that never pause": {"pinning": "60 s"},
    "a rule's path": {"rules": [{"path": list("acd")}]},
    "a rule's planes": {"rules": [{"planes": PLANES}]},
    "exact flows": {"rules": [{"action": "controller"}]},
    "unprotected": {"protection": "off"},
    **{kind: {"splitter": kind} for kind in SPLITTERS},
}
TICK = 0.002


def scenario_with(policy, links=LINKS, **more):
    network = {"capacity": 10, "delay": "4 ms", "links": [list(ends) for ends in links]}
    if "placement" not in str(policy):
        more["demands"] = [["a", "d", 3], ["d", "a", 2]]
    more.setdefault("edges", ["a", "d"])
    return scenario_of(network=network, policy=policy, files={"flows.csv": FLOWS}, **more)


class Running:
    """A network that is wired as its first scenario says, with flows between a and d.

    Other `frames` may take their place, each with the switch at which it enters.
    """

    def __init__(self, rig, frames=None):
        self.rig = rig
        self.sent = 0
        self.arrived = 0
        self._inventory = inventory_of(rig.site)
        self._frames = frames or [
            (a, rig.frame(a, b, n)) for n in range(8) for a, b in ("ad", "da")
        ]
        self._flows = {five_tuple_of(frame) for _, frame in self._frames}
        self._is_sending = False
        for host in rig.hosts.values():
            rig.network.attach(host, self._receive)

    def _receive(self, frame):
        self.arrived += five_tuple_of(frame) in self._flows

    def _send(self):
        if self._is_sending:
            node, frame = self._frames[self.sent % len(self._frames)]
            self.rig.network.switches[node].receive(1, frame)
            self.sent += 1

    async def sleep(self, seconds):
        clock = self.rig.clock
        for _ in range(max(round(seconds / TICK), 1)):
            self._send()
            until = clock.now + TICK
            while clock.now < until:
                clock.run(until)

    def reload(self, scenario):
        """Have a new controller take over, as a reload does."""
        rig = self.rig
        scenario, self._inventory = fit_to_inventory(scenario, self._inventory)
        rig.connect(scenario.site)
        for transport in rig.transports.values():

            async def write(updates, at_once=transport.write):
                outcomes = await at_once(updates)
                await self.sleep(TICK)
                return outcomes

            transport.write = write

        async def start():
            for node in scenario.site.network.nodes:
                await rig.fabric.adopt(node)
            return await take_charge(rig.fabric, with_plan(scenario), self.sleep)

        rig.drive(rig.run(start()))
        self._is_sending = True
        self.advance(0.25)

    def advance(self, seconds):
        for _ in range(round(seconds / TICK)):
            self._send()
            self.rig.advance(TICK)

    @property
    def lost(self):
        self.rig.advance(0.1)
        return self.sent - self.arrived

    def routed_over(self, links):
        """The packets that switches have ever routed onto some links."""
        site = self.rig.fabric.site
        counts = self.rig.run(self.rig.fabric.read(CounterName.OFFERED))
        places = (place for place, link in site.link_at.items() if link in links)
        return sum(counts[node][CounterName.OFFERED][port].packets for node, port in places)


@pytest.fixture
def start():
    """Starts a network with all of some links, and a controller with a scenario."""
    with contextlib.ExitStack() as stack:

        def started(scenario, links=LINKS):
            rig = stack.enter_context(rigged(scenario_with({}, links).site, programmed=False))
            running = Running(rig)
            running.reload(scenario)
            return running

        yield started


def quick_only(*quick):
    return [
        name if name in quick else pytest.param(name, marks=pytest.mark.slow) for name in POLICIES
    ]


@pytest.mark.parametrize("name", slow_cases(*POLICIES))
def test_draining_and_restoring_loses_nothing(start, name):
    policy = POLICIES[name]
    running = start(scenario_with(policy))
    for member in MEMBERS if name == "plan" else (["a", "b", 1], ["b", "d"], "c", "b"):
        running.reload(scenario_with(policy, drained=[member]))
        links = running.rig.fabric.site.drained_links
        before = running.routed_over(links)
        running.advance(0.1)
        assert running.routed_over(links) == before, member
        running.reload(scenario_with(policy))
        assert running.lost == 0, member
    assert not running.rig.problems


@pytest.mark.parametrize("name", quick_only("plan"))
def test_removing_and_adding_links_and_switches_loses_nothing(start, name):
    policy = POLICIES[name]
    if "path" in str(policy):  # which must be there
        policy = {"rules": [{"path": list("aefd")}]}
    without_c = [ends for ends in LINKS if "c" not in ends]
    running = start(scenario_with(policy, without_c))
    for links in (LINKS, [ends for ends in LINKS if ends != "bd"], LINKS, without_c):
        running.reload(scenario_with(policy, links))
        assert running.lost == 0, links
    assert not running.rig.problems


DIAMOND = ["ab", "bd", "ac", "cd"]


def states(running):
    return list(running.rig.fabric.drain_states.values())


def test_a_switch_is_empty_only_once_quiet_and_is_then_unplugged_without_an_alarm(start):
    running = start(scenario_with({}, DIAMOND), DIAMOND)
    running.reload(scenario_with({}, DIAMOND, drained=["c"]))
    rig = running.rig
    assert states(running) == [DrainState.DRAINING]
    rig.advance(2.5)
    assert states(running) == [DrainState.EMPTY]
    lsps = rig.routing.installed_lsps()
    switch = rig.network.switches["c"]
    for is_reachable in (False, True):
        switch.restart()
        switch.is_reachable = is_reachable
        running.advance(0.2)
        rig.advance(3)
        assert ("c" not in rig.fabric.down) == is_reachable
        assert bool(rig.fabric.excused) != is_reachable
        assert not rig.problems and states(running) == [DrainState.EMPTY]
        assert rig.routing.installed_lsps() == lsps
    assert running.lost == 0


def test_a_link_that_still_gets_packets_is_not_empty(start):
    running = start(scenario_with({}, DIAMOND, drained=[["a", "c"]]), DIAMOND)
    rig = running.rig
    rig.advance(2.5)
    assert states(running) == [DrainState.EMPTY]
    config = rig.fabric.configs["a"]
    config.rules = [Rule(Match(), add_port_group(config, 3))]
    rig.run(rig.fabric.commit())
    running.advance(0.3)
    assert states(running) == [DrainState.DRAINING]


@pytest.mark.parametrize(
    ("name", "member"),
    [
        ("plan", "c"),
        pytest.param("plan", ["c", "d"], marks=pytest.mark.slow),
        pytest.param("congestion", "c", marks=pytest.mark.slow),
        pytest.param("plain IP", "c", marks=pytest.mark.slow),
        pytest.param("hybrid", ["a", "c"], marks=pytest.mark.slow),
    ],
)
def test_what_is_drained_is_the_last_resort_of_detours_and_of_the_controller(start, name, member):
    running = start(scenario_with(POLICIES[name], DIAMOND, drained=[member]), DIAMOND)
    rig = running.rig
    assert rig.walk("a", "d")[0] == "abd"
    rig.cut(0, 1)
    rig.run(running.sleep(0.3))  # in which the controller has no round
    assert rig.walk("a", "d")[0] == "acd"
    rig.advance(2)
    assert states(running) == [DrainState.NEEDED]
    assert any("there is no other way" in problem for problem in rig.problems.values())
    assert rig.walk("d", "a")[0] == "dca"
    rig.cut(0, 1, is_cut=False)
    rig.advance(8)
    assert rig.walk("a", "d")[0] == "abd"
    assert states(running) == [DrainState.EMPTY] and not rig.problems


def test_detours_and_icmp_keep_off_a_drained_switch_while_there_is_another_way(start):
    running = start(scenario_with({}, drained=["c"]))
    site = running.rig.fabric.site
    drained = {place for place, link in site.link_at.items() if link in site.drained_links}
    for node in "abdef":
        config = running.rig.fabric.configs[node]
        hops = [*config.labels.values(), *config.routes.values()]
        hops += (hop for others in config.detours.values() for hop in others)
        ports = {hop.next_hop for hop in hops if isinstance(hop, Hop)}
        assert config.switch_routes and config.labels
        assert drained.isdisjoint((node, port) for port in (*ports, *config.switch_routes.values()))


@pytest.mark.parametrize("name", slow_cases("plan", "adaptive", "congestion", "plain IP"))
def test_a_restored_link_is_used_again(start, name):
    links = ["ab", "bd", "ad"]
    policy = POLICIES[name]
    running = start(scenario_with(policy, links, drained=[["a", "d"]]), links)
    assert running.rig.walk("a", "d")[0] == "abd"
    running.reload(scenario_with(policy, links))
    assert "ad" in {running.rig.walk("a", "d", number)[0] for number in range(20, 40)}
