"""No edit of the file gives a switch another node's entries, by a reload or by a restart."""

import pytest
from finsy.proto import p4r

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import SwitchSubject
from splitway.controller.factory import make_agents
from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.addressing import cable_addresses
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.switch import Switch
from splitway.pipeline.compiled import pipeline_config
from tests.service.bench import DIAMOND, until


def numbers(bench):
    return dict(bench.daemon.site.network.switch_numbers)


HYBRID = {"routing": {"method": "fixed", "sdn": "p"}}
ADAPTIVE = {"routing": "adaptive"}


@pytest.mark.parametrize(
    ("policy", "how"),
    [
        pytest.param({}, "reload", id="labels-reload"),
        pytest.param({}, "restart", id="labels-restart", marks=pytest.mark.slow),
        pytest.param(HYBRID, "reload", id="hybrid-reload", marks=pytest.mark.slow),
        pytest.param(HYBRID, "restart", id="hybrid-restart"),
        pytest.param(ADAPTIVE, "reload", id="adaptive-reload"),
        pytest.param(ADAPTIVE, "restart", id="adaptive-restart", marks=pytest.mark.slow),
    ],
)
def test_deleting_the_first_link_and_restoring_it_moves_nothing(on_bench, how, policy):
    async def steps(bench):
        await bench.restart()
        first = bench.daemon.site.link_at.keys()
        bench.write("qs pr rs")
        assert await getattr(bench, how)() is None
        assert numbers(bench) == {"p": 1, "q": 2, "s": 3, "r": 4}
        assert "and not the file's order: q is switch 2" in bench.log.text
        bench.network.links[0].set_faults(is_cut=True)
        assert bench.delivers("p", "s") and bench.delivers("s", "p")
        bench.network.links[0].set_faults(is_cut=False)

        bench.write("rs pr qs pq")
        assert await getattr(bench, how)() is None
        assert bench.daemon.site.link_at.keys() == first
        assert bench.delivers("p", "s") and "dead" not in bench.log.text

    on_bench(steps, policy=policy)


def test_a_restart_with_a_reordered_file_writes_nothing(on_bench):
    async def steps(bench):
        await bench.restart()
        before = await bench.entries()
        bench.write("sr sq rp qp")
        await bench.restart()
        assert bench.daemon.fabric.written == 0
        assert await bench.entries() == before

    on_bench(steps, policy={"routing": {"method": "ecmp"}, "icmp": "off"})


def test_switches_beyond_the_files_count_are_found_through_their_neighbours(on_bench):
    async def steps(bench):
        await bench.restart()
        bench.write("pr rs")
        await bench.restart()
        assert numbers(bench) == {"p": 1, "r": 5, "s": 6}
        await bench.restart()
        assert bench.daemon.fabric.written == 0 and bench.delivers("p", "s")

    on_bench(steps, "pa ab bc pr rs")


def test_a_standby_with_an_edited_file_takes_over_with_the_running_numbers(on_bench):
    async def steps(bench):
        await bench.restart()
        primary = bench.daemon
        bench.write("qs pr rs")
        standby = bench.launch()
        await until(lambda: "standing by" in bench.log.text)
        await bench.stop(primary)
        await until(lambda: standby.fabric)
        assert numbers(bench)["p"] == 1 and bench.delivers("p", "s")

    on_bench(steps)


def test_a_switch_that_misses_a_rename_and_a_deletion_is_taken_back(on_bench):
    async def steps(bench):
        await bench.restart()
        await bench.unplug("q")
        bench.write([["p", "Zürich west"], ["Zürich west", "s"], ["p", "r"], ["r", "s"]])
        assert await bench.reload() is None
        bench.write([["Zürich west", "s"], ["p", "r"], ["r", "s"]])
        await bench.restart()
        assert bench.daemon.fabric.down == {"Zürich west"}
        await bench.plug_in("q")
        await until(lambda: not bench.daemon.fabric.down)
        assert numbers(bench)["Zürich west"] == 2 and bench.delivers("p", "s")

    on_bench(steps)


def test_changed_edges_keep_the_addresses_of_the_hosts_that_stay(on_bench):
    async def steps(bench):
        await bench.restart()
        bench.write("rs pr qs pq", edges=["p", "r", "s"])
        assert await bench.reload() is None
        hosts = {host.node: str(host.address.ip) for host in bench.daemon.site.wiring.hosts}
        assert hosts == {"p": "10.0.1.1", "s": "10.0.3.1", "r": "10.0.4.1"}
        assert bench.delivers("p", "s")

    on_bench(steps)


