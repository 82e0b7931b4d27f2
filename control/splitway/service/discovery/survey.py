"""Puts together what LLDP finds, what switches remember, and what their controller has heard.

Only a switch's primary may send and receive packets. So where there is a controller, its own LLDP
probes stand in for ours, and nothing is written.
"""

import asyncio
import contextlib
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from splitway.controller.core.subjects import LinkSubject
from splitway.model.inventory import Port, merge_inventories
from splitway.model.scenario import Scenario
from splitway.pipeline.ports import PortUse
from splitway.service.discovery.cabling import Cabling, Hearing, cabling_of
from splitway.service.discovery.contact import Access, Contact, State, make_contact
from splitway.service.discovery.sweep import sweep
from splitway.service.discovery.targets import LOOPBACK, Target

_PORTS_AT_ONCE = 16
_LAST_TCP_PORT = 65535
_LAST_USUAL_NUMBER = 256
_LEADS_ELSEWHERE = re.compile(r"it leads to (.+) port (\d+) instead")


@dataclass(frozen=True)
class RunningController:
    """The scenario that a controller runs, at the rates of its file, and its `status`."""

    scenario: Scenario
    status: Mapping[str, Any]

    def controls(self, contact: Contact) -> bool:
        """Whether this is the controller that holds a switch."""
        identity = contact.identity
        if contact.state is not State.CONTROLLED or not identity:
            return False
        return self.scenario.site.network.switch_numbers.get(identity.name) == identity.number


@dataclass
class Survey:
    """The network that was found. `names` and `switches` are by number; a router has only a name.

    `left_out` are the addresses that told nothing. `unheard` are links that switches remember, and
    that carry nothing. `unchecked` are those among the cabling's that are only remembered.
    """

    names: dict[int, str] = field(default_factory=dict)
    switches: dict[int, Contact] = field(default_factory=dict)
    left_out: list[Contact] = field(default_factory=list)
    cabling: Cabling = field(default_factory=Cabling)
    unheard: list[Hearing] = field(default_factory=list)
    unchecked: list[Hearing] = field(default_factory=list)
    missing_neighbors: list[str] = field(default_factory=list)
    controller: RunningController | None = None


async def survey(
    targets: Sequence[Target] | int,
    access: Access,
    wait: float,
    ask_controller: Callable[[], RunningController | None],
) -> Survey:
    """Find the cabling of these switches, or of those on loopback from this TCP port up.

    A controller is asked only if a switch has one.
    """
    found = Survey()
    async with contextlib.AsyncExitStack() as cleanup:
        if isinstance(targets, int):
            contacts = await _scan_loopback(targets, access, cleanup)
        else:
            contacts = await _contact_all(targets, access, cleanup)
        _name_switches(found, [contact for contact in contacts if not contact.obstacle])
        heard = await sweep(found.switches, wait)
    found.left_out = [contact for contact in contacts if contact.obstacle]
    for number in [number for number, each in found.switches.items() if each.obstacle]:
        del found.switches[number]
        del found.names[number]
    is_controlled = any(each.state is State.CONTROLLED for each in found.switches.values())
    controller = await asyncio.to_thread(ask_controller) if is_controlled else None
    if controller and any(map(controller.controls, found.switches.values())):
        found.controller = controller
        heard |= _heard_by_controller(found, controller)
    heard |= _remembered(found, heard)
    present = (link for link in heard if all(end.switch in found.names for end in link))
    found.cabling = cabling_of(present)
    return found


async def _contact_all(
    targets: Sequence[Target], access: Access, cleanup: contextlib.AsyncExitStack
) -> list[Contact]:
    return await asyncio.gather(*(make_contact(target, access, cleanup) for target in targets))


async def _scan_loopback(
    first_port: int, access: Access, cleanup: contextlib.AsyncExitStack
) -> list[Contact]:
    """The switches that answer, up to the first run of ports at which none does."""
    contacts: list[Contact] = []
    for start in range(first_port, _LAST_TCP_PORT + 1, _PORTS_AT_ONCE):
        ports = range(start, min(start + _PORTS_AT_ONCE, _LAST_TCP_PORT + 1))
        tried = await _contact_all([Target(f"{LOOPBACK}:{n}") for n in ports], access, cleanup)
        answering = [contact for contact in tried if contact.has_answered]
        if not answering:
            break
        contacts += answering
    return contacts


