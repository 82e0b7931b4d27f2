"""What `diff` predicts is what a real daemon then writes, when it reloads."""

import asyncio
import json
import random
from dataclasses import replace
from ipaddress import IPv4Address

import pytest

from splitway.controller.core.rounds import RoundTimes
from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.scenario import Credentials
from splitway.p4runtime.entries import Operation
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.schema import NEIGHBORS_TABLE
from splitway.service.preview.difference import difference, started
from splitway.service.preview.edits import edits_between
from splitway.service.preview.pages import StatePages
from splitway.service.preview.scenario_json import scenario_from_json, scenario_to_json
from splitway.service.preview.state import state_from_json
from splitway.service.preview.switch_copy import blank_tables
from splitway.traffic.arp import arp_request
from tests.service.bench import DIAMOND, Bench, until
from tests.support import EXAMPLES

MESH = "pq qs pr rs qr"
PINS = {"pinning": 0.05}
POLICIES = [
    {},
    {"routing": {"method": "ecmp"}},
    {"routing": {"method": "fixed", "sdn": "p", "resplit": "off"}},
    {"routing": {"kind": "adaptive", "interval": 0.05, "floor": 1}, **PINS},
    {"routing": "reactive"},
    {"splitter": {"kind": "bins", "bins": 8}},
    {"splitter": "masks"},
    {"protection": "on"},
    {"icmp": "off"},
    {"rules": [{"protocol": "udp", "dst_port": "80-90", "path": ["p", "r", "s"]}]},
    {"rules": [{"dscp": 8, "action": "drop"}], "miss": "controller"},
]


@pytest.fixture(autouse=True)
def quick_collection(monkeypatch):
    """Old labels go after a moment, and not after seconds."""
    monkeypatch.setattr("splitway.controller.routing.label_routing._LEAST_IDLE", 0.05)
    monkeypatch.setattr("splitway.controller.routing.label_routing.LabelRouting.interval", 0.05)


async def predict(bench):
    """What a reload of the bench's file would do, by way of the controller's page."""
    page = await StatePages(bench.daemon, dict).respond("/state")
    running = state_from_json(json.loads(page.body))
    return await asyncio.to_thread(difference, running, load_scenario(bench.path), None)


async def reload_as_predicted(bench):
    """Reload, and wait until the switches hold just what was predicted. Return the prediction."""
    expected = await bench.entries()
    found = await predict(bench)
    assert await bench.entries() == expected
    for load in found.loads:
        expected[load.node] = blank_tables(pipeline_config(load.after)) | {"lease": {}}
    for node, changes in found.changes.items():
        for operation, table, key, action in changes:
            assert (key in expected[node][table]) == (operation is not Operation.INSERT)
            expected[node][table][key] = action
            if operation is Operation.DELETE:
                del expected[node][table][key]

    assert await bench.reload() is None
    fabric = bench.daemon.fabric
    await until(lambda: fabric.written >= found.written)
    async with fabric.lock:
        assert await bench.entries() == expected
        assert fabric.written == found.written
    assert any("will load" in line for line in bench.log.messages) == found.is_rolling
    return found


async def until_repaired(bench):
    """Wait until the daemon has gone round its faults, so that a reload has nothing to do."""
    async with asyncio.timeout(60):
        while (await predict(bench)).written:
            await asyncio.sleep(0.1)


def write_random_edit(bench, chance):
    optional = [pair for pair in ("pq", "qr") if chance.random() < 0.6]
    links = [
        {"from": a, "to": b, "capacity": chance.choice([5, 10]), "weight": chance.choice([1, 1, 3])}
        for a, b in chance.sample(["qs", "pr", "rs", *optional], 3 + len(optional))
    ]
    bench.write(
        links,
        edges=chance.choice([["p", "s"], ["p", "q", "s"]]),
        demands=[["p", "s", chance.randint(1, 9)], ["s", "p", chance.randint(1, 9)]],
        prefixes={"s": [f"198.51.{n}.0/24" for n in chance.sample(range(4), 2)]},
        drained=chance.choice([[], [], [["q", "s"]] if optional else []]),
        policy=chance.choice(POLICIES),
    )


@pytest.mark.parametrize(
    ("seed", "edits"), [(0, 2), *(pytest.param(n, 6, marks=pytest.mark.slow) for n in (1, 2))]
)
def test_a_reload_writes_what_was_predicted_for_random_edits(on_bench, seed, edits):
    chance = random.Random(seed)

    async def steps(bench):
        await bench.restart()
        for _ in range(edits):
            write_random_edit(bench, chance)
            assert (await reload_as_predicted(bench)).written

    on_bench(steps, MESH)


def test_a_reordered_file_is_no_different_and_a_refusal_has_the_same_cause(on_bench):
    async def steps(bench):
        await bench.restart()
        bench.write("sr sq rp qp", edges=["s", "p"])
        found = await reload_as_predicted(bench)
        assert not found.is_different and not found.written

        bench.write(DIAMOND, switches={"p": bench.endpoint("q"), "q": bench.endpoint("p")})
        with pytest.raises(InputError, match="is node q") as refusal:
            await predict(bench)
        assert await bench.reload() == f"the running scenario stays: {refusal.value}"

    on_bench(steps, policy={"routing": {"method": "ecmp"}})


