"""Asks switches which nodes they are, before anything is written to them.

Reading needs no arbitration, so asking disturbs no other controller.
"""

import asyncio
import contextlib
import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from splitway.errors import InputError
from splitway.model.inventory import (
    REASSIGN_HINT,
    Cabling,
    Identity,
    Inventory,
    Port,
    merge_inventories,
)
from splitway.model.renumbering import fit_to_inventory
from splitway.model.scenario import Credentials, Scenario
from splitway.model.settings.connections import Endpoint, default_endpoint
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.pipeline import releases
from splitway.pipeline.compiled import pipeline_configs
from splitway.pipeline.identity import read_identity
from splitway.service.deployment import Deployment

_FIRST_ANSWER_GRACES = 10  # the wait for the first answer, as a multiple of the grace

Answer = Identity | Cabling | None
"""What a switch says of itself. One that is blank, or runs another program, says nothing."""

Answers = Mapping[Endpoint, Answer]


async def ask_identity(
    endpoint: Endpoint, credentials: Credentials | None, is_vacant: bool
) -> Answer:
    """Ask one switch which node it is. Raises SwitchUnavailableError.

    A read can crash a BMv2 that is loading a pipeline. So one with another release's is read only
    if it `is_vacant`, which means that no living controller could be upgrading it.
    """
    transport = GrpcTransport(endpoint.address, endpoint.device_id, credentials=credentials)
    transport.open_channel()
    try:
        running = await transport.runs(*pipeline_configs())
        if not running and is_vacant:
            running = await transport.running_pipeline()
        switch = running and Switch(endpoint.address, transport, running)
        if switch and releases.is_splitways(switch.codec):
            return await read_identity(switch)
        return None
    finally:
        await transport.close()


async def ask_identities(
    endpoints: Collection[Endpoint], credentials: Credentials | None, is_vacant: bool, grace: float
) -> Answers:
    """Ask many at once. One that fails, or lags the others by `grace` seconds, is left out."""
    answers: dict[Endpoint, Answer] = {}

    async def note_answer(endpoint: Endpoint) -> None:
        with contextlib.suppress(SwitchUnavailableError):
            answers[endpoint] = await ask_identity(endpoint, credentials, is_vacant)

    async with asyncio.TaskGroup() as group:
        tasks = {group.create_task(note_answer(endpoint)) for endpoint in endpoints}
        first_limit = _FIRST_ANSWER_GRACES * grace if is_vacant else grace
        await wait_for_most(tasks, grace, first_limit)
    return answers


async def wait_for_most(
    tasks: set[asyncio.Task[Any]], grace: float, first_limit: float | None = None
) -> None:
    """Wait for tasks, and cancel those that take far longer than the others.

    The first has `first_limit` seconds. Each next one has the time so far again, and `grace`.
    """
    started = time.monotonic()
    limit = first_limit
    while tasks:
        done, tasks = await asyncio.wait(tasks, timeout=limit, return_when=asyncio.FIRST_COMPLETED)
        limit = grace + time.monotonic() - started
        if not done:
            break
    for task in tasks:
        task.cancel()


