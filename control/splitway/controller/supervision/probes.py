"""The LLDP probes that the controller sends over its links, and how often."""

import math
import secrets

from splitway.model.network import Network
from splitway.model.settings.supervision import ProbeSettings
from splitway.model.site import Site
from splitway.model.wiring import port_mac
from splitway.pipeline.lldp import lldp_frame

SHORTEST_INTERVAL = 0.1
_MOST_PROBES_A_SECOND = 500
_IDLE_PROBES_A_SECOND = 50
_LONGEST_IDLE_INTERVAL = 10.0
_PROBES_AT_ONCE = 100


def probe_interval(network: Network, settings: ProbeSettings) -> float:
    """The seconds between a link's probes."""
    return settings.interval or max(SHORTEST_INTERVAL, len(network.links) / _MOST_PROBES_A_SECOND)


def idle_interval(settings: ProbeSettings, busy_interval: float, wanted: float) -> float:
    """The seconds between checks of something idle. An interval that the scenario sets holds."""
    if settings.interval:
        return busy_interval
    return max(busy_interval, min(wanted, _LONGEST_IDLE_INTERVAL))


class ProbeSchedule:
    """Says which links are probed in each round. Rounds are `round_interval` apart.

    Each link has a turn once a probe interval. A large network's turns are spread over several
    rounds, and an idle link uses only some of its own. The links into one switch have theirs
    together, so that it wakes once for them all.
    """

    def __init__(self, network: Network, settings: ProbeSettings) -> None:
        count = len(network.links)
        interval = probe_interval(network, settings)
        rounds = max(1, min(math.ceil(count / _PROBES_AT_ONCE), int(interval / SHORTEST_INTERVAL)))
        self.round_interval = interval / rounds
        when_idle = idle_interval(settings, interval, count / _IDLE_PROBES_A_SECOND)
        self._idle_period = rounds * math.floor(round(when_idle / interval, 6))
        self._phases = [network.numbers[link.dst] for link in network.links]
        self._turns: list[list[int]] = [[] for _ in range(rounds)]
        for index, phase in enumerate(self._phases):
            self._turns[phase % rounds].append(index)
        self._round = -1

    def next_round(self) -> list[int]:
        """Move on, and return the links whose turn it is."""
        self._round += 1
        return self._turns[self._round % len(self._turns)]

    def is_due_if_idle(self, index: int) -> bool:
        """Whether a link uses its turn in this round even if it is idle."""
        return (self._round - self._phases[index]) % self._idle_period == 0


def new_probe(site: Site, index: int) -> bytes:
    """A probe for a link. It has a secret of its own, so that nobody else can make it."""
    link = site.network.links[index]
    out, into = site.wiring.link_ports[index]
    near = site.network.switch_numbers[link.src]
    far = site.network.switch_numbers[link.dst]
    return lldp_frame(port_mac(near, out), port_mac(far, into), link.src, out, secrets.token_hex(8))
