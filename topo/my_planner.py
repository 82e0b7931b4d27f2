"""A planner: each node splits by capacity among the neighbours that are a hop nearer.

splitway plan topo/diamond.yaml --plugin topo/my_planner.py --method by_capacity
"""

import networkx as nx

import splitway


@splitway.register_planner
def by_capacity(network: splitway.Network, demands: splitway.Demands) -> splitway.Proposal:
    """The shares by destination, then by node, then by link."""
    graph = network.to_networkx()
    splits = {}
    for destination in network.nodes:
        hops = nx.shortest_path_length(graph, target=destination)
        shares = {}
        for node in hops.keys() - {destination}:
            capacities = {}
            for index in network.links_from[node]:
                link = network.links[index]
                if hops.get(link.dst) == hops[node] - 1:
                    capacities[index] = link.capacity
            total = sum(capacities.values())
            shares[node] = {index: capacity / total for index, capacity in capacities.items()}
        splits[destination] = shares
    return splits
