"""A survey as a scenario, with what LLDP cannot tell taken from one that is known."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from splitway.errors import InputError
from splitway.formats.exports.scenarios import keys_beside_network, tidy
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.network import links_between
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import LAST_PORT
from splitway.notes import some
from splitway.pipeline.ports import PortUse
from splitway.service.discovery.cabling import Hearing
from splitway.service.discovery.survey import Survey

_Keys = dict[str, Any]


@dataclass
class Discovered:
    """The `content` of a scenario's file, with `notes` on what it assumes, and its `problems`."""

    content: _Keys
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def scenario_of(
    survey: Survey, known: Scenario | None, source: str, tls: Mapping[str, str]
) -> Discovered:
    """The scenario that runs the network as it is. `source` says where the `known` one is from."""
    places = _places_in(known.site, survey) if known else {}
    links = sorted(survey.cabling.links, key=lambda link: places.get(link, float("inf")))
    linked = {end.switch for link in links for end in link}
    order = known.site.network.numbers if known else {}
    numbers = sorted(linked, key=lambda n: (order.get(survey.names[n], len(order)), n))
    nodes = [survey.names[number] for number in numbers]
    rows = [_link_keys(survey, link, known, places.get(link)) for link in links]
    content: _Keys = {
        "network": {"nodes": nodes, "links": list(_as_cables(rows))},
        "switches": {survey.names[number]: _switch_keys(survey, number) for number in numbers},
    }
    if tls:
        content["tls"] = dict(tls)
    found = Discovered(content)
    if not links:
        return found
    if known:
        _take_the_rest(found, known, source, len(links) - len(places))
    else:
        _say_what_is_missing(found, survey, numbers)
    cause = _why_unreadable(found.content)
    if cause:
        found.problems.append(f"the scenario needs an edit before it can run: {cause}")
    return found


def _places_in(site: Site, survey: Survey) -> dict[Hearing, int]:
    """Each link's index in a site: of the link on the same port, or else between the same nodes."""
    places: dict[Hearing, int] = {}
    taken = set()
    for needs_same_port in (True, False):
        for link in survey.cabling.links:
            src, dst = (survey.names[end.switch] for end in link)
            if link in places or src not in site.network.numbers:
                continue
            for index in links_between(site.network, src, dst):
                has_port = site.wiring.link_ports[index][0] == link.sender.port
                if index not in taken and (has_port or not needs_same_port):
                    places[link] = index
                    taken.add(index)
                    break
    return places


def _link_keys(survey: Survey, link: Hearing, known: Scenario | None, place: int | None) -> _Keys:
    keys: _Keys = {
        "from": survey.names[link.sender.switch],
        "from_port": link.sender.port,
        "to": survey.names[link.receiver.switch],
        "to_port": link.receiver.port,
    }
    if known and place is not None:
        given = known.site.network.links[place]
        keys["capacity"] = tidy(given.capacity)
        if given.weight != 1:
            keys["weight"] = tidy(given.weight)
        if given.delay:
            keys["delay"] = given.delay
    return keys


def _as_cables(rows: list[_Keys]) -> Iterator[_Keys]:
    """Join each link to an equal opposite that follows it, so that their order stays."""
    waiting = rows[::-1]
    while waiting:
        row = waiting.pop()
        opposite = row | {"from": row["to"], "from_port": row["to_port"]}
        opposite |= {"to": row["from"], "to_port": row["from_port"]}
        if waiting and waiting[-1] == opposite:
            waiting.pop()
            yield row
        else:
            yield row | {"one_way": True}


def _switch_keys(survey: Survey, number: int) -> _Keys:
    keys: _Keys = {"number": number}
    contact = survey.switches.get(number)
    if contact:
        keys |= {"address": contact.target.address, "device_id": contact.device_id}
    return keys


def _take_the_rest(found: Discovered, known: Scenario, source: str, new_links: int) -> None:
    found.content |= keys_beside_network(known, found.content["network"]["nodes"])
    found.notes.append(
        "LLDP cannot tell capacities, delays, weights, hosts, demands or the policy, so those are"
        f" {source}; a saved plan, a series, traffic, events and programs are not carried over"
    )
    if new_links:
        found.notes.append(f"{new_links:,} of the links are new to it, and have no capacity")


def _say_what_is_missing(found: Discovered, survey: Survey, numbers: Iterable[int]) -> None:
    found.notes.append("LLDP cannot tell capacities or delays; give the network a `capacity`")
    contacts = {survey.names[n]: survey.switches[n] for n in numbers if n in survey.switches}
    host_ports = [
        (node, port)
        for node, contact in contacts.items()
        for port, use in sorted(contact.ports.items())
        if use is PortUse.HOST and port <= LAST_PORT
    ]
    if not host_ports:
        found.notes.append(
            "LLDP finds no hosts; until you give `hosts` or `interfaces`, each switch is taken to"
            " have one, on its first free port from 1"
        )
        return
    edges = list(dict.fromkeys(node for node, _ in host_ports))
    if 1 < len(edges) < len(contacts):
        found.content["edges"] = edges
    ports = some([f"{node} port {port}" for node, port in host_ports])
    found.notes.append(
        f"there are hosts at {ports}; unless those are the default ones, give `hosts` or"
        " `interfaces`, and in any case the demands and the policy"
    )


def _why_unreadable(content: _Keys) -> str | None:
    try:
        load_scenario(content)
    except InputError as error:
        return str(error).removeprefix("scenario: ")
    return None
