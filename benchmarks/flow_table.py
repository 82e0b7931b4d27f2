"""The share of flows that find no room in the flow table, by the number of live flows."""

import asyncio
import random

from splitway.cli.output import print_table
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.formats.draft import Draft, DraftLink
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline.counters import CounterName
from splitway.simulator.network import build_network
from splitway.simulator.transports import direct_transports
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame

LIVE_FLOWS = (2_000, 20_000, 40_000, 60_000)
ARRIVALS = 300_000


async def unpinned(live: int) -> int:
    """Count the flows that find no room.

    Each sends one packet and holds its cell for 1 s, so `live` arrive each second.
    """
    draft = Draft("pair")
    draft.add_cable(DraftLink(draft.add_node("a"), draft.add_node("b")))
    site = draft.finish()
    generator = random.Random(0)
    network = build_network(site)
    sender, receiver = site.wiring.hosts
    fabric = Fabric(site, direct_transports(network), lambda: 0.0)
    async with Controller(fabric, make_agents(fabric, Scenario(site, PolicySettings(pinning=1)))):
        process = network.switches["a"].device.process
        for number in range(ARRIVALS):
            frame = udp_frame(sender, random_flow(sender, receiver, UDP, generator), 64)
            process(sender.port, frame, number * 1_000_000 // live)
        readings = await fabric.read(CounterName.PIN_EVENTS)
        return readings["a"][CounterName.PIN_EVENTS]["no_room"].packets


def main() -> None:
    """Print the share for each number of flows."""
    counts = {live: asyncio.run(unpinned(live)) for live in LIVE_FLOWS}
    print_table(
        ("Live flows", f"Unpinned of {ARRIVALS:,}", "Share"),
        ((f"{live:,}", f"{n:,}", f"{n / ARRIVALS:.4%}") for live, n in counts.items()),
    )


if __name__ == "__main__":
    main()
