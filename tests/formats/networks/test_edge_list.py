import json
import unicodedata

import pytest

from splitway.algorithms.planning.planner import ecmp_loads
from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from tests.formats.sites import links, notes


@pytest.mark.parametrize(
    ("text", "noted"),
    [
        ("device_a,port_a,device_b,port_b,speed\np,e1,q,e2,5", "columns port_a, port_b"),
        ("circuit,a_end,z_end,capacity\nX1,p,q,5", "column circuit"),
        ("Site A,Router A,Site Z,Router Z,bw\nx,p,y,q,5", "columns Site A, Site Z"),
        ("source,node_a,node_b,bw\nlldp,p,q,5", "column source"),
        ("Device,Port,Neighbor,Neighbor Port,bw\np,1,q,2,5", "columns Port, Neighbor Port"),
        ("src_port,dst_port,src_name,dst_name,bw\n1,2,p,q,5", "columns src_port, dst_port"),
        ("side_a_name,side_a_device,side_b_name,side_b_device,bw\ne1,p,e1,q,5", "side_a_name"),
        ("A-End Device,A-End Port,Z-End Device,Z-End Port,bw\np,1,q,2,5", "A-End Port, Z-End Port"),
        ("src_name,src_device,dst_name,dst_device,bw\ne1,p,e2,q,5", "columns src_name, dst_name"),
        ("id,u,v,bw\n7,p,q,5", "column id"),
        ("src,dst,bw,type\np,q,5,fibre", "column type"),
        ("src,dst,bw,status\np,q,5,planned", "status of 1 link, as it is neither up nor down"),
        ("src,dst,bw,count\np,q,5,4", "column count"),
        ("src,dst,bw,delay_ms,length_km\np,q,5,1,9", "length_km"),
        ("src,dst,bw_Mbps,unit\np,q,5,Gbps", "unit of 1 link, in favour of that in bw_Mbps"),
        ("src,dst,bw,cost (EUR)\np,q,5,80", "cost (EUR) of the links as their weight"),
        ("von,nach,bw\np,q,5", "columns von and nach as the ends"),
        ("# a list of cables with their capacity\np q 5", "third column is taken as the capacity"),
        ("# cables from source to target\np q 5", "third column is taken as the capacity"),
        ("from to bw (Mbit/s)\np q 5", ""),
    ],
)
def test_the_ends_are_those_that_the_header_names(network, text, noted):
    site = network("n.csv", text)
    assert links(site, "capacity") == [("p>q", 5), ("q>p", 5)]
    assert noted in notes(site)
    assert bool(noted) == bool(notes(site))


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("router_a,router_b\np,q\n", ("p", "q")),
        ("node1 node2\nnode2 node3\n", ("node1", "node2", "node3")),
        ("node1 node2 10\nnode3 node1 10\n", ("node1", "node2", "node3")),
        ("src,dst,bw\ngb,ms,\n", ("gb", "ms")),
        ("a b\nb c\n", ("a", "b", "c")),
    ],
)
def test_a_first_link_is_told_from_a_header(network, text, nodes):
    assert network("n.txt", text).network.nodes == nodes


def test_a_first_line_that_may_be_a_header_is_questioned(network):
    assert "a link between von and nach" in notes(network("n.csv", "von,nach\np,q\nq,r\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kreis,von,nach,capacity\nX1,p,q,5", "line 1: cannot tell which two columns"),
        ("circuit,route,capacity\nX1,p-q,5", "line 1: cannot tell which two columns"),
        ("src,dst,bw,BW\np,q,5,6", "two columns called BW"),
        ("in Gbps or in Mbps\nsrc,dst,bw\np,q,5", "could be in Gbps or in Mbps"),
        ("Leaves 4\nSpines 2\nHosts 16\nSpeed 100\n", "4 separate networks; if they are links"),
    ],
)
def test_what_would_be_a_guess_is_refused(network, text, message):
    with pytest.raises(InputError, match=message):
        network("n.csv", text)


