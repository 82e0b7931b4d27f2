"""GML, GraphML, DOT, node-link JSON and edge lists, which share their attributes."""

import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from tests.formats.sites import links, notes
from tests.support import networks


def gml(edge):
    return f"graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 {edge} ] ]"


@pytest.mark.parametrize(
    ("edge", "values", "noted"),
    [
        ('bw 7 delay "20 ms" cost 5', (7, 5, 0.02), ""),
        ("Capacity_Gbps 2 latency_us 50 Metric 3", (2000, 3, 50e-6), ""),
        ('LinkSpeed "2.5" LinkSpeedUnits "G" length_km 400', (2500, 1, 0.002), ""),
        ('LinkLabel "OC-48"', (2488.32, 1, 0), ""),
        ('LinkLabel "34-69Mbps"', (34, 1, 0), "low end for 1 link"),
        ("bw 7 delay 5", (7, 1, 0), "delay of 1 link, as it could be in s or in ms"),
        ("capacity 7 bw 9", (7, 1, 0), "bw of 1 link, in favour of the capacity"),
        ('bw 7 cost "high" loss 2', (7, 1, 0), "not a number\nignored the loss of 1 link"),
        ("bw 7 cost 0", (7, 1, 0), "cost of 1 link, as it is 0"),
    ],
)
def test_what_an_edge_states_is_used_or_said_to_be_ignored(network, edge, values, noted):
    site = network("n.gml", gml(edge))
    assert links(site, "capacity", "weight", "delay")[0][1:] == pytest.approx(values)
    assert noted in notes(site)
    assert bool(noted) == bool(notes(site))


def graphml(body, default="directed"):
    return f'<graphml xmlns:y="y"><graph edgedefault="{default}">{body}</graph></graphml>'


def test_yed_keeps_names_speeds_and_directions_in_its_drawing(network):
    nodes = "".join(
        f'<node id="n{n}"><data key="g"><y:GenericNode><y:Geometry x="{n}" y="5"/>'
        f"<y:NodeLabel>{name}<y:LabelModel/></y:NodeLabel></y:GenericNode></data></node>"
        for n, name in enumerate("pqrs")
    )
    edges = "".join(
        f'<edge source="n{n}" target="n{n + 1}"><data key="e"><y:BezierEdge>'
        f'<y:Arrows source="{back}" target="{forth}"/><y:EdgeLabel>{n + 1} Gbps</y:EdgeLabel>'
        "</y:BezierEdge></data></edge>"
        for n, (back, forth) in enumerate([("none", "none"), ("delta", "none"), ("none", "delta")])
    )
    site = network("n.graphml", graphml(nodes + edges))
    assert links(site, "capacity") == [("p>q", 1e3), ("q>p", 1e3), ("r>q", 2e3), ("r>s", 3e3)]
    assert site.network.positions["s"] == (3, -5)


def test_graphml_keeps_nested_nodes_and_each_edges_own_direction(network):
    inner = '<node id="r"/><node id="s"/><edge source="r" target="s"/>'
    inner = f'<graph edgedefault="undirected">{inner}</graph>'
    edges = '<edge source="p" target="q" directed="false"/><edge source="q" target="r"/>'
    body = f'<node id="p"/><node id="q"/><node id="box">{inner}</node>{edges}<hyperedge/>'
    site = network("n.graphml", graphml(body))
    assert (site.network.nodes, links(site)) == (tuple("pqrs"), ["p>q", "q>p", "q>r", "r>s", "s>r"])
    assert "1 hyperedge" in notes(site)


YATES = """digraph topology {
  s1 [type=switch]; s2 [type=switch]; s3 [type=switch]; h10 [type=host]; h2 [type=host]
  s1 -> s2 [cost=2, capacity="1Gbps"]; s2 -> s1 [cost=3, capacity="2Gbps"]
  s2 -> s3 [capacity="1Gbps", dir=both]
  h10 -> s1 [cost=0, capacity="10Gbps"]; s1 -> h10 [cost=0, capacity="10Gbps"]; h2 -> s3
}"""


