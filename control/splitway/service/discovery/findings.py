"""What is amiss in a surveyed network, in words and as JSON."""

from collections.abc import Iterable, Iterator
from typing import Any

from splitway.model.inventory import Port
from splitway.notes import some
from splitway.service.discovery.cabling import Hearing
from splitway.service.discovery.contact import Contact
from splitway.service.discovery.survey import Survey


def problems_in(survey: Survey) -> Iterator[str]:
    """A line for each thing that the user should look at."""

    def in_words(ports: Iterable[Port], between: str = ", ") -> str:
        return between.join(f"{survey.names[switch]} port {port}" for switch, port in ports)

    for contact in survey.left_out:
        name = f" ({contact.target.name})" if contact.target.name else ""
        yield f"{contact.target.address}{name} is left out: {contact.obstacle}"
    named = {contact.target.name for contact in survey.left_out}
    missing = [name for name in survey.missing_neighbors if name not in named]
    if missing:
        yield f"the switches remember links to {some(missing)}, which were not found"
    for link in survey.cabling.one_way:
        yield f"the link from {in_words(link, ' to ')} works one way only"
    for ports in survey.cabling.lans:
        yield f"{in_words(ports)} share a LAN, and are left out: a link joins just two ports"
    for ports in survey.cabling.loops:
        yield f"a loop leads from {in_words((ports[0], ports[-1]), ' back to ')}, and is left out"
    for link in survey.unheard:
        yield f"nothing is heard on the remembered link from {in_words(link, ' to ')}"
    for node in _unlinked(survey):
        yield f"{node} is left out: it has no link to another switch"


def survey_as_json(survey: Survey) -> dict[str, Any]:
    """The keys of `discover --json` that are about the switches and their cabling."""

    def port_row(end: Port) -> dict[str, object]:
        return {"node": survey.names[end.switch], "port": end.port}

    def link_row(link: Hearing) -> dict[str, object]:
        near, far = link
        ends = {"from": survey.names[near.switch], "from_port": near.port}
        return ends | {"to": survey.names[far.switch], "to_port": far.port}

    def contact_row(contact: Contact) -> dict[str, object]:
        where = {"address": contact.target.address, "device_id": contact.device_id}
        return where | {"state": contact.state.value}

    cabling = survey.cabling
    return {
        "answered": [
            {"node": survey.names[number], "number": number, **contact_row(contact)}
            for number, contact in sorted(survey.switches.items())
        ],
        "left_out": [contact_row(each) | {"cause": each.obstacle} for each in survey.left_out],
        "one_way": list(map(link_row, cabling.one_way)),
        "shared_lans": [list(map(port_row, ports)) for ports in cabling.lans],
        "loops": [list(map(port_row, ports)) for ports in cabling.loops],
        "unheard": list(map(link_row, survey.unheard)),
        "unchecked": list(map(link_row, survey.unchecked)),
        "unlinked": _unlinked(survey),
    }


def notes_on(survey: Survey) -> Iterator[str]:
    """How far the cabling could be tried, where that is not on every port."""
    if survey.controller:
        yield "a controller holds the switches, so the links are those that its LLDP probes cross"
    if survey.unchecked:
        yield (
            "a controller holds the switches and cannot be asked (see --controller), so"
            f" {len(survey.unchecked):,} directions of links are only as they remember them"
        )
    if any(not contact.switch for contact in survey.switches.values()):
        yield "a cable on a port that the controller does not use is found only while it is stopped"


def _unlinked(survey: Survey) -> list[str]:
    linked = {end.switch for link in survey.cabling.links for end in link}
    return [name for number, name in sorted(survey.names.items()) if number not in linked]