def _name_switches(found: Survey, contacts: Sequence[Contact]) -> None:
    """Each keeps the name and number that it remembers, or else a scenario's or its TCP port's."""
    remembering = [(contact, contact.identity) for contact in contacts if contact.identity]
    others = [contact for contact in contacts if not contact.identity]
    remembering.sort(key=lambda pair: -pair[1].part.revision)
    for contact, identity in remembering:
        if identity.number in found.names or identity.name in found.names.values():
            who = f"{identity.name}, switch {identity.number}"
            contact.obstacle = f"it remembers being {who}, and another has that name or number"
        else:
            found.names[identity.number] = identity.name
            found.switches[identity.number] = contact
    # One that has restarted gets its name back from its neighbours.
    known = merge_inventories(identity.part for _, identity in remembering).names
    numbers: dict[int, int] = {}
    for index, contact in enumerate(others):
        usual = contact.target.usual_number
        wanted = contact.target.number or (usual if 0 < usual <= _LAST_USUAL_NUMBER else None)
        if wanted and wanted not in (*found.names, *numbers.values()):
            numbers[index] = wanted
    taken = {*found.names, *known, *numbers.values()}
    spare = (number for number in itertools.count(1) if number not in taken)
    for index, contact in enumerate(others):
        number = numbers.get(index) or next(spare)
        given = (contact.target.name, known.get(number), f"s{number}")
        names = itertools.chain(given, (f"s{number}_{n}" for n in itertools.count(2)))
        found.names[number] = next(n for n in names if n and n not in found.names.values())
        found.switches[number] = contact


def _heard_by_controller(found: Survey, controller: RunningController) -> set[Hearing]:
    """Where the controller's probes arrive. Its routers join the survey's nodes."""
    site = controller.scenario.site
    numbers = site.network.switch_numbers
    for row in controller.status["switches"]:
        if row["legacy"] and numbers[row["node"]] not in found.names:
            found.names[numbers[row["node"]]] = row["node"]
            found.left_out = [each for each in found.left_out if each.target.name != row["node"]]
    faults = {(row["src"], row["port"]): row["fault"] for row in controller.status["links"]}
    heard = set()
    for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
        sender = Port(numbers[link.src], out)
        problem = controller.status["problems"].get(str(LinkSubject(link.src, out, link.dst)))
        elsewhere = _LEADS_ELSEWHERE.fullmatch(problem or "")
        if elsewhere:
            heard.add(Hearing(sender, Port(numbers[elsewhere[1]], int(elsewhere[2]))))
        elif faults.get((link.src, out)) not in ("dead", "switch down"):
            heard.add(Hearing(sender, Port(numbers[link.dst], into)))
    return heard


def _remembered(found: Survey, heard: set[Hearing]) -> set[Hearing]:
    """The remembered links that nobody could try. Note those that were tried in vain."""
    parts = [each.identity.part for each in found.switches.values() if each.identity]
    inventory = merge_inventories(parts)
    cables = [cable for cable in inventory.cables if not cable.is_retired]
    absent = {number for cable in cables for number in cable.switches} - found.names.keys()
    found.missing_neighbors = [inventory.names[number] for number in sorted(absent)]
    for cable in sorted(cables, key=lambda cable: cable.number):
        if not absent.isdisjoint(cable.switches):
            continue
        ends = [found.switches.get(number) for number in cable.switches]
        was_tried = found.controller or all(end and end.switch for end in ends)
        for link in (Hearing(cable.near, cable.far), Hearing(cable.far, cable.near)):
            sender = found.switches.get(link.sender.switch)
            is_one_way = sender and sender.ports.get(link.sender.port) is PortUse.INCOMING_LINK
            if link not in heard and not is_one_way:
                (found.unheard if was_tried else found.unchecked).append(link)
    return set(found.unchecked)
