"""A balancer's whole round for 1,024 bins on BMv2, beside the bare read of their counters."""

import asyncio
import random
import statistics
import time

from finsy.proto import p4r

from splitway.cli.output import print_table, say
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.formats.draft import Draft, DraftLink
from splitway.lab.relay import RelayedNetwork
from splitway.model.choices import SwitchKind
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.counters import CounterName
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame

ROUNDS = 200


def parallel_links() -> Site:
    """Eight links from a to b, and one back, so that only a splits."""
    draft = Draft("parallel")
    near = draft.add_node("a")
    far = draft.add_node("b")
    draft.add_link(DraftLink(far, near))
    for _ in range(8):
        draft.add_link(DraftLink(near, far, capacity=1000))
    draft.add_demand(near, far, 1)
    return draft.finish()


async def measure(balancer: str) -> tuple[float, float, float]:
    """The median times of the read and of the round, and the share of rounds that wrote."""
    site = parallel_links()
    generator = random.Random(0)
    sender, receiver = site.wiring.hosts
    frames = [
        udp_frame(sender, random_flow(sender, receiver, UDP, generator), 99) for _ in range(30)
    ]
    request = p4r.Entity()
    request.direct_counter_entry.table_entry.table_id = pipeline_codec().tables[CounterName.BINS].id
    reads = []
    rounds = []
    with RelayedNetwork(site, SwitchKind.BMV2) as network:
        transports = network.transports()
        fabric = Fabric(site, transports, time.monotonic)
        policy = {"splitter": {"bins": 1024}, "balancer": balancer, "release": "off"}
        agents = make_agents(fabric, Scenario(site, PolicySettings.model_validate(policy)))
        async with Controller(fabric, agents):
            writes_before = fabric.switches["a"].messages["write"]
            for _ in range(ROUNDS):
                burst = [(sender, frame) for frame in generator.choices(frames, k=200)]
                network.carry(burst, lambda *_: None)
                start = time.perf_counter()
                entities = (await transports["a"].read([request])).entities
                counts = [entity.direct_counter_entry.data.byte_count for entity in entities]
                reads.append(time.perf_counter() - start)
                assert len(counts) == 1024
                start = time.perf_counter()
                await agents[-1].run_round()
                rounds.append(time.perf_counter() - start)
            wrote = (fabric.switches["a"].messages["write"] - writes_before) / 2 / ROUNDS
    return statistics.median(reads), statistics.median(rounds), wrote


def main() -> None:
    """Print the times and their ratio."""
    results = {name: asyncio.run(measure(name)) for name in ("thr", "balanced")}
    print_table(
        ("Balancer", "Bare read (ms)", "Round (ms)", "Ratio", "Rounds that wrote"),
        (
            (name, f"{read * 1e3:.1f}", f"{whole * 1e3:.1f}", f"{whole / read:.2f}", f"{wrote:.0%}")
            for name, (read, whole, wrote) in results.items()
        ),
    )
    say("The target is a ratio of at most 2.")


if __name__ == "__main__":
    main()
