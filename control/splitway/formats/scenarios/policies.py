"""The policies that `--compare` knows by name."""

from collections.abc import Iterable
from typing import Any

from splitway.algorithms.plugins.names import REGISTERED_NAMES
from splitway.algorithms.plugins.registry import BALANCERS, PLANNERS
from splitway.errors import InputError, suggestion
from splitway.formats.files.document import Document
from splitway.formats.scenarios.changes import Changes, changed
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.choices import Method
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings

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
    """
    changes = {key: value for key, value in (changes or {}).items() if key.startswith("policy.")}
    if name == OWN_POLICY:
        return scenario
    if scenario.site.flows:
        raise InputError(name, "a placement's flows cannot be routed in another way")
    if _is_file(name):
        return _under_policy_of_file(scenario, name, changes)
    return _under_named_policy(scenario, name, changes)


def comparison_notes(scenario: Scenario, names: Iterable[str]) -> list[str]:
    """A note for the user, if some of these policies leave out the scenario's rules."""
    named = [name for name in names if name != OWN_POLICY and not _is_file(name)]
    if not named or not scenario.policy.rules:
        return []
    remedy = "to keep them, compare scenario files"
    return [f"the scenario's rules are left out under {', '.join(named)}; {remedy}"]


def _is_file(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def _under_policy_of_file(scenario: Scenario, name: str, changes: Changes) -> Scenario:
    other = load_scenario(name, changes=changes)
    if other.site.network.nodes != scenario.site.network.nodes or other.site.flows:
        raise InputError(name, "its policy is for another network, or for other traffic")
    if other.site.address_sample not in (None, scenario.site.address_sample):
        cause = "its masks are fitted to traffic that the scenario lacks; name this file first"
        raise InputError(name, cause)
    return scenario.with_policy(other.policy, plan=None)


def _under_named_policy(scenario: Scenario, name: str, changes: Changes) -> Scenario:
    named = _BUILT_IN | {planner: {"routing": {"method": planner}} for planner in PLANNERS.names()}
    named |= {balancer: {"balancer": balancer} for balancer in BALANCERS.names()}
    if name not in named:
        cause = f"expected a scenario file or one of {', '.join((OWN_POLICY, *named))}"
        raise InputError(name, cause + suggestion(name, named))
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
