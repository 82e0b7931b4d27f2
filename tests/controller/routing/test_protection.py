"""Fast reroute, with real packets in the compiled pipeline."""

import asyncio
import itertools
import random
import threading
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from splitway.algorithms.labels.fec import BackupFec
from splitway.algorithms.planning.planner import make_plan
from splitway.controller.assessment.failure_check import single_failures
from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.routing import following
from splitway.model.plan import max_utilisation
from splitway.pipeline.counters import CounterName
from splitway.pipeline.echoes import is_echo
from splitway.service.metrics import metrics_text
from splitway.service.snapshot import take_snapshot
from tests.controller.rig import rigged, settle
from tests.support import DIAMOND, network_of, site_of

MESH = site_of(
    network_of("ab", "bc", "cd", "de", "ef", ("f", "a", 30), ("b", "e", 20), "cf", "ad"),
    {("a", "d"): 9, ("c", "a"): 7, ("e", "c"): 8, ("d", "e"): 5},
    edges="acde",
)
POLICIES = [
    {},
    {"pinning": 60, "splitter": "round_robin"},
    {"splitter": "masks"},
    {"routing": "congestion"},
]
PLAIN_IP = [{"routing": {"method": "fixed", "sdn": sdn}} for sdn in ("a", "a,b,c")]


