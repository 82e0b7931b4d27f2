"""Whether a run needs its switches' ICMP."""

from dataclasses import replace

from splitway.model.events import LinkEvent
from splitway.model.scenario import Scenario
from splitway.model.wiring import LABEL_BYTES
from splitway.pipeline.build import DEFAULT_PROFILE
from splitway.simulator.engine.native.headers import IPV4_BYTES, TCP_BYTES


def without_idle_icmp(scenario: Scenario) -> Scenario:
    """The scenario, with ICMP off unless a host may act upon it.

    Simulated hosts never ping, and of the errors only fragmentation needed changes what they send.
    Where that cannot arise, ICMP's routes and the probes of every link's MTU would only cost time.
    """
    has_icmp = scenario.profile in (None, DEFAULT_PROFILE)
    if has_icmp and _may_be_too_big(scenario):
        return scenario
    return replace(scenario, policy=scenario.policy.model_copy(update={"icmp": None}))


def _may_be_too_big(scenario: Scenario) -> bool:
    """Whether a full TCP segment may meet a link or a host's port that has no room for it."""
    if scenario.traffic.kind != "tcp" or scenario.site.flows:  # a placement's flows are UDP
        return False
    wiring = scenario.site.wiring
    narrowed = [each.mtu for each in scenario.events if isinstance(each, LinkEvent) and each.mtu]
    room = min(wiring.host_mtu, min([wiring.link_mtu, *narrowed]) - LABEL_BYTES)
    return scenario.traffic.segment + TCP_BYTES + IPV4_BYTES > room
