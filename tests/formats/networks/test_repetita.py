from splitway.model.network import Link

GRAPH = """NODES 2
label x y
a 1 2
b 3 4

EDGES 2
label src dest weight bw delay
e0 0 1 3 40000 1500
e1 1 0 7 2500 250
"""


def test_each_direction_has_its_own_weight_kilobits_a_second_and_microseconds(network):
    assert network("n.graph", GRAPH).network.links == (
        Link("a", "b", capacity=40, weight=3, delay=0.0015),
        Link("b", "a", capacity=2.5, weight=7, delay=0.00025),
    )