def seeds(quick, in_all):
    """The quick ones try each policy once."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, in_all)]
    return [*range(quick), *slow]


def random_site(seed):
    generator = random.Random(seed)
    names = "abcdefgh"[: generator.randint(4, 8)]
    pairs = [(generator.choice(names[:n]), names[n]) for n in range(1, len(names))]
    pairs += [generator.sample(names, 2) for _ in range(generator.randint(1, 7))]
    network = network_of(
        *((*p, generator.choice([10, 40]), generator.randint(1, 2)) for p in pairs)
    )
    demands = {pair: generator.random() for pair in itertools.permutations(names, 2)}
    return site_of(network, demands)


def connected_pairs(site, dead):
    graph = nx.DiGraph((link.src, link.dst) for link in site.network.without(dead)[0].links)
    pairs = itertools.permutations(graph.nodes & site.wiring.hosts_at.keys(), 2)
    return sorted(pair for pair in pairs if nx.has_path(graph, *pair))


def links_of(site, failure):
    ends = enumerate({link.src, link.dst} for link in site.network.links)
    return failure.links | {index for index, both in ends if both & failure.nodes}


@pytest.mark.parametrize("seed", seeds(quick=4, in_all=16))
def test_the_switches_alone_repair_every_single_failure_that_leaves_a_path(seed):
    site = random_site(seed)
    policy = POLICIES[seed % len(POLICIES)]
    with rigged(site, protection={"hold": 0}, **policy) as rig:
        for failure in single_failures(rig.scenario):
            dead = links_of(site, failure)
            settle(rig, dead)
            pairs = connected_pairs(site, dead)
            for pair, flow in itertools.product(pairs, range(3)):
                assert rig.walk(*pair, flow)[0][-1] == pair[1], failure.name
            model = ForwardingModel(site, rig.fabric.configs, dead)
            assert not model.carry(dict.fromkeys(pairs, 1)).lost


@pytest.mark.parametrize("seed", seeds(quick=6, in_all=18))
def test_nothing_loops_whatever_fails_and_the_forwarding_model_knows_who_is_served(seed):
    site = random_site(seed)
    generator = random.Random(seed)
    with rigged(site, protection={"hold": 0}, **[*POLICIES, *PLAIN_IP][seed % 6]) as rig:
        for _ in range(12):
            dead = set(generator.sample(list(site.opposite), generator.randint(1, 4)))
            settle(rig, dead)
            lost = ForwardingModel(site, rig.fabric.configs, dead).carry(site.demands).lost
            for pair, flow in itertools.product(site.demands, range(2)):
                is_delivered = rig.walk(*pair, flow)[0][-1] == pair[1]  # which raises on a loop
                if is_delivered:
                    assert lost.get(pair, 0) < 1
                else:
                    assert pair in lost


def test_other_hops_of_a_split_come_before_a_backup_label():
    with rigged(site_of(DIAMOND, {("a", "d"): 15}), protection="on") as rig:
        (label,) = {rig.walk("a", "d", flow)[1] for flow in range(20)}
        settle(rig, {0})
        assert {rig.walk("a", "d", flow) for flow in range(20)} == {("acd", label)}
        settle(rig, {2})
        ways = {rig.walk("a", "d", flow) for flow in range(20)}
        assert {way for way, _ in ways} <= {"acd", "abacd"}


def test_a_rules_path_and_its_planes_respect_a_dead_port():
    planes = {"dst_port": 80, "planes": [{"path": list("abc")}, {"path": list("afc")}]}
    rules = [planes, {"dst_port": 81, "path": list("adefc")}]
    with rigged(MESH, protection={"hold": 0}, rules=rules) as rig:
        settle(rig, {0})
        assert {rig.walk("a", "c", flow, dst_port=80)[0] for flow in range(20)} == {"afc"}
        settle(rig, {8})
        way = rig.walk("a", "c", dst_port=81)[0]
        assert (way[:3], way[-1], "ef" in way) == ("ade", "c", False)


def test_plain_ip_takes_a_loop_free_alternate():
    site = site_of(network_of("ad", "ab", "bd"), edges="ad")
    with rigged(site, protection="on", **PLAIN_IP[0]) as rig:
        settle(rig, {0, 1})
        assert rig.walk("a", "d") == ("abd", None)


def test_a_false_alarm_loses_nothing_even_where_there_is_no_other_way():
    with rigged(site_of(network_of("ab", "bc", "ca", "cd")), protection="on") as rig:
        settle(rig, set(range(8)))
        rig.cut(*range(8), is_cut=False)
        assert not rig.undelivered([(*pair, 0) for pair in itertools.permutations("abcd", 2)])


@pytest.mark.parametrize("policy", [{}, {"routing": "adaptive"}])
def test_the_controller_hears_at_once_and_moves_to_the_optimum_with_new_backups(policy):
    probes = {"interval": 5}
    flows = [(*pair, n) for pair in MESH.demands for n in range(3)]
    with rigged(MESH, supervised=True, protection="on", probes=probes, **policy) as rig:
        for _ in range(250):
            rig.undelivered(flows, 0.01)
        rig.cut(16, 17)
        for _ in range(15):
            rig.undelivered(flows, 0.01)
        assert rig.fabric.dead_links == rig.fabric.detoured_links == {16, 17}
        demands = rig.routing.workload(rig.fabric.dead_links).demands
        loads = ForwardingModel(MESH, rig.fabric.configs, set()).carry(demands).loads
        best = make_plan(MESH.network.without({16, 17})[0], demands).mlu
        assert max_utilisation(MESH.network, loads) == pytest.approx(best, rel=1e-3)
        for cable in range(0, 16, 2):
            model = ForwardingModel(MESH, rig.fabric.configs, {cable, 16, 17})
            assert not model.carry(demands).lost


@pytest.mark.parametrize(("capacity", "stays"), [(1, True), (40, False)])
def test_the_step_to_shortest_paths_is_taken_only_where_the_detours_are_worse(capacity, stays):
    """When b - d fails, b's detour is through e. The shortest ways from a are through c and e."""
    cables = [
        (*ends, capacity if ends in ("ac", "ae") else 40)
        for ends in ("ab", "be", "ed", "ae", "ac", "cd")
    ]
    network = network_of(("b", "d", 400), *cables)
    site = site_of(network, {("a", "d"): 20}, edges="ad")
    with rigged(site, supervised=True, protection="on") as rig:
        before = rig.routing.installed_lsps()
        rig.fabric.silent_links = {0, 1}
        rig.fabric.detoured_links = {0, 1}
        assert (rig.routing.wanted_lsps() == before) == stays


