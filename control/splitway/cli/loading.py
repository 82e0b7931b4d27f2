"""Loads a command's scenario, and tells the user what was assumed."""

from dataclasses import replace

from splitway.cli import output
from splitway.errors import InputError
from splitway.inputs.scenarios import load_scenario
from splitway.model.scenario import Scenario
from splitway.model.units import parse_rate

_FASTEST_SHAPEABLE = 1000.0  # Mininet's limit
_LAB_LINK_RATE = 20.0  # low enough that links fill before the switches run out of CPU


def load(source: str, seed: int, link_rate: str | None = None) -> Scenario:
    """Load a scenario. `link_rate` scales it so that its fastest link has that rate."""
    scenario = load_scenario(source, seed=seed)
    output.note_all(scenario.site.assumptions)
    if link_rate is None:
        return scenario
    try:
        if (rate := parse_rate(link_rate)) <= 0:
            raise ValueError("should be greater than 0")
    except ValueError as error:
        raise InputError("--link-rate", str(error)) from None
    return _scaled(scenario, rate)


def load_for_emulation(source: str, seed: int, link_rate: str | None) -> tuple[Scenario, float]:
    """Also scale a scenario whose links are too fast to emulate. Return it and its fastest rate."""
    scenario = load(source, seed, link_rate)
    if link_rate is None and _fastest(scenario) > _FASTEST_SHAPEABLE:
        scenario = _scaled(scenario, _LAB_LINK_RATE)
        output.complain(
            "note",
            f"rates are scaled so that the fastest link has {_LAB_LINK_RATE:g} Mbit/s;"
            " --link-rate changes that",
        )
    return scenario, _fastest(scenario)


def _fastest(scenario: Scenario) -> float:
    return max((link.capacity for link in scenario.site.network.links), default=0)


def _scaled(scenario: Scenario, rate: float) -> Scenario:
    return replace(scenario, site=scenario.site.scaled(rate / (_fastest(scenario) or rate)))
