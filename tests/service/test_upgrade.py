import asyncio
import signal

import pytest
from finsy.proto import p4r

from benchmarks.testbed import running_testbed
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.formats.scenarios.reading import load_scenario
from splitway.p4runtime.switch import Switch
from splitway.pipeline.compiled import pipeline_config
from tests.live.switch_kinds import on_each_switch
from tests.service.test_daemon import BINS

RULES = [{"dscp": 0, "src_port": "0-40000", "path": list("abd")}]


async def program(bed, older):
    """As another release has left the switches: with the same tables, and another cookie."""
    other = p4r.ForwardingPipelineConfig()
    other.CopyFrom(pipeline_config())
    other.cookie.cookie += 1
    transports = bed.network.transports()
    fabric = Fabric(bed.site, transports, lambda: 0)
    fabric.switches.update({node: Switch(node, transports[node], other) for node in older})
    async with Controller(fabric, make_agents(fabric, load_scenario(bed.scenario))):
        pass


@pytest.mark.slow
@on_each_switch
@pytest.mark.parametrize(
    "policy",
    [
        pytest.param({"rules": RULES}, id="labels"),
        pytest.param(
            {"routing": {"method": "fixed", "sdn": "a"}}, id="hybrid", marks=pytest.mark.slow
        ),
    ],
)
def test_traffic_through_switches_that_load_a_new_pipeline_is_not_lost(
    switch_kind, tmp_path, policy
):
    with running_testbed(switch_kind, tmp_path, policy=BINS | policy) as bed:
        asyncio.run(program(bed, older="bc"))
        bed.start_traffic()
        controller = bed.controller()
        controller.wait_for("in charge")
        assert bed.wait_for_recovery() == 0
        loaded = [each["subject"] for each in controller.records if "it runs" in each["message"]]
        assert loaded == ["switch b", "switch c"]


@pytest.mark.slow
@on_each_switch
def test_a_reload_to_a_larger_profile_cuts_off_only_the_hosts_of_the_switch_that_loads(
    switch_kind, tmp_path
):
    lean = BINS | {"protection": "off", "icmp": "off"}
    with running_testbed(switch_kind, tmp_path, policy=lean) as bed:
        primary = bed.controller()
        primary.wait_for("in charge")
        standby = bed.controller()
        standby.wait_for("standing by")
        bed.start_traffic()
        bed.write_scenario(policy=BINS)
        primary.process.send_signal(signal.SIGHUP)
        primary.wait_for("in charge", 2)
        primary.wait_for("it runs this release's pipeline, in the default profile", 4)
        bed.wait_for_recovery()
        assert bed.outages <= len(bed.site.wiring.hosts)

        primary.kill()
        standby.wait_for("in charge")  # with the old file, which the default profile covers too
        assert not [each for each in standby.records if "will load" in each["message"]]
