"""Whatever a file states is used, or a note says that it was ignored."""

import json
import re
import string

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.formats.traffic.addresses import load_prefixes, load_traffic
from splitway.formats.traffic.flow_sizes import read_flow_sizes
from splitway.notes import Notes
from tests.formats.conftest import TRIANGLE
from tests.formats.samples import NETWORKS
from tests.formats.sites import notes
from tests.support import ROOT


def of_site(site):
    demands = None if site.demands_are_drawn else site.demands
    times = site.series and site.series.times
    return (site.network.links, demands, times, site.flows), list(site.assumptions)


def network(path):
    return of_site(load_scenario(path).site)


def demands(path):
    return of_site(load_scenario(path.with_name("triangle.yaml"), demands=path).site)


def flows(path):
    return of_site(load_scenario(path.with_name("triangle.yaml"), flows=path).site)


def trace(path):
    site = load_scenario(path.with_name("triangle.yaml"), changes={"traffic.flows": path.name}).site
    columns = (site.trace.starts, site.trace.senders, site.trace.receivers, site.trace.sizes)
    return [column.tolist() for column in columns], list(site.assumptions)


def addresses(path):
    traffic = load_traffic(path)
    return (traffic.addresses.tolist(), traffic.sizes.tolist()), list(traffic.notes)


def sizes(path):
    said = Notes()
    return read_flow_sizes(path, said), list(said)


def prefixes(path):
    said = Notes()
    return load_prefixes(path, said).addresses.tolist(), list(said)


INTERFACES = "node_object_name remote_node_object_name cost capacity; a b 1 10; b a 1 10"
PYNTM_START = "INTERFACES_TABLE\n" + INTERFACES.replace("; ", "\n") + "\n"
# Each table's reader, what comes before it, its rows, and whether the first of them is a header.
TABLES = {
    "edge list": (network, "", "src dst capacity; a b 10; b c 20", True),
    "edge list with other titles": (network, "", "von nach capacity; a b 10; b c 20", True),
    "edge list without titles": (network, "", "a b 10; b c 20", False),
    "pyNTM interfaces": (network, "INTERFACES_TABLE\n", INTERFACES, True),
    "pyNTM nodes": (network, PYNTM_START + "NODES_TABLE\n", "name lon lat; a 1 2", True),
    "pyNTM demands": (network, PYNTM_START + "DEMANDS_TABLE\n", "source dest traffic; a b 3", True),
    "ns-3": (network, "2 2 1\n0 1\n", "0 1 10Gbps 1ms 0", False),
    "REPETITA": (demands, "DEMANDS 1\n", "label src dest bw; d0 0 1 1000", True),
    "list": (demands, "", "src dst rate; a b 1; b c 2", True),
    "series": (demands, "", "time src dst rate; 0 a b 1; 60 b c 2", True),
    "pairs": (demands, "", "time a>b b>c; 0 1 2; 60 3 4", True),
    "matrix": (demands, "", "Mbps a b c; a 0 1 2; b 3 0 4", True),
    "bare matrix": (demands, "", "0 1 2; 3 0 4; 5 6 0", False),
    "flows": (flows, "", "pattern ingress egress rate; 10.0.0.0/8 a b 1", True),
    "trace": (trace, "", "start src dst bytes; 0 h1 h2 500; 2 b c 9000", True),
    "addresses": (addresses, "", "dst bytes; 10.0.0.1 5; 10.0.0.2 7", True),
    "sizes": (sizes, "", "size cdf; 2000 0.5; 9000 1", True),
    "sizes without titles": (sizes, "", "2000 0.5; 9000 1", False),
    "prefixes": (prefixes, "", "10.0.0.0/8; 11.0.0.0/8", False),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "triangle.yaml").write_text(TRIANGLE)
    return folder / "table.txt"


def saved(path, start, rows, separator=" "):
    path.write_text(start + "".join(separator.join(row) + "\n" for row in rows))
    return path