def test_a_false_alarm_makes_the_controller_change_nothing():
    with rigged(MESH, supervised=True, protection="on") as rig:
        written = rig.fabric.written
        stalled = rig.network.switches["a"].device
        for tick in range(1, 5):  # whose echoes go nowhere
            stalled.process(1, rig.frame("a", "d"), 10_000 * tick)
        rig.clock.now = 0.05
        rig.undelivered([("a", "d", 0)], 0.02)
        assert len(rig.fabric.detoured_links) == 6
        rig.advance(2)
        assert (rig.fabric.written, rig.fabric.detoured_links, rig.log) == (written, set(), [])


def test_a_busy_controller_gives_an_alarm_two_more_rounds_and_no_more():
    with rigged(MESH, supervised=True, protection="on") as rig:
        (monitor,) = (agent for agent in rig.controller.agents if agent.name == "AlarmMonitor")
        settle(rig, {0, 1})
        alarmed = []
        for _ in range(3):
            rig.clock.run(rig.clock.now + 0.1)
            rig.run(monitor.run_round())
            alarmed.append(0 in rig.fabric.alarmed_links)
        assert alarmed == [False, False, True]


def test_no_echo_is_sent_where_data_has_just_gone_and_come():
    with rigged(site_of(network_of("ab")), protection="on") as rig:
        device = rig.network.switches["a"].device
        echoes = 0
        for now in range(10_000, 110_000, 1000):
            left = device.process(1, rig.frame("a", "b"), now) + device.process(2, b"x" * 60, now)
            echoes += sum(is_echo(frame) for _, frame in left)
        assert echoes == 1


def echoes_from(rig, node, seconds, port=1):
    """The echoes by port that a switch sends, while it gets a packet for b every millisecond.

    Each of them is answered.
    """
    device = rig.network.switches[node].device
    echoes = Counter()
    for now in range(6_000_000, round((6 + seconds) * 1e6), 1000):
        for out, frame in device.process(port, rig.frame("a", "b"), now):
            if is_echo(frame):
                echoes[out] += 1
                device.process(out, frame[:14] + bytes(2), now)
    return echoes


def test_only_links_with_data_get_an_echo_at_most_ticks_whichever_way_the_data_goes():
    with rigged(site_of(network_of("ab", "bc", "ca")), protection="on") as rig:
        sender = echoes_from(rig, "a", 1)
        receiver = echoes_from(rig, "b", 1, port=2)
        assert sender[2] > 60 and receiver[2] > 120
        assert 0 < sender[3] <= 4 and 0 < receiver[3] <= 4


def test_the_first_packets_after_a_silence_find_a_dead_link_within_fifty_milliseconds():
    with rigged(site_of(network_of("ab", "bc", "ca")), protection="on") as rig:
        assert not rig.undelivered([("a", "b", 0)], 6)
        rig.cut(0, 1)
        lost = [bool(rig.undelivered([("a", "b", 0)], 0.002)) for _ in range(50)]
        assert lost[0] and not any(lost[25:])


@pytest.mark.parametrize(("silence", "alarms", "pauses"), [(0.2, 0, 1), (0.4, 1, 0)])
def test_a_silence_is_detoured_at_once_but_is_an_alarm_only_if_longer_than_a_pause(
    silence, alarms, pauses
):
    site = site_of(network_of("ab", "bc", "ca"))
    with rigged(site, supervised=True, protection={"pause": 0.25}) as rig:

        def lost_in(seconds):
            count = round(seconds / 0.005)
            return sum(len(rig.undelivered([("a", "b", 0)], 0.005)) for _ in range(count))

        lost_in(0.1)
        rig.cut(0, 1)
        assert lost_in(silence) <= 10
        rig.cut(0, 1, is_cut=False)
        assert lost_in(0.05) == 0
        snapshot = rig.run(take_snapshot(rig.fabric, set()))
        link = snapshot["links"][0]
        assert (link["alarms"], link["pauses"], bool(rig.log)) == (alarms, pauses, bool(alarms))
        assert rig.walk("a", "b")[0] == ("acb" if alarms else "ab")
        metric = f'link_pauses_total{{dst="b",port="2",src="a"}} {pauses}.0'
        assert metric.encode() in metrics_text(snapshot, {})


