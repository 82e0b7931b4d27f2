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
from splitway.algorithms.planning.series.sampling import Sampler, price

MATRICES_A_STEP = 16

_FIRST_STEP = 1.0  # so large that links come and go, and the order of the nodes with them
_SHARPNESS = 20, 60
_TEMPERATURE = 3e-3, 1e-4
_SHARE_UNITS = 128  # shares in these units need only so many bins


class Anchor(NamedTuple):
    """One column of rates, whose MLU should stay within a limit."""

    rates: Floats
    limit: float


def fit_shares(
    sampler: Sampler, routing: Routing, steps: int, budget: Budget, anchor: Anchor | None = None
) -> None:
    """Stochastic gradient descent on the SDN nodes' shares."""
    graph = sampler.graph
    scratch = scratch_for(sampler.graph)
    urgency = 1.0
    descent = Descent(np.zeros_like(routing.share), np.zeros_like(graph.demand))
    for done in _schedule(steps, budget):
        rates = sampler.draw(MATRICES_A_STEP)
        if anchor:
            rates[:, 0] = anchor.rates
        carry_all(graph, routing, scratch, batch := sampler.batch(rates))
        price(graph, batch, _between(_SHARPNESS, done))
        if anchor:
            is_over = (batch.load[:, 0] / graph.capacities).max() > anchor.limit
            urgency = min(max(urgency * (1.1 if is_over else 0.9), 1), 10 * MATRICES_A_STEP)
            batch.price[:, 0] *= urgency
            batch.price[:] /= MATRICES_A_STEP + urgency
        scratch.price[:] = batch.price.mean(axis=1)
        descend(graph, routing, scratch, batch, descent, _FIRST_STEP * (1 - done) ** 2)
    _round_shares(graph, routing)


def fit_weights(
    sampler: Sampler, kept: Routing, rates: Floats, moves: float, budget: Budget
) -> None:
    """Anneal the weights on these matrices. The SDN nodes keep their shares where they can."""
    graph = sampler.graph
    scratch = scratch_for(sampler.graph)
    batch = sampler.batch(rates)
    carry_all(graph, kept, scratch, batch)
    trial = kept.copy()
    touched = np.zeros(len(graph.targets), bool)
    has_sdn = bool(kept.is_sdn.any())
    for done in _schedule(moves, budget):
        draw = sampler.generator.random(annealing.DRAWS_A_MOVE)
        sharpness = _SHARPNESS[1]
        allowed = price(graph, batch, sharpness) - _between(_TEMPERATURE, done) * math.log1p(
            -draw[0]
        )
        scratch.price[:] = batch.price.mean(axis=1)
        load = batch.load.copy()
        annealing.propose(graph, trial, scratch, 0.0, draw)
        if annealing.follow_change(graph, kept, trial, scratch, touched, has_sdn):
            carry_change(graph, kept, trial, batch, touched)
        if price(graph, batch, sharpness) <= allowed:
            annealing.copy_rows(trial, kept, touched)
        else:
            annealing.copy_rows(kept, trial, touched)
            batch.load[:] = load


def _schedule(steps: float, budget: Budget) -> Iterator[float]:
    """For each step, how much is done: of the steps, or of the time if that is more."""
    seconds = budget.left
    step = 0
    while step < steps and (left := budget.left):
        yield max(step / steps, 1 - left / seconds if seconds < math.inf else 0)
        step += 1


def _between(ends: tuple[float, float], done: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** done)


def _round_shares(graph: Graph, routing: Routing) -> None:
    """To whole units, which gives no link a share that had none. The flows follow."""
    links = graph.leaving[routing.is_sdn[graph.tails[graph.leaving]]]
    running = np.round(np.cumsum(routing.share[:, links], axis=1) * _SHARE_UNITS + 1e-6)
    routing.share[:, links] = np.diff(running, axis=1, prepend=0) / _SHARE_UNITS
    scratch = scratch_for(graph)
    for row in range(len(graph.targets)):
        forwarding.put_in_order(graph, routing, scratch, row)
        forwarding.spread(graph, routing, scratch, row)
