"""A scenario's `failure_groups` section."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field, Tag

from splitway.formats.draft import Draft
from splitway.formats.files.document import Document
from splitway.formats.scenarios.sections import NAMED_OR_WRITTEN, Named, require_nodes
from splitway.model.failures import Failure
from splitway.model.network import Network
from splitway.model.settings.base import Name

_Member = Annotated[Named | Annotated[tuple[Name, Name], Tag("written")], NAMED_OR_WRITTEN]
GroupSection = Annotated[list[_Member], Field(min_length=1)]


def read_failure_groups(
    document: Document,
    groups: Mapping[str, Sequence[str | tuple[str, str]]],
    draft: Draft,
    network: Network,
) -> tuple[Failure, ...]:
    """A member is a switch, or a pair of nodes that stands for every cable between them."""
    failures = []
    for name, members in groups.items():
        links = set[int]()
        nodes = {member for member in members if isinstance(member, str)}
        for number, member in enumerate(members):
            place = ("failure_groups", name, number)
            ends = [member] if isinstance(member, str) else member
            require_nodes(document, draft, ((end, place) for end in ends))
            if not isinstance(member, str):
                leaving = (
                    (n, far)
                    for near, far in (member, member[::-1])
                    for n in network.links_from[near]
                )
                if not (between := {n for n, far in leaving if network.links[n].dst == far}):
                    raise document.error(place, f"no link joins {member[0]} and {member[1]}")
                links |= between
        failures.append(Failure(f"group {name}", frozenset(links), frozenset(nodes)))
    return tuple(failures)
