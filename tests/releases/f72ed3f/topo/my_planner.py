"""A planner: each node splits by capacity among the neighbours that are a hop nearer.

splitway plan topo/diamond.yaml --plugin topo/my_planner.py --method by_capacity
"""

import networkx as nx

import splitway


@splitway.register_planner
def by_capacity(network: splitway.Network, demands: splitway.Demands) -> splitway.Proposal:
    """The shares by destination, then by node, then by link."""
    graph, splits = network.to_networkx(), {}
    for destination in network.nodes:
        hops, shares = nx.shortest_path_length(graph, target=destination), {}
        for node in hops.keys() - {destination}:
            own = {index: network.links[index] for index in network.links_from[node]}
            nearer = {n: x.capacity for n, x in own.items() if hops.get(x.dst) == hops[node] - 1}
            shares[node] = {index: each / sum(nearer.values()) for index, each in nearer.items()}
        splits[destination] = shares
    return splits
