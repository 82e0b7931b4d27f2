"""Tells the links that carry hosts' traffic from those that carry only probes."""

from collections import Counter
from collections.abc import Mapping

from splitway.controller.core.measurement import Delta
from splitway.model.site import Site
from splitway.pipeline.counters import CounterName

_QUIET_ROUNDS = 4  # after which a link that has had traffic is idle again


class LinkActivity:
    """Finds the idle links, by comparing what each port has sent with the probes sent through it.

    A cable is idle only if both its directions are, and not before it has been measured.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._probes_before: Counter[tuple[str, int]] = Counter()
        self._late_probes = [0] * len(site.network.links)  # which a switch may count a round late
        self._rounds_to_idle = [1] * len(site.network.links)

    def update(
        self, changes: Mapping[str, Delta], probes_sent: Counter[tuple[str, int]]
    ) -> frozenset[int]:
        """Take a round's counters, and the probes so far by port. Return the idle links."""
        site = self._site
        for place, index in site.link_at.items():
            node, port = place
            probes = probes_sent[place] - self._probes_before[place]
            if node not in changes:
                self._late_probes[index] = probes
                continue
            sent = changes[node].gained[CounterName.SENT][port].packets
            unexplained = sent - probes - self._late_probes[index]
            self._late_probes[index] = min(max(-unexplained, 0), probes)
            if unexplained > 0:
                self._rounds_to_idle[index] = _QUIET_ROUNDS
            elif self._rounds_to_idle[index]:
                self._rounds_to_idle[index] -= 1
        self._probes_before = probes_sent.copy()
        quiet = {index for index, rounds in enumerate(self._rounds_to_idle) if not rounds}
        return frozenset(index for index in quiet if site.opposite.get(index, index) in quiet)
