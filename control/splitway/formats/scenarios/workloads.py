"""Traffic that is a load, a pattern or a trace, and the demands that planners see of it."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.errors import suggestion
from splitway.formats.files.document import Document
from splitway.formats.traffic.traces import read_trace
from splitway.model.flow_sizes import FlowSizes
from splitway.model.flows import FlowTrace
from splitway.model.host_demands import between_switches
from splitway.model.martians import is_martian
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Demands
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.notes import Notes
from splitway.traffic.patterns import AllToAll, fixed_pairs
from splitway.traffic.sizes import draw_sizes

_SHORTEST_TRACE = 1e-4  # seconds


class Workload(NamedTuple):
    """A site with the demands of its traffic, and that traffic with the duration of its trace."""

    site: Site
    traffic: TrafficSettings


def read_workload(
    document: Document,
    site: Site,
    traffic: TrafficSettings,
    sizes: FlowSizes | None,
    folder: Path,
    seed: int,
) -> Workload:
    """Apply a `load`, a `pattern` or `flows`. `seed` draws a permutation's or an incast's hosts."""
    notes = Notes()
    if traffic.flows:
        return _of_trace(
            site, traffic, read_trace(folder / traffic.flows, site.wiring, notes), notes
        )
    _check_hosts(document, site, traffic)
    if traffic.load:
        return Workload(_at_load(site, traffic, traffic.load, seed), traffic)
    burst = _one_burst(site, traffic, sizes or traffic.pareto_sizes, seed)
    return _of_trace(site, traffic, burst, notes)


def check_virtual_addresses(document: Document, site: Site, traffic: TrafficSettings) -> None:
    """Raise unless each stands for some hosts, and no host is behind two."""
    hosts = {host.name for host in site.wiring.hosts}
    taken = set()
    for address, names in traffic.virtual_addresses.items():
        place = ("traffic", "virtual_addresses", str(address))
        if is_martian(int(address)):
            raise document.error(place, "no flow can be sent to this address")
        if not names:
            raise document.error(place, "list the hosts that it stands for")
        for name in names:
            if name not in hosts:
                raise document.error(place, f"there is no host {name}" + suggestion(name, hosts))
            if name in taken:
                raise document.error(place, f"{name} has a virtual address already")
            taken.add(name)


def _check_hosts(document: Document, site: Site, traffic: TrafficSettings) -> None:
    hosts = site.wiring.hosts
    pattern = traffic.pattern
    place = ("traffic", "pattern")
    if len(hosts) < 2:
        raise document.error(["traffic"], "a pattern needs at least two hosts")
    if pattern.kind == "cross_rack" and len(site.wiring.hosts_at) < 2:
        raise document.error(place, "all the hosts are on one switch, so there is no other rack")
    if pattern.senders and pattern.senders >= len(hosts):
        cause = f"there are {len(hosts):,} hosts, so at most {len(hosts) - 1:,} senders"
        raise document.error((*place, "senders"), cause)
    unlimited = [host.name for host in hosts if not host.capacity]
    if traffic.load and unlimited:
        cause = f"a load is a share of the hosts' links, but {unlimited[0]} has no capacity"
        raise document.error(["traffic", "load"], f"{cause}; give it one in hosts, or give demands")


def _at_load(site: Site, traffic: TrafficSettings, load: float, seed: int) -> Site:
    pattern = traffic.pattern
    if not pattern.has_fixed_pairs:
        spread = AllToAll(site.wiring, is_cross_rack=pattern.kind == "cross_rack")
        return replace(site, demands=spread.demands(load), host_demands={})
    pairs = fixed_pairs(site.wiring.hosts, pattern, seed)
    if pattern.kind == "incast":
        shares = [_capacity_of(receiver) / len(pairs) for _, receiver in pairs]
    else:
        shares = [min(map(_capacity_of, pair)) for pair in pairs]
    names = [(sender.name, receiver.name) for sender, receiver in pairs]
    by_host = {pair: load * share for pair, share in zip(names, shares, strict=True)}
    switch_of = {host.name: host.node for host in site.wiring.hosts}
    return replace(site, demands=between_switches(by_host, switch_of), host_demands=by_host)


def _capacity_of(host: Host) -> float:
    return host.capacity or math.inf


def _one_burst(site: Site, traffic: TrafficSettings, sizes: FlowSizes, seed: int) -> FlowTrace:
    """A flow for each of a pattern's pairs, all of which start as the warm-up ends."""
    hosts = site.wiring.hosts
    numbers = {host.name: number for number, host in enumerate(hosts)}
    pairs = fixed_pairs(hosts, traffic.pattern, seed)
    return FlowTrace(
        starts=np.full(len(pairs), traffic.warmup),
        senders=np.array([numbers[sender.name] for sender, _ in pairs]),
        receivers=np.array([numbers[receiver.name] for _, receiver in pairs]),
        sizes=draw_sizes([(1, sizes)], len(pairs), np.random.default_rng([seed, 2])),
    )


def _of_trace(site: Site, traffic: TrafficSettings, trace: FlowTrace, notes: Notes) -> Workload:
    megabits = trace.sizes * 8e-6 / traffic.payload_share
    if "duration" not in traffic.model_fields_set:
        duration = _rounded_up(max(_time_needed(site, trace, megabits), 2 * traffic.warmup))
        traffic = traffic.model_copy(update={"duration": duration})
    in_time = int(trace.starts.searchsorted(traffic.duration))
    notes.count("left out {n} flow{s} that would start after the duration", len(trace) - in_time)
    megabits[in_time:] = 0
    if site.demands or site.host_demands:
        notes.add("the demands are only planned for, and the flows of the trace are sent")
    else:
        site = replace(site, demands=_mean_demands(site, trace, megabits / traffic.duration))
    return Workload(replace(site, trace=trace, assumptions=(*site.assumptions, *notes)), traffic)


def _time_needed(site: Site, trace: FlowTrace, megabits: NDArray[np.float64]) -> float:
    """The least time in which the hosts' links could carry a trace.

    A host without a capacity counts as being as fast as the fastest link.
    """
    hosts = site.wiring.hosts
    fastest = max((link.capacity for link in site.network.links), default=math.inf)
    capacities = np.array([host.capacity or fastest for host in hosts])
    ends = [_SHORTEST_TRACE]
    for at in (trace.senders, trace.receivers):
        seconds = megabits / capacities[at]
        ends.append((trace.starts + seconds).max())
        ends.append(trace.starts[0] + np.bincount(at, seconds).max())
    return float(max(ends))


def _rounded_up(seconds: float) -> float:
    """The next number above that has two significant digits."""
    step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{(math.floor(seconds / step + 1e-6) + 1) * step:.2g}")


def _mean_demands(site: Site, trace: FlowTrace, rates: NDArray[np.float64]) -> Demands:
    """The sums, between switches, of a rate for each flow."""
    nodes = list(site.wiring.hosts_at)
    rows = {node: row for row, node in enumerate(nodes)}
    row_of_host = np.array([rows[host.node] for host in site.wiring.hosts])
    sums = np.zeros((len(nodes), len(nodes)))
    np.add.at(sums, (row_of_host[trace.senders], row_of_host[trace.receivers]), rates)
    np.fill_diagonal(sums, 0)
    return DemandMatrix(nodes, nodes, sums)
