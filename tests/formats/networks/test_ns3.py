import pytest
from hypothesis import given

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from tests.formats.sites import links, notes
from tests.fuzzing import damaged, survives

LEAF_SPINE = """6 3 5
3 4 5
0 3 25Gbps 1000ns 0.000000
1 3 25Gbps 1000ns 0.000000
2 4 25Gbps 1000ns 0.000000
3 5 100Gbps 0.002ms 0
4 5 40Gbps 500ns 0.001
"""


def test_the_hosts_mark_the_edges_and_demands_may_name_them(write):
    demands = write("d.csv", "src,dst,rate\n0,2,3\n1,2,4\n")
    site = load_scenario(write("topology.txt", LEAF_SPINE), demands=demands).site
    assert links(site, "capacity")[::2] == [("3>5", 100_000), ("4>5", 40_000)]
    assert [link.delay for link in site.network.links[::2]] == pytest.approx([2e-6, 5e-7])
    assert list(site.wiring.hosts_at) == ["3", "4"]
    assert site.demands == {("3", "4"): 7}
    assert "3 links to a host" in notes(site)
    assert "error rate of 1 link" in notes(site)


def test_what_follows_the_announced_links_is_left_out_as_in_ns3(network):
    site = network("t.txt", LEAF_SPINE + "3 4 1Gbps 1ms 0\n\nThe first line has the counts.\n")
    assert len(links(site)) == 4
    assert "ignored 2 lines after the 5 links" in notes(site)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6 3 5", "6 3 6", "error_rate, for link 6"),
        ("6 3 5", "6 4 5", "line 3: expected the ids of 4 switches"),
        ("4 5 40", "4 6 40", "line 7: link: there is no node 6"),
        ("40Gbps", "40Gb", "line 7: capacity: 'Gb' is not a unit"),
        ("6 3 5", "6 3 3", "no links between switches"),
    ],
)
def test_a_fault_is_named(network, old, new, message):
    with pytest.raises(InputError, match=message):
        network("t.txt", LEAF_SPINE.replace(old, new))


@given(damaged(LEAF_SPINE))
def test_damage_never_gives_a_traceback(tmp_path_factory, text):
    survives(load_scenario, tmp_path_factory.getbasetemp() / "ns3.txt", text)
