"""Takes to a worker the plug-ins that no file of `load_plugin` holds, such as a notebook's."""

import contextlib
import pickle
from collections.abc import Iterator

import cloudpickle

from splitway.algorithms.plugins.registry import BALANCERS, CONTROLLERS, PLANNERS, REGISTRIES
from splitway.errors import InputError
from splitway.model.scenario import Scenario

_REGISTRIES = {registry.kind: registry for registry in REGISTRIES}

Packed = tuple[tuple[str, bytes], ...]
"""Each plug-in's kind, and its code with the values that it refers to."""


def pack_plugins(scenario: Scenario) -> Packed:
    """Those that the scenario names, and that a worker would not have."""
    policy = scenario.policy
    planner = policy.routing.method if policy.routing.kind == "plan" else ""
    balancer = policy.balancer.kind if policy.balancer else ""
    names = {PLANNERS: planner, BALANCERS: balancer, CONTROLLERS: scenario.controller or ""}
    packed = []
    for registry, name in names.items():
        plugin = registry.local(name)
        if plugin:
            try:
                packed.append((registry.kind, cloudpickle.dumps(plugin)))
            except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
                cause = f"this {registry.kind} cannot be sent to another process ({error})"
                raise InputError(name, f"{cause}; put it in a file, for load_plugin") from None
    return tuple(packed)


@contextlib.contextmanager
def unpacked_plugins(packed: Packed) -> Iterator[None]:
    """Have them registered for one run. A cluster's worker goes on to the runs of others."""
    with contextlib.ExitStack() as stack:
        for kind, plugin in packed:
            stack.enter_context(_REGISTRIES[kind].borrowing(pickle.loads(plugin)))
        yield