def test_a_column_of_ospf_costs_steers_the_traffic(network):
    rows = "From\tTo\tOSPF\tCapacity(kbps)\np\tq\t5\t40000\nq\tr\t5\t40000\np\tr\t90\t4000\n"
    read = network("n.tsv", rows).network
    assert list(ecmp_loads(read, {("p", "r"): 2})) == [2, 0, 2, 0, 0, 0]


def test_a_heading_gives_the_units_of_capacities_and_delays(network):
    site = network("n.csv", "# capacity in Gbit/s, delay in us\nsrc,dst,bw,delay\np,q,2,50\n")
    assert links(site, "capacity", "delay")[0][1:] == pytest.approx((2000, 50e-6))
    assert "ignored" not in notes(site)


@pytest.mark.parametrize(
    ("title", "up", "down"),
    [("enabled", "true", "FALSE"), ("Status", "Up", "down"), ("disabled", "", "1")],
)
def test_a_link_that_is_out_of_service_is_left_out(network, title, up, down):
    site = network("n.csv", f"src,dst,bw,{title}\np,q,5,{up}\nq,r,5,{up}\np,r,5,{down}\n")
    assert links(site) == ["p>q", "q>p", "q>r", "r>q"]
    assert notes(site) == "left out 1 link marked as out of service"


def test_a_direction_that_is_down_does_not_make_cables_of_the_others(network):
    site = network("n.csv", "src,dst,bw,up\np,q,5,y\nq,p,5,y\np,r,5,y\nr,p,5,n\n")
    assert links(site) == ["p>q", "q>p", "p>r"]


@pytest.mark.parametrize("other", ["KÖLN", "Koln", "Kö ln"])
def test_names_that_are_nearly_the_same_are_noted(network, other):
    site = network("n.csv", f"src,dst,bw\nKöln,Bonn,5\n{other},Bonn,5\n")
    assert len(site.network.nodes) == 3
    assert f"different nodes: Köln and {other}" in notes(site)


def test_composed_and_decomposed_accents_are_one_name(write):
    apart = unicodedata.normalize("NFD", "Köln")
    edges = f"src,dst,bw\nKöln,Bonn,5\n{apart},Ulm,5\n"
    graph = {"nodes": [apart, "Ulm"], "links": [{"source": "Köln", "target": "Ulm"}]}
    demands = write("d.csv", f"src,dst,rate\n{apart},Ulm,1\n")
    for name, text in ((f"{apart}.csv", edges), ("n.json", json.dumps(graph))):
        write(name, text)
        site = load_scenario(write("s.yaml", f"network: {name}"), demands=demands).site
        assert apart not in site.network.nodes
        assert site.demands == {("Köln", "Ulm"): 1}


@pytest.mark.parametrize(
    "text",
    [
        '{"nodes": [{"id": 3.0}, {"id": 4.0}], "links": [{"source": 3.0, "target": 4}]}',
        "3.0 4.0 5\n",
        "3 4 5\n",
    ],
)
@pytest.mark.parametrize("row", ["3,4,1", "3.0,4.0,1"])
def test_an_id_is_the_same_after_a_trip_through_a_float(write, text, row):
    site = load_scenario(write("n.txt", text), demands=write("d.csv", f"src,dst,rate\n{row}")).site
    assert site.demands == {site.network.nodes: 1}


def test_a_first_line_that_could_count_the_nodes_and_links_is_questioned(network):
    assert "if it counts 4 nodes and 3 links" in notes(network("n.txt", "4 3\n1 2\n2 3\n1 4\n"))
    assert "counts" not in notes(network("n.txt", "4 2\n1 2\n2 3\n1 4\n"))
    with pytest.raises(InputError, match="line 2: this line seems to count 3 nodes and 2 links"):
        network("n.txt", "# a line\n3 2\n1 2 10\n2 3 20\n")
