"""Loads a command's scenario, and tells the user what was assumed."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from splitway.cli import output
from splitway.cli.options import parsed
from splitway.errors import InputError
from splitway.formats.draft import NO_DEMANDS
from splitway.formats.networks.plans import load_plan
from splitway.formats.scenarios.reading import load_scenario
from splitway.formats.traffic.addresses import load_prefixes
from splitway.model.choices import SwitchKind
from splitway.model.scenario import Scenario
from splitway.model.settings.routing import AdaptiveSettings
from splitway.notes import Notes
from splitway.traffic.amounts import expected_packets
from splitway.traffic.backbone import Prefixes
from splitway.units.quantities import parse_rate

_FASTEST_SHAPEABLE = 1000.0  # Mininet's limit
_MOST_SIMULATED_PACKETS = 8_000_000
_MOST_PACKETS_WITH_PUNTS = 400_000  # the controller is Python, and may see every flow
# Low enough that links fill before BMv2, or the Python that sends long flows, runs out of CPU.
_LAB_LINK_RATE = 20.0
_EMBEDDED_LAB_LINK_RATE = 200.0


def load(
    source: str,
    seed: int,
    link_rate: str | None = None,
    demands: Path | None = None,
    plan: Path | None = None,
    *,
    program: Path | None = None,
    controller: str | None = None,
) -> Scenario:
    """Load a scenario. `link_rate` scales it so that its fastest link has that rate."""
    read = load_scenario(source, demands=demands, seed=seed, program=program, controller=controller)
    scenario = with_saved_plan(read, plan)
    output.note_all(scenario.site.assumptions)
    return scenario.scaled(scale_for(scenario, link_rate)) if link_rate else scenario


def without_programs(scenario: Scenario, command: str) -> Scenario:
    """The scenario on Splitway's own pipeline, for a command that is about nothing else."""
    if not scenario.programs:
        return scenario
    text = f"`{command}` is about Splitway's own pipeline, so the scenario's program is left out"
    output.complain("note", text)
    return replace(scenario, programs={}, controller=None)


def load_live(
    source: str,
    seed: int,
    plan: Path | None,
    *,
    program: Path | None = None,
    controller: str | None = None,
) -> Scenario:
    """Load a scenario for real switches. The caller tells the user of the assumptions.

    Real traffic does not follow drawn demands, so unless a routing is given they are measured.
    """
    read = load_scenario(source, seed=seed, program=program, controller=controller)
    scenario = with_saved_plan(read, plan)
    site = scenario.site
    if scenario.programs:
        return scenario
    policy = scenario.policy
    if scenario.plan or not site.demands_are_drawn or "routing" in policy.model_fields_set:
        return scenario
    others = (note for note in site.assumptions if not note.startswith(NO_DEMANDS))
    assumptions = (*others, f"{NO_DEMANDS}, so they will be measured")
    adaptive = policy.model_copy(update={"routing": AdaptiveSettings()})
    return replace(scenario, site=replace(site, assumptions=assumptions), policy=adaptive)


def load_prefix_list(path: Path) -> Prefixes:
    """Load a list of prefixes."""
    notes = Notes()
    prefixes = load_prefixes(path, notes)
    output.note_all(notes)
    return prefixes


def with_saved_plan(scenario: Scenario, plan: Path | None) -> Scenario:
    """The scenario with the plan of `--plan`."""
    if plan and scenario.programs:
        raise InputError("--plan", "a plan is for Splitway's own pipeline, and not for a program")
    if plan and scenario.policy.routing.kind != "plan":
        raise InputError("--plan", "the scenario's routing would not use it")
    return replace(scenario, plan=load_plan(plan, scenario.site)) if plan else scenario


def scale_for(scenario: Scenario, link_rate: str | None) -> float:
    """The factor that gives the fastest link the rate of `--link-rate`."""
    if link_rate is None:
        return 1.0
    rate = parsed("--link-rate", parse_rate, link_rate)
    if rate <= 0:
        raise InputError("--link-rate", "should be greater than 0")
    return rate / (_fastest(scenario) or rate)


def scale_for_emulation(scenario: Scenario, kind: SwitchKind = SwitchKind.BMV2) -> float:
    """The factor for a scenario whose links are too fast to emulate, or else 1."""
    if _fastest(scenario) <= _FASTEST_SHAPEABLE:
        return 1.0
    is_native = kind is SwitchKind.EMBEDDED and not scenario.traffic.long_flows
    rate = _EMBEDDED_LAB_LINK_RATE if is_native else _LAB_LINK_RATE
    return _scale_with_note(scenario, rate)


def scale_for_simulation(scenarios: Iterable[Scenario]) -> float:
    """One factor for all, with which none has more packets than can be simulated in a minute.

    It is 1 if any needs its own rates, however long that takes.
    """
    scenarios = list(scenarios)
    largest = max(scenarios, key=_excess_of_packets)
    excess = _excess_of_packets(largest)
    if excess <= 1:
        return 1.0
    if any(map(_needs_own_rates, scenarios)):
        millions = f"{expected_packets(largest) / 1e6:,.1f} million"
        cost = f"a run sends about {millions} packets of data"
        output.complain("note", f"{cost}; a shorter traffic.duration makes it quicker")
        return 1.0
    fastest = _fastest(largest)
    factor = _scale_with_note(largest, float(f"{fastest / excess:.2g}"))
    remedy = f"for those, shorten the run or give --link-rate {fastest:.12g}"
    output.complain("note", f"times will not be those of the scenario's own rates; {remedy}")
    return factor


def scaled_to_fit(scenario: Scenario, factor: float) -> Scenario:
    """The scenario under the factor of `scale_for_simulation`, so that its results say so."""
    return scenario if factor == 1 else replace(scenario.scaled(factor), is_scaled_to_fit=True)


def _needs_own_rates(scenario: Scenario) -> bool:
    """Whether a scenario is about times or queues, which scaling would change."""
    traffic = scenario.traffic
    if traffic.replaces_demands or traffic.tcp or traffic.ecn_threshold is not None:
        return True
    has_host_links = any(host.capacity for host in scenario.site.wiring.hosts)
    return has_host_links and (traffic.kind == "tcp" or traffic.flow_size is not None)


def _excess_of_packets(scenario: Scenario) -> float:
    """A run's packets, as a multiple of the most that can be simulated in a minute."""
    policy = scenario.policy
    punts = policy.punts or policy.routing.kind in ("reactive", "placement")
    punts = punts and not scenario.programs
    most = _MOST_PACKETS_WITH_PUNTS if punts else _MOST_SIMULATED_PACKETS
    return expected_packets(scenario) / most


def _fastest(scenario: Scenario) -> float:
    return max((link.capacity for link in scenario.site.network.links), default=0)


def _scale_with_note(scenario: Scenario, rate: float) -> float:
    text = f"rates are scaled so that the fastest link has {rate:g} Mbit/s"
    output.complain("note", f"{text}; --link-rate changes that")
    return rate / (_fastest(scenario) or rate)