def test_status_and_metrics_show_a_detour_in_use():
    with rigged(site_of(DIAMOND, {("a", "d"): 15}), supervised=True, protection="on") as rig:
        settle(rig, {0, 1})
        detoured = sum(rig.walk("a", "d", flow)[0] == "acd" for flow in range(40))
        snapshot = rig.run(take_snapshot(rig.fabric, set()))
        link = snapshot["links"][0]
        assert (link["watched"], link["detoured"], link["alarms"]) == (True, True, 1)
        assert 10 < link["detoured_packets"] < detoured == 40
        assert b'link_alarms_total{dst="b",port="2",src="a"} 1.0' in metrics_text(snapshot, {})


def test_a_link_that_works_one_way_stays_in_use_that_way():
    with rigged(site_of(network_of("ab", "bc", "ca")), supervised=True, protection="on") as rig:
        settle(rig, {0})
        rig.advance(2)
        assert (rig.walk("a", "b")[0], rig.walk("b", "a")[0]) == ("acb", "ba")


@pytest.mark.parametrize("policy", [{}, {"pinning": 60}, {"routing": "congestion"}, *PLAIN_IP])
def test_a_new_controller_rewrites_nothing_with_a_link_down_or_not(policy):
    with rigged(MESH, supervised=True, protection="on", **policy) as rig:
        for _ in range(2):
            rig.start_controller()
            assert rig.fabric.written == 0
            rig.cut(0, 1)
            rig.advance(5)


@pytest.mark.parametrize(("labels", "backups"), [(11, 0), (12, 8), (4096, 8)])
def test_it_takes_two_labels_an_egress_or_says_that_there_is_no_room(labels, backups):
    with rigged(MESH, supervised=True, protection="on", labels=labels) as rig:
        assert sum(isinstance(fec, BackupFec) for fec in rig.routing.allocator.current) == backups
        said = ["protection: it is off, since it needs 12 labels, and there is room for 11"]
        assert rig.log == ([] if backups else said)
        assert bool(rig.fabric.configs["a"].watches) == bool(backups)


def test_a_cable_with_one_direction_and_a_hosts_port_are_not_watched():
    network = network_of("ab", "bc", "ca")
    site = site_of(replace(network, links=network.links[:-1]))
    with rigged(site, protection="on") as rig:
        settle(rig, set())
        assert [len(config.watches) for config in rig.fabric.configs.values()] == [1, 2, 1]
        for readings in rig.run(rig.fabric.read(CounterName.ALARMS)).values():
            assert not any(count.packets for count in readings[CounterName.ALARMS].values())


def test_traffic_waits_on_detours_for_a_quick_plan_and_its_paths_are_mended_if_that_is_late(
    monkeypatch,
):
    def links_in_use():
        return set().union(*(lsp.links for lsp in rig.routing.installed_lsps().values()))

    def slow_optimum(*arguments):
        may_finish.wait()
        return optimum(*arguments)

    async def repair():
        await rig.routing.follow_topology()
        await asyncio.sleep(0)
        assert not dead.isdisjoint(links_in_use())
        rig.clock.run(rig.clock.now + 1)
        async with asyncio.timeout(30):
            while not dead.isdisjoint(links_in_use()):
                await asyncio.sleep(0.01)

    may_finish = threading.Event()
    monkeypatch.setattr(following, "_LONGEST_ON_DETOURS", 0.01)
    dead = {0, MESH.opposite[0]}
    with rigged(MESH, protection="on") as rig:
        optimum = rig.routing._optimum
        monkeypatch.setattr(rig.routing, "_optimum", slow_optimum)
        monkeypatch.setattr(rig.routing, "_are_detours_as_good", lambda *_: True)
        rig.fabric.silent_links |= dead
        try:
            rig.run(repair())
        finally:
            may_finish.set()
        rig.run(rig.fabric.finish_jobs())
        assert rig.routing.installed_lsps() == optimum(rig.routing.workload(dead), dead)
