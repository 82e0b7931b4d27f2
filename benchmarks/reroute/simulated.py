"""Every cable of two networks fails in turn, at 1 ms a link, with the controller down.

It fails either under traffic, or at the end of a silence in which every link has become idle.
"""

import itertools
import logging
import statistics
from dataclasses import replace

from splitway.cli.output import print_table
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.events import ControllerEvent, DemandsEvent, Event, LinkEvent
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.run import simulate

NETWORKS = "sndlib/geant", "sndlib/germany50"
LINK_RATES = 10, 100
SEEDS = range(3)
TURN = 0.8  # a cut, and then the time that the switches take to trust the link again
SILENCE = 6.0


def scenario_of(name: str, rate: float, silence: float) -> Scenario:
    """With the network's own demands, scaled with its links, as single datagrams."""
    site = load_scenario(name).site
    site = site.scaled(rate / max(link.capacity for link in site.network.links))
    links = tuple(replace(link, delay=0.001) for link in site.network.links)
    site = replace(site, network=replace(site.network, links=links))
    cables = [(a, b) for a, b in site.opposite.items() if a < b]
    events: list[Event] = [ControllerEvent(0.1, is_up=False)]
    for number, cable in enumerate(cables, start=1):
        cut_at = number * (TURN + silence)
        if silence:
            events.append(DemandsEvent(cut_at - silence, {}))
            events.append(DemandsEvent(cut_at, site.demands))
        events.append(LinkEvent(cut_at, "cable", cable, is_up=False))
        events.append(LinkEvent(cut_at + 0.2, "cable", cable, is_up=True))
    traffic = TrafficSettings(kind="udp", warmup=0, duration=events[-1].at + TURN - 0.2)
    return Scenario(site, traffic=traffic, events=tuple(events))


def row(name: str, rate: float, silence: float) -> list[str]:
    """The outages of one network at one rate."""
    # A detour can fill a queue, which is no outage, so the queues are too long to overflow.
    scenario = scenario_of(name, rate, silence)
    scenario = replace(scenario, traffic=scenario.traffic.model_copy(update={"queue": 100_000}))
    events = (event for seed in SEEDS for event in simulate(scenario, seed=seed).events)
    outages = [1000 * event.outage for event in events if event.event.endswith("cable down")]
    figures = f"{statistics.median(outages):.0f}", f"{max(outages):.0f}"
    too_long = [outage for outage in outages if outage > 50]
    return [name, f"{rate:g}", f"{silence:g}", str(len(outages)), *figures, str(len(too_long))]


def main() -> None:
    """Print a row for each network and rate."""
    logging.disable(logging.WARNING)
    print_table(
        ("Network", "Mbit/s", "Silence (s)", "Cuts", "Median outage (ms)", "Worst", "Over 50 ms"),
        [row(*case) for case in itertools.product(NETWORKS, LINK_RATES, (0, SILENCE))],
    )


if __name__ == "__main__":
    main()