@pytest.mark.slow
def test_a_dead_link_and_a_switch_that_is_down_stay_so(on_bench):
    policy = {"probes": {"lease": 100, "misses": 10}}

    async def steps(bench):
        await bench.restart()
        for link in bench.network.links[:2]:
            link.set_faults(is_cut=True)
        await until(lambda: bench.daemon.fabric.silent_links == {0, 1})
        await until_repaired(bench)
        links = [*map(list, ["pq", "qs", "pr", "qr"]), {"from": "r", "to": "s", "weight": 5}]
        bench.write(links, policy=policy)
        found = await reload_as_predicted(bench)
        assert found.written and not found.problems

        await bench.unplug("q")
        await until(lambda: bench.daemon.fabric.down)
        await until_repaired(bench)
        bench.write("pq qs pr qr", policy=policy)
        found = await predict(bench)
        assert found.down == ["q"] and "q" not in found.changes
        assert found.lost_paths == [("p", "s"), ("s", "p")]

    on_bench(steps, MESH, policy=policy)


@pytest.mark.slow
@pytest.mark.usefixtures("on_bench")  # for its settings; its `edges` do not go with interfaces
def test_edits_of_routes_are_predicted_and_a_resolved_neighbour_stays(tmp_path, caplog):
    interfaces = [
        {"at": "p", "port": 10, "addresses": ["100.64.1.1/24"]},
        {"at": "s", "port": 10, "addresses": ["100.64.2.1/24"]},
    ]
    policy = {"arp": {"next_hop_interval": 1000, "refresh": 1000, "max_age": 1000}}
    possible = [
        {"prefix": f"198.51.{third}.0/{length}", "via": f"100.64.{edge}.2"}
        for third, length in ((0, 16), (1, 24), (2, 24))
        for edge in (1, 2)
    ]
    chance = random.Random(0)
    host = IPv4Address("100.64.1.7")

    async def steps(bench):
        await bench.restart()
        await until(lambda: bench.daemon.round_times.get("NeighborResolver", RoundTimes()).count)
        request = arp_request(0x020000000707, host, IPv4Address("100.64.1.1"), None)
        bench.network.switches["p"].receive(10, request)
        await until(lambda: bench.daemon.fabric.known_entries("p")[NEIGHBORS_TABLE])
        for _ in range(3):
            bench.write(DIAMOND, routes=chance.sample(possible, 3))
            found = await reload_as_predicted(bench)
            assert "route" in {edit.section for edit in found.edits} and found.written
        assert (await bench.entries())["p"][NEIGHBORS_TABLE]

    async def main():
        sections = {"interfaces": interfaces, "policy": policy, "demands": [["p", "s", 4]]}
        async with Bench(tmp_path / "net.yaml", caplog, DIAMOND, **sections) as bench:
            await steps(bench)

    asyncio.run(main())


@pytest.mark.slow
def test_a_change_of_profile_is_predicted_with_all_its_writes(on_bench):
    async def steps(bench):
        await bench.restart()
        bench.write(DIAMOND, policy={})
        found = await reload_as_predicted(bench)
        assert {load[1:] for load in found.loads} == {("minimal", "default", "profile")}
        assert len(found.loads) == 4 and found.is_rolling and found.is_disruptive

    on_bench(steps, policy={"icmp": "off"})


def test_measured_demands_give_the_loads_though_an_edge_is_renamed():
    def scenario(last):
        links = [["a", "b"], ["b", last], ["a", "c"], ["c", last]]
        content = {"network": {"capacity": 10, "links": links}, "demands": [["a", last, 1]]}
        return load_scenario(content)

    found = difference(started(scenario("d"), 50051), scenario("z"), {("a", "d"): 6.0})
    loads = {(load.src, load.dst): (load.before, load.after) for load in found.link_loads}
    assert loads["b", "z"] == pytest.approx((0.3, 0.3)) and loads["z", "b"] == (0, 0)
    assert [edit.after for edit in found.edits] == [{"name": "z"}]
    assert not found.is_disruptive


@pytest.mark.parametrize(
    "path", [path for path in EXAMPLES if path.stem != "letflow"], ids=lambda path: path.stem
)
def test_a_scenario_is_the_same_after_its_way_through_json_and_has_no_credentials(path):
    credentials = Credentials(b"the ca", b"the certificate", b"the key", "the name")
    scenario = replace(load_scenario(path), credentials=credentials)
    text = scenario_to_json(scenario, 50051)
    served = scenario_from_json(json.loads(text))
    assert b'"the ' not in text and served.credentials is None
    assert served.site.network == scenario.site.network
    assert served.site.wiring == scenario.site.wiring
    assert served.policy.model_dump() == scenario.policy.model_dump()
    assert edits_between(served, scenario, 50051) == []
