"""A snapshot in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from splitway.controller.core.rounds import RoundTimes
from splitway.model.drains import DrainState
from splitway.service.snapshot import Snapshot

_Rows = Iterable[Mapping[str, Any]]


def metrics_text(snapshot: Snapshot | None, round_times: Mapping[str, RoundTimes]) -> bytes:
    """The page at `/metrics`. A controller on standby has no snapshot."""

    class OneScrape(Collector):
        def collect(self) -> Iterator[Metric]:
            yield GaugeMetricFamily("splitway_primary", "Whether it is in charge", bool(snapshot))
            rounds = [{"agent": name, **vars(times)} for name, times in round_times.items()]
            yield _family("rounds_total", "Rounds made", rounds, "count", "agent")
            yield _family("round_seconds_total", "Time in rounds", rounds, "seconds", "agent")
            if snapshot:
                yield from _fabric_metrics(snapshot)

    registry = CollectorRegistry()
    registry.register(OneScrape())
    return generate_latest(registry)


def _fabric_metrics(snapshot: Snapshot) -> Iterator[Metric]:
    yield GaugeMetricFamily("splitway_problems", "Open problems", len(snapshot["problems"]))
    help_text = "Entries written since it last took charge or reloaded"
    yield _family("entries_written_total", help_text, [snapshot], "entries_written")
    switches = [switch for switch in snapshot["switches"] if not switch["legacy"]]
    yield _family("switch_up", "Whether the switch answers and is in use", switches, "up", "node")
    yield _family("switch_drained", "Whether the switch is drained", switches, "drained", "node")
    yield from _link_metrics(snapshot["links"])
    yield from _drain_metrics(snapshot.get("drained", ()))
    yield from _split_metrics(snapshot["splits"])
    yield from _table_metrics(snapshot["switches"])
    yield _drop_metric(switches)
    if snapshot.get("interfaces"):
        yield from _neighbor_metrics(snapshot["interfaces"], snapshot["neighbors"])
    if snapshot.get("recorded"):
        figures = [{"figure": name, **tally} for name, tally in snapshot["recorded"].items()]
        yield _family("recorded", "The last value that a plug-in noted", figures, "last", "figure")


def _link_metrics(links: _Rows) -> Iterator[Metric]:
    link = ("src", "dst", "port")
    yield _family("link_up", "Whether the link is in use", links, "up", *link)
    yield _family("link_drained", "Whether the link is drained", links, "drained", *link)
    yield _family("link_loss_ratio", "What a lossy link was found to lose", links, "loss", *link)
    yield _family("link_capacity_mbps", "The link's capacity", links, "capacity", *link)
    help_text = "Bytes that arrived over the link, or toward an OSPF router those offered to it"
    yield _family("link_bytes_total", help_text, links, "bytes", *link)
    yield _family("link_watched", "Whether its switch watches it", links, "watched", *link)
    yield _family("link_detoured", "Whether its switch has given it up", links, "detoured", *link)
    yield _family("link_alarms_total", "Times that its switch gave it up", links, "alarms", *link)
    help_text = "Times that it fell silent, but too briefly for an alarm"
    yield _family("link_pauses_total", help_text, links, "pauses", *link)
    help_text = "Packets that its switch sent another way"
    yield _family("link_detoured_packets_total", help_text, links, "detoured_packets", *link)


def _drain_metrics(drains: _Rows) -> Iterator[Metric]:
    states = [
        {"drain": drain["name"], "state": state, "holds": drain["state"] == state}
        for drain in drains
        for state in DrainState
    ]
    help_text = "Whether a drained link or switch is draining, empty, or needed"
    yield _family("drain_state", help_text, states, "holds", "drain", "state")


def _neighbor_metrics(interfaces: _Rows, neighbors: _Rows) -> Iterator[Metric]:
    port = ("node", "port")
    states = [
        {**interface, "state": state, "count": count}
        for interface in interfaces
        for state, count in interface["neighbors"].items()
    ]
    yield _family("neighbors", "An interface's neighbours", states, "count", *port, "state")
    yield _family("neighbor_limit", "The hosts that it may resolve", interfaces, "limit", *port)
    yield _family("held_packets", "Packets that wait for ARP", interfaces, "held_packets", *port)
    yield _family("arp_requests_total", "ARP requests sent", interfaces, "arp_requests", *port)
    next_hops = [{**row, "up": row["state"] != "failed"} for row in neighbors if row["is_next_hop"]]
    yield _family("next_hop_up", "Whether it answers ARP", next_hops, "up", *port, "address")


def _split_metrics(splits: _Rows) -> Iterator[Metric]:
    hop = ("node", "group", "port", "label")
    yield _family("hop_wanted_share", "The share that a hop should get", splits, "wanted", *hop)
    yield _family("hop_bytes_total", "Bytes that a hop got", splits, "bytes", *hop)


def _table_metrics(switches: _Rows) -> Iterator[Metric]:
    tables = [
        {"node": switch["node"], "table": table, "entries": entries, "size": size}
        for switch in switches
        for table, (entries, size) in switch["tables"].items()
    ]
    yield _family("table_entries", "Entries in the table", tables, "entries", "node", "table")
    yield _family("table_size", "Entries that the table can hold", tables, "size", "node", "table")


def _drop_metric(switches: _Rows) -> Metric:
    drops = [
        {"node": switch["node"], "reason": reason, "packets": packets}
        for switch in switches
        for reason, packets in switch["drops"].items()
    ]
    help_text = "Packets that the pipeline or the controller dropped, and not those lost in a queue"
    return _family("drops_total", help_text, drops, "packets", "node", "reason")


def _family(name: str, help_text: str, rows: _Rows, value: str, *labels: str) -> Metric:
    """A metric with a sample for each row that has a number. `value` and `labels` are its keys."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"splitway_{name}", help_text, labels=labels)
    for row in rows:
        number = row.get(value)
        if isinstance(number, int | float):
            label_values = ["" if row[key] is None else str(row[key]) for key in labels]
            family.add_metric(label_values, number)
    return family
