"""The policies that `--compare` knows by name."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from splitway.algorithms.plugins.names import REGISTERED_NAMES
from splitway.algorithms.plugins.registry import BALANCERS, CONTROLLERS, PLANNERS
from splitway.errors import InputError, suggestion
from splitway.formats.files.document import Document
from splitway.formats.scenarios.changes import Changes, changed
from splitway.formats.scenarios.programs import under_program
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.choices import Method
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.notes import Notes

OWN_POLICY = "scenario"
DEFAULT_POLICIES = ("ecmp", "optimal", OWN_POLICY)

_SPLITTERS = ("single", "direct", "bins", "round_robin", "fast_switching", "flowlet", "masks")
# The one section of a policy that each name sets.
_BUILT_IN: dict[str, dict[str, Any]] = {
    **{method.value: {"routing": {"method": method}} for method in Method},
    **{kind: {"routing": kind} for kind in ("adaptive", "congestion", "reactive")},
    **{kind: {"splitter": kind} for kind in _SPLITTERS},
}


def under_policy(scenario: Scenario, name: str, changes: Changes | None = None) -> Scenario:
    """The scenario under another file's policy, or a named one.

    A routing's name stands for that routing with the defaults. A splitter or a balancer goes with
    the scenario's own routing, and all keep its protection. Of `changes`, those to the policy are
    then made, except in a balancer that it does not have.

    All those run on Splitway's own pipeline. The file of a P4 program takes the place of the
    scenario's program, and a controller's name that of its controller.
    """
    changes = {key: value for key, value in (changes or {}).items() if key.startswith("policy.")}
    if name == OWN_POLICY:
        return scenario
    if scenario.site.flows:
        raise InputError(name, "a placement's flows cannot be routed in another way")
    if _is_program(name):
        return under_program(scenario, Path(name), Notes())
    if _is_file(name):
        return _under_policy_of_file(scenario, name, changes)
    if name in CONTROLLERS:
        if not scenario.programs:
            cause = "this controller needs a P4 program; name one with `program:` or --program"
            raise InputError(name, cause)
        return replace(scenario, controller=name)
    return _under_named_policy(scenario, name, changes)


def leading_program(names: Sequence[str]) -> Path | None:
    """The program to read a scenario with, if some are compared and none of these needs its own.

    What is assumed of the scenario, and noted, is then as under --program.
    """
    if any(name == OWN_POLICY or name in CONTROLLERS for name in names):
        return None
    return next((Path(name) for name in names if _is_program(name)), None)


def with_same_hosts(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """The scenarios of a comparison. If any has a program, all get the hosts that it needs."""
    if any(scenario.programs for scenario in scenarios):
        return [scenario.with_linux_hosts() for scenario in scenarios]
    return list(scenarios)


def comparison_notes(scenario: Scenario, names: Iterable[str]) -> list[str]:
    """A note for the user, if some of these policies leave out the scenario's rules."""
    named = [name for name in names if name in _named_policies()]
    if not named or not scenario.policy.rules:
        return []
    remedy = "to keep them, compare scenario files"
    return [f"the scenario's rules are left out under {', '.join(named)}; {remedy}"]


def _is_program(name: str) -> bool:
    return name.lower().endswith((".p4", ".json"))


def _is_file(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def _under_policy_of_file(scenario: Scenario, name: str, changes: Changes) -> Scenario:
    other = load_scenario(name, changes=changes)
    if other.site.network.nodes != scenario.site.network.nodes or other.site.flows:
        raise InputError(name, "its policy is for another network, or for other traffic")
    if other.programs:
        return _under_programs_of(scenario, name, other)
    if other.site.address_sample not in (None, scenario.site.address_sample):
        cause = "its masks are fitted to traffic that the scenario lacks; name this file first"
        raise InputError(name, cause)
    return scenario.with_policy(other.policy, plan=None)


def _under_programs_of(scenario: Scenario, name: str, other: Scenario) -> Scenario:
    """Entries name ports and addresses, so the two must be wired alike."""

    def wiring(each: Scenario) -> set[object]:
        site = each.site
        links = {(end, site.network.links[index].dst) for end, index in site.link_at.items()}
        return {*links, *((host.node, host.port, host.address) for host in site.wiring.hosts)}

    if wiring(other) != wiring(scenario):
        raise InputError(name, "its program is for a network with other ports or hosts")
    return replace(scenario, programs=other.programs, controller=other.controller)


def _named_policies() -> dict[str, dict[str, Any]]:
    named = _BUILT_IN | {planner: {"routing": {"method": planner}} for planner in PLANNERS.names()}
    return named | {balancer: {"balancer": balancer} for balancer in BALANCERS.names()}


def _under_named_policy(scenario: Scenario, name: str, changes: Changes) -> Scenario:
    named = _named_policies()
    if name not in named:
        known = [*named, *CONTROLLERS.names()]
        cause = f"expected a scenario file or one of {', '.join((OWN_POLICY, *known))}"
        raise InputError(name, cause + suggestion(name, known))
    (section,) = named[name]
    clash = changes.keys() & {f"policy.{section}{end}" for end in ("", ".kind", ".method")}
    if clash:
        raise InputError(min(clash), f"the policy {name} already says what this is")
    if section != "balancer":
        changes = {k: value for k, value in changes.items() if not k.startswith("policy.balancer.")}
    own = {"routing": scenario.policy.routing, "protection": scenario.policy.protection}
    content = changed({"policy": own | named[name]}, changes)["policy"]
    policy = Document(name, content).check(PolicySettings, REGISTERED_NAMES)
    return scenario.with_policy(policy, plan=None if section == "routing" else scenario.plan)
