"""How much a scenario sends."""

import numpy as np

from splitway.model.events import DemandsEvent
from splitway.model.scenario import Scenario


def expected_packets(scenario: Scenario) -> float:
    """About how many packets of data a run has. Of changing demands, the highest count."""
    site = scenario.site
    traffic = scenario.traffic
    if site.trace:
        sizes = site.trace.sizes[site.trace.starts < traffic.duration]
        return float(np.ceil(sizes / traffic.segment).sum())
    rates = [site.total_rate]
    if traffic.load and not traffic.pattern.has_fixed_pairs:
        rates.append(traffic.load * sum(host.capacity or 0 for host in site.wiring.hosts))
    changes = (event for event in scenario.events if isinstance(event, DemandsEvent))
    rates += (sum(change.demands.values()) for change in changes)
    return max(rates) * 1e6 / 8 / traffic.segment * traffic.duration
