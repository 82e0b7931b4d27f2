"""A simulation's figures: what each is of, and how people see it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from splitway.model.scenario import Scenario
from splitway.model.settings.tcp import TcpKind, TcpSettings
from splitway.simulator.results import Simulation
from splitway.units.times import time_text, time_unit

FLOW_SIZES = {"all": "of all sizes", "small": "up to 100 kB", "large": "from 1 MB"}
UNFINISHED_TITLE = "Flows that never finished"
SLOWDOWN_UNIT = "times the ideal"
AT_LEAST = "≥ "
NOT_MEASURED = "n/a"

_NOISE = 1e-6
_UNITS_THAT_SCALE = ("Mbit/s", "s", SLOWDOWN_UNIT)


class Measure(NamedTuple):
    """One of the figures: its key in JSON, and how it is shown (times `factor`, to `digits`).

    One whose unit is `s` is shown in whatever unit of time suits its values.
    """

    key: str
    title: str
    unit: str
    digits: int = 0
    factor: float = 1

    def text(self, value: float | None) -> str:
        """A value with its unit. A small one is never rounded so that it looks like zero."""
        if value is None:
            return "none arrived" if self.key == "delay" else NOT_MEASURED
        if self.unit == "s":
            return time_text(value)
        shown = value * self.factor
        digits = self.digits
        if self.unit == "%" and _NOISE <= shown < 10**-digits / 2:
            return f"< {10**-digits}%"
        gap = "" if self.unit in ("", "%") else " "
        return f"{shown:,.{digits}f}{gap}{self.unit}"

    def suited_to(self, values: Iterable[float]) -> Self:
        """With one unit for all these values: for a time, that of the least which is not 0."""
        if self.unit != "s":
            return self
        unit, factor = time_unit(min(filter(None, values), default=0))
        return self._replace(unit=unit, factor=factor)


MEASURES = (
    Measure("measured_mlu", "Busiest link, mean carried", "%", 1, 100),
    Measure("peak_mlu", "Busiest link, peak carried", "%", 1, 100),
    Measure("offered_mlu", "Busiest link, mean offered", "%", 1, 100),
    Measure("host_mlu", "Busiest host link, mean carried", "%", 1, 100),
    Measure("goodput", "Goodput", "Mbit/s", 2),
    Measure("dropped_percent", "Packets dropped", "%", 2),
    Measure("reordered_percent", "Packets reordered", "%", 2),
    Measure("delay", "Mean delay", "s"),
    Measure("longest_queueing_delay", "Mean delay in the longest queue", "s"),
    Measure("deviation_percent", "Deviation from the wanted shares", "%", 2),
    Measure("control_messages", "Control messages a second", "", 1),
    Measure("supervision_messages", "Supervision messages a second", "", 1),
)


def figures(result: Simulation) -> dict[str, float | None]:
    """The headline figures, by their keys in JSON. If no data arrived, there is no delay.

    Under a user's program, Splitway wants no shares and supervises nothing. One switch
    alone then has no busiest link either.
    """
    is_own = result.program is None
    delivery = result.delivery
    has_links = is_own or bool(result.loads)
    return {
        "measured_mlu": result.measured_mlu if has_links else None,
        "peak_mlu": result.peak_mlu if has_links else None,
        "offered_mlu": result.offered_mlu if has_links else None,
        "host_mlu": result.host_mlu,
        "goodput": result.goodput,
        "dropped_percent": 100 * result.dropped_fraction,
        "reordered_percent": 100 * delivery.reordered / (delivery.received or 1),
        "delay": delivery.delay / delivery.received if delivery.received else None,
        "longest_queueing_delay": result.longest_queueing_delay,
        "deviation_percent": 100 * result.deviation if is_own else None,
        "control_messages": sum(result.messages.values()) / result.seconds,
        "supervision_messages": result.supervision_messages / result.seconds if is_own else None,
    }


def marking_threshold(result: Simulation) -> int | None:
    """The queue from which Splitway's pipeline marks ECN. A user's program has its own rule."""
    return None if result.program else result.scenario.traffic.marking_threshold


def sizes_to_show(counts: Iterable[Mapping[str, int]]) -> list[str]:
    """Those of `FLOW_SIZES` that say something, from each run's number of flows by size."""
    totals: Counter[str] = Counter()
    for by_size in counts:
        totals.update(by_size)
    classes = [size for size in FLOW_SIZES if size != "all" and totals[size]]
    is_one_class = totals["all"] in (0, *(totals[size] for size in classes))
    return classes if is_one_class else ["all", *classes]


def tcp_name(scenario: Scenario) -> TcpKind | None:
    """The `kind` of the hosts' TCP, or None if they send UDP."""
    traffic = scenario.traffic
    if traffic.kind != "tcp" or scenario.site.flows:
        return None
    return traffic.tcp.kind if traffic.tcp else "reno"


def tcp_remark(kinds: Iterable[TcpKind]) -> str:
    """The footnote that names the TCP in use."""
    names = (TcpSettings(kind=kind).name for kind in dict.fromkeys(kinds))
    return f"The hosts' TCP is {' or '.join(names)}."


def title_at_scale(title: str, unit: str, rate_scale: float) -> str:
    """A figure's title, which says so if it is a rate or a time of a scaled network."""
    return f"{title}, at scaled rates" if rate_scale != 1 and unit in _UNITS_THAT_SCALE else title


def scale_remark(rate_scale: float) -> str:
    """The footnote for a table whose rates were scaled."""
    return (
        f"Capacities and demands were {rate_scale:.3g} times the scenario's, "
        "so rates and times are not its own."
    )
