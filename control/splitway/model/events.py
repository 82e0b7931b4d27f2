"""Changes that a scenario makes to its network while it runs. Times count from the start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from splitway.model.drains import Drain
from splitway.model.network import Demands


@dataclass(frozen=True)
class LinkEvent:
    """A change to the `links` with these indices. Values that are None stay as they were."""

    at: float
    name: str
    links: tuple[int, ...]
    is_up: bool | None = None
    loss: float | None = None
    capacity: float | None = None
    mtu: int | None = None


@dataclass(frozen=True)
class SwitchEvent:
    """A switch goes down, or comes up blank."""

    at: float
    node: str
    is_up: bool


@dataclass(frozen=True)
class HostEvent:
    """The `hosts` stop answering and sending, or start again. Their links stay up."""

    at: float
    name: str
    hosts: tuple[str, ...]
    is_up: bool


@dataclass(frozen=True)
class ControllerEvent:
    """The controller dies, or a new one starts."""

    at: float
    is_up: bool


@dataclass(frozen=True)
class DemandsEvent:
    """The traffic changes. The controller is not told. The demands are by node, or all by host."""

    at: float
    demands: Demands


@dataclass(frozen=True)
class DrainEvent:
    """The controller is told, as by a reload, that these are drained and all else is restored."""

    at: float
    drained: tuple[Drain, ...]


Event = LinkEvent | SwitchEvent | HostEvent | ControllerEvent | DemandsEvent | DrainEvent


@dataclass(frozen=True)
class EventResult:
    """What an event cost. `outage` is the seconds from it to the last packet that was lost to it.

    If it `is_ongoing`, packets were still being lost at the run's end, so that is a lower bound.
    """

    at: float
    event: str
    lost_packets: int
    outage: float
    is_ongoing: bool = False


def describe(event: Event) -> str:
    """An event in a few words."""
    match event:
        case LinkEvent():
            return f"link {event.name} {', '.join(_changes(event))}"
        case SwitchEvent():
            return f"switch {event.node} {_state(event.is_up)}"
        case HostEvent():
            return f"host {event.name} {_state(event.is_up)}"
        case ControllerEvent():
            return f"controller {_state(event.is_up)}"
        case DrainEvent():
            return f"{', '.join(drain.name for drain in event.drained) or 'nothing'} drained"
    return "new demands"


def scaled_event(event: Event, factor: float) -> Event:
    """The event with its rates multiplied by `factor`."""
    if isinstance(event, DemandsEvent):
        return replace(event, demands={pair: rate * factor for pair, rate in event.demands.items()})
    if isinstance(event, LinkEvent) and event.capacity:
        return replace(event, capacity=event.capacity * factor)
    return event


def _changes(event: LinkEvent) -> Iterator[str]:
    if event.is_up is not None:
        yield _state(event.is_up)
    if event.loss is not None:
        yield f"loss {100 * event.loss:g}%"
    if event.capacity:
        yield f"capacity {event.capacity:.4g} Mbit/s"
    if event.mtu:
        yield f"MTU {event.mtu}"


def _state(is_up: bool) -> str:
    return "up" if is_up else "down"