@pytest.mark.parametrize("table", TABLES)
@settings(max_examples=25)
@given(
    title=st.builds(
        "q{}{}".format,
        st.text(string.ascii_lowercase, min_size=2, max_size=6),
        st.sampled_from(["", "_ms", "_kbps", "(EUR)"]),
    ),
    cell=st.sampled_from(["4", "0.25", "true", "blue", "10G"]),
    separator=st.sampled_from(",;\t "),
    data=st.data(),
)
def test_an_unknown_column_is_noted_or_refused(path, table, title, cell, separator, data):
    read, start, text, has_header = TABLES[table]
    separator = " " if start or read is prefixes else separator
    rows = [row.split() for row in text.split(";")]
    before, said_before = read(saved(path, start, rows, separator))

    position = data.draw(st.integers(0 if has_header else 1, len(rows[0])))
    for number, row in enumerate(rows):
        row.insert(position, title if has_header and number == 0 else cell)
    try:
        after, said = read(saved(path, start, rows, separator))
    except InputError:
        return
    added = "\n".join(set(said) - set(said_before))
    assert added
    if has_header:
        assert title in added
        assert after == before


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("line", ["# unit: kbit/s", "# in kB", "# packets per second", "# in ms"])
@pytest.mark.parametrize("is_last", [False, True])
def test_a_comment_with_a_unit_is_used_noted_or_refused(path, table, line, is_last):
    read, start, text, _ = TABLES[table]
    rows = [row.split() for row in text.split(";")]
    before, _ = read(saved(path, start, rows))
    rows.insert(len(rows) if is_last else 0, [line])
    try:
        after, said = read(saved(path, start, rows))
    except InputError as error:
        assert re.search(r"seem to be in (kbit/s|kB|packets/second)", error.cause)
        return
    assert (after == before) == any(f'ignored the line "{line}"' in note for note in said)


@pytest.mark.parametrize("name", ["n.graph", "n.gml", "n.dot", "n.txt", "n.edgelist"])
def test_a_comment_with_a_unit_is_noted_in_any_format(write, name):
    _, said = network(write(name, "# speeds in Gbps\n# drawn in May\n" + NETWORKS[name]))
    assert [note for note in said if "#" in note] == [
        f'ignored the line "# speeds in Gbps" in {name}'
    ]


@pytest.mark.parametrize(
    ("text", "noted"),
    [
        ("Week 12\n\nsrc,dst,rate\na,b,1\n", 'ignored the line "Week 12" in d.csv'),
        (",src,dst,rate\n0,a,b,1\n", "ignored the column number 1 in d.csv"),
        ("src (IATA),dst,rate\na,b,1\n", "ignored the unit IATA of src (IATA) in d.csv"),
        ("in Gbps\nsrc,dst,Mbps\na,b,1\n", 'ignored the line "in Gbps" in d.csv'),
        ("#N/A,b,2\nsrc,dst,rate\na,b,1\n", 'ignored the line "#N/A,b,2" in d.csv'),
        ("sep=;\n;;;\n;src;dst;rate\n;a;b;1\n", ""),
    ],
)
def test_titles_units_and_untitled_columns_are_noted(with_demands, text, noted):
    site = with_demands(text)
    assert site.demands == {("a", "b"): 1}
    assert notes(site) == noted


def test_a_comment_that_may_name_the_columns_of_a_bare_table_is_noted(with_demands):
    assert 'the line "# c b a"' in notes(with_demands("# c b a\n0 1 0\n0 0 0\n0 0 0\n"))


@pytest.mark.parametrize(
    ("name", "old", "new", "noted"),
    [
        ("n.gml", "4e7", "4e7 members 4", "key members of the links"),
        ("n.gml", "graph [", 'graph [ units "Gbps"', "key units of the graph"),
        ("n.dot", "a [pos", "a [drained=true pos", "drained of the nodes"),
        ("n.json", '"graph": {}', '"graph": {"scale": 8}', "key scale of the graph"),
        ("n.txt", "1.50 UNLIMITED", "1.50 2", "1 limit on the paths"),
        ("n.txt", "", "", "section ADMISSIBLE_PATHS"),
        ("p4app.json", "", "", "only a network here, without its p4_src"),
        ("p4app.json", '"a": {}', '"a": {"cli_input": "a.txt"}', "without its cli_input"),
        ("p4app.json", '"h1": {}', '"h1": {"ip": "10.9.9.9"}', "key ip of the hosts"),
        ("p4app.json", '"default"', '"auto_vlan": true, "default"', "auto_vlan of the topology"),
    ],
)
def test_keys_that_are_not_read_are_noted(write, name, old, new, noted):
    _, said = network(write(name, NETWORKS[name].replace(old, new, 1)))
    assert any(noted in note for note in said)


def test_a_tutorials_program_and_entries_are_noted(write):
    topology = json.loads((ROOT / "topo/topology.json").read_text())
    topology["switches"]["s1"] = {"runtime_json": "s1.json", "program": "build/firewall.json"}
    _, said = network(write("topology.json", json.dumps(topology)))
    assert any("without its runtime_json, program; to use those" in note for note in said)


def test_only_our_own_formats_are_opened_without_the_notes():
    folder = ROOT / "control/splitway/formats"
    direct = {
        source.relative_to(folder).as_posix()
        for source in folder.rglob("*.py")
        if "TextFile(" in source.read_text()
    }
    own = {"files/text.py", "scenarios/sources.py", "networks/plans.py"}
    # One reads p4c's output, and the other reads again a file that has had its notes.
    assert direct == own | {"programs/reading.py", "programs/network_files.py"}
