"""Demands whose ends may be hosts, as the planners and as the hosts need them."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Link
from splitway.model.wiring import Wiring


def between_switches(
    demands: Demands, switch_of: Mapping[str, str]
) -> dict[tuple[str, str], float]:
    """The sums by switch, given each host's. What stays within a switch crosses no link."""
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for (source, destination), rate in demands.items():
        ingress = switch_of.get(source, source)
        egress = switch_of.get(destination, destination)
        if ingress != egress:
            sums[ingress, egress] += rate
    return dict(sums)


def series_between_switches(series: DemandSeries, switch_of: Mapping[str, str]) -> DemandSeries:
    """The same for each matrix of a series."""
    columns: dict[tuple[str, str], list[int]] = defaultdict(list)
    for column, (source, destination) in enumerate(series.pairs):
        ingress = switch_of.get(source, source)
        egress = switch_of.get(destination, destination)
        if ingress != egress:
            columns[ingress, egress].append(column)
    rates = np.zeros((len(series), len(columns)))
    for column, summed in enumerate(columns.values()):
        rates[:, column] = series.rates[:, summed].sum(axis=1)
    return replace(series, pairs=list(columns), rates=rates)


def between_hosts(demands: Demands, wiring: Wiring) -> Demands:
    """The demands by host. One that names a switch is shared equally by that switch's hosts."""
    behind = {node: [host.name for host in hosts] for node, hosts in wiring.hosts_at.items()}
    behind |= {host.name: [host.name] for host in wiring.hosts}
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for (source, destination), rate in demands.items():
        ends = itertools.product(behind[source], behind[destination])
        pairs = [(sender, receiver) for sender, receiver in ends if sender != receiver]
        for pair in pairs:
            sums[pair] += rate / len(pairs)
    return dict(sums)


def host_link_loads(demands: Demands, wiring: Wiring) -> dict[Link, float]:
    """The load of each direction of the hosts' links that have a capacity. No routing changes it.

    The demands may name hosts, or switches, whose hosts share them equally.
    """
    limited = [(host, host.capacity) for host in wiring.hosts if host.capacity]
    if not limited:
        return {}
    sent: dict[str, float] = defaultdict(float)
    received: dict[str, float] = defaultdict(float)
    for (source, destination), rate in demands.items():
        sent[source] += rate
        received[destination] += rate
    loads = {}
    for host, capacity in limited:
        sharing = len(wiring.hosts_at[host.node])
        uplink = Link(host.name, host.node, capacity)
        downlink = Link(host.node, host.name, capacity)
        loads[uplink] = sent[host.name] + sent[host.node] / sharing
        loads[downlink] = received[host.name] + received[host.node] / sharing
    return loads
