"""A snapshot in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from splitway.controller.core.rounds import RoundTimes
from splitway.service.snapshot import Snapshot

_Rows = Iterable[Mapping[str, object]]


def metrics_text(snapshot: Snapshot | None, round_times: Mapping[str, RoundTimes]) -> bytes:
    """The page. A controller on standby has no snapshot."""

    class Once(Collector):
        def collect(self) -> Iterator[Metric]:
            yield GaugeMetricFamily("splitway_primary", "Whether it is in charge", bool(snapshot))
            rounds = [{"agent": name, **vars(times)} for name, times in round_times.items()]
            yield _family("rounds_total", "Rounds made", rounds, "count", "agent")
            yield _family("round_seconds_total", "Time in rounds", rounds, "seconds", "agent")
            yield from _of_fabric(snapshot) if snapshot else ()

    registry = CollectorRegistry()
    registry.register(Once())
    return generate_latest(registry)


def _of_fabric(snapshot: Snapshot) -> Iterator[Metric]:
    links, splits, switches = (snapshot[key] for key in ("links", "splits", "switches"))
    link = ("src", "dst", "port")
    hop = ("node", "group", "port", "label")
    tables = [
        {"node": switch["node"], "table": table, "entries": entries, "size": size}
        for switch in switches
        for table, (entries, size) in switch["tables"].items()
    ]
    drops = [
        {"node": switch["node"], "reason": reason, "packets": packets}
        for switch in switches
        if not switch["legacy"]
        for reason, packets in switch["drops"].items()
    ]
    yield GaugeMetricFamily("splitway_problems", "Open problems", len(snapshot["problems"]))
    meaning = "Entries written since it last took charge or reloaded"
    yield _family("entries_written_total", meaning, [snapshot], "entries_written")
    own = [switch for switch in switches if not switch["legacy"]]
    yield _family("switch_up", "Whether the switch answers and is in use", own, "up", "node")
    yield _family("link_up", "Whether the link is in use", links, "up", *link)
    yield _family("link_loss_ratio", "What a lossy link was found to lose", links, "loss", *link)
    yield _family("link_capacity_mbps", "The link's capacity", links, "capacity", *link)
    meaning = "Bytes that arrived over the link, or toward an OSPF router those offered to it"
    yield _family("link_bytes_total", meaning, links, "bytes", *link)
    yield _family("link_watched", "Whether its switch watches it", links, "watched", *link)
    yield _family("link_detoured", "Whether its switch has given it up", links, "detoured", *link)
    yield _family("link_alarms_total", "Times that its switch gave it up", links, "alarms", *link)
    meaning = "Packets that its switch sent another way"
    yield _family("link_detoured_packets_total", meaning, links, "detoured_packets", *link)
    yield _family("hop_wanted_share", "The share that a hop should get", splits, "wanted", *hop)
    yield _family("hop_bytes_total", "Bytes that a hop got", splits, "bytes", *hop)
    yield _family("table_entries", "Entries in the table", tables, "entries", "node", "table")
    yield _family("table_size", "Entries that the table can hold", tables, "size", "node", "table")
    meaning = "Packets that the pipeline or the controller dropped, and not those lost in a queue"
    yield _family("drops_total", meaning, drops, "packets", "node", "reason")


def _family(name: str, meaning: str, rows: _Rows, value: str, *labels: str) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"splitway_{name}", meaning, labels=labels)
    for row in rows:
        if isinstance(number := row[value], int | float):
            family.add_metric(["" if row[key] is None else str(row[key]) for key in labels], number)
    return family
