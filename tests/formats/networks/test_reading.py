import gzip
import os
import pickle

import pytest
from hypothesis import given, settings

from splitway.errors import InputError
from splitway.formats.networks.reading import read_network
from splitway.formats.scenarios.reading import load_scenario
from tests.formats.samples import DEMANDS, NETWORKS, ROCKETFUEL
from tests.fuzzing import damaged, survives
from tests.support import shared_data

SAMPLES = NETWORKS | DEMANDS | {"weights.intra": ROCKETFUEL}


def reader_of(name, folder):
    """The function that loads a file of the same kind as this sample."""
    if name in DEMANDS:
        return lambda path: load_scenario(folder / "n.gml", demands=path)
    return load_scenario


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("networks")
    for name, text in (NETWORKS | DEMANDS).items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_format_gives_the_same_network(tmp_path, name, encoding):
    (tmp_path / name).write_text("\n" + NETWORKS[name], encoding, newline="\r\n")
    links = load_scenario(tmp_path / name).site.network.links
    expected = [("ab", 10), ("ba", 10), ("ab", 2.5), ("ba", 2.5), ("bc", 40), ("cb", 40)]
    assert [(link.src + link.dst, link.capacity) for link in links] == expected


@pytest.mark.parametrize("name", DEMANDS)
def test_every_format_gives_the_same_demands(folder, name):
    demands = load_scenario(folder / "n.gml", demands=folder / name).site.demands
    assert demands == pytest.approx({("a", "c"): 1.5, ("c", "b"): 2000})


def test_rocketfuel_has_directed_weights_and_delays_beside_them(tmp_path):
    for name in ("weights.intra", "latencies.intra"):
        (tmp_path / name).write_text(ROCKETFUEL)
    links = load_scenario(tmp_path / "weights.intra").site.network.links
    assert [(x.src, x.weight, x.delay) for x in links] == [("a,+X", 2.5, 0.0025), ("b", 7, 0.007)]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("n.graph", "2500 5\ne3", "0 5\ne3", "line 11: bw: should be greater than 0"),
        ("n.graph", "e4 1 2", "e4 1 3", "line 13: there is no node 3"),
        ("n.graph", "EDGES 6", "EDGES 7", "row 7 of 7"),
        ("n.graph", "EDGES 6", "EDGES 5", "line 14: there are more rows"),
        ("n.gml", "4e7", "NaN", "line 8: linkspeedraw: expected a number"),
        ("n.gml", "target 2", "target 9", "line 8: no node has the id 9"),
        ("n.gml", "graph [", "a [ " * 99, "nested over 32 deep"),
        ("n.graphml", "2.5e6", "-1", "line 10: linkspeedraw: -1 is negative"),
        (
            "n.graphml",
            "<graphml ",
            '<!DOCTYPE g [<!ENTITY a "b">]><graphml ',
            "line 2: XML entities",
        ),
        ("n.txt", "( c b )", "( c x )", "line 18: target: there is no node x"),
        ("n.xml", "</links>", "", "not XML: mismatched tag"),
        ("list.csv", "c,b", "c,B", "line 3, column dst: there is no node B; did you mean b"),
        ("matrix.csv", "2000", "-1", "line 4, column B: -1 is negative"),
    ],
)
def test_a_fault_is_named_with_its_line(folder, write, name, old, new, message):
    path = write(name, SAMPLES[name].replace(old, new))
    with pytest.raises(InputError, match=message):
        reader_of(name, folder)(path)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("examples", [30, pytest.param(150, marks=pytest.mark.slow)])
def test_a_damaged_file_gives_no_traceback(folder, name, examples):
    @settings(max_examples=examples)
    @given(damaged(SAMPLES[name]))
    def check(text):
        survives(reader_of(name, folder), folder / f"bad-{name}", text)

    check()


@pytest.mark.parametrize(
    "pattern", ["Geant2012.gml", pytest.param("*.gml", marks=pytest.mark.slow)]
)
def test_the_zoos_two_formats_agree(pattern):
    paths = list(shared_data("topology-zoo").glob(pattern))
    assert paths
    for path in paths:
        gml, graphml = (read_network(str(path.with_suffix(s))) for s in (".gml", ".graphml"))
        assert gml.nodes == graphml.nodes
        assert sorted(map(repr, gml.links)) == sorted(map(repr, graphml.links))
        assert len(gml.nodes) == path.read_text().count("node [")


