from dataclasses import replace

import numpy as np
from hypothesis import given, settings

from splitway.views.drawing.layout import WIDTH, layout
from tests.support import network_of, networks


@settings(max_examples=20)
@given(networks())
def test_nodes_are_inside_the_picture_and_apart(network):
    points, height = layout(network)
    assert ((points > 0) & (points < (WIDTH, height))).all()
    distances = np.hypot(*(points[:, None] - points).T)
    assert distances[np.triu_indices(len(points), 1)].min() > 15


def test_north_is_up_and_a_node_without_coordinates_is_between_its_neighbours():
    positions = {"a": (0, 50), "c": (10, 40), "d": (20, 30)}
    points, _ = layout(replace(network_of("ab", "bc", "cd"), positions=positions))
    assert (np.diff(points, axis=0) > 0).all()
