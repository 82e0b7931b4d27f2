"""Lets a switch be programmed only as the node that it is, at a start and at a reload."""

from collections.abc import Set

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component, SwitchSubject
from splitway.errors import InputError, switches_in_words
from splitway.model.renumbering import describe_renumbering
from splitway.notes import some
from splitway.p4runtime.transport import Role, SwitchUnavailableError
from splitway.pipeline.profiles import most_prefixes_at_a_switch
from splitway.service.deployment import Deployment
from splitway.service.identities import (
    Answers,
    Identities,
    ask_identities,
    ask_identity,
    wait_for_most,
)

_SECONDS_A_PREFIX = 5e-4  # to read one back, on a busy machine


async def require_same_switches(
    identities: Identities,
    running: Deployment,
    edited: Deployment,
    fabric: Fabric | None,
    grace: float,
) -> None:
    """Raise if an edit takes a switch for another node, or for an OSPF router."""
    require_switches_kept(edited, fabric.switches.keys() - fabric.down if fabric else set())
    moved = dict(edited.endpoints.items() - running.endpoints.items())
    credentials = edited.scenario.credentials
    is_vacant = fabric is not None
    answers = await ask_identities(moved.values(), credentials, is_vacant, grace)
    identities.require_no_conflict(edited, answers)


def require_switches_kept(edited: Deployment, up: Set[str]) -> None:
    """Raise if an edit takes any of the switches that are `up` for an OSPF router."""
    network = edited.scenario.site.network
    disowned = sorted((up & network.numbers.keys()) - edited.endpoints.keys())
    if disowned:
        cause = f"the new plan takes {switches_in_words(disowned)} for OSPF routers"
        raise InputError(network.name, f"{cause}; name the SDN nodes", place="policy.routing.sdn")


def assign_identities(
    identities: Identities, deployment: Deployment, fabric: Fabric, answers: Answers
) -> None:
    """Give the fabric each switch's identity, and keep it from any switch that has another."""
    identities.commit(deployment.inventory)
    for node, notes in deployment.notes.items():
        fabric.configs[node].notes.update(notes)
    verified = set()
    for node, endpoint in deployment.endpoints.items():
        if endpoint not in answers:
            fabric.down.add(node)
            continue
        conflict = identities.conflict(deployment, node, answers[endpoint])
        if conflict:
            fabric.mark_down(node, conflict)
        else:
            verified.add(node)

    async def verify(node: str) -> None:
        endpoint = deployment.endpoints[node]
        if node not in verified:
            is_vacant = fabric.switches[node].role is not Role.BACKUP
            answer = await ask_identity(endpoint, deployment.scenario.credentials, is_vacant)
            conflict = identities.conflict(deployment, node, answer)
            if conflict:
                fabric.report(SwitchSubject(node), conflict)
                raise SwitchUnavailableError(conflict)
        verified.discard(node)
        identities.admit(endpoint)

    fabric.verify = verify
    changes = describe_renumbering(deployment.written.site, deployment.scenario.site)
    if changes:
        news = f"the running network's numbers hold, and not the file's order: {some(changes)}"
        fabric.announce(Component.WIRING, news)


async def adopt_switches(fabric: Fabric, grace: float) -> None:
    """Read every switch. One that takes far longer than the others is left for later."""
    joined = (node for node, switch in fabric.switches.items() if switch.role is Role.PRIMARY)
    # Edges may hold far more than the core switches, which set the pace.
    grace += most_prefixes_at_a_switch(fabric.site) * _SECONDS_A_PREFIX
    await wait_for_most({fabric.spawn(fabric.adopt(node)) for node in joined}, grace)
    fabric.down -= fabric.adopted.keys()
    for node in fabric.switches.keys() - fabric.adopted.keys():
        fabric.mark_down(node, "no answer in time")