def test_disconnected_public_networks_get_demands_that_can_be_routed():
    paths = (
        shared_data("topology-zoo") / "Ntt.gml",
        shared_data("rocketfuel") / "6461/weights.intra",
    )
    for path in paths:
        site = load_scenario(path).site
        count = len(site.network.nodes)
        assert 0 < len(site.demands) < count * (count - 1)
        assert len(set(site.assumptions)) == len(site.assumptions) > 0


@pytest.mark.parametrize(("count", "message"), [(2001, "give some"), (10_001, "10,000 nodes")])
def test_a_network_past_the_limits_is_refused(tmp_path, count, message):
    (tmp_path / "weights.intra").write_text("".join(f"hub {n} 1\n" for n in range(1, count)))
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "weights.intra")


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("alias", ["n.txt", "n", "N.JSON.GZ"])
def test_the_content_tells_the_format_whatever_the_suffix(write, name, alias):
    content = NETWORKS[name].encode()
    if name in ("n.csv", "n.edges", "n.edgelist") and "JSON" in alias:
        alias = "N.CSV.GZ"
    path = write(alias, gzip.compress(content) if "GZ" in alias else content)
    expected = load_scenario(write(name, content)).site.network.links
    assert load_scenario(path).site.network.links == expected


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("t.xml", '<?xml version="1.0"?>\n<domain ASID="2"><topology/></domain>', "TOTEM topology"),
        ("t.gexf", "<gexf></gexf>", "GEXF"),
        ("t.net", "*Vertices 2\n1 x\n2 y\n", "Pajek"),
        ("t.py", "import os\nfrom mininet.topo import Topo\n", "Mininet script"),
        ("t.gml", "<!DOCTYPE html>\n<html>", "web page"),
        ("t.clab.yml", "topology: {nodes: {x: {}}, links: []}", "containerlab"),
        ("t.json", '{"hosts": ["h1"], "switches": {}, "links": []}', "older topology.json"),
        ("t.json", '{"targets": {"mininet": {}}}', "p4app manifest"),
        ("t.json", '{"network": "sndlib/geant"}', "should end in .yaml"),
        ("t.json", "[1]", "expected a plan, node-link JSON"),
        ("t.yml", "provider: clab\nnodes: [x, y]\nlinks: [x-y]", "netlab"),
        ("t.yaml", "network: {nodes: {x: {}}, links: []}\nworkflow: []", "ngraph"),
        ("t.topo", "Nodes 16\nTiers 3\nPodsize 4\n", "htsim topology"),
        ("t.cm", "Nodes 16\nConnections 1\n0->1 id 1 start 0 size 9\n", "htsim connection"),
        ("t.xlsx", b"PK\x03\x04\x14\x00", "Excel"),
        ("t.txt", "Dear reader, this is no network at all.", "or an edge list"),
    ],
)
def test_a_format_that_is_not_read_is_named(network, name, content, named):
    with pytest.raises(InputError, match=named):
        network(name, content)


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_is_named_and_never_loaded(with_demands, tmp_path, protocol):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "loaded"),)

    with pytest.raises(InputError, match="Python pickle"):
        with_demands(pickle.dumps({"matrix": Trap()}, protocol))
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("name", "content", "place"),
    [
        ("n.yaml", "network: {links: [[a, b, 1e18]]}", r"links\[0\]: 1e18"),
        ("n.yaml", "network: {links: [[a, b, 1e-300]]}", r"links\[0\]: 1e-300"),
        ("n.yaml", "network: {links: [[a, b, 1, 1e308]]}", r"links\[0\]: 1e308"),
        (
            "n.gml",
            "graph [\nnode [ id 0 Longitude 1e308 Latitude 0 ] ]",
            "line 2: longitude: 1e308",
        ),
        ("n.csv", "src,dst,weight\na,b,1e-200", "line 2: weight: 1e-200"),
        ("n.dot", 'graph {\na -- b [bw="9e14 Tbit/s"] }', "line 2: bw: 9e14 Tbit/s"),
    ],
)
def test_a_number_out_of_range_is_refused_where_it_stands(network, name, content, place):
    with pytest.raises(InputError, match=f"{place} is out of range"):
        network(name, content)
