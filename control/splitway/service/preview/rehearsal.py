"""Runs a start or a reload on copies of the switches, by the daemon's own steps in their order."""

from collections.abc import Mapping
from dataclasses import dataclass

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component, Subject
from splitway.controller.factory import take_charge
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import Role
from splitway.pipeline.compiled import pipeline_configs
from splitway.pipeline.identity import read_identity
from splitway.pipeline.profiles import usable_profiles
from splitway.service.admission import adopt_switches, assign_identities, require_switches_kept
from splitway.service.deployment import Deployment
from splitway.service.identities import Answer, Identities
from splitway.service.preview.network_copy import NetworkCopy
from splitway.service.preview.state import Conditions, NetworkState, state_of
from splitway.service.preview.switch_copy import SwitchCopy
from splitway.service.upgrade import upgrade

_GRACE = 3600.0  # real seconds; a copy always answers, however long the work takes
_MOST_ROUNDS = 8  # an idle label goes in two


@dataclass(frozen=True)
class Rehearsal:
    """How a reload would end, and the number of updates that it would write on its way.

    `loaded` are the switches that load a pipeline, which those that run another do one at a time
    if it `is_rolling`.
    """

    state: NetworkState
    written: int
    loaded: tuple[str, ...]
    is_rolling: bool


async def rehearse(written: Scenario, running: NetworkState | None, first_port: int) -> Rehearsal:
    """Reload a running network with a scenario, or else start it on blank switches.

    Raises what the daemon would refuse it with.
    """
    conditions = running.conditions if running else Conditions(first_port)
    is_beside_ospf = conditions.routers is not None
    identities = Identities(first_port, is_beside_ospf, reassigns=False)
    identities.commit(conditions.inventory)
    deployment = identities.deploy(written)
    if running:
        deployment = deployment.in_order_of(running.scenario.site)
    deployment = deployment.planned()
    require_switches_kept(deployment, conditions.cookies.keys())
    network = NetworkCopy(running, deployment)
    answers = await _identities_of(network.switches, deployment)
    identities.require_no_conflict(deployment, answers)

    scenario = deployment.scenario
    pipelines = pipeline_configs(usable_profiles(scenario))
    daemons = network.ospf_daemons() if is_beside_ospf else None
    fabric = Fabric(scenario.site, network.switches, network.clock, pipelines, daemons)
    subjects: set[Subject] = set()
    fabric.on_log = lambda _level, subject, _message: subjects.add(subject)
    assign_identities(identities, deployment, fabric, answers)
    fabric.verify = None  # it would ask the real switch
    await upgrade(fabric, network.switches, scenario, _GRACE, network.sleep)
    await adopt_switches(fabric, _GRACE)
    controller = await take_charge(fabric, scenario, network.sleep)
    await _come_to_rest(controller, network, scenario)

    loaded = tuple(node for node, switch in network.switches.items() if switch.has_loaded)
    is_rolling = Component.UPGRADE in subjects
    return Rehearsal(state_of(fabric, deployment), fabric.written, loaded, is_rolling)


async def _identities_of(
    switches: Mapping[str, SwitchCopy], deployment: Deployment
) -> dict[Endpoint, Answer]:
    """What each switch that answers says of itself."""
    answers: dict[Endpoint, Answer] = {}
    for node, copy in switches.items():
        if copy.role is not Role.ABSENT:
            switch = copy.pipeline and Switch(node, copy, copy.pipeline)
            answers[deployment.endpoints[node]] = await read_identity(switch) if switch else None
    return answers


async def _come_to_rest(controller: Controller, network: NetworkCopy, scenario: Scenario) -> None:
    """Finish what a reload leaves for later: plans round dead links, and deleting the old labels.

    No other round runs. Those answer to traffic, and would take the copy for an idle network.
    """
    fabric = controller.fabric
    routing = controller.agents[0]
    await fabric.finish_jobs()
    for _ in range(_MOST_ROUNDS):
        if not (isinstance(routing, LabelRouting) and routing.allocator.retired):
            return
        await network.sleep(scenario.policy.pin_idle + 1)
        await LabelRouting.run_round(routing)
        await fabric.finish_jobs()
