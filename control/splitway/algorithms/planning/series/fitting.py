"""Fits shares and weights to what a sampler draws."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.kernels import annealing, forwarding
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, scratch_for
from splitway.algorithms.planning.kernels.series import Descent, carry_all, carry_change, descend
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.series.sampling import Sampler, set_batch_prices
from splitway.algorithms.planning.weight_search import geometric_step

MATRICES_PER_STEP = 16
SHARE_UNITS = 128  # shares in these units need only so many bins

_FIRST_STEP = 1.0  # so large that links come and go, and the order of the nodes with them
_SHARPNESS = 20, 60
_TEMPERATURE = 3e-3, 1e-4


class Anchor(NamedTuple):
    """One matrix, as a rate for each pair, whose MLU should stay within a limit."""

    rates: Floats
    limit: float


def fit_shares(
    sampler: Sampler, routing: Routing, steps: int, budget: Budget, anchor: Anchor | None = None
) -> None:
    """Stochastic gradient descent on the SDN nodes' shares."""
    graph = sampler.graph
    scratch = scratch_for(sampler.graph)
    anchor_weight = 1.0  # a penalty, which rises while the anchor is over its limit
    descent = Descent(np.zeros_like(routing.share), np.zeros_like(graph.demand))
    for done in _schedule(steps, budget):
        rates = sampler.draw(MATRICES_PER_STEP)
        if anchor:
            rates[:, 0] = anchor.rates
        batch = sampler.batch(rates)
        carry_all(graph, routing, scratch, batch)
        set_batch_prices(graph, batch, geometric_step(_SHARPNESS, done))
        if anchor:
            is_over = (batch.load[:, 0] / graph.capacities).max() > anchor.limit
            anchor_weight = min(
                max(anchor_weight * (1.1 if is_over else 0.9), 1), 10 * MATRICES_PER_STEP
            )
            batch.price[:, 0] *= anchor_weight
            batch.price[:] /= MATRICES_PER_STEP + anchor_weight
        scratch.price[:] = batch.price.mean(axis=1)
        descend(graph, routing, scratch, batch, descent, _FIRST_STEP * (1 - done) ** 2)
    round_shares(graph, routing, np.full(graph.demand.shape, SHARE_UNITS))


def fit_weights(
    sampler: Sampler, current: Routing, rates: Floats, moves: float, budget: Budget
) -> None:
    """Anneal the weights on these matrices. The SDN nodes keep their shares where they can."""
    graph = sampler.graph
    scratch = scratch_for(sampler.graph)
    batch = sampler.batch(rates)
    carry_all(graph, current, scratch, batch)
    trial = current.copy()
    is_affected = np.zeros(len(graph.destinations), bool)
    has_sdn = bool(current.is_sdn.any())
    _, sharpness = _SHARPNESS
    for done in _schedule(moves, budget):
        draw = sampler.generator.random(annealing.DRAWS_PER_MOVE)
        temperature = geometric_step(_TEMPERATURE, done)
        leeway = -temperature * math.log1p(-draw[annealing.DRAW_ACCEPTANCE])
        allowed = set_batch_prices(graph, batch, sharpness) + leeway
        scratch.price[:] = batch.price.mean(axis=1)
        load = batch.load.copy()
        annealing.propose_move(graph, trial, scratch, 0.0, draw)
        if annealing.reroute_affected(graph, current, trial, scratch, is_affected, has_sdn):
            carry_change(graph, current, trial, batch, is_affected)
        if set_batch_prices(graph, batch, sharpness) <= allowed:
            annealing.copy_commodities(trial, current, is_affected)
        else:
            annealing.copy_commodities(current, trial, is_affected)
            batch.load[:] = load


def _schedule(steps: float, budget: Budget) -> Iterator[float]:
    """For each step, how much is done: of the steps, or of the time if that is more."""
    seconds = budget.left
    step = 0
    while step < steps and (left := budget.left):
        yield max(step / steps, 1 - left / seconds if seconds < math.inf else 0)
        step += 1


def round_shares(graph: Graph, routing: Routing, units: Floats) -> None:
    """Round the shares to whole `units`, given by commodity and node. The flows follow.

    No link gets a share that had none.
    """
    links = graph.leaving[routing.is_sdn[graph.tails[graph.leaving]]]
    scale = units[:, graph.tails[links]]
    running = np.round(np.cumsum(routing.share[:, links], axis=1) * scale + 1e-6) / scale
    routing.share[:, links] = np.diff(running, axis=1, prepend=0)
    scratch = scratch_for(graph)
    for commodity in range(len(graph.destinations)):
        forwarding.sort_topologically(graph, routing, scratch, commodity)
        forwarding.propagate_flow(graph, routing, scratch, commodity)
