"""The demo's switches: embedded ones in virtual time, or BMv2 processes."""

import contextlib
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Set
from typing import NamedTuple

from splitway.lab.relay import RelayedNetwork
from splitway.model.choices import SwitchKind
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.p4runtime.transport import Transport
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.network import build_network
from splitway.simulator.transports import loopback_transports
from splitway.traffic.datagrams import PAYLOAD_BYTES, Datagrams
from splitway.traffic.frames import is_addressed_to

_Report = Callable[[float], None]


class Testbed(NamedTuple):
    """`carry` sends flows while some links are cut, and reports its progress.

    It returns how many reached the right host, and how many a wrong one.
    """

    transports: Mapping[str, Transport]
    carry: Callable[[Datagrams, Set[int], _Report], tuple[int, int]]


@contextlib.asynccontextmanager
async def simulated(site: Site, slowdown: float) -> AsyncIterator[Testbed]:
    """The flows take `slowdown` times as long as their demands would need."""
    network = build_network(site)
    hosts = Hosts(network, TrafficSettings(segment=PAYLOAD_BYTES))

    def arrivals() -> tuple[int, int]:
        return sum(each.received for each in hosts.deliveries.values()), hosts.strays

    def carry(traffic: Datagrams, cut: Set[int], report: _Report) -> tuple[int, int]:
        report(0)
        for index, wire in enumerate(network.links):
            wire.set_faults(is_cut=index in cut)
        right, wrong = arrivals()
        hosts.start_flows([traffic.flows(network.clock.now, traffic.duration * slowdown)])
        network.clock.run()
        return arrivals()[0] - right, arrivals()[1] - wrong

    async with loopback_transports(network) as transports:
        yield Testbed(transports, carry)


@contextlib.asynccontextmanager
async def processes(site: Site) -> AsyncIterator[Testbed]:
    """One BMv2 for each node."""

    def carry(traffic: Datagrams, cut: Set[int], report: _Report) -> tuple[int, int]:
        def watched() -> Iterator[tuple[Host, bytes]]:
            for number, item in enumerate(traffic):
                if number % 1000 == 0:
                    report(number / traffic.count)
                yield item

        network.cut = set(cut)
        arrivals = Counter[bool]()
        network.carry(watched(), lambda *arrival: arrivals.update([is_addressed_to(*arrival)]))
        return arrivals[True], arrivals[False]

    with RelayedNetwork(site, SwitchKind.BMV2) as network:
        yield Testbed(network.transports(), carry)
