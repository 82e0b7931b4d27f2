"""Carries a packet from switch to switch, and asks each program what it did.

The switches and the controller are the simulator's. Its clock stands still meanwhile, so the packet
meets no queue and no other packet, and all that the controller then does is in answer to it.
"""

import functools
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

from softswitch.causes import CauseKind
from softswitch.steps import Step, StepKind
from splitway.model.scenario import Scenario
from splitway.model.wiring import Host
from splitway.simulator.control import VirtualControl
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.tracing.hosts import Receivers
from splitway.simulator.tracing.journey import CONTROLLER, Fate, Hop, Outcome

MOST_HOPS = 2000

_ETHERNET_BYTES = 14


class Follower:
    """Follows packets through a network whose switches have `Detail.STEPS`."""

    def __init__(
        self, scenario: Scenario, network: SimulatedNetwork, control: VirtualControl
    ) -> None:
        self._scenario = scenario
        self._site = scenario.site
        self._network = network
        self._control = control
        self._receivers = Receivers(scenario)
        self._hosts = {(host.node, host.port): host for host in self._site.wiring.hosts}
        self._by_way: dict[Hashable, Hop] = {}
        self._by_frames: dict[Hashable, Hop] = {}

    async def follow(self, sender: Host, frame: bytes) -> list[Hop]:
        """The hops of a frame that a host sends now."""
        self._by_way = {}
        self._by_frames = {}
        hops: list[Hop] = []
        waiting = [Hop(sender.node, sender.port, sender.name, frame)]
        while waiting and len(hops) < MOST_HOPS:
            hop = waiting.pop()
            hops.append(hop)
            waiting += reversed(await self._visit(hop))
        if waiting:
            why = f"it has made {MOST_HOPS:,} hops with its copies, and was not followed further"
            hops[-1].outcomes.append(Outcome(Fate.CUT, why=why))
        return hops

    async def _visit(self, hop: Hop) -> list[Hop]:
        """Take a frame through its switch, and return the hops that follow."""
        device = self._network.switches[hop.node].device
        departures = device.process(hop.port, hop.frame, int(self._network.clock.now * 1e6))
        hop.steps = device.last_steps()
        endings = list(hop.ending_steps())
        departed = [step for step in endings if step.kind is StepKind.DEPARTURE]
        is_cut = hop.steps[-1].kind is StepKind.CUT
        if is_cut and departures:
            hop.outcomes = [Outcome(Fate.CUT, why="its copies take too many steps to record")]
            return []
        if is_cut or not endings or len(departed) != len(departures):  # the switch has given up
            hop.outcomes = [Outcome(Fate.LOOP, why=_why_endless(hop))]
            return []
        way = tuple((step.kind, step.name, step.result) for step in hop.steps)
        ports = tuple(port for port, _ in departures)
        first = self._by_way.setdefault((hop.node, hop.port, len(hop.frame), way, ports), hop)
        hop.repeats = None if first is hop else first
        twin = self._by_frames.setdefault((hop.node, hop.port, hop.frame, *departures), hop)
        if twin is not hop:
            hop.outcomes = [_met_again(hop, twin)]
            return []
        frames = iter(departures)
        onward = []
        for step in endings:
            if step.kind is StepKind.DROP:
                hop.outcomes.append(Outcome(Fate.DROPPED, why=str(step.cause)))
            else:
                onward += await self._leave(hop, step, *next(frames))
        return onward + await self._let_controller_answer(hop)

    async def _leave(self, hop: Hop, step: Step, port: int, frame: bytes) -> list[Hop]:
        """Add the outcome of a frame that leaves by a port."""
        outcome = Outcome(Fate.LOST, port, frame=frame)
        onward: list[Hop] = []
        host = self._hosts.get((hop.node, port))
        link = self._site.link_at.get((hop.node, port))
        if port == self._scenario.programs[hop.node].cpu_port:
            outcome, onward = await self._pass_to_controller(hop, outcome)
        elif host:
            why = self._receivers.refusal(host, frame)
            fate = Fate.REFUSED if why else Fate.DELIVERED
            outcome = replace(outcome, fate=fate, to=host.name, why=why or "")
        elif link is None:
            is_unset = step.cause and step.cause.kind is CauseKind.PORT_UNSET
            joint = "so it went to" if is_unset else "but that is"
            outcome.why = f"{step.cause}, {joint} port {port}, which leads nowhere"
        else:
            outcome.to = self._site.network.links[link].dst
            outcome.why = self._why_lost_on(link, frame)
            if not outcome.why:
                outcome.fate = Fate.FORWARDED
                far_port = self._site.wiring.link_ports[link][1]
                onward = [Hop(outcome.to, far_port, hop.node, frame, hop)]
        hop.outcomes.append(outcome)
        return onward

    def _why_lost_on(self, link: int, frame: bytes) -> str:
        if self._network.links[link].is_cut:
            return "the link is down"
        mtu = self._site.wiring.link_mtu
        if len(frame) > mtu + _ETHERNET_BYTES:
            return f"its {len(frame):,} bytes are too many for the link's MTU of {mtu:,}"
        return ""

    async def _pass_to_controller(self, hop: Hop, lost: Outcome) -> tuple[Outcome, list[Hop]]:
        if not self._scenario.controller:
            why = f"port {lost.port} is the CPU port, and no controller runs"
            return replace(lost, why=why), []
        assert lost.port is not None
        self._network.switches[hop.node].taps[lost.port](lost.frame)
        onward = await self._let_controller_answer(hop)
        fate = Fate.PACKET_OUT if onward else Fate.PACKET_IN
        return replace(lost, fate=fate, to=CONTROLLER), onward

    async def _let_controller_answer(self, hop: Hop) -> list[Hop]:
        """Have it handle what the hop has sent it. Note its writes, and return its packet-outs."""
        onward = []
        writes = Counter(hop.writes)

        def catch(node: str, port: int, frame: bytes) -> None:
            onward.append(Hop(node, port, CONTROLLER, frame, hop))

        async def count(node: str, updates: Sequence[bytes]) -> None:
            writes[node] += len(updates)

        for node, switch in self._network.switches.items():
            switch.divert_packet_out = functools.partial(catch, node)
            switch.before_write = functools.partial(count, node)
        await self._control.run(self._network.clock.now)
        for switch in self._network.switches.values():
            switch.divert_packet_out = None
        hop.writes = dict(writes)
        return onward


def _met_again(hop: Hop, twin: Hop) -> Outcome:
    """The end of a frame that has been here before, and has left just as it does now."""
    path = hop.path()
    if twin not in path:
        return Outcome(Fate.CUT, why="another copy came here just like it, and went the same way")
    return Outcome(Fate.LOOP, why="it has been here before with the same bytes, so it never ends")


def _why_endless(hop: Hop) -> str:
    """Why a program has given up on a packet, from the copies that it asked for most often."""
    deeds = {
        StepKind.RESUBMIT: "resubmits it",
        StepKind.RECIRCULATE: "recirculates it",
        StepKind.CLONE: "clones it",
        StepKind.MULTICAST: "multicasts it",
        StepKind.STATE: "parses it",
    }
    counts = Counter(step.kind for step in hop.steps if step.kind in deeds)
    often = [kind for kind in deeds if counts[kind] > 1]
    if not often:
        return "the program makes more copies of it than a switch can hold"
    return f"the program {deeds[often[0]]} again and again"
