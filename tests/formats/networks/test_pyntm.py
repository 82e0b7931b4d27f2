import pytest

from splitway.errors import InputError
from tests.formats.sites import links, notes

MODEL = """INTERFACES_TABLE
node_object_name,remote_node_object_name,name,cost,capacity,circuit_id,rsvp_enabled
p,q,to-q,4,100,1,True
q,p,to-p,6,100,1

NODES_TABLE
name,lon,lat
p,10,-20
q,0,0
spare

DEMANDS_TABLE
source,dest,traffic,name
p,q,30,web
p,q,5,mail
p,q,99,mail

RSVP_LSP_TABLE
source,dest,name
p,q,tunnel
"""


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_a_model_is_read_with_its_demands(network, separator):
    site = network("model.csv", MODEL.replace(",", separator))
    assert links(site, "capacity", "weight", "delay") == [("p>q", 100, 4, 0), ("q>p", 100, 6, 0)]
    assert site.network.nodes == ("p", "q", "spare")
    assert site.network.positions == {"p": (10, -20)}
    assert site.demands == {("p", "q"): 35}
    for noted in ("name, circuit_id, rsvp_enabled", "table RSVP_LSP_TABLE", "left out 1 demand"):
        assert noted in notes(site)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p,q,30", "p,x,30", "line 14, column dest: there is no node x"),
        ("traffic", "load", "source, dest, traffic under DEMANDS_TABLE"),
        ("RSVP_LSP", "NODES", "line 18: there is a second NODES_TABLE"),
    ],
)
def test_a_fault_is_named(network, old, new, message):
    with pytest.raises(InputError, match=message):
        network("model.csv", MODEL.replace(old, new))
