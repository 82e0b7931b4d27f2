"""A `Network` that a program has made."""

from splitway.errors import InputError
from splitway.formats.draft import Draft, DraftLink
from splitway.model.network import Link, Network
from splitway.units.quantities import (
    above_zero,
    at_least_zero,
    parse_number,
    parse_rate,
    parse_time,
)


def read_network_object(network: Network) -> Draft:
    """Check it as a file would be checked. Its names become text, and keep their order."""
    draft = Draft(str(network.name))
    for node in network.nodes:
        if str(node) in draft.nodes:
            raise InputError(draft.name, f"the node {node} is given twice", place="nodes")
        try:
            draft.add_node(str(node), _position(network.positions.get(node)))
        except (TypeError, ValueError):
            raise InputError(
                draft.name, "expected two numbers", place=f"positions.{node}"
            ) from None
    for node, number in network.given_numbers.items():
        try:
            draft.numbering.name_number(draft.node_named(str(node)), int(number))
        except (TypeError, ValueError) as error:
            raise InputError(draft.name, str(error), place=f"given_numbers.{node}") from None
    for number, link in enumerate(network.links):
        try:
            draft.add_link(_checked(link, draft))
        except ValueError as error:
            raise InputError(draft.name, str(error), place=f"links[{number}]") from None
    return draft


def _position(given: tuple[float, float] | None) -> tuple[float, float] | None:
    if given is None:
        return None
    x, y = (parse_number(str(axis)) for axis in given)
    return x, y


def _checked(link: Link, draft: Draft) -> DraftLink:
    return DraftLink(
        src=draft.node_named(str(link.src)),
        dst=draft.node_named(str(link.dst)),
        capacity=above_zero(parse_rate(str(link.capacity))),
        weight=above_zero(parse_number(str(link.weight))),
        delay=at_least_zero(parse_time(str(link.delay))),
    )
