"""From what a planner proposes to a plan, or to an error that says what is wrong with it."""

import math
import reprlib
import threading
from collections.abc import Callable, Collection, Mapping, Sequence, Sized
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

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

_LEAST_ROOM = 1e-3  # of a link that the rules' paths fill


def proposed_plan(
    planner: Plugin,
    network: Network,
    demands: Demands,
    fixed_loads: Sequence[float],
    interrupt: threading.Event | None = None,
) -> Plan:
    """A plan without a bound. The planner sees the capacity that `fixed_loads` leave."""
    Router(network, network.weights).loads(demands)  # a demand with no path is not its fault
    room = tuple(
        replace(link, capacity=max(link.capacity - load, _LEAST_ROOM * link.capacity))
        for link, load in zip(network.links, fixed_loads, strict=True)
    )
    who = f"the planner {planner.name}"

    def ask() -> tuple[tuple[float, ...], Splits, tuple[str, ...]]:
        proposal = planner.target(replace(network, links=room), dict(demands))
        try:  # what it returns is its own code too, so it is taken apart under the guard
            return _parts(network, proposal)
        except ValueError as error:
            raise PluginError(f"{who}: {error}") from None

    weights, splits, sdn_nodes = guarded(who, planner.time_limit, ask, interrupt)
    try:
        router = Router(network, weights, splits)
        for destination in splits:
            router.upstream_first(destination, router.shares_toward(destination))
        loads = router.loads(demands)
    except SplitwayError as error:
        raise PluginError(f"{who}: {getattr(error, 'cause', error)}") from None
    total = tuple(load + fixed for load, fixed in zip(loads, fixed_loads, strict=True))
    return Plan(network, planner.name, weights, splits, sdn_nodes, total, 0.0)


def _parts(network: Network, proposal: object) -> tuple[tuple[float, ...], Splits, tuple[str, ...]]:
    if isinstance(proposal, Plan):
        splits = _splits(network, proposal.splits)
        if not isinstance(proposal.sdn_nodes, Collection):
            kind = type(proposal.sdn_nodes).__name__
            raise ValueError(f"the SDN nodes should be a list of names, not {kind}")
        splitting = {node for at in splits.values() for node in at} | {*proposal.sdn_nodes}
        sdn_nodes = tuple(node for node in network.nodes if node in splitting)
        return _weights(network, proposal.weights), splits, sdn_nodes
    if isinstance(proposal, Mapping):
        return network.weights, _splits(network, proposal), network.nodes
    if isinstance(proposal, list | tuple) or getattr(proposal, "ndim", 0) == 1:
        return _weights(network, np.asarray(proposal, object).tolist()), {}, ()
    raise ValueError(f"expected splits, weights or a plan, not {type(proposal).__name__}")


def _weights(network: Network, given: Sequence[object]) -> tuple[float, ...]:
    if not isinstance(given, Sized):
        raise ValueError(f"the weights should be a list, not {type(given).__name__}")
    if len(given) != len(network.links):
        raise ValueError(f"expected {len(network.links)} weights, one a link, not {len(given)}")
    weights = tuple(_number(each) for each in given)
    largest = max((each for each in weights if each < LARGEST), default=0)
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


def _splits(network: Network, given: Mapping[Any, Any]) -> Splits:
    splits: dict[str, dict[str, Shares]] = {}
    for destination, at in _by_node(network, given, "the splits").items():
        for node, shares in _by_node(network, at, f"the splits toward {destination}").items():
            if node != destination and shares != {}:
                place = f"the shares at {node} toward {destination}"
                splits.setdefault(destination, {})[node] = _shares(network, node, shares, place)
    return splits


def _by_node(network: Network, given: object, place: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise ValueError(f"{place} should be a dict by node, not {type(given).__name__}")
    for node in given.keys() - network.numbers.keys():
        close = suggestion(node, network.nodes) if isinstance(node, str) else ""
        raise ValueError(f"{place}: there is no node {_shown(node)}{close}")
    return given


def _shares(network: Network, node: str, given: object, place: str) -> Shares:
    """A next node's share is divided among the links to it by their capacities."""
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{place} should be a dict by next node or link, not {type(given).__name__}"
        )
    shares: dict[int, float] = {}
    for key, value in given.items():
        own = {n: network.links[n] for n in network.links_from[node]}
        chosen = {
            n: x for n, x in own.items() if key == (n if isinstance(key, Integral) else x.dst)
        }
        if not chosen:
            raise ValueError(f"{place}: {_shown(key)} is neither a neighbour nor a link of {node}")
        if not (share := _number(value)) >= 0:
            raise ValueError(f"{place}: expected a number from 0 to 1, not {_shown(value)}")
        capacity = sum(link.capacity for link in chosen.values())
        for index, link in chosen.items() if share else ():
            shares[index] = shares.get(index, 0) + share * link.capacity / capacity
    if not math.isclose(total := sum(shares.values()), 1, abs_tol=1e-6):
        raise ValueError(f"{place} add up to {total:g}, not 1")
    return {index: share / total for index, share in shares.items()}


def _number(given: object) -> float:
    """NaN for anything but a finite number."""
    try:
        return float(given) if isinstance(given, Real) and math.isfinite(given) else math.nan
    except OverflowError:
        return math.nan


def _shown(given: object) -> str:
    """Short, whatever it is. Python refuses to write out the longest integers."""
    if isinstance(given, int) and abs(given) >= LARGEST:
        return f"an integer of {int(math.log10(abs(given))) + 1:,} digits"
    return reprlib.repr(given)
