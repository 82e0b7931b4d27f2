"""The LPs for large networks and for hybrid ones, by column generation.

A column is one way to route one commodity, in which every SDN node takes a single link. The master
LP mixes each commodity's columns, and its dual prices lead to the next ones. It has capacity rows
only for the links that have been among the busiest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.linear import Floats, Ints, LinearProgram

Pricing = Callable[[Floats], Floats]
"""The pricing problem: from a price for each link to each commodity's cheapest flow, one a row."""

_GAP = 1e-7
_LARGE = 100_000  # commodities times links
_DENSE_GAP = 4e-5  # which is printed as 0.00%
_LARGE_LOAD_GAP = 0.01
_DENSE = 500  # capacity rows, at which the master takes as long as all else in a round
_MAX_WORK = 30  # in rounds with few rows
_WORK_WITH_COSTS = 4  # times that of a master for the MLU
_FIRST_COLUMN_SURCHARGE = 1.01  # as those split at many nodes, where the others are trees
_ROUNDS_UNUSED = 4  # after which a column goes
_NEARLY_BUSIEST = 0.9
_TIE_BREAK = 1e-9
_FIRST_PRICE_POWER = 32  # of the utilisation, so that only the busiest links have a price
_EXCESS_PENALTY = 1e3  # for each unit of MLU above the ceiling
_NEGLIGIBLE_AMOUNT = 1e-9


class Hint(NamedTuple):
    """A guess at the least total load: `routings` to mix, and each link's price and load.

    A price is in hops, and on top of the hop that the link itself is.
    """

    routings: list[Floats]
    prices: Floats
    loads: Floats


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

    A large LP that `may_stop_short` and has no deadline ends after a fixed amount of work, so that
    its result is the same on every machine. It then `has_stopped_short`.
    """

    def __init__(
        self, capacities: Floats, flows: Floats, pricing: Pricing, may_stop_short: bool = False
    ) -> None:
        self.has_stopped_short = False
        self._may_stop_short = may_stop_short
        self._work_left = math.inf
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

    @property
    def is_large(self) -> bool:
        """Whether the last digits of an optimum would take longer than they are worth."""
        return self.flows.size > _LARGE

    @property
    def is_dense(self) -> bool:
        """Whether it is large, with so many busy links that its rounds are slow and gain little."""
        return self.is_large and self._has_row.sum() > _DENSE

    def lower_mlu(
        self,
        budget: Budget,
        give_up_at: float = np.inf,
        gap: float = _GAP,
        on_round: Callable[[], None] = lambda: None,
    ) -> None:
        """Go on until the MLU is within `gap` of the bound, or the bound reaches `give_up_at`."""
        gap = max(gap, _DENSE_GAP) if self.is_dense else gap
        self._allow_work(budget)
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

    def shorten_paths(self, budget: Budget, hint: Hint | None = None) -> None:
        """Lower the total load as far as it goes at the present MLU. Few commodities then split.

        The last percent takes a large LP most of its rounds, so that one stops short of it.
        """
        ceiling = float(self._scaled_utilisation(self.flows).max()) * (1 + _GAP)
        lengths = np.full(len(self._scale), 1 / self.flows.sum())
        self._restart_from_flows()
        prices = lengths
        if hint:
            prices = lengths * (1 + hint.prices)
            self._has_row = hint.loads * self._scale > _NEARLY_BUSIEST * ceiling
            for flows in hint.routings:
                self._append(flows, np.ones(len(flows), bool))
        self._allow_work(budget)
        least_cost = 0.0
        solution: _Solution | None = None
        while budget.left:
            cheapest = self._pricing(prices)
            room = (prices - lengths) @ (ceiling / self._scale)
            least_cost = max(least_cost, cheapest.sum(axis=0) @ prices - room)
            is_short = self.flows.sum(axis=0) @ lengths <= least_cost * (1 + _LARGE_LOAD_GAP)
            if self.is_large and solution and is_short:
                return
            has_new = self._add_columns(cheapest, prices, solution)
            if solution and solution.is_feasible and not has_new:
                return
            solution = self._solve_master(budget, _CappedCost(lengths, ceiling))
            if solution is None:
                return
            prices = lengths + solution.link_prices
            if solution.is_feasible:
                self.flows = solution.flows

    def _allow_work(self, budget: Budget) -> None:
        is_limited = self._may_stop_short and self.is_large and budget.left == math.inf
        self._work_left = _MAX_WORK if is_limited else math.inf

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
        if not is_kept.all():
            self._columns = self._columns[is_kept]
            self._commodity_of = self._commodity_of[is_kept]
            self._rounds_unused = self._rounds_unused[is_kept]
        self._append(cheapest, is_added)
        return bool(is_added.any())

    def _append(self, flows: Floats, is_added: NDArray[np.bool_]) -> None:
        """Make a column of some commodities' flows."""
        self._columns = np.concatenate([self._columns, flows[is_added]])
        self._commodity_of = np.append(self._commodity_of, np.flatnonzero(is_added))
        self._rounds_unused = np.append(self._rounds_unused, np.zeros(is_added.sum(), int))

    def _solve_master(self, budget: Budget, capped: _CappedCost | None = None) -> _Solution | None:
        """Minimise the MLU, or else the `capped` cost. Returns None if time or work runs out."""
        links = np.flatnonzero(self._has_row)
        self._work_left -= 1 + (len(links) / _DENSE) ** 2 * (_WORK_WITH_COSTS if capped else 1)
        self.has_stopped_short = self._work_left < 0
        if self.has_stopped_short or not budget.left:
            return None
        costs = self._columns @ capped.link_costs if capped else np.zeros(len(self._columns))
        ceiling = capped.ceiling if capped else 0
        if self.is_large:
            costs[: len(self.flows)] *= _FIRST_COLUMN_SURCHARGE
        master = self._master(links, np.append(costs, _EXCESS_PENALTY if capped else 1), ceiling)
        if self.is_large:
            master.use_interior_point()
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
