"""Where to draw each node."""

import math

import networkx as nx
import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.model.network import Network

WIDTH = 600.0
_MARGIN = 46.0
_TALLEST = 520.0
_WIDEST_GAP = 0.12  # of the whole map, in a network of some size
_STEPS = 60
_EPSILON = 1e-9  # keeps a divisor from zero


def layout(network: Network) -> tuple[Floats, float]:
    """Each node's x and y in a picture of WIDTH, with y downward, and the picture's height."""
    graph: nx.Graph[str] = nx.Graph((link.src, link.dst) for link in network.links)
    graph.add_nodes_from(network.nodes)
    is_mapped = len(set(network.positions.values())) > len(network.nodes) / 2
    points = _on_the_map(network, graph) if is_mapped else _by_distances(network, graph)
    points = (points - points.min(axis=0)) * (1, -1)
    spans = np.ptp(points, axis=0) + _EPSILON
    tallest = min(_TALLEST, 110 * math.sqrt(len(points)))
    points *= min((WIDTH - 2 * _MARGIN) / spans[0], tallest / spans[1])
    points = _apart(points, gap=min(42, 190 / math.sqrt(len(points))))
    points *= min(1, (WIDTH - 2 * _MARGIN) / (np.ptp(points[:, 0]) + _EPSILON))
    width, height = np.ptp(points, axis=0)
    return points - points.min(axis=0) + ((WIDTH - width) / 2, _MARGIN / 2), height + _MARGIN


def _on_the_map(network: Network, graph: "nx.Graph[str]") -> Floats:
    """Points from the nodes' coordinates. A node that has none goes among its neighbours."""
    known = np.array(list(network.positions.values()), float)
    points = np.array(
        [network.positions.get(node, known.mean(axis=0)) for node in network.nodes], float
    )
    unplaced = [node for node in network.nodes if node not in network.positions and graph[node]]
    for _ in range(_STEPS):
        for node in unplaced:
            neighbours = [network.numbers[neighbour] for neighbour in graph[node]]
            points[network.numbers[node]] = points[neighbours].mean(axis=0)
    if (np.abs(known) <= (180, 90)).all():  # degrees, of which those of longitude are shorter
        points[:, 0] *= max(math.cos(math.radians(known[:, 1].mean())), 0.3)
    for axis in points.T:  # an ocean should not take most of the picture
        order = np.argsort(axis)
        gaps = np.diff(axis[order], prepend=axis.min())
        widest = max(_WIDEST_GAP, 2 / len(np.unique(axis)))  # a fabric's few tiers stay apart
        axis[order] = np.minimum(gaps, widest * gaps.sum()).cumsum()
    return points


def _by_distances(network: Network, graph: "nx.Graph[str]") -> Floats:
    """Points whose distances are close to the hop counts."""
    hops = _hop_counts(network, graph)
    points = _classical_scaling(hops)
    return _stress_majorisation(points, hops) if len(hops) > 2 else points


def _hop_counts(network: Network, graph: "nx.Graph[str]") -> Floats:
    """The hops between each two nodes. Those with no path are one further apart than any others."""
    hops = np.full((len(network.nodes), len(network.nodes)), -1.0)
    for node, lengths in nx.all_pairs_shortest_path_length(graph):
        reached = [network.numbers[other] for other in lengths]
        hops[network.numbers[node], reached] = list(lengths.values())
    hops[hops < 0] = hops.max() + 1
    return hops


def _classical_scaling(distances: Floats) -> Floats:
    """Multidimensional scaling, with a little noise so that no two points coincide."""
    squares = distances**2 - (distances**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-0.5 * (squares - squares.mean(axis=1, keepdims=True)))
    two_largest = slice(None, -3, -1)
    points = np.random.default_rng(0).normal(0, 0.01, (len(distances), 2))
    points[:, : len(distances)] += vectors[:, two_largest] * np.sqrt(np.abs(values[two_largest]))
    return points


def _stress_majorisation(points: Floats, distances: Floats) -> Floats:
    """Move points toward the given distances, of which the short ones weigh most."""
    weights = np.divide(1, distances**2, np.zeros_like(distances), where=distances > 0)[..., None]
    for _ in range(_STEPS):
        offsets = points[:, None] - points
        wanted = points + offsets * (distances / (np.hypot(*offsets.T) + _EPSILON))[..., None]
        points = (points + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    return points


def _apart(points: Floats, gap: float) -> Floats:
    """Push nodes out of each other's way, as those of one city would otherwise be one dot."""
    points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)
    for _ in range(_STEPS):
        offsets = points[:, None] - points
        distances = np.hypot(*offsets.T) + _EPSILON
        overlaps = np.maximum(gap - distances, 0) / distances
        points += 0.3 * (offsets * overlaps[..., None]).sum(axis=1)
    return points
