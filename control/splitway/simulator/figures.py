"""A simulation's figures: what each is of, and how people see it."""

import math
from typing import NamedTuple

from splitway.simulator.results import Simulation

FLOW_SIZES = {"small": "Flows up to 100 kB", "large": "Flows from 1 MB"}
UNFINISHED_TITLE = "Flows that never finished"
AT_LEAST = "≥ "

_NOISE = 1e-6
_UNITS_THAT_SCALE = ("Mbit/s", "ms", "s")


class Measure(NamedTuple):
    """One of the figures: its key in JSON, and how it is shown (times `factor`, to `digits`)."""

    key: str
    title: str
    unit: str
    digits: int = 0
    factor: float = 1

    def text(self, value: float | None) -> str:
        """A value with its unit. A small one is never rounded so that it looks like zero."""
        if value is None:
            return "none arrived"
        shown = value * self.factor
        digits = self.digits
        if self.unit == "%" and _NOISE <= shown < 10**-digits / 2:
            return f"< {10**-digits}%"
        if self.unit == "ms" and shown >= _NOISE:
            digits = max(digits, 1 - math.floor(math.log10(shown)))
        gap = "" if self.unit in ("", "%") else " "
        return f"{shown:,.{digits}f}{gap}{self.unit}"


MEASURES = (
    Measure("measured_mlu", "Busiest link, mean carried", "%", 1, 100),
    Measure("peak_mlu", "Busiest link, peak carried", "%", 1, 100),
    Measure("offered_mlu", "Busiest link, mean offered", "%", 1, 100),
    Measure("goodput", "Goodput", "Mbit/s", 2),
    Measure("dropped_percent", "Packets dropped", "%", 2),
    Measure("reordered_percent", "Packets reordered", "%", 2),
    Measure("delay", "Mean delay", "ms", 1, 1000),
    Measure("longest_queueing_delay", "Mean delay in the longest queue", "ms", 1, 1000),
    Measure("deviation_percent", "Deviation from the wanted shares", "%", 2),
    Measure("control_messages", "Control messages a second", "", 1),
    Measure("supervision_messages", "Supervision messages a second", "", 1),
)


def figures(result: Simulation) -> dict[str, float | None]:
    """The headline figures, by their keys in JSON. If no data arrived, there is no delay."""
    delivery = result.delivery
    return {
        "measured_mlu": result.measured_mlu,
        "peak_mlu": result.peak_mlu,
        "offered_mlu": result.offered_mlu,
        "goodput": result.goodput,
        "dropped_percent": 100 * result.dropped_fraction,
        "reordered_percent": 100 * delivery.reordered / (delivery.received or 1),
        "delay": delivery.delay / delivery.received if delivery.received else None,
        "longest_queueing_delay": max(result.queueing_delays, default=0.0),
        "deviation_percent": 100 * result.deviation,
        "control_messages": sum(result.messages.values()) / result.seconds,
        "supervision_messages": result.supervision_messages / result.seconds,
    }


def title_at_scale(title: str, unit: str, rate_scale: float) -> str:
    """A figure's title, which says so if it is a rate or a time of a scaled network."""
    return f"{title}, at scaled rates" if rate_scale != 1 and unit in _UNITS_THAT_SCALE else title


def scale_remark(rate_scale: float) -> str:
    """The footnote for a table whose rates were scaled."""
    return (
        f"Capacities and demands were {rate_scale:.3g} times the scenario's, "
        "so rates and times are not its own."
    )
