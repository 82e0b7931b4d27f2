"""Placed rules, as the controller writes them for the middle and the end of a line."""

from dataclasses import replace

from base import HOST, TIMEOUT, PipelineTest
from frames import arriving, datagram
from splitway.controller.factory import initial_configs
from splitway.formats.traffic.policy_flows import parse_pattern
from splitway.model.default_wiring import default_wiring
from splitway.model.network import Link, Network
from splitway.model.policy_flows import PolicyFlow
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site

LINE = Network("line", tuple("abc"), tuple(Link(*ends, 1) for ends in ("ab", "ba", "bc", "cb")))
# The ports of b.
TO_A = 2
TO_C = 3
EGRESSES = {"11.0.0.1": "a", "11.0.0.2": "b", "11.0.0.3": None}
UNMATCHED = "11.0.0.4"


class PlacementTest(PipelineTest):
    def become(self, node):
        flows = tuple(
            PolicyFlow(address, parse_pattern(address), "b", {egress: 1}, 1)
            for address, egress in EGRESSES.items()
        )
        limits = {"controller": "c", "memory": 3, "memory_at": {"c": 0}}
        policy = PolicySettings(routing={"kind": "placement", "flows": "-"} | limits)
        site = Site(LINE, {}, default_wiring(LINE), flows=flows)
        self.config = replace(
            initial_configs(Scenario(site, policy))[node], epoch=self.config.epoch
        )
        self.install()


class ARuleDeflectsOrLetsLeaveAndTheRestTakesTheDefault(PlacementTest):
    def runTest(self):
        self.become("b")
        addresses = ["11.0.0.1", "11.0.0.2", UNMATCHED, "10.0.2.1"]
        ports = [self.port_taken(arriving(datagram(dst=address))) for address in addresses]
        self.assertEqual(ports, [TO_A, HOST, TO_C, TO_C])


class ARuleDrops(PlacementTest):
    def runTest(self):
        self.become("b")
        self.assert_drops(HOST, [arriving(datagram(dst="11.0.0.3"))], "policy")


class TheDefaultPathEndsAtTheController(PlacementTest):
    def runTest(self):
        self.become("c")
        packet = arriving(datagram(dst=UNMATCHED))
        self.send(2, packet)
        frame, header = self.session.packet_ins.get(timeout=TIMEOUT)
        self.assertEqual((frame, header["ingress_port"]), (bytes(packet), 2))
