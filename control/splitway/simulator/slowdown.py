"""Slowdown: a flow's completion time over what it would take alone on its idle shortest path."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.model.network import Network
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.records import FlowRecords
from splitway.simulator.engine.tcp import windows

Floats = NDArray[np.float64]

_FLOWS_AT_ONCE = 1 << 15  # which keeps the temporary arrays in the cache
_TCP_HEADERS = headers.TRANSPORT_START + headers.TCP_BYTES
_UDP_HEADERS = headers.TRANSPORT_START + headers.UDP_BYTES


class _Paths(NamedTuple):
    """An idle path for each flow. The last two are the seconds that a byte takes to send."""

    delay: Floats
    on_all_links: Floats
    on_slowest_link: Floats

    def crossing(self, frame_bytes: Floats | int) -> Floats:
        """The seconds from end to end of one frame, which each switch stores and forwards."""
        return self.delay + frame_bytes * self.on_all_links


def slowdowns(scenario: Scenario, records: FlowRecords) -> Floats:
    """Each flow's slowdown. That of an unfinished flow is the least that it can be."""
    found = np.ones(len(records))  # which stays where a flow needs no time, or has no path
    if not len(records):
        return found
    paths = _IdlePaths(scenario)
    for first in range(0, len(records), _FLOWS_AT_ONCE):
        rows = slice(first, first + _FLOWS_AT_ONCE)
        flows = records[rows]
        ideal = _ideal_times(scenario.traffic, paths, flows)
        np.divide(flows.seconds, ideal, out=found[rows], where=ideal > 0)
    return found


class _IdlePaths:
    """The shortest paths between hosts by the links' weights, and of equal ones the quickest."""

    def __init__(self, scenario: Scenario) -> None:
        self._network = scenario.site.network
        self._frame_bytes = scenario.traffic.segment + _TCP_HEADERS
        hosts = scenario.site.wiring.hosts
        edges = {node: number for number, node in enumerate(scenario.site.wiring.hosts_at)}
        self._edges = list(edges)
        self._edge_of = np.array([edges[host.node] for host in hosts])
        self._host_delays = np.array(
            [host.delay or scenario.traffic.access_delay for host in hosts]
        )
        self._host_byte_times = np.array([_byte_time(host.capacity) for host in hosts])
        self._is_known = np.zeros(len(edges), bool)
        self._between_edges = np.zeros((len(_Paths._fields), len(edges), len(edges)))

    def between(self, senders: NDArray[np.integer], receivers: NDArray[np.integer]) -> _Paths:
        """The path from each sender to its receiver, with the two hosts' own links."""
        sources = self._edge_of[senders]
        for source in np.unique(sources[~self._is_known[sources]]):
            reached = _paths_from(self._network, self._edges[source], self._frame_bytes)
            no_path = (math.nan,) * len(_Paths._fields)
            rows = [reached.get(edge, no_path) for edge in self._edges]
            self._between_edges[:, source] = np.transpose(rows)
            self._is_known[source] = True
        pairs = sources * len(self._edges) + self._edge_of[receivers]
        core = _Paths(*(table.take(pairs) for table in self._between_edges))
        first = self._host_byte_times[senders]
        last = self._host_byte_times[receivers]
        return _Paths(
            delay=core.delay + self._host_delays[senders] + self._host_delays[receivers],
            on_all_links=core.on_all_links + first + last,
            on_slowest_link=np.maximum(core.on_slowest_link, np.maximum(first, last)),
        )


def _byte_time(capacity: float | None) -> float:
    return 8e-6 / capacity if capacity else 0.0


def _paths_from(network: Network, source: str, frame_bytes: int) -> dict[str, Sequence[float]]:
    """The fields of `_Paths` for each node that `source` reaches, by Dijkstra's algorithm."""
    reached: dict[str, Sequence[float]] = {}
    best: dict[str, tuple[float, float]] = {}
    frontier = [((0.0, 0.0), source, (0.0, 0.0, 0.0))]
    while frontier:
        (weight, seconds), node, path = heapq.heappop(frontier)
        if node in reached:
            continue
        reached[node] = path
        delay, on_all_links, on_slowest_link = path
        for index in network.links_from[node]:
            link = network.links[index]
            if link.dst in reached:
                continue
            byte_time = _byte_time(link.capacity)
            length = weight + link.weight, seconds + link.delay + frame_bytes * byte_time
            if length < best.get(link.dst, (math.inf, 0.0)):
                best[link.dst] = length
                longer = (
                    delay + link.delay,
                    on_all_links + byte_time,
                    max(on_slowest_link, byte_time),
                )
                heapq.heappush(frontier, (length, link.dst, longer))
    return reached


def _ideal_times(traffic: TrafficSettings, paths: _IdlePaths, flows: FlowRecords) -> Floats:
    """The seconds that each flow would take alone, or NaN if it has no path."""
    sizes = flows.sizes.astype(float)
    whole = np.floor(np.maximum(sizes - 1, 0) / traffic.segment)  # the segments before the last
    last_bytes = np.maximum(sizes - whole * traffic.segment, headers.STAMP_BYTES)
    out = paths.between(flows.senders, flows.receivers)
    ideal = _udp_times(traffic, out, whole, last_bytes)
    if flows.is_tcp.any():
        back = paths.between(flows.receivers, flows.senders)
        np.copyto(ideal, _tcp_times(traffic, out, back, whole, last_bytes), where=flows.is_tcp)
    return ideal


def _udp_times(traffic: TrafficSettings, out: _Paths, whole: Floats, last_bytes: Floats) -> Floats:
    """Until all has arrived, of datagrams that go at `flow_rate` or at the slowest link's rate."""
    frame = traffic.segment + _UDP_HEADERS
    gap = np.maximum(frame * out.on_slowest_link, traffic.segment * _byte_time(traffic.flow_rate))
    last = whole * gap + out.crossing(last_bytes + _UDP_HEADERS)
    # A short last datagram crosses more quickly, but cannot overtake the one before it.
    before_last = (whole - 1) * gap + out.crossing(frame)
    return np.where(whole > 0, np.maximum(last, before_last), last)


def _tcp_times(
    traffic: TrafficSettings, out: _Paths, back: _Paths, whole: Floats, last_bytes: Floats
) -> Floats:
    """From the SYN to the last acknowledgement, with a slow start that loses nothing."""
    frame = traffic.segment + _TCP_HEADERS
    gap = frame * out.on_slowest_link
    ack = back.crossing(_TCP_HEADERS)
    rtt = out.crossing(frame) + ack
    initial_window, largest_window = windows(traffic)

    def sent_at(segment: Floats) -> Floats:
        """Each window starts one RTT after the last, unless the slowest link is still busy."""
        time = np.zeros(len(segment))
        window = min(initial_window, largest_window)
        first = 0
        rounds = 0
        while window < largest_window and first <= segment.max():
            in_turn = rounds * rtt + (segment - first) * gap
            np.maximum(time, in_turn, out=time, where=segment >= first)
            first += window
            rounds += 1
            window = min(2 * window, largest_window)
        full_rounds, place = np.divmod(segment - first, window)
        in_turn = rounds * rtt + full_rounds * np.maximum(rtt, window * gap) + place * gap
        return np.where(segment >= first, np.maximum(time, in_turn), time)

    handshake = out.crossing(_TCP_HEADERS) + ack
    last = sent_at(whole) + out.crossing(last_bytes + _TCP_HEADERS) + ack
    before_last = sent_at(whole - 1) + rtt
    return handshake + np.where(whole > 0, np.maximum(last, before_last), last)
