"""The linear programs for large networks and for hybrid ones, by column generation.

A column is one way to route one commodity, in which every SDN node takes a single link. The master
program mixes each commodity's columns, and its duals price the links for the next ones. It has
rows only for the links that have been among the busiest.
"""

from collections.abc import Callable

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.linear import Floats, LinearProgram

Pricing = Callable[[Floats], Floats]
"""From a price for each link to the cheapest flow of each commodity, one a row."""

_GAP = 1e-7
_ROUNDS_UNUSED = 4  # after which a column goes
_NEARLY_BUSIEST = 0.9
_TIE_BREAK = 1e-9


class FlowMixer:
    """Improves `flows`, which always hold the best routing so far. None is below `bound`.

    `prices` are those that prove the bound, once it has been raised.
    """

    def __init__(self, capacities: Floats, flows: Floats, pricing: Pricing) -> None:
        self.flows = flows
        self.bound = 0.0
        self.prices = np.zeros(len(capacities))
        self._capacities = capacities
        self._pricing = pricing
        # In units of the starting MLU, the solver's absolute tolerances mean the same everywhere.
        self._scale = 1 / (capacities * self.mlu)
        self._columns = flows
        self._owners = np.arange(len(flows))
        self._unused = np.zeros(len(flows), int)
        self._objective = np.inf
        self._has_moved = True
        self._watched = flows.sum(axis=0) * self._scale > _NEARLY_BUSIEST

    @property
    def mlu(self) -> float:
        """The maximum utilisation under `flows`."""
        return float((self.flows.sum(axis=0) / self._capacities).max())

    def lower_mlu(
        self,
        budget: Budget,
        give_up_at: float = np.inf,
        gap: float = _GAP,
        on_round: Callable[[], None] = lambda: None,
    ) -> None:
        """Go on until the MLU is within `gap` of the bound, or the bound reaches `give_up_at`."""
        prices = (self.flows.sum(axis=0) * self._scale) ** 32 / self._capacities
        worth = np.full(len(self.flows), np.inf)
        is_feasible = False
        while budget.left:
            # Of the ways that the duals find equal, take those that are empty and short.
            crowding = (self.flows.sum(axis=0) / self._capacities / self.mlu) ** 8 + 1e-3
            prices = prices + _TIE_BREAK * crowding * self._scale
            offered = self._pricing(prices)
            bound = offered.sum(axis=0) @ prices / (prices @ self._capacities)
            if bound > self.bound:
                self.bound = float(bound)
                self.prices = prices
            on_round()
            if min(self.mlu * (1 - gap), give_up_at) <= self.bound:
                return
            if not self._add(offered, offered @ prices < worth - _GAP / len(worth)) and is_feasible:
                return
            if not (solved := self._solve(budget)):
                return
            flows, prices, worth, is_feasible = solved
            if (flows.sum(axis=0) / self._capacities).max() <= self.mlu:
                self.flows = flows

    def shorten_paths(self, budget: Budget) -> None:
        """Lower the total load as far as it goes at the present MLU. Few commodities then split."""
        ceiling = float((self.flows.sum(axis=0) * self._scale).max()) * (1 + _GAP)
        length = np.full(len(self._scale), 1 / self.flows.sum())
        self._columns, self._owners = self.flows, np.arange(len(self.flows))
        self._unused = np.zeros(len(self.flows), int)
        prices = 0 * length
        worth = np.full(len(self.flows), np.inf)
        is_feasible = False
        while budget.left:
            offered = self._pricing(length + prices)
            is_better = offered @ (length + prices) < worth - _GAP / len(worth)
            if not self._add(offered, is_better) and is_feasible:
                return
            if not (solved := self._solve(budget, (length, ceiling))):
                return
            flows, prices, worth, is_feasible = solved
            if is_feasible:
                self.flows = flows

    def _add(self, offered: Floats, chosen: np.ndarray) -> bool:
        """Add the chosen columns, and return whether any was new.

        The solver's tolerance can make a column that it has look like a gain. Skipping those, and
        dropping none while the objective stands still, is what makes the rounds end.
        """
        for column in np.flatnonzero(chosen[self._owners]):
            owner = self._owners[column]
            chosen[owner] &= not np.array_equal(self._columns[column], offered[owner])
        kept = (self._unused < _ROUNDS_UNUSED) | (not self._has_moved)
        kept[: len(offered)] = True  # the first columns fit, whichever links get a row
        self._columns = np.concatenate([self._columns[kept], offered[chosen]])
        self._owners = np.append(self._owners[kept], np.flatnonzero(chosen))
        self._unused = np.append(self._unused[kept], np.zeros(chosen.sum(), int))
        return bool(chosen.any())

    def _solve(
        self, budget: Budget, capped: tuple[Floats, float] | None = None
    ) -> tuple[Floats, Floats, Floats, bool] | None:
        """Minimise the MLU, or with `capped` a cost for each link under a ceiling on it.

        Returns the flows, the links' prices, what each commodity pays, and whether the links
        without a row kept within the limit.
        """
        if not budget.left:
            return None
        count = len(self._owners)
        links = np.flatnonzero(self._watched)
        commodities = len(self.flows)
        ones = np.ones(len(self.flows))
        usage = self._columns[:, links] * self._scale[links]
        columns, rows = np.nonzero(usage)
        # The last variable is the MLU, or how far it is above the ceiling, which costs much.
        costs, ceiling = (self._columns @ capped[0], capped[1]) if capped else (np.zeros(count), 0)
        program = LinearProgram(
            costs=np.append(costs, 1e3 if capped else 1),
            matrix=(
                np.concatenate(
                    [self._owners, commodities + rows, commodities + np.arange(len(links))]
                ),
                np.concatenate([np.arange(count), columns, np.full(len(links), count)]),
                np.concatenate([np.ones(count), usage[columns, rows], -np.ones(len(links))]),
            ),
            row_lower=np.append(ones, np.full(len(links), -np.inf)),
            row_upper=np.append(ones, np.full(len(links), ceiling)),
            presolve=False,
        )
        try:
            solution = program.solve(budget.left, budget.interrupt)
        except TimeoutError:
            return None
        amounts = solution[:-1]
        excess = solution[-1]
        duals = program.duals
        objective = amounts @ costs + excess
        used = amounts > 1e-9
        self._objective, self._has_moved = objective, abs(objective - self._objective) > _GAP
        amounts[used] /= np.bincount(self._owners[used], amounts[used])[self._owners[used]]
        flows = np.zeros_like(self.flows)
        for column in np.flatnonzero(used):
            flows[self._owners[column]] += amounts[column] * self._columns[column]
        self._unused = np.where(used, 0, self._unused + 1)
        prices = np.zeros(len(self._scale))
        prices[links] = np.maximum(-duals[commodities:], 0) * self._scale[links]
        overloaded = ~self._watched & (flows.sum(axis=0) * self._scale > ceiling + excess + _GAP)
        self._watched |= overloaded
        return flows, prices, duals[:commodities], not overloaded.any()
