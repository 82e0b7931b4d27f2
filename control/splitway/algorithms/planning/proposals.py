"""From what a planner proposes to a plan, or to an error that says what is wrong with it."""

import math
import reprlib
import threading
from collections.abc import Callable, Collection, Mapping, Sequence, Sized
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from splitway.algorithms.planning.routing import WIDEST_WEIGHT_RANGE, Router
from splitway.algorithms.plugins.guard import PluginError, guarded
from splitway.algorithms.plugins.registry import Plugin
from splitway.errors import SplitwayError, suggestion
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan, Shares, Splits
from splitway.units.quantities import LARGEST

Proposal = Mapping[str, Mapping[str, Mapping[Any, float]]] | Sequence[float] | Plan
"""Shares by destination, node, and link's index or next node; or each link's weight; or a plan."""

Planner = Callable[[Network, Demands], Proposal]
"""Takes a network and its demands. Returns splits, weights or a plan."""

_MIN_ROOM = 1e-3  # of a link that the rules' paths fill


class _Checked(NamedTuple):
    weights: tuple[float, ...]
    splits: Splits
    sdn_nodes: tuple[str, ...]


def proposed_plan(
    planner: Plugin,
    network: Network,
    demands: Demands,
    fixed_loads: Sequence[float],
    interrupt: threading.Event | None = None,
) -> Plan:
    """Ask a plug-in for a plan, which has no lower bound. Raises PluginError if it is unusable.

    The planner sees only the capacity that `fixed_loads` leave.
    """
    Router(network, network.weights).require_paths(demands)  # that would not be its fault
    room = tuple(
        replace(link, capacity=max(link.capacity - load, _MIN_ROOM * link.capacity))
        for link, load in zip(network.links, fixed_loads, strict=True)
    )
    who = f"the planner {planner.name}"

    def ask() -> _Checked:
        proposal = planner.target(replace(network, links=room), dict(demands))
        try:  # what it returns is its own code too, so it is taken apart under the guard
            return _checked_proposal(network, proposal)
        except ValueError as error:
            raise PluginError(f"{who}: {error}") from None

    weights, splits, sdn_nodes = guarded(who, planner.time_limit, ask, interrupt)
    try:
        router = Router(network, weights, splits)
        for destination in splits:
            router.require_loop_free(destination)
        loads = router.loads(demands)
    except SplitwayError as error:
        raise PluginError(f"{who}: {getattr(error, 'cause', error)}") from None
    total = tuple(load + fixed for load, fixed in zip(loads, fixed_loads, strict=True))
    return Plan(network, planner.name, weights, splits, sdn_nodes, total, lower_bound=0.0)


def _checked_proposal(network: Network, proposal: object) -> _Checked:
    if isinstance(proposal, Plan):
        splits = _checked_splits(network, proposal.splits)
        if not isinstance(proposal.sdn_nodes, Collection):
            kind = type(proposal.sdn_nodes).__name__
            raise ValueError(f"the SDN nodes should be a list of names, not {kind}")
        splitting = {node for by_node in splits.values() for node in by_node} | {
            *proposal.sdn_nodes
        }
        sdn_nodes = tuple(node for node in network.nodes if node in splitting)
        return _Checked(_checked_weights(network, proposal.weights), splits, sdn_nodes)
    if isinstance(proposal, Mapping):
        return _Checked(network.weights, _checked_splits(network, proposal), network.nodes)
    if isinstance(proposal, list | tuple) or getattr(proposal, "ndim", 0) == 1:
        weights = _checked_weights(network, np.asarray(proposal, object).tolist())
        return _Checked(weights, splits={}, sdn_nodes=())
    raise ValueError(f"expected splits, weights or a plan, not {type(proposal).__name__}")


def _checked_weights(network: Network, given: Sequence[object]) -> tuple[float, ...]:
    if not isinstance(given, Sized):
        raise ValueError(f"the weights should be a list, not {type(given).__name__}")
    if len(given) != len(network.links):
        raise ValueError(f"expected {len(network.links)} weights, one a link, not {len(given)}")
    weights = tuple(map(_number, given))
    largest = max((weight for weight in weights if weight < LARGEST), default=0)
    for link, weight, original in zip(network.links, weights, given, strict=True):
        if not weight > 0:
            cause = f"should be a number above 0, not {_shown(original)}"
        elif not 1 / LARGEST < weight < LARGEST:
            cause = f"should be between {1 / LARGEST:g} and {LARGEST:g}, not {weight:g}"
        elif weight * WIDEST_WEIGHT_RANGE < largest:
            cause = f"is too small beside another of {largest:g} to tell paths apart"
        else:
            continue
        raise ValueError(f"the weight of the link from {link.src} to {link.dst} {cause}")
    return weights


def _checked_splits(network: Network, given: Mapping[Any, Any]) -> Splits:
    splits: dict[str, dict[str, Shares]] = {}
    for destination, toward in _by_node(network, given, "the splits").items():
        for node, shares in _by_node(network, toward, f"the splits toward {destination}").items():
            if node != destination and shares != {}:
                place = f"the shares at {node} toward {destination}"
                splits.setdefault(destination, {})[node] = _checked_shares(
                    network, node, shares, place
                )
    return splits


def _by_node(network: Network, given: object, place: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise ValueError(f"{place} should be a dict by node, not {type(given).__name__}")
    unknown = given.keys() - network.numbers.keys()
    if unknown:
        node = next(iter(unknown))
        close = suggestion(node, network.nodes) if isinstance(node, str) else ""
        raise ValueError(f"{place}: there is no node {_shown(node)}{close}")
    return given


def _checked_shares(network: Network, node: str, given: object, place: str) -> Shares:
    """One node's shares, by link. A neighbour's is divided among the links to it by capacity."""
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{place} should be a dict by next node or link, not {type(given).__name__}"
        )
    shares: dict[int, float] = {}
    for key, value in given.items():
        chosen = _links_named(network, node, key)
        if not chosen:
            raise ValueError(f"{place}: {_shown(key)} is neither a neighbour nor a link of {node}")
        share = _number(value)
        if not share >= 0:
            raise ValueError(f"{place}: expected a number from 0 to 1, not {_shown(value)}")
        if not share:
            continue
        capacity = sum(network.links[index].capacity for index in chosen)
        for index in chosen:
            shares[index] = shares.get(index, 0) + share * network.links[index].capacity / capacity
    total = sum(shares.values())
    if not math.isclose(total, 1, abs_tol=1e-6):
        raise ValueError(f"{place} add up to {total:g}, not 1")
    return {index: share / total for index, share in shares.items()}


def _links_named(network: Network, node: str, key: object) -> list[int]:
    """The links of a node that a key means: the one with that index, or all to that neighbour."""
    if isinstance(key, Integral):
        return [index for index in network.links_from[node] if key == index]
    return [index for index in network.links_from[node] if key == network.links[index].dst]


def _number(given: object) -> float:
    """The value as a float, or NaN if it is anything but a finite number."""
    try:
        return float(given) if isinstance(given, Real) and math.isfinite(given) else math.nan
    except OverflowError:
        return math.nan


def _shown(given: object) -> str:
    """Any value, shortened for a message. Python refuses to write out the longest integers."""
    if isinstance(given, int) and abs(given) >= LARGEST:
        return f"an integer of {int(math.log10(abs(given))) + 1:,} digits"
    return reprlib.repr(given)
