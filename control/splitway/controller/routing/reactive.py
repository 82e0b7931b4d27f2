"""Exact entries for the flows that switches send to the controller."""

from collections.abc import Callable, Mapping, Sequence

from splitway.algorithms.labels.paths import one_link_each
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import port_group_id
from splitway.controller.core.packets import Discard, PacketIn
from splitway.controller.core.wired_state import add_port_group
from splitway.controller.routing.rules import write_rules
from splitway.model.forwarding import ANYWHERE, Egress, FiveTuple, PortRole, Target, Verdict
from splitway.model.prefixes import PrefixMap
from splitway.model.settings.policy import PolicySettings
from splitway.p4runtime.entries import Count
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName
from splitway.traffic.frames import five_tuple_of


class FlowInstaller(Agent):
    """Gives a punted flow the route that its destination has, until the flow has idled."""

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        super().__init__(fabric)
        self.interval = settings.flow_idle
        self.on_idle: list[Callable[[str, FiveTuple, Count], None]] = []
        """Each is told of an entry that is about to go: its switch, its flow and its count."""
        self._settings = settings
        self._hosts = PrefixMap(fabric.site.wiring.host_by_prefix)
        self._last_counts: dict[str, dict[FiveTuple, int]] = {}
        # Some switch may still hold an old entry for these, with which a new one could loop.
        self._outdated: set[FiveTuple] = set()

    def prepare(self) -> None:
        """Limit each port's packet-ins, and let the controller hand packets back."""
        for config in self.fabric.configs.values():
            config.ports[schema.CPU_PORT] = PortRole.HOST
            config.punt_rates = dict.fromkeys(config.ports, self._settings.punt_rate)
        for node, held in self.fabric.adopted.items():
            self._keep_what_holds(node, held.flows)

    async def follow_topology(self) -> None:
        """Forget the decisions that would now be made otherwise, so that they are made again."""
        async with self.fabric.lock:
            self._find_paths()
            for node, config in self.fabric.configs.items():
                self._keep_what_holds(node, config.flows)
            outcome = await self.fabric.commit()
            if not outcome.problems:
                self._outdated.clear()

    def _find_paths(self) -> None:
        """Bring what `decide` goes by up to date. Here that is another agent's routes."""

    def _keep_what_holds(self, node: str, flows: Mapping[FiveTuple, Target]) -> None:
        """Of these flows, give a switch only those that `decide` would still treat alike."""
        kept = {flow: to for flow, to in flows.items() if to == self.decide(node, flow)}
        self._outdated |= flows.keys() - kept.keys()
        self.fabric.configs[node].flows = kept

    def decide(self, node: str, flow: FiveTuple) -> Target:
        """What a switch should do with a flow."""
        found = self._hosts.lookup(flow.dst)
        if not found:
            return Verdict.DROP
        prefix, _ = found
        return self.fabric.configs[node].route_target(prefix) or Verdict.DROP

    def egress_of(self, node: str, flow: FiveTuple, exits: Mapping[int, str]) -> str | None:
        """The edge toward which a switch sends a flow. `exits` are as `exits_at` gives them."""
        found = self._hosts.lookup(flow.dst)
        if not found:
            return None
        prefix, host = found
        route = self.fabric.configs[node].routes.get(prefix)
        return exits.get(route.number) if isinstance(route, Egress) else host.node

    async def handle_packets(self, packets: Sequence[PacketIn]) -> bool:
        """Install an entry for each flow, and send its packets through the switch again."""
        channel = self.fabric.packets
        by_node: dict[str, list[tuple[FiveTuple, PacketIn]]] = {}
        for packet in packets:
            # A packet that comes back a second time has no entry, and would circle for ever.
            flow = None if packet.port == schema.CPU_PORT else five_tuple_of(packet.frame)
            if flow:
                by_node.setdefault(packet.node, []).append((flow, packet))
            else:
                channel.discard(packet, Discard.NO_ENTRY)
        for node, punted in by_node.items():
            async with self.fabric.lock:
                flows = {
                    flow: self.decide(node, flow)
                    for flow, _ in punted
                    if flow not in self._outdated
                }
                is_installed = await self.fabric.add_flows(node, flows)
            for flow, packet in punted:
                if not is_installed or flow not in flows:
                    channel.discard(packet, Discard.NO_ENTRY)
                elif self._would_bounce(packet, flows[flow]):
                    channel.discard(packet, Discard.NO_ROUTE)
                else:
                    channel.forward(packet, node, schema.CPU_PORT, packet.frame)
        return True

    def _would_bounce(self, packet: PacketIn, target: Target) -> bool:
        """Whether a packet would go straight back to the host that sent it."""
        config = self.fabric.configs[packet.node]
        if packet.port in config.subnet_ports:  # it may be for another host there
            return False
        is_from_host = config.ports.get(packet.port) is PortRole.HOST
        return is_from_host and target == port_group_id(packet.port)

    async def run_round(self) -> None:
        """Remove the entries whose counters have stood still for a whole round."""
        if self._outdated:
            await self.follow_topology()
        holders = [node for node, config in self.fabric.configs.items() if config.flows]
        readings = await self.fabric.read(CounterName.FLOWS, nodes=holders)
        async with self.fabric.lock:
            for node, reading in readings.items():
                counts = {flow: count.packets for flow, count in reading[CounterName.FLOWS].items()}
                earlier = self._last_counts.get(node, {})
                idle = [flow for flow, packets in counts.items() if packets == earlier.get(flow)]
                for flow in idle:
                    for listener in self.on_idle:
                        listener(node, flow, reading[CounterName.FLOWS][flow])
                    self.fabric.configs[node].flows.pop(flow, None)
                    del counts[flow]
                self._last_counts[node] = counts
            await self.fabric.commit()


class ReactiveRouting(FlowInstaller):
    """Reactive flow set-up: every switch on one shortest path asks about every new flow.

    It is the baseline against which Duliński, Rzym and Chołda measure their labels.
    """

    def prepare(self) -> None:
        """Replace every route by the controller."""
        site = self.fabric.site
        configs = self.fabric.configs
        for config in configs.values():
            config.routes = {ANYWHERE: Verdict.PUNT}
            for port in config.neighbors:
                add_port_group(config, port)
        write_rules(configs, site, self._settings, labels={})
        self._find_paths()
        super().prepare()

    def _find_paths(self) -> None:
        """Find each node's group toward each host."""
        site = self.fabric.site
        configs = self.fabric.configs
        router = Router(site.network, site.network.weights, dead=self.fabric.excluded_links)
        self._groups = {
            (host.node, host.name): add_port_group(configs[host.node], host.port)
            for host in site.wiring.hosts
        }
        for egress, hosts in site.wiring.hosts_at.items():
            for node, (link,) in one_link_each(router.shares_toward(egress)).items():
                group = add_port_group(configs[node], site.wiring.link_ports[link][0])
                self._groups.update({(node, host.name): group for host in hosts})

    def decide(self, node: str, flow: FiveTuple) -> Target:
        """The next link of the shortest path."""
        found = self._hosts.lookup(flow.dst)
        if not found:
            return Verdict.DROP
        _, host = found
        return self._groups.get((node, host.name), Verdict.DROP)
