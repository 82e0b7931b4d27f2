"""GML, as the Internet Topology Zoo, networkx and yEd write it."""

from splitway.formats.draft import Draft
from splitway.formats.files.text import TextFile
from splitway.formats.files.trees import Element, read_gml
from splitway.formats.networks.graphs import Blame, GraphReader, note_other_keys, truth

_GRAPH_KEYS = ("node", "edge", "directed", "multigraph")


def read_gml_network(file: TextFile) -> Draft:
    """Read a network. Edges are cables unless the graph is `directed`."""
    graph = only_graph(read_gml(file))
    reader = GraphReader(file.source)
    is_directed = bool(graph.get(truth, "directed"))
    note_other_keys(reader.draft.notes, "graph", _attributes(graph), _GRAPH_KEYS)
    for node in graph.all("node"):
        if not node.get(truth, "isgroup"):  # yEd's frame around other nodes
            identity = node.require(str, "id")
            drawn = node.all("graphics")
            place = {key: text for key, text in _attributes(*drawn).items() if key in ("x", "y")}
            attributes = place | _attributes(node)
            name = attributes.get("label", "").strip() or identity
            reader.add_node(identity, name, attributes, blame_in(node))
    for edge in graph.all("edge"):
        ends = edge.require(str, "source"), edge.require(str, "target")
        own = edge.get(truth, "directed")
        reader.add_edge(
            ends, _attributes(edge), is_directed if own is None else own, blame_in(edge)
        )
    return reader.finish()


def only_graph(root: Element) -> Element:
    """The one graph that a file holds."""
    if len(graphs := root.all("graph")) != 1:
        raise root.error(f"expected one graph, not {len(graphs)}")
    return graphs[0]


def blame_in(item: Element) -> Blame:
    """Errors at the line of an attribute, or else of its node or edge."""
    return lambda cause, key: next(iter(item.all(key)), item).error(cause)


def _attributes(*items: Element) -> dict[str, str]:
    return {child.tag: child.text for item in items for child in reversed(item.children)}
