import asyncio
import random

import pytest

from splitway.model.flows import Flow
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.document import as_json
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.run import run_flows, simulate
from splitway.simulator.workload import scenario_flows
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import TCP
from tests.controller.rig import rigged
from tests.support import DIAMOND, network_of, site_of


def test_completion_times_are_kept_by_size():
    site = site_of(network_of(("a", "b", 1000)))
    generator = random.Random(0)
    sizes = [1000] * 9 + [500_000, 2_000_000, 10**12]
    flows = [
        Flow(start, *site.wiring.hosts, random_flow(*site.wiring.hosts, TCP, generator), size)
        for start, size in enumerate(sizes, start=1)
    ]
    traffic = TrafficSettings(duration=13, warmup=0.5, drain=2, access_delay=0.005)
    times = asyncio.run(run_flows(Scenario(site, traffic=traffic), flows)).completions
    counts = {name: (each.finished, each.unfinished) for name, each in times.items()}
    assert counts == {"all": (11, 1), "small": (9, 0), "large": (1, 1)}
    assert times["small"].p99 == pytest.approx(2 * 0.02, rel=0.01)  # the handshake, and the data
    assert times["all"].median == pytest.approx(times["small"].median)
    assert times["small"].median < times["large"].median
    # The flow that never ends started at 12 s, and the run ends at 15 s.
    assert (times["all"].p99, times["all"].p99_at_least) == (None, pytest.approx(3, rel=0.01))


def test_the_queueing_delay_is_what_theory_gives_for_poisson_arrivals():
    site = site_of(network_of(("a", "b", 100)), {("a", "b"): 80})
    result = simulate(Scenario(site, traffic=TrafficSettings(kind="udp", duration=30)))
    service = result.loads[0] * result.seconds / result.link_packets[0] / 100
    assert result.queueing_delays == (pytest.approx(service * 0.8 / (2 * 0.2), rel=0.1), 0)


def test_a_seed_repeats_exactly():
    scenario = Scenario(site_of(DIAMOND, {("a", "d"): 18}), traffic=TrafficSettings(duration=8))
    first, again, other = (as_json(simulate(scenario, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("kind", ["tcp", "udp"])
def test_memory_does_not_grow_with_the_length_of_a_run(kind):
    traffic = TrafficSettings(kind=kind, flow_size=20_000, shape=50)
    with rigged(site_of(DIAMOND, {("a", "d"): 10})) as rig:
        hosts = Hosts(rig.network, traffic)
        world = rig.clock.world
        sizes = []
        hosts.start_flows(scenario_flows(Scenario(rig.site, traffic=traffic), seed=0))
        for second in range(1, 301):
            rig.clock.run(second)
            hosts.forget_finished()
            sizes.append((len(world.packets), len(world.events), len(world.traffic.connections)))
    assert hosts.flow_records().is_finished.sum() > 15_000
    assert all(late <= 2 * early <= 2048 for early, late in zip(sizes[30], sizes[-1], strict=True))
