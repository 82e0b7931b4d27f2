"""Which of the pipeline's compile-time profiles a scenario runs on.

A new profile needs a line in `_FEATURES`. A new feature is also named in `_features_used`.
"""

from enum import StrEnum

from splitway.errors import InputError, suggestion
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site
from splitway.pipeline.build import DEFAULT_PROFILE, PROFILES


class Feature(StrEnum):
    """A part of the pipeline that a profile may lack, by its key in the policy."""

    PROTECTION = "protection"
    ICMP = "icmp"


_FEATURES: dict[str, set[Feature]] = {
    "minimal": set(),
    DEFAULT_PROFILE: {Feature.PROTECTION, Feature.ICMP},
    "large": {Feature.PROTECTION, Feature.ICMP},
}


# Known here so that a scenario can be read without the compiled pipeline. A test compares them.
_ROUTES_SIZES = {"minimal": 8192, DEFAULT_PROFILE: 8192, "large": 131072}
_OTHER_ROUTES = 72  # kept for the switches' own addresses, and a default route to the controller
MOST_PREFIXES = max(_ROUTES_SIZES.values()) - _OTHER_ROUTES


def routes_table_size(profile: str) -> int:
    """The entries that a profile's table of routes holds."""
    return _ROUTES_SIZES[profile]


def profile_for(scenario: Scenario) -> str:
    """The profile that a blank switch gets: the one named, or else the smallest that will do."""
    return usable_profiles(scenario)[0]


def usable_profiles(scenario: Scenario) -> list[str]:
    """The profiles that a switch may go on running under a scenario, the smallest first.

    Raises if the scenario names one that does not cover it, or if none does.
    """
    used = _features_used(scenario.policy)
    is_routed = scenario.policy.routing.kind not in ("reactive", "placement")
    prefixes = most_prefixes_at_a_switch(scenario.site) if is_routed else 0
    roomy = [profile for profile in PROFILES if prefixes + _OTHER_ROUTES <= _ROUTES_SIZES[profile]]
    if not roomy:
        cause = f"a switch holds at most {MOST_PREFIXES:,} prefixes, and these are {prefixes:,}"
        raise InputError(scenario.site.network.name, cause, place="routes")
    covering = [profile for profile in roomy if _FEATURES[profile].issuperset(used)]
    named = scenario.profile
    if named is None:
        return covering
    if named in covering:
        return [named]
    if named in PROFILES and named not in roomy:
        most = _ROUTES_SIZES[named] - _OTHER_ROUTES
        cause = f"{named} holds {most:,} prefixes, not {prefixes:,}; name the profile {covering[0]}"
    elif named in PROFILES:
        lacking = [feature for feature in used if feature not in _FEATURES[named]]
        settings = " and ".join(f"`{feature}: off`" for feature in lacking)
        cause = (
            f"{named} has no {' and no '.join(lacking)}, which the policy uses;"
            f" name the profile {covering[0]}, or give the policy {settings}"
        )
    else:
        cause = f"expected {' or '.join(PROFILES)}, not {named!r}" + suggestion(named, PROFILES)
    raise InputError(scenario.site.network.name, cause, place="profile")


def most_prefixes_at_a_switch(site: Site) -> int:
    """The routes of the edge that has most: its own prefixes, and those that others announce."""
    wiring = site.wiring
    summarised = (len(own) - len(site.announced[node]) for node, own in wiring.prefixes_at.items())
    return len(set().union(*site.announced.values())) + max(summarised, default=0)


def _features_used(policy: PolicySettings) -> list[Feature]:
    """What a policy needs of the switches.

    Protection counts even under a routing that makes no detours, so that a reload which changes
    only the technique never needs another profile.
    """
    is_used = {Feature.PROTECTION: policy.protection, Feature.ICMP: policy.icmp}
    return [feature for feature in Feature if is_used[feature]]
