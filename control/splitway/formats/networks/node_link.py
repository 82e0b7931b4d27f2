"""networkx's node-link JSON, which topohub and p4-utils write too."""

import functools
from collections.abc import Mapping
from typing import Any

from splitway.errors import InputError
from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.formats.files.lines import amount
from splitway.formats.networks.graphs import GraphReader, note_other_keys, truth

_GRAPH_KEYS = (
    *("nodes", "links", "edges", "directed", "multigraph"),
    *("graph", "name", "delay_unit", "demands"),
)


def is_node_link(content: object) -> bool:
    """Whether a JSON file has nodes, and links or edges."""
    keys = set(map(str.lower, content)) if isinstance(content, dict) else set()
    return "nodes" in keys and not keys.isdisjoint(("links", "edges"))


def read_node_link(document: Document) -> Draft:
    """Read a network, and the demands that topohub keeps in `graph`."""
    top = _folded(document.content)
    graph = _folded(top["graph"]) if isinstance(top.get("graph"), dict) else {}
    reader = GraphReader(document.source, str(graph.get("delay_unit", "")))
    note_other_keys(reader.draft.notes, "graph", top | graph, _GRAPH_KEYS)

    def blame(place: Place, cause: str, _key: str = "") -> InputError:
        return document.error(place, cause)

    def items(key: str) -> list[tuple[Place, dict[str, Any]]]:
        if not isinstance(top[key], list):
            raise blame([key], "expected a list")
        return [
            ((key, n), _folded(item) if isinstance(item, dict) else {"id": item})
            for n, item in enumerate(top[key])
        ]

    for number, (place, node) in enumerate(items("nodes")):
        # Without ids, as in D3's files, a link gives the positions of its nodes.
        given = node.get("id", number)
        identity = _identity(given)
        attributes = _texts(node)
        name = attributes.get("name") or attributes.get("label")
        name = name if name and isinstance(given, int | float) else identity
        if isinstance(pos := node.get("pos"), list) and len(pos) == 2:
            attributes |= {"x": str(pos[0]), "y": str(pos[1])}
        if node.get("ishost") is True or attributes.get("type", "").lower() == "host":
            reader.add_host(identity, name, functools.partial(blame, place))
        else:
            reader.add_node(identity, name, attributes, functools.partial(blame, place))
    if "links" in top and "edges" in top:
        raise blame([], "it has both links and edges, and either could be meant; keep one")
    try:
        is_directed = truth(str(top["directed"])) if "directed" in top else None
    except ValueError as error:
        raise blame(["directed"], str(error)) from None
    for place, edge in items("links" if "links" in top else "edges"):
        if "source" not in edge or "target" not in edge:
            raise blame(place, "expected the keys source and target")
        ends = _identity(edge["source"]), _identity(edge["target"])
        reader.add_edge(ends, _texts(edge), is_directed, functools.partial(blame, place))
    draft = reader.finish('say which with "directed": true or false')
    _add_demands(document, graph.get("demands") or {}, reader)
    return draft


def _add_demands(document: Document, demands: object, reader: GraphReader) -> None:
    place = ("graph", "demands")
    if not (isinstance(demands, dict) and all(isinstance(r, dict) for r in demands.values())):
        raise document.error(place, "expected the rates by source, and then by destination")
    for source, row in demands.items():
        for destination, rate in row.items():
            ends = (reader.name_of(end.removesuffix(".0")) or end for end in (source, destination))
            try:
                src, dst = map(reader.draft.node_named, ends)
                reader.draft.add_demand(src, dst, amount(str(rate)))
            except ValueError as error:
                raise document.error((*place, source, destination), str(error)) from None


def _folded(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in mapping.items()}


def _identity(value: object) -> str:
    """A grid's nodes are tuples, which JSON has as lists. To networkx, 1.0 is the node 1."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(tuple(value) if isinstance(value, list) else value)


def _texts(item: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in item.items() if value is not None}
