"""A policy's default times in a data centre, where whole flows take less than the usual ones.

Real switches keep the usual times, since their controller's own work is not instant.
"""

from collections.abc import Iterable

from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site
from splitway.notes import Notes

_SLOWEST_HOST = 1000.0  # Mbit/s
_LONGEST_LINK = 100e-6  # seconds
_DIVISOR = 100


def simulated_policy(scenario: Scenario) -> PolicySettings:
    """The scenario's policy, with the default times that suit its network."""
    if _is_data_centre(scenario.site):
        return scenario.policy.with_default_times_divided(_DIVISOR)
    return scenario.policy


def timer_notes(scenarios: Iterable[Scenario]) -> Notes:
    """Notes for the user on the default times that these scenarios get."""
    notes = Notes()
    for scenario in scenarios:
        used = simulated_policy(scenario)
        if used.pinning != scenario.policy.pinning:
            notes.add(f"in a data centre, policy.pinning defaults to {used.pin_idle * 1e3:g} ms")
        if used.balancer and used.balancer != scenario.policy.balancer:
            interval = f"{used.balancer.interval * 1e3:g} ms"
            notes.add(f"in a data centre, policy.balancer.interval defaults to {interval}")
    return notes


def _is_data_centre(site: Site) -> bool:
    is_fast = all((host.capacity or 0) >= _SLOWEST_HOST for host in site.wiring.hosts)
    return is_fast and all(link.delay <= _LONGEST_LINK for link in site.network.links)
