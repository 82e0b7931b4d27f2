"""Takes to a worker the plug-ins that no file of `load_plugin` holds, such as a notebook's."""

import contextlib
import pickle
from collections.abc import Iterator

import cloudpickle

from splitway.algorithms.plugins.registry import BALANCERS, PLANNERS
from splitway.errors import InputError
from splitway.model.settings.policy import PolicySettings

_REGISTRIES = {registry.kind: registry for registry in (PLANNERS, BALANCERS)}

Packed = tuple[tuple[str, bytes], ...]
"""Each plug-in's kind, and its code with the values that it refers to."""


def pack_plugins(policy: PolicySettings) -> Packed:
    """Those that the policy names, and that a worker would not have."""
    planner = policy.routing.method if policy.routing.kind == "plan" else ""
    balancer = policy.balancer.kind if policy.balancer else ""
    packed = []
    for registry, name in ((PLANNERS, planner), (BALANCERS, balancer)):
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
