"""networkx's node-link JSON, which topohub and p4-utils write too."""

from collections.abc import Mapping
from typing import Any

from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.formats.files.lines import amount
from splitway.formats.networks.graphs import ErrorAt, GraphReader, truth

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
    reader = GraphReader(
        document.source,
        unused_keys=[key for key in top | graph if key not in _GRAPH_KEYS],
        delay_unit=str(graph.get("delay_unit", "")),
    )
    for number, node in enumerate(_items(document, top, "nodes")):
        _add_node(reader, node, number, _error_at(document, ("nodes", number)))
    if "links" in top and "edges" in top:
        raise document.error([], "it has both links and edges, and either could be meant; keep one")
    with document.errors_at(["directed"]):
        is_directed = truth(str(top["directed"])) if "directed" in top else None
    key = "links" if "links" in top else "edges"
    for number, edge in enumerate(_items(document, top, key)):
        error_at = _error_at(document, (key, number))
        if "source" not in edge or "target" not in edge:
            raise error_at("expected the keys source and target")
        ends = _identity(edge["source"]), _identity(edge["target"])
        reader.add_edge(ends, _texts(edge), is_directed, error_at)
    draft = reader.finish('say which with "directed": true or false')
    _add_demands(document, graph.get("demands") or {}, reader)
    return draft


def _items(document: Document, top: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """The nodes or the edges. A bare value stands for an id."""
    if not isinstance(top[key], list):
        raise document.error([key], "expected a list")
    return [_folded(item) if isinstance(item, dict) else {"id": item} for item in top[key]]


def _error_at(document: Document, place: Place) -> ErrorAt:
    return lambda cause, key="": document.error(place, cause)


def _add_node(reader: GraphReader, node: Mapping[str, Any], number: int, error_at: ErrorAt) -> None:
    # Without ids, as in D3's files, a link gives the positions of its nodes.
    given = node.get("id", number)
    identity = _identity(given)
    attributes = _texts(node)
    label = attributes.get("name") or attributes.get("label")
    name = label if label and isinstance(given, int | float) else identity
    position = node.get("pos")
    if isinstance(position, list) and len(position) == 2:
        attributes |= {"x": str(position[0]), "y": str(position[1])}
    if node.get("ishost") is True or attributes.get("type", "").lower() == "host":
        reader.add_host(identity, name, error_at)
    else:
        reader.add_node(identity, name, attributes, error_at)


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
    """A node's id as text. JSON has a grid's tuples as lists, and to networkx 1.0 is the node 1."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(tuple(value) if isinstance(value, list) else value)


def _texts(item: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in item.items() if value is not None}
