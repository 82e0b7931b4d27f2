"""GML, as the Internet Topology Zoo, networkx and yEd write it."""

from splitway.formats.draft import Draft
from splitway.formats.files.text import TextFile
from splitway.formats.files.trees import Element, read_gml
from splitway.formats.networks.graphs import ErrorAt, GraphReader, truth

_GRAPH_KEYS = ("node", "edge", "directed", "multigraph")


def read_gml_network(file: TextFile) -> Draft:
    """Read a network. Edges are cables unless the graph is `directed`."""
    graph = only_graph(read_gml(file))
    unused_keys = [key for key in _attributes(graph) if key not in _GRAPH_KEYS]
    reader = GraphReader(file.source, unused_keys=unused_keys)
    is_directed = bool(graph.get(truth, "directed"))
    for node in graph.all("node"):
        if not node.get(truth, "isgroup"):  # yEd's frame around other nodes
            identity = node.require(str, "id")
            drawn = node.all("graphics")
            place = {key: text for key, text in _attributes(*drawn).items() if key in ("x", "y")}
            attributes = place | _attributes(node)
            name = attributes.get("label", "").strip() or identity
            reader.add_node(identity, name, attributes, error_in(node))
    for edge in graph.all("edge"):
        ends = edge.require(str, "source"), edge.require(str, "target")
        own = edge.get(truth, "directed")
        is_one_way = is_directed if own is None else own
        reader.add_edge(ends, _attributes(edge), is_one_way, error_in(edge))
    return reader.finish()


def only_graph(root: Element) -> Element:
    """The one graph that a file holds."""
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise root.error(f"expected one graph, not {len(graphs)}")
    return graphs[0]


def error_in(item: Element) -> ErrorAt:
    """Errors at the line of an attribute, or else of its node or edge."""
    return lambda cause, key="": next(iter(item.all(key)), item).error(cause)


def _attributes(*items: Element) -> dict[str, str]:
    """The items' keys and values. Of a key that an item repeats, the first value counts."""
    return {child.tag: child.text for item in items for child in reversed(item.children)}
