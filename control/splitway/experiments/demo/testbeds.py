"""The demo's switches: embedded ones in virtual time, or BMv2 processes."""

import contextlib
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


class Arrivals(NamedTuple):
    """How many packets reached the right host, and how many a wrong one."""

    delivered: int
    misdelivered: int


class Testbed(NamedTuple):
    """Running switches. `carry` sends flows while some links are cut, and reports its progress."""

    transports: Mapping[str, Transport]
    carry: Callable[[Datagrams, Set[int], _Report], Arrivals]


@contextlib.asynccontextmanager
async def simulated(site: Site, slowdown: float) -> AsyncIterator[Testbed]:
    """Embedded switches, where flows take `slowdown` times as long as their demands would need."""
    network = build_network(site)
    hosts = Hosts(network, TrafficSettings(segment=PAYLOAD_BYTES))

    def arrivals_so_far() -> Arrivals:
        delivered = sum(delivery.received for delivery in hosts.deliveries.values())
        return Arrivals(delivered, hosts.strays)

    def carry(traffic: Datagrams, cut: Set[int], report: _Report) -> Arrivals:
        report(0)
        for index, link in enumerate(network.links):
            link.set_faults(is_cut=index in cut)
        before = arrivals_so_far()
        hosts.start_flows([traffic.flows(network.clock.now, traffic.duration * slowdown)])
        network.clock.run()
        after = arrivals_so_far()
        return Arrivals(
            after.delivered - before.delivered, after.misdelivered - before.misdelivered
        )

    async with loopback_transports(network) as transports:
        yield Testbed(transports, carry)


@contextlib.asynccontextmanager
async def processes(site: Site) -> AsyncIterator[Testbed]:
    """One BMv2 for each node."""

    def carry(traffic: Datagrams, cut: Set[int], report: _Report) -> Arrivals:
        def frames() -> Iterator[tuple[Host, bytes]]:
            for number, item in enumerate(traffic):
                if number % 1000 == 0:
                    report(number / traffic.count)
                yield item

        network.cut = set(cut)
        is_delivered: list[bool] = []
        network.carry(frames(), lambda *arrival: is_delivered.append(is_addressed_to(*arrival)))
        return Arrivals(is_delivered.count(True), is_delivered.count(False))

    with RelayedNetwork(site, SwitchKind.BMV2) as network:
        yield Testbed(network.transports(), carry)
