"""Simulations, for people and for programs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from splitway.model.events import EventResult
from splitway.simulation.results import Simulation
from splitway.simulator.delivery import Completion


class Figure(NamedTuple):
    """A key in JSON. People see its value times `factor`, with `digits` decimals."""

    key: str
    title: str
    unit: str
    digits: int
    factor: float = 1

    def text(self, value: float) -> str:
        """With its unit."""
        gap = " " * (self.unit not in ("", "%"))
        return f"{value * self.factor:,.{self.digits}f}{gap}{self.unit}"


FIGURES = (
    Figure("measured_mlu", "Busiest link", "%", 1, 100),
    Figure("goodput", "Goodput", "Mbit/s", 2),
    Figure("dropped_percent", "Packets dropped", "%", 2),
    Figure("reordered_percent", "Packets reordered", "%", 2),
    Figure("delay", "Mean delay", "ms", 1, 1000),
    Figure("longest_queueing_delay", "Mean delay in the longest queue", "ms", 1, 1000),
    Figure("deviation_percent", "Deviation from the wanted shares", "%", 2),
    Figure("control_messages", "Control messages a second", "", 1),
    Figure("supervision_messages", "Supervision messages a second", "", 1),
)
_LINK_KEYS = ("capacity", "load", "packets", "queueing_delay")
FLOW_SIZES = {"small": "Flows up to 100 kB", "large": "Flows from 1 MB"}


def figures(result: Simulation) -> dict[str, float]:
    """The headline figures, by their keys in JSON."""
    delivery = result.delivery
    return {
        "measured_mlu": result.measured_mlu,
        "goodput": result.goodput,
        "dropped_percent": 100 * sum(result.drops.values()) / (delivery.sent or 1),
        "reordered_percent": 100 * delivery.reordered / (delivery.received or 1),
        "delay": delivery.delay / (delivery.received or 1),
        "longest_queueing_delay": max(result.queueing_delays, default=0.0),
        "deviation_percent": 100 * result.deviation,
        "control_messages": sum(result.messages.values()) / result.seconds,
        "supervision_messages": result.supervision_messages / result.seconds,
    }


def as_json(result: Simulation) -> dict[str, object]:
    """The object that `splitway simulate --json` prints."""
    by_link = result.capacities, result.loads, result.link_packets, result.queueing_delays
    links = zip(result.scenario.site.network.links, zip(*by_link, strict=True), strict=True)
    return {
        **figures(result),
        "drops": result.drops,
        "pin_events": result.pin_events,
        "flow_completion": {name: vars(each) for name, each in result.completions.items()},
        "events": [vars(event) for event in result.events],
        "log": [vars(entry) for entry in result.log],
        "links": [
            {"src": link.src, "dst": link.dst, **dict(zip(_LINK_KEYS, values, strict=True))}
            for link, values in links
        ],
        "splits": [
            {
                "node": split.node,
                "group": split.group,
                "ports": [hop.next_hop for hop in split.wanted],
                "wanted": list(split.wanted.values()),
                "measured": list(split.measured.values()),
            }
            for split in result.splits
        ],
    }


def plugin_faults(result: Simulation) -> list[str]:
    """What went wrong in a planner or a balancer. The figures are then not its own."""
    faults = (
        x for x in result.log if x.level == "warning" and x.subject in ("planner", "balancer")
    )
    return list(dict.fromkeys(entry.message for entry in faults))


def summary_rows(results: Mapping[str, Simulation]) -> list[list[str]]:
    """One row for each figure: its title, and its value in each simulation."""
    columns = [figures(result) for result in results.values()]
    rows = [[f.title, *(f.text(each[f.key]) for each in columns)] for f in FIGURES]
    for name, title in FLOW_SIZES.items():
        times = [result.completions[name] for result in results.values()]
        if any(each.finished for each in times):
            rows.append([f"{title}: median, p99", *map(_completion_text, times)])
    for reason in sorted({reason for result in results.values() for reason in result.drops}):
        counts = (f"{result.drops.get(reason, 0):,}" for result in results.values())
        rows.append([f"Drops: {reason}", *counts])
    return rows


def event_table(results: Mapping[str, Sequence[EventResult]]) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each event with what it cost in each run."""
    names = [f", {name}" if len(results) > 1 else "" for name in results]
    headers = [f"{figure}{name}" for name in names for figure in ("Lost packets", "Outage")]
    rows = [
        [f"{runs[0].at:g} s", runs[0].event]
        + [cell for each in runs for cell in (f"{each.lost_packets:,}", f"{each.outage:.3f} s")]
        for runs in zip(*results.values(), strict=True)
    ]
    return ["At", "Event", *headers], rows


def _completion_text(times: Completion) -> str:
    """Where many flows did not finish, the times of the others say too little."""
    text = f"{times.median:.3g} s, {times.p99:.3g} s" if times.finished else "none finished"
    share = times.unfinished / (times.finished + times.unfinished or 1)
    return f"{text} ({share:.0%} unfinished)" if times.finished and share >= 0.01 else text
