"""The LPs for large networks and for hybrid ones, by column generation.

A column is one way to route one commodity, in which every SDN node takes a single link. The master
LP mixes each commodity's columns, and its dual prices lead to the next ones. It has capacity rows
only for the links that have been among the busiest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.linear import Floats, Ints, LinearProgram

Pricing = Callable[[Floats], Floats]
"""The pricing problem: from a price for each link to each commodity's cheapest flow, one a row."""

_GAP = 1e-7
_ROUNDS_UNUSED = 4  # after which a column goes
_NEARLY_BUSIEST = 0.9
_TIE_BREAK = 1e-9
_FIRST_PRICE_POWER = 32  # of the utilisation, so that only the busiest links have a price
_EXCESS_PENALTY = 1e3  # for each unit of MLU above the ceiling
_NEGLIGIBLE_AMOUNT = 1e-9


class _CappedCost(NamedTuple):
    """An objective: the least total of each link's cost times its load, under a ceiling on MLU."""

    link_costs: Floats
    ceiling: float


class _Solution(NamedTuple):
    """An optimum of the master LP."""

    flows: Floats
    link_prices: Floats
    commodity_prices: Floats  # a column that costs less than its commodity's price is a gain
    is_feasible: bool  # whether the links without a row kept within the limit too


class ColumnGeneration:
    """Improves `flows`, by commodity and link, which always hold the best routing so far.

    No routing has an MLU below `bound`. `prices` prove that, once the bound has been raised.
    """

    def __init__(self, capacities: Floats, flows: Floats, pricing: Pricing) -> None:
        self.flows = flows
        self.bound = 0.0
        self.prices = np.zeros(len(capacities))
        self._capacities = capacities
        self._pricing = pricing
        # In units of the starting MLU, the solver's absolute tolerances mean the same everywhere.
        self._scale = 1 / (capacities * self.mlu)
        self._has_row = self._scaled_utilisation(flows) > _NEARLY_BUSIEST  # by link
        self._objective = np.inf
        self._objective_has_moved = True
        self._restart_from_flows()

    @property
    def mlu(self) -> float:
        """The maximum link utilisation under `flows`."""
        return float(self._utilisation(self.flows).max())

    def lower_mlu(
        self,
        budget: Budget,
        give_up_at: float = np.inf,
        gap: float = _GAP,
        on_round: Callable[[], None] = lambda: None,
    ) -> None:
        """Go on until the MLU is within `gap` of the bound, or the bound reaches `give_up_at`."""
        prices = self._scaled_utilisation(self.flows) ** _FIRST_PRICE_POWER / self._capacities
        solution: _Solution | None = None
        while budget.left:
            # Of the paths that the dual prices find equal, take those that are empty and short.
            crowding = (self._utilisation(self.flows) / self.mlu) ** 8 + 1e-3
            prices = prices + _TIE_BREAK * crowding * self._scale
            cheapest = self._pricing(prices)
            bound = cheapest.sum(axis=0) @ prices / (prices @ self._capacities)
            if bound > self.bound:
                self.bound = float(bound)
                self.prices = prices
            on_round()
            if min(self.mlu * (1 - gap), give_up_at) <= self.bound:
                return
            has_new = self._add_columns(cheapest, prices, solution)
            if solution and solution.is_feasible and not has_new:
                return
            solution = self._solve_master(budget)
            if solution is None:
                return
            prices = solution.link_prices
            if self._utilisation(solution.flows).max() <= self.mlu:
                self.flows = solution.flows

    def shorten_paths(self, budget: Budget) -> None:
        """Lower the total load as far as it goes at the present MLU. Few commodities then split."""
        ceiling = float(self._scaled_utilisation(self.flows).max()) * (1 + _GAP)
        lengths = np.full(len(self._scale), 1 / self.flows.sum())
        self._restart_from_flows()
        prices = lengths
        solution: _Solution | None = None
        while budget.left:
            has_new = self._add_columns(self._pricing(prices), prices, solution)
            if solution and solution.is_feasible and not has_new:
                return
            solution = self._solve_master(budget, _CappedCost(lengths, ceiling))
            if solution is None:
                return
            prices = lengths + solution.link_prices
            if solution.is_feasible:
                self.flows = solution.flows

    def _utilisation(self, flows: Floats) -> Floats:
        return np.asarray(flows.sum(axis=0) / self._capacities)

    def _scaled_utilisation(self, flows: Floats) -> Floats:
        return np.asarray(flows.sum(axis=0) * self._scale)

    def _restart_from_flows(self) -> None:
        """Keep one column for each commodity: its present flow."""
        self._columns = self.flows
        self._commodity_of: Ints = np.arange(len(self.flows))  # by column
        self._rounds_unused = np.zeros(len(self.flows), int)  # by column

    def _add_columns(self, cheapest: Floats, prices: Floats, last: _Solution | None) -> bool:
        """Add the flows that have a negative reduced cost, and return whether any was new.

        The solver's tolerance can make a column that it has look like a gain. Skipping those, and
        dropping none while the objective stands still, is what makes the rounds end.
        """
        commodity_prices = last.commodity_prices if last else np.inf
        is_added = cheapest @ prices < commodity_prices - _GAP / len(cheapest)
        for column in np.flatnonzero(is_added[self._commodity_of]):
            commodity = self._commodity_of[column]
            if np.array_equal(self._columns[column], cheapest[commodity]):
                is_added[commodity] = False
        is_kept = (self._rounds_unused < _ROUNDS_UNUSED) | (not self._objective_has_moved)
        is_kept[: len(cheapest)] = True  # the first columns fit, whichever links get a row
        self._columns = np.concatenate([self._columns[is_kept], cheapest[is_added]])
        self._commodity_of = np.append(self._commodity_of[is_kept], np.flatnonzero(is_added))
        self._rounds_unused = np.append(self._rounds_unused[is_kept], np.zeros(is_added.sum(), int))
        return bool(is_added.any())

    def _solve_master(self, budget: Budget, capped: _CappedCost | None = None) -> _Solution | None:
        """Minimise the MLU, or else the `capped` cost. Returns None if the budget ends first."""
        if not budget.left:
            return None
        links = np.flatnonzero(self._has_row)
        costs = self._columns @ capped.link_costs if capped else np.zeros(len(self._columns))
        ceiling = capped.ceiling if capped else 0
        master = self._master(links, np.append(costs, _EXCESS_PENALTY if capped else 1), ceiling)
        try:
            variables = master.solve(budget.left, budget.interrupt)
        except TimeoutError:
            return None
        amounts = variables[:-1]
        excess = variables[-1]
        objective = amounts @ costs + excess
        self._objective_has_moved = abs(objective - self._objective) > _GAP
        self._objective = objective

        is_used = amounts > _NEGLIGIBLE_AMOUNT
        self._rounds_unused = np.where(is_used, 0, self._rounds_unused + 1)
        flows = self._mix(np.flatnonzero(is_used), amounts[is_used])
        commodity_prices, capacity_duals = np.split(master.duals, [len(self.flows)])
        link_prices = np.zeros(len(self._scale))
        link_prices[links] = np.maximum(-capacity_duals, 0) * self._scale[links]
        needs_row = ~self._has_row & (self._scaled_utilisation(flows) > ceiling + excess + _GAP)
        self._has_row |= needs_row
        return _Solution(flows, link_prices, commodity_prices, not needs_row.any())

    def _master(self, links: Ints, costs: Floats, ceiling: float) -> LinearProgram:
        """The LP whose variables are each column's amount, and then the MLU less the `ceiling`.

        Its rows make each commodity's amounts add up to 1, and then bound each link's utilisation.
        """
        count = len(self._columns)
        ones = np.ones(len(self.flows))
        link_rows = len(ones) + np.arange(len(links))
        usage = self._columns[:, links] * self._scale[links]
        column, link = np.nonzero(usage)
        return LinearProgram(
            costs=costs,
            matrix=(
                np.concatenate([self._commodity_of, link_rows[link], link_rows]),
                np.concatenate([np.arange(count), column, np.full(len(links), count)]),
                np.concatenate([np.ones(count), usage[column, link], -np.ones(len(links))]),
            ),
            row_lower=np.append(ones, np.full(len(links), -np.inf)),
            row_upper=np.append(ones, np.full(len(links), ceiling)),
            presolve=False,
        )

    def _mix(self, columns: Ints, amounts: Floats) -> Floats:
        """The flows of these columns together, scaled so that each commodity is exactly whole."""
        commodities = self._commodity_of[columns]
        fractions = amounts / np.bincount(commodities, amounts)[commodities]
        flows = np.zeros_like(self.flows)
        for column, commodity, fraction in zip(columns, commodities, fractions, strict=True):
            flows[commodity] += fraction * self._columns[column]
        return flows