@pytest.mark.parametrize("text", [YATES, YATES.replace("type=", "kind=")])
def test_in_yates_dot_hosts_mark_the_edges_and_are_no_switches(network, text):
    site = network("n.dot", text)
    assert links(site, "capacity", "weight")[:2] == [("s1>s2", 1000, 2), ("s2>s1", 2000, 3)]
    assert (len(site.network.links), list(site.wiring.hosts_at)) == (4, ["s1", "s3"])
    assert notes(site) == "ignored the capacity and delay of 1 link to a host"


def test_yates_matrices_are_in_bits_and_in_the_order_of_the_hosts_file(write):
    dot = write("topologies/n.dot", YATES)
    matrix = write("tm.txt", "0 5e6 1e6 0\n")
    assert load_scenario(dot, demands=matrix).site.demands == {("s3", "s1"): 5, ("s1", "s3"): 1}
    write("hosts/n.hosts", "h10\nh2\n")
    assert load_scenario(dot, demands=matrix).site.demands == {("s1", "s3"): 5, ("s3", "s1"): 1}


def test_a_strict_graph_has_each_edge_once(network):
    site = network("n.gv", "strict graph { x -- y -- z; y -- x [bw=4] }")
    assert links(site, "capacity")[:2] == [("x>y", 4), ("y>x", 4)] and len(links(site)) == 4


@pytest.mark.parametrize(
    ("text", "expected", "noted"),
    [
        ("x y 5\ny x 7\n", [("x>y", 5), ("y>x", 7)], "each entry is one direction"),
        ("x y 5\n", [("x>y", 5), ("y>x", 5)], "taken as the capacity, and not as a weight"),
        ("x;y;2ms;1,5 Gbit/s\n", [("x>y", 1500), ("y>x", 1500)], ""),
        ("# from to bw\nx y 5\n", [("x>y", 5), ("y>x", 5)], ""),
        ("Source,Target,Type,bw\nx,y,Directed,5\n", [("x>y", 5)], ""),
        ('u,v,bw,one_way\n"#1",y,5,yes\n', [("#1>y", 5)], ""),
    ],
)
def test_an_edge_list(network, text, expected, noted):
    site = network("n.txt", text)
    assert links(site, "capacity") == expected
    assert noted in notes(site)
    assert bool(noted) == bool(notes(site))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x y\ny z\ny x\n", "line 1: .* could be one direction, or a cable of its own"),
        ("x y 5 3\n", "line 1: 3 could be a weight or a delay"),
        ("graph { x -> y }", "line 1: not DOT: expected --, not ->"),
        ('{"nodes": [], "links": [], "edges": []}', "both links and edges"),
        ("graph { h1 -- s1; h1 -- s2; s1 -- s2 }", "h1 has links to two switches"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(network, text, message):
    with pytest.raises(InputError, match=message):
        network("n.txt", text)


def as_dot(network, case, _separator):
    edges = (
        f'"{x.src}" -> {x.dst} [{case("capacity")}="{x.capacity}Mbps" {case("cost")}={x.weight}]'
        for x in network.links
    )
    return case("digraph") + " {\n" + "\n".join(edges) + "\n}"


def as_node_link(network, case, _separator):
    graph = network.to_networkx()
    text = json.dumps(nx.node_link_data(graph, edges="links"), indent=1, ensure_ascii=False)
    return text.replace("capacity", case("capacity")).replace("source", case("source"))


def as_edge_list(network, case, separator):
    rows = [[x.src, x.dst, str(x.capacity), str(x.weight)] for x in network.links]
    return "\n".join(map(separator.join, [map(case, ("src", "dst", "bw", "cost")), *rows]))


@given(
    network=networks(),
    writer=st.sampled_from([as_dot, as_node_link, as_edge_list]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    separator=st.sampled_from([",", ";", "\t", "|", "  ", ", "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_network_reads_back_however_it_was_saved(
    tmp_path_factory, network, writer, case, separator, encoding, line_end
):
    path = tmp_path_factory.getbasetemp() / "saved.txt"
    path.write_text(writer(network, case, separator), encoding, newline=line_end)
    read = load_scenario(path).site.network.links
    assert sorted(map(vars, read), key=str) == sorted(
        (
            vars(x) | {"capacity": float(x.capacity), "weight": float(x.weight)}
            for x in network.links
        ),
        key=str,
    )
