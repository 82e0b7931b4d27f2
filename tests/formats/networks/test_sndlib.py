import pytest

from tests.formats.samples import NETWORKS
from tests.formats.sites import links, notes


def native(*ends, cost=0):
    rows = "".join(f"L{n} ( {a} {b} ) 50 0 {cost} 0 ( )\n" for n, (a, b) in enumerate(ends))
    return f"NODES (\nx\ny\nz\n)\nLINKS (\n{rows})\n"


def test_links_that_are_all_listed_both_ways_are_not_doubled(network):
    site = network("n.txt", native("xy", "yz", "yx", "zy"))
    assert links(site, "capacity") == [("x>y", 50), ("y>z", 50), ("y>x", 50), ("z>y", 50)]
    assert "each entry is one direction" in notes(site)


def test_otherwise_each_is_a_cable_and_a_price_is_no_weight(network):
    site = network("n.txt", native("xy", "yz", "yx", cost=3))
    assert links(site, "weight") == [(e, 1) for e in ("x>y", "y>x", "y>z", "z>y", "y>x", "x>y")]
    assert "took 2 links as a cable" in notes(site) and "routing cost of 3 links" in notes(site)


@pytest.mark.parametrize(
    ("unit", "factor"), [("BITSPERSEC", 1e-6), ("GBitPerSec", 1e3), ("MBYTESPERSEC", 8)]
)
def test_the_unit_holds_for_links_and_demands(network, unit, factor):
    site = network("n.xml", NETWORKS["n.xml"].replace("KBITPERSEC", unit))
    rates = site.network.links[0].capacity, site.demands["a", "c"]
    assert rates == pytest.approx((10000 * factor, 1500 * factor))
