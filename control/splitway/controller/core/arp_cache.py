"""One port's ARP cache: a state machine without I/O, after Linux's and RFC 1122, 2.3.2.

       a packet                 any ARP             `refresh` of silence
      ─────────► INCOMPLETE ──────────► REACHABLE ───────────────────► STALE ──► forgotten
                     │                   ▲     ▲                         │    `max_age`
          `attempts` │           any ARP │     └───────── PROBE ◄────────┘
                     └─────► FAILED ─────┘       any ARP    │      in use
                              │ ▲                           │
                  forgotten ◄─┘ └───────────────────────────┘ `attempts`

The switch keeps forwarding to an entry that is STALE or in PROBE, so a refresh loses nothing.
A watched entry, which is a route's next hop, is asked for all the time and never forgotten.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto
from ipaddress import IPv4Address
from typing import Generic, NamedTuple, TypeVar

from splitway.controller.core.arp_noise import NoiseGauge
from splitway.model.interfaces import Interface
from splitway.model.martians import subnet_broadcasts
from splitway.model.settings.arp import ArpSettings
from splitway.traffic.arp import ArpSender

SWEEP_INTERVAL = 1.0
"""The seconds between two calls of `sweep`."""
HELD_FOR_ADDRESS = 32
HELD_FOR_PORT = 512
MOST_INCOMPLETE = 256

_GROUP_BIT = 1 << 40
_NEARLY = 1e-6  # seconds, so that rounding never puts a timer off by a round
_Packet = TypeVar("_Packet")


class State(StrEnum):
    """What is known of a neighbour. The names are those of `ip neighbour`, and are public."""

    INCOMPLETE = auto()
    REACHABLE = auto()
    STALE = auto()
    PROBE = auto()
    FAILED = auto()
    PERMANENT = auto()


@dataclass
class Entry:
    """A neighbour. It has a `mac` unless it is INCOMPLETE or FAILED."""

    state: State
    created: float
    mac: int | None = None
    is_watched: bool = False
    heard: float = -math.inf
    used: float = -math.inf
    unanswered: int = 0
    due: float = -math.inf
    """When it is next asked for, given up or forgotten."""


class Request(NamedTuple):
    """An ARP request for an address, which is broadcast unless it has a `mac`."""

    address: IPv4Address
    mac: int | None


@dataclass
class Effects(Generic[_Packet]):
    """What the cache wants done. Each packet that it is given comes back here exactly once."""

    requests: list[Request] = field(default_factory=list)
    released: list[tuple[_Packet, int]] = field(default_factory=list)
    """Packets to send on, each with its MAC address."""
    unreachable: list[_Packet] = field(default_factory=list)
    overflow: list[_Packet] = field(default_factory=list)
    changed: set[IPv4Address] = field(default_factory=set)
    """The addresses for which the switch should now hold something else."""


class ArpCache(Generic[_Packet]):
    """The neighbours of one interface, and the packets that wait for them.

    Beside the permanent and the watched, it has at most `limit` entries with a MAC address, and a
    quarter as many that have failed. Those that nobody has asked for take only half of the limit.
    """

    def __init__(self, interface: Interface, settings: ArpSettings, limit: int) -> None:
        self.interface = interface
        self.limit = limit
        self.entries: dict[IPv4Address, Entry] = {}
        self.held: dict[IPv4Address, list[_Packet]] = {}
        self.requests_sent = 0
        self.turned_away = 0
        """The times that a host answered, and every entry was in use."""
        self._settings = settings
        self._effects: Effects[_Packet] = Effects()
        self._not_neighbors = {own.ip for own in interface.addresses}
        self._not_neighbors.update(*map(subnet_broadcasts, interface.subnets))
        # Each is a set in the order of arrival. `_timed` has all that `tick` must look at.
        self._resolved: dict[IPv4Address, None] = {}
        self._incomplete: dict[IPv4Address, None] = {}
        self._failed: dict[IPv4Address, None] = {}
        self._timed: dict[IPv4Address, None] = {}
        self._watched = 0
        self._noise = NoiseGauge()

    @property
    def neighbor_rate(self) -> int:
        """The ARP a second that the switch should let through from known neighbours."""
        settings = self._settings
        return settings.rate + 2 * math.ceil(self._watched / settings.next_hop_interval)

    def take_effects(self) -> Effects[_Packet]:
        """All that has come of the calls since the last one of this."""
        effects = self._effects
        self._effects = Effects()
        return effects

    def add_permanent(self, address: IPv4Address, mac: int, now: float) -> None:
        """Add a static neighbour, which no ARP changes."""
        self.entries[address] = Entry(State.PERMANENT, now, mac)

    def watch(self, address: IPv4Address, now: float) -> None:
        """Keep a next hop resolved, unless it is permanent. This comes before `adopt`."""
        if address not in self.entries:
            self.entries[address] = Entry(State.INCOMPLETE, now, is_watched=True)
            self._watched += 1
            self._timed[address] = None

    def adopt(self, address: IPv4Address, mac: int | None, now: float) -> None:
        """Go on with an entry that the switch holds: a MAC address, or None for a failure."""
        entry = self.entries.get(address)
        if entry is None:
            if mac is None or not self._may_have(address) or len(self._resolved) >= self.limit:
                return
            entry = self.entries[address] = Entry(State.STALE, now)
            self._resolved[address] = None
        elif not entry.is_watched:
            return
        entry.state = State.FAILED if mac is None else State.STALE
        entry.mac = mac
        self._effects.changed.add(address)

    def send(self, address: IPv4Address, packet: _Packet, now: float) -> None:
        """Take a packet for which the switch has no MAC address."""
        entry = self.entries.get(address)
        if entry is None and self._may_have(address):
            entry = self._begin(address, now)
        if entry is None or entry.state is State.FAILED:
            self._effects.unreachable.append(packet)
        elif entry.mac is not None:
            entry.used = now
            self._effects.released.append((packet, entry.mac))
        else:
            self._hold(address, packet)

    def hear(self, sender: ArpSender, now: float) -> None:
        """Learn from a request, a reply or gratuitous ARP."""
        address, mac, is_reply = sender
        entry = self.entries.get(address)
        if entry and entry.state is not State.INCOMPLETE:  # even what is ignored uses up the limit
            self._noise.count(self.neighbor_rate, now)
        if not self._may_have(address) or mac & _GROUP_BIT or mac in (0, self.interface.mac):
            return
        if entry is None:
            if len(self._resolved) >= self.limit // 2:
                return
            entry = self.entries[address] = Entry(State.INCOMPLETE, now)
        if entry.state is State.PERMANENT:
            return
        # Only a reply shows that a next hop can hear the switch too.
        if entry.is_watched and entry.state is State.FAILED and not is_reply:
            return
        self._effects.released += [(packet, mac) for packet in self.held.pop(address, ())]
        if not entry.is_watched and not self._admit(address, now):
            return
        if entry.mac != mac:
            self._effects.changed.add(address)
        entry.mac = mac
        entry.state = State.REACHABLE
        entry.heard = now
        if is_reply or not entry.is_watched:
            entry.unanswered = 0

    def tick(self, now: float) -> None:
        """Ask again, give up or forget, wherever that is due."""
        for address in list(self._timed):
            entry = self.entries.get(address)
            if entry is None or entry.due > now + _NEARLY:
                continue
            if entry.state is State.FAILED and not entry.is_watched:
                self._forget(address)
                continue
            attempts = self._settings.attempts
            if entry.mac is not None and self._noise.is_high(now):
                # Its answers may be lost, so the last attempt is kept for after the flood.
                entry.unanswered = min(entry.unanswered, attempts - 2)
            if entry.unanswered >= attempts and entry.state is not State.FAILED:
                self._fail(address, now)
            if entry.is_watched or entry.state is not State.FAILED:
                self._ask(address, now)

    def sweep(self, used: Collection[IPv4Address], now: float) -> None:
        """Note the entries that traffic has lately used, and refresh or forget the silent ones."""
        settings = self._settings
        for address in used:
            if address in self.entries:
                self.entries[address].used = now
        wanted = []
        for address in list(self._resolved):
            entry = self.entries[address]
            if entry.state is State.REACHABLE and now - entry.heard >= settings.refresh - _NEARLY:
                entry.state = State.STALE
            if entry.state is not State.STALE:
                continue
            if entry.used > entry.heard:
                wanted.append(address)
            elif now - max(entry.heard, entry.created) >= settings.max_age:
                self._forget(address)
        # So few at once that their answers pass the switch's limit.
        wanted.sort(key=lambda address: self.entries[address].heard)
        for address in wanted[: settings.rate // 4]:
            self.entries[address].state = State.PROBE
            self._timed[address] = None
            self._ask(address, now)

    def _may_have(self, address: IPv4Address) -> bool:
        is_on_subnet = self.interface.address_toward(address) is not None
        return is_on_subnet and address not in self._not_neighbors

    def _begin(self, address: IPv4Address, now: float) -> Entry:
        """Start to resolve. The oldest attempt makes room, since a live host answers at once."""
        if len(self._incomplete) >= MOST_INCOMPLETE:
            self._forget(next(iter(self._incomplete)))
        entry = self.entries[address] = Entry(State.INCOMPLETE, now)
        self._incomplete[address] = None
        self._timed[address] = None
        self._ask(address, now)
        return entry

    def _hold(self, address: IPv4Address, packet: _Packet) -> None:
        """Keep an address's first packets. A full port drops those that have waited longest."""
        if len(self.held.get(address, ())) >= HELD_FOR_ADDRESS:
            self._effects.overflow.append(packet)
            return
        if sum(map(len, self.held.values())) >= HELD_FOR_PORT:
            self._effects.overflow += self.held.pop(next(iter(self.held)))
        self.held.setdefault(address, []).append(packet)

    def _ask(self, address: IPv4Address, now: float) -> None:
        """Ask the known MAC address once, and then all, in case the host has another."""
        entry = self.entries[address]
        self._effects.requests.append(Request(address, None if entry.unanswered else entry.mac))
        self.requests_sent += 1
        entry.unanswered += 1
        settings = self._settings
        entry.due = now + (settings.next_hop_interval if entry.is_watched else settings.retry)

    def _admit(self, address: IPv4Address, now: float) -> bool:
        """Count a host that has been heard as resolved, if there is room or an idle entry."""
        if address not in self._resolved and len(self._resolved) >= self.limit:
            idle = next(self._idle(now), None)
            if idle is None:
                self.turned_away += 1
                self._forget(address)
                return False
            self._forget(idle)
        self._unlist(address, (self._incomplete, self._failed, self._timed))
        self._resolved[address] = None
        return True

    def _idle(self, now: float) -> Iterator[IPv4Address]:
        """The entries out of use, oldest first. A new one's traffic may not be counted yet."""
        for address in self._resolved:
            entry = self.entries[address]
            is_new = now - entry.created < 2 * SWEEP_INTERVAL
            if not is_new and now - entry.used >= self._settings.refresh:
                yield address

    def _fail(self, address: IPv4Address, now: float) -> None:
        """Give a neighbour up. The switch says so by itself, for as long as the attempt took."""
        entry = self.entries[address]
        entry.state = State.FAILED
        entry.mac = None
        self._effects.unreachable += self.held.pop(address, ())
        self._effects.changed.add(address)
        if entry.is_watched:
            return
        entry.due = now + self._settings.attempts * self._settings.retry
        self._unlist(address, (self._incomplete, self._resolved))
        if len(self._failed) >= self.limit // 4:
            self._forget(next(iter(self._failed)))
        self._failed[address] = None

    def _forget(self, address: IPv4Address) -> None:
        if self.entries.pop(address).state is not State.INCOMPLETE:
            self._effects.changed.add(address)
        self._effects.overflow += self.held.pop(address, ())
        self._unlist(address, (self._resolved, self._incomplete, self._failed, self._timed))

    @staticmethod
    def _unlist(address: IPv4Address, lists: Iterable[dict[IPv4Address, None]]) -> None:
        for members in lists:
            members.pop(address, None)