def test_swapped_addresses_are_refused_and_nothing_is_written(on_bench):
    async def steps(bench):
        await bench.restart()
        before = await bench.entries()
        bench.write(DIAMOND, switches={"q": bench.endpoint("r"), "r": bench.endpoint("q")})
        cause = f"switch q: the switch at {bench.endpoint('r')['address']} is node r; correct"
        assert cause in await bench.reload()
        assert bench.daemon.fabric
        with pytest.raises(InputError, match=cause):
            await bench.restart()
        bench.write(DIAMOND, switches={"q": bench.endpoint("r")})
        with pytest.raises(InputError, match="q and r would both be the switch"):
            await bench.restart()
        assert await bench.entries() == before

    on_bench(steps)


def test_a_wrong_switch_that_answers_only_later_is_named_and_left_alone(on_bench):
    async def steps(bench):
        await bench.restart()
        await bench.stop(bench.daemon)
        before = await bench.entries()
        for node in "qr":
            await bench.unplug(node)
        bench.write(DIAMOND, switches={"q": bench.endpoint("r"), "r": bench.endpoint("q")})
        await bench.restart()
        await bench.plug_in("q")
        await until(lambda: "is node q" in bench.daemon.fabric.problems[SwitchSubject("r")])
        assert (await bench.entries())["q"] == before["q"]

    on_bench(steps)


def test_another_network_is_refused_until_the_user_reassigns_the_switches(on_bench):
    async def steps(bench):
        await bench.restart()
        before = await bench.entries()
        bench.write("wx xy wz", edges=["w", "y"], demands=[["w", "y", 1]])
        assert "unclear which is which" in await bench.reload()
        with pytest.raises(InputError, match="--reassign"):
            await bench.restart()
        assert await bench.entries() == before
        await bench.restart(reassigns=True)
        assert bench.delivers("p", "s")  # which are now w and y
        await bench.restart()
        assert numbers(bench) == {"w": 1, "x": 2, "y": 3, "z": 4}
        assert bench.daemon.fabric.written == 0

    on_bench(steps)


def test_beside_ospf_one_switch_remembers_the_routers_and_their_addresses(on_bench, tmp_path):
    async def steps(bench):
        for router in "qrs":
            await bench.unplug(router)
        first = bench.launch(frr_folder=tmp_path)
        await until(lambda: "ospfd of p" in subjects(bench))  # which is asked once p is programmed
        await bench.stop(first)
        bench.log.clear()
        bench.write("sr sq rp qp")
        second = bench.launch(frr_folder=tmp_path)
        await until(lambda: "ospfd of p" in subjects(bench))
        assert numbers(bench) == {"p": 1, "q": 2, "s": 3, "r": 4}
        assert cable_addresses(second.site) == cable_addresses(first.site)

    def subjects(bench):
        return [getattr(record, "subject", None) for record in bench.log.records]

    on_bench(steps, policy=HYBRID)


@pytest.mark.parametrize("cookie_offset", [0, 1], ids=["same pipeline", "older pipeline"])
def test_switches_without_an_identity_are_adopted_only_as_they_are_wired(on_bench, cookie_offset):
    async def program_as_an_earlier_release(bench):
        config = p4r.ForwardingPipelineConfig()
        config.CopyFrom(pipeline_config())
        config.cookie.cookie += cookie_offset
        endpoints = {node: bench.endpoint(node) for node in bench.site.network.nodes}
        transports = {node: GrpcTransport(**each) for node, each in endpoints.items()}
        fabric = Fabric(bench.site, transports, lambda: 0)
        fabric.switches.update({n: Switch(n, each, config) for n, each in transports.items()})
        async with Controller(fabric, make_agents(fabric, load_scenario(bench.path))):
            pass

    async def steps(bench):
        await program_as_an_earlier_release(bench)
        before = await bench.entries()
        bench.write("qs pr rs")
        with pytest.raises(InputError, match="start once with the file that it ran"):
            await bench.restart()
        assert await bench.entries() == before
        bench.write(DIAMOND)
        await bench.restart()
        bench.write("qs pr rs")
        await bench.restart()
        assert numbers(bench)["p"] == 1 and bench.delivers("p", "s")

    on_bench(steps)
