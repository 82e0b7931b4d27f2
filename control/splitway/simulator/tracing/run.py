"""Sets a scenario's switches and controller going, and then traces a packet."""

import asyncio
from collections.abc import Set
from dataclasses import dataclass

from softswitch.causes import Detail
from splitway.model.forwarding import FiveTuple
from splitway.model.scenario import Scenario
from splitway.model.wiring import Host
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.network import build_network
from splitway.simulator.program_control import ProgramControl
from splitway.simulator.supported import require_supported
from splitway.simulator.tracing.conversation import Conversation
from splitway.simulator.tracing.follower import Follower
from splitway.simulator.tracing.journey import Trace

_PAUSE = 0.01  # seconds between the packets, in which digests can reach the controller


@dataclass(frozen=True)
class Question:
    """What to trace: the first packet of a flow, or a frame as it is.

    The controller runs until `at` first, with the `dead_links` cut. The packet is sent `repeat`
    times, and the last is traced.
    """

    sender: Host
    packet: FiveTuple | bytes
    dscp: int = 0
    dead_links: Set[int] = frozenset()
    at: float = 0.0
    repeat: int = 1


def trace_packet(scenario: Scenario, question: Question, seed: int = 0) -> Trace:
    """Follow a packet through a scenario's programs. Its traffic and its events are left out."""
    require_supported(scenario.programs, Detail.STEPS)
    return asyncio.run(_trace(scenario, question, seed))


async def _trace(scenario: Scenario, question: Question, seed: int) -> Trace:
    network = build_network(scenario.site, scenario.traffic.queue, seed, programs=scenario.programs)
    for switch in network.switches.values():
        switch.device.detail = Detail.STEPS
    control = ProgramControl(network, scenario, seed, Hosts(network, scenario.traffic))

    async def sleep(seconds: float) -> None:
        await control.run(network.clock.now + seconds)

    await control.start(sleep)
    for link in question.dead_links:
        network.links[link].set_faults(is_cut=True)
    await sleep(question.at)
    conversation = Conversation(scenario.site.wiring, Follower(scenario, network, control))
    trace = await _send(conversation, question)
    for _ in range(question.repeat - 1):
        await sleep(_PAUSE)
        trace = await _send(conversation, question)
    await control.kill()
    return trace


async def _send(conversation: Conversation, question: Question) -> Trace:
    if isinstance(question.packet, bytes):
        return await conversation.send_frame(question.sender, question.packet)
    return await conversation.open_flow(question.sender, question.packet, question.dscp)