class Identities:
    """What this controller knows of the running network: from the switches, or from writing it.

    With `reassigns`, what the switches remember counts for nothing until each has been admitted.
    """

    def __init__(self, first_port: int, is_beside_ospf: bool, reassigns: bool) -> None:
        self._known = Inventory()
        self._first_port = first_port
        self._is_beside_ospf = is_beside_ospf
        self._reassigns = reassigns
        self._is_following_file = reassigns
        self._admitted: set[Endpoint] = set()

    @property
    def is_informed(self) -> bool:
        """Whether any switch is known to have an identity."""
        return bool(self._known.names)

    def deploy(self, written: Scenario) -> Deployment:
        """Fit a scenario to the running network. Raises if it does not fit."""
        known = Inventory() if self._is_following_file else self._known
        scenario, inventory = fit_to_inventory(written, known)
        if self._is_following_file:
            inventory = replace(inventory, revision=self._known.revision + 1)
        return Deployment(written, scenario, inventory, self._first_port, self._is_beside_ospf)

    def commit(self, inventory: Inventory) -> None:
        """Note that the switches are being given this inventory."""
        self._known = inventory
        self._is_following_file = False

    async def learn(
        self, written: Scenario, endpoints: Collection[Endpoint], is_vacant: bool, grace: float
    ) -> Answers:
        """Ask these switches, and then those that they tell of and that the file has moved."""
        answers: dict[Endpoint, Answer] = {}
        asked: set[Endpoint] = set()
        known = self._known
        if self._is_beside_ospf and not self.is_informed:
            # An edit may have given a switch's place in the order to a router.
            endpoints = [*endpoints, *self._default_endpoints(written)]
        unasked = set(endpoints)
        while unasked:
            asked |= unasked
            answers.update(await ask_identities(unasked, written.credentials, is_vacant, grace))
            known = merge_inventories([self._known, *_trusted_parts(answers.values(), written)])
            unasked = set(self._endpoints_beyond_file(written, known)) - asked
        self._known = known
        return answers

    def _default_endpoints(self, written: Scenario) -> list[Endpoint]:
        """The endpoints of the nodes to which the file gives no address."""
        endpoints = written.endpoints(self._first_port)
        return [endpoint for node, endpoint in endpoints.items() if node not in written.switches]

    def _endpoints_beyond_file(self, written: Scenario, known: Inventory) -> list[Endpoint]:
        """The default endpoints of newly `known` switches with numbers that the file lacks."""
        in_file = set(written.site.network.switch_numbers.values())
        if len(written.switches) >= len(in_file):
            return []
        return [
            default_endpoint(number, self._first_port)
            for number, name in known.names.items()
            if number not in in_file
            and number not in self._known.names
            and name not in written.switches
            and not known.is_retired(number)
        ]

    def require_no_conflict(self, deployment: Deployment, answers: Answers) -> None:
        """Raise if a switch that has answered is not the node that it is meant to be."""
        for node, endpoint in deployment.endpoints.items():
            conflict = self.conflict(deployment, node, answers.get(endpoint))
            if conflict:
                source = deployment.scenario.site.network.name
                raise InputError(source, conflict, place=f"switch {node}")

    def conflict(self, deployment: Deployment, node: str, answer: Answer) -> str | None:
        """Why the switch at a node's endpoint, with this answer, must not get its entries."""
        endpoint = deployment.endpoints[node]
        if not answer or (self._reassigns and endpoint not in self._admitted):
            return None
        site = deployment.scenario.site
        inventory = deployment.inventory
        number = site.network.switch_numbers[node]
        if isinstance(answer, Cabling):
            hosts = {host.port for host in site.wiring.hosts_at.get(node, ())}
            difference = _cabling_difference(answer, number, hosts, inventory)
            if not difference:
                return None
            return (
                f"an earlier release programmed the switch at {endpoint.address} {difference};"
                f" start once with the file that it ran, and edit that afterwards; {REASSIGN_HINT}"
            )
        if answer.is_node(number, inventory):
            return None
        if answer.name == node:
            cause = "remembers other numbers or ports than the rest; restart the controller"
        else:
            cause = f"is node {answer.name}; correct the address under `switches`"
        return (
            f"the switch at {endpoint.address} {cause}, or restart that switch to make it forget;"
            f" {REASSIGN_HINT}"
        )

    def admit(self, endpoint: Endpoint) -> None:
        """Note that a switch is being programmed."""
        self._admitted.add(endpoint)


def _trusted_parts(answers: Collection[Answer], written: Scenario) -> list[Inventory]:
    """The parts of the inventory, as switches remember them, that can be believed.

    A switch whose node the file lacks may have left long ago, or belong to another network. So it
    counts only if it has the latest revision.
    """
    nodes = written.site.network.numbers
    identities = [answer for answer in answers if isinstance(answer, Identity)]
    named = [identity.part for identity in identities if identity.name in nodes]
    others = [identity.part for identity in identities if identity.name not in nodes]
    latest = max((part.revision for part in named or others), default=0)
    return named + [part for part in others if part.revision == latest]


def _cabling_difference(
    held: Cabling, number: int, host_ports: set[int], inventory: Inventory
) -> str:
    """How a switch that an earlier release programmed differs from the file, if it does.

    Such a switch knows no names, so all that it holds must be in the file. The file may add.
    """
    if held.number != number:
        return f"as switch {held.number}, and the file makes it switch {number}"
    for port, far in sorted(held.far_ends.items()):
        if not inventory.has_cable(Port(number, port), far):
            to = f" to port {far.port} of switch {far.switch}" if far else ""
            return f"with a link from port {port}{to}, which the file does not have"
    missing = held.host_ports - host_ports
    if missing:
        return f"with a host on port {min(missing)}, which the file does not have"
    return ""
