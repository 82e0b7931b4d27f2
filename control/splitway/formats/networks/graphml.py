"""GraphML, with its nested graphs, and with what yEd keeps in its drawing."""

from collections.abc import Iterator, Mapping

from splitway.formats.draft import Draft
from splitway.formats.files.trees import Element
from splitway.formats.networks.gml import error_in, only_graph
from splitway.formats.networks.graphs import GraphReader, truth
from splitway.units.quantities import parse_number

_STRUCTURE_TAGS = ("id", "source", "target", "graph", "node", "edge")


def read_graphml(root: Element) -> Draft:
    """Read a network. A node that holds a graph is only a frame, unless an edge ends at it."""
    outermost = only_graph(root)
    graphs = list(_graphs(outermost))
    keys = {key.get(str, "id"): key for key in root.all("key")}
    reader = GraphReader(root.source, unused_keys=_data(outermost, keys))
    notes = reader.draft.notes
    defaults = {kind: _defaults(keys, kind) for kind in ("node", "edge")}
    nodes = [node for graph, _ in graphs for node in graph.all("node")]
    edges = [(edge, directed) for graph, directed in graphs for edge in graph.all("edge")]
    linked = {edge.get(str, end) for edge, _ in edges for end in ("source", "target")}
    for node in nodes:
        identity = node.require(str, "id")
        if identity not in linked and node.all("graph"):
            notes.count("took the nodes of {n} group{s}, but not the group itself")
            continue
        attributes = defaults["node"] | _drawn(node, "nodelabel") | _data(node, keys)
        name = attributes.get("label", "").strip() or identity
        reader.add_node(identity, name, attributes, error_in(node))
    for edge, is_directed in edges:
        ends = edge.require(str, "source"), edge.require(str, "target")
        attributes = defaults["edge"] | _drawn(edge, "edgelabel") | _data(edge, keys)
        own = edge.get(truth, "directed")
        arrows = _within(edge, "arrows")
        if own is None and arrows:
            # yEd calls every graph directed, and shows what is meant by the arrows.
            backward = arrows[0].get(str, "source") != "none"
            forward = arrows[0].get(str, "target") != "none"
            own = backward != forward
            if backward and not forward:
                ends = ends[::-1]
        reader.add_edge(ends, attributes, is_directed if own is None else own, error_in(edge))
    notes.count("ignored {n} hyperedge{s}", sum(len(g.all("hyperedge")) for g, _ in graphs))
    return reader.finish()


def _graphs(graph: Element, is_directed: bool = False) -> Iterator[tuple[Element, bool]]:
    """A graph and those inside it, each with whether its edges are directed by default."""
    if default := graph.get(str.lower, "edgedefault"):
        is_directed = default == "directed"
    yield graph, is_directed
    for inner in graph.all("node", "graph"):
        yield from _graphs(inner, is_directed)


def _defaults(keys: Mapping[str | None, Element], kind: str) -> dict[str, str]:
    return {
        _name(key): default.text
        for key in keys.values()
        if key.get(str, "for") in (kind, "all", None)
        for default in key.all("default")
    }


def _data(item: Element, keys: Mapping[str | None, Element]) -> dict[str, str]:
    """An item's attributes. Each `data` takes its attribute's name, so that errors find it."""
    attributes = {}
    for data in item.all("data"):
        key = data.get(str, "key")
        name = _name(keys[key]) if key in keys else (key or "").lower()
        if data.text.strip():
            attributes[name] = data.text
            if name not in _STRUCTURE_TAGS:
                data.tag = name
    return attributes


def _name(key: Element) -> str:
    return key.get(str.lower, "attr.name") or key.get(str.lower, "id") or ""


def _drawn(item: Element, label_tag: str) -> dict[str, str]:
    """yEd's label and position, whose y grows downward."""
    labels = [label.text for label in _within(item, label_tag) if label.text.strip()]
    attributes = {"label": " ".join(labels[0].split())} if labels else {}
    shapes = _within(item, "geometry")
    if shapes:
        x, y = (shapes[0].get(parse_number, axis) or 0 for axis in "xy")
        attributes |= {"x": str(x), "y": str(-y)}
    return attributes


def _within(item: Element, tag: str) -> list[Element]:
    """The elements of this kind in an item's drawing, whichever shape that has."""
    shapes = (shape for data in item.all("data") for shape in data.children)
    return [found for shape in shapes for found in shape.all(tag)]
