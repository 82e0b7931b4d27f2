"""A scenario's `failure_groups` section."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field, Tag

from splitway.formats.draft import Draft
from splitway.formats.files.document import Document
from splitway.formats.scenarios.sections import NAMED_OR_WRITTEN, Named, require_nodes
from splitway.model.failures import Failure
from splitway.model.network import Network, links_between
from splitway.model.settings.base import Name

_Member = Annotated[Named | Annotated[tuple[Name, Name], Tag("written")], NAMED_OR_WRITTEN]
GroupSection = Annotated[list[_Member], Field(min_length=1)]


def read_failure_groups(
    document: Document,
    groups: Mapping[str, Sequence[str | tuple[str, str]]],
    draft: Draft,
    network: Network,
) -> tuple[Failure, ...]:
    """Read the groups. A member is a switch, or two nodes that stand for every cable between."""
    failures = []
    for name, members in groups.items():
        links: set[int] = set()
        nodes: set[str] = set()
        for number, member in enumerate(members):
            place = ("failure_groups", name, number)
            if isinstance(member, str):
                require_nodes(document, draft, [member], place)
                nodes.add(member)
                continue
            require_nodes(document, draft, member, place)
            near, far = member
            between = {*links_between(network, near, far), *links_between(network, far, near)}
            if not between:
                raise document.error(place, f"no link joins {near} and {far}")
            links |= between
        failures.append(Failure(f"group {name}", frozenset(links), frozenset(nodes)))
    return tuple(failures)
