"""Checks a plan as `--json` gives it, with none of the planner's code."""

import math
from collections import defaultdict

import networkx as nx
import pytest


def audit(plan, demands):
    """Recompute the loads from the weights and splits, and look for loops and broken OSPF."""
    links = plan["links"]
    loads = [0.0] * len(plan["links"])
    backward = nx.MultiDiGraph()
    leaving = defaultdict(list)
    for index, link in enumerate(links):
        backward.add_edge(link["dst"], link["src"], weight=link["weight"])
        leaving[link["src"]].append(index)
    given = {(s["node"], s["destination"]): s["shares"] for s in plan["splits"]}
    assert {node for node, _ in given} <= set(plan["sdn_nodes"])
    for destination in backward:
        distance = nx.single_source_dijkstra_path_length(backward, destination)
        shares = {destination: {}}
        graph = nx.DiGraph()
        for node in distance.keys() - {destination}:
            lengths = {
                n: links[n]["weight"] + distance.get(links[n]["dst"], math.inf)
                for n in leaving[node]
            }
            shortest = [n for n, length in lengths.items() if math.isclose(length, distance[node])]
            own = given.get((node, destination), dict.fromkeys(shortest, 1 / len(shortest)))
            shares[node] = {int(index): share for index, share in own.items()}
            assert math.isclose(sum(own.values()), 1) and shares[node].keys() <= lengths.keys()
            graph.add_edges_from((node, links[index]["dst"]) for index in shares[node])
        traffic = {node: demands.get((node, destination), 0) for node in graph}
        for node in nx.topological_sort(graph):  # raises if there is a loop
            for index, share in shares[node].items():
                loads[index] += traffic[node] * share
                traffic[links[index]["dst"]] += traffic[node] * share
    assert [link["load"] for link in links] == pytest.approx(loads, rel=1e-9, abs=1e-9)
    assert plan["mlu"] == pytest.approx(max(link["load"] / link["capacity"] for link in links))
    assert 0 < plan["lower_bound"] <= plan["mlu"]
    if plan["method"] in ("weights", "sote"):
        assert {link["weight"] for link in links} <= set(range(1, 21))
