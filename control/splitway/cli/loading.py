"""Loads a command's scenario, and tells the user what was assumed."""

from dataclasses import replace

from splitway.cli import output
from splitway.cli.options import parsed
from splitway.errors import InputError
from splitway.inputs.scenarios import load_scenario
from splitway.model.scenario import Scenario
from splitway.model.units import parse_rate

_FASTEST_SHAPEABLE = 1000.0  # Mininet's limit
_MOST_SIMULATED_PACKETS = 400_000
_LAB_LINK_RATE = 20.0  # low enough that links fill before the switches run out of CPU


def load(source: str, seed: int, link_rate: str | None = None) -> Scenario:
    """Load a scenario. `link_rate` scales it so that its fastest link has that rate."""
    scenario = load_scenario(source, seed=seed)
    output.note_all(scenario.site.assumptions)
    if link_rate is None:
        return scenario
    if (rate := parsed("--link-rate", parse_rate, link_rate)) <= 0:
        raise InputError("--link-rate", "should be greater than 0")
    return _scaled(scenario, rate)


def load_for_emulation(source: str, seed: int, link_rate: str | None) -> tuple[Scenario, float]:
    """Also scale a scenario whose links are too fast to emulate. Return it and its fastest rate."""
    scenario = load(source, seed, link_rate)
    if link_rate is None and _fastest(scenario) > _FASTEST_SHAPEABLE:
        scenario = _scaled_with_note(scenario, _LAB_LINK_RATE)
    return scenario, _fastest(scenario)


def load_for_simulation(source: str, seed: int, link_rate: str | None) -> Scenario:
    """Also scale a scenario that has more packets than the simulator can move in about a minute."""
    scenario = load(source, seed, link_rate)
    traffic = scenario.traffic
    packets = sum(scenario.site.demands.values()) * 1e6 / 8 / traffic.segment * traffic.duration
    if link_rate is None and packets > _MOST_SIMULATED_PACKETS:
        rate = float(f"{_fastest(scenario) * _MOST_SIMULATED_PACKETS / packets:.2g}")
        return _scaled_with_note(scenario, rate)
    return scenario


def _scaled_with_note(scenario: Scenario, rate: float) -> Scenario:
    text = f"rates are scaled so that the fastest link has {rate:g} Mbit/s"
    output.complain("note", f"{text}; --link-rate changes that")
    return _scaled(scenario, rate)


def _fastest(scenario: Scenario) -> float:
    return max((link.capacity for link in scenario.site.network.links), default=0)


def _scaled(scenario: Scenario, rate: float) -> Scenario:
    return replace(scenario, site=scenario.site.scaled(rate / (_fastest(scenario) or rate)))
