"""GraphML and GML, with the Internet Topology Zoo's attributes."""

import math
from pathlib import Path

from splitway.inputs.draft import FIBRE_KM_PER_SECOND, Draft, DraftLink
from splitway.inputs.lines import positive
from splitway.inputs.trees import Element, read_gml, read_xml
from splitway.model.units import parse_number, parse_rate

_EARTH_KM = 6371


def read_zoo_gml(path: Path) -> Draft:
    """Read a GML file."""
    graph = _only_graph(read_gml(path))
    return _network(graph, is_directed=graph.get(str, "directed") == "1")


def read_graphml(path: Path, root: Element | None = None) -> Draft:
    """Read a GraphML file, by giving its nodes and edges the children that they have in GML."""
    root = root or read_xml(path)
    graph = _only_graph(root)
    keys = {key.get(str, "id"): key for key in root.all("key")}
    for item in (*graph.all("node"), *graph.all("edge")):
        defaults = [key for key in keys.values() if key.get(str, "for") in (item.tag, "all")]
        given = [(keys.get(data.get(str, "key")), data) for data in item.all("data")]
        given += [(key, default) for key in defaults for default in key.all("default")]
        for key, value in given:
            if key and (name := key.get(str.lower, "attr.name")):
                item.children.append(Element(value.source, value.line, name, value.text))
    return _network(graph, is_directed=graph.get(str, "edgedefault") == "directed")


def _only_graph(root: Element) -> Element:
    if len(graphs := root.all("graph")) != 1:
        raise root.error(f"expected one graph, not {len(graphs)}")
    return graphs[0]


def _network(graph: Element, is_directed: bool) -> Draft:
    draft, names = Draft(graph.source), dict[str, str]()
    for node in graph.all("node"):
        if (identity := node.require(str, "id")) in names:
            raise node.error(f"two nodes have the id {identity}")
        x, y = (node.get(parse_number, tag) for tag in ("longitude", "latitude"))
        position = None if x is None or y is None else (x, y)
        names[identity] = draft.add_node(node.get(str, "label") or identity, position)
    for edge in graph.all("edge"):
        ends = [edge.require(str, tag) for tag in ("source", "target")]
        if unknown := next((end for end in ends if end not in names), None):
            raise edge.error(f"no node has the id {unknown}")
        src, dst = map(names.__getitem__, ends)
        delay = _kilometres(draft.nodes[src], draft.nodes[dst]) / FIBRE_KM_PER_SECOND
        link = DraftLink(src, dst, _capacity(edge), edge.get(positive, "weight") or 1, delay)
        (draft.add_link if is_directed else draft.add_cable)(link)
    return draft


def _capacity(edge: Element) -> float | None:
    def rate(text: str) -> float:
        return positive(str(parse_rate(text)))

    if bits := edge.get(positive, "linkspeedraw"):
        return bits / 1e6
    return edge.get(rate, "capacity") or edge.get(rate, "bandwidth")


def _kilometres(near: tuple[float, float] | None, far: tuple[float, float] | None) -> float:
    """The length of the great circle between two (longitude, latitude), if both are known."""
    if near is None or far is None:
        return 0.0
    x1, y1, x2, y2 = map(math.radians, (*near, *far))
    cosine = math.sin(y1) * math.sin(y2) + math.cos(y1) * math.cos(y2) * math.cos(x2 - x1)
    return _EARTH_KM * math.acos(max(-1, min(cosine, 1)))
