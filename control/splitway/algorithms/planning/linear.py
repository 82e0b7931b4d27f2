"""Linear programs (LPs) and integer programs: a thin layer over HiGHS."""

import math
import threading
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.budget import Budget
from splitway.errors import SplitwayError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_POLL_INTERVAL = 0.1  # seconds between looks at the interrupt
_STOP_TIMEOUT = 1.0


class _Incumbent:
    """The best solution and bound that HiGHS has reported so far for an integer program."""

    def __init__(self) -> None:
        self.solution: Floats | None = None
        self.bound = -math.inf

    def note_solution(self, event: Any) -> None:
        self.solution = np.array(event.data_out.mip_solution)

    def note_bound(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound


class LinearProgram:
    """Minimise `costs @ x` for `x >= 0` and `row_lower <= A @ x <= row_upper`."""

    def __init__(
        self,
        costs: Floats,
        matrix: tuple[Ints, Ints, Floats],
        row_lower: Floats,
        row_upper: Floats,
        presolve: bool = True,
    ) -> None:
        """`matrix` is A as (rows, columns, values), with no position given twice."""
        rows, columns, values = matrix
        order = np.argsort(columns, kind="stable")
        model = highspy.HighsLp()
        model.num_col_ = len(costs)
        model.num_row_ = len(row_lower)
        model.col_cost_ = costs
        model.col_lower_ = np.zeros(len(costs))
        model.col_upper_ = np.full(len(costs), np.inf)
        model.row_lower_ = row_lower
        model.row_upper_ = row_upper
        model.a_matrix_.start_ = np.searchsorted(columns[order], np.arange(len(costs) + 1))
        model.a_matrix_.index_ = rows[order]
        model.a_matrix_.value_ = values[order]
        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "on" if presolve else "off")
        self._highs.passModel(model)

    def solve(self, seconds: float = math.inf, interrupt: threading.Event | None = None) -> Floats:
        """Return an optimal vertex, starting from the last one.

        Raises TimeoutError when this run has taken `seconds`, or when `interrupt` is set.
        """
        if seconds <= 0:
            raise TimeoutError
        self._run(seconds, interrupt)
        status = self._highs.getModelStatus()
        if status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt):
            raise TimeoutError
        if status != highspy.HighsModelStatus.kOptimal:
            reason = self._highs.modelStatusToString(status)
            raise SplitwayError(f"the linear program was not solved: {reason}")
        return np.array(self._highs.getSolution().col_value)

    def solve_binary(self, start: Floats | None, budget: Budget) -> tuple[Floats | None, float]:
        """Solve with every variable 0 or 1. Return the best solution found, and a lower bound."""
        highs = self._highs
        count = highs.getNumCol()
        columns = np.arange(count, dtype=np.int32)
        highs.changeColsBounds(count, columns, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
        if start is not None:
            highs.setSolution(count, columns, start)
        highs.setOptionValue("mip_rel_gap", 1e-7)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        if budget.interrupt is None:
            self._run(budget.left, None)
        else:
            incumbent = _Incumbent()
            highs.cbMipImprovingSolution.subscribe(incumbent.note_solution)
            highs.cbMipInterrupt.subscribe(incumbent.note_bound)
            if not self._run_in_thread(budget.left, budget.interrupt):
                return incumbent.solution, incumbent.bound
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, math.inf
        solution = highs.getSolution()
        if not solution.value_valid:
            return None, -math.inf
        return np.array(solution.col_value), highs.getInfo().mip_dual_bound

    @property
    def duals(self) -> Floats:
        """The dual prices: for each row, how fast the optimum changes with its bound."""
        return np.array(self._highs.getSolution().row_dual)

    def use_interior_point(self) -> None:
        """Solve by the interior-point method, which is quicker for a large program solved once."""
        self._highs.setOptionValue("solver", "ipm")

    def set_costs(self, costs: Floats) -> None:
        """Replace the objective."""
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def cap(self, column: int, upper: float) -> None:
        """Bound one variable from above."""
        self._highs.changeColBounds(column, 0.0, upper)

    def _run_in_thread(self, seconds: float, interrupt: threading.Event) -> bool:
        """Run the solver, and return whether it ended. One that ignores the interrupt is abandoned.

        The relaxations of an integer program call nothing back, and the first can take minutes.
        """
        run = threading.Thread(target=self._run, args=(seconds, interrupt), daemon=True)
        run.start()
        while run.is_alive() and not interrupt.is_set():
            run.join(_POLL_INTERVAL)
        run.join(_STOP_TIMEOUT)
        return not run.is_alive()

    def _run(self, seconds: float, interrupt: threading.Event | None) -> None:
        highs = self._highs
        # HiGHS holds its limit against the time of all this object's runs together.
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        if interrupt is None:
            highs.run()
            return
        # Python handles Ctrl-C only while it runs, which during a solve is in these callbacks.
        callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        for callback in callbacks:
            callback.subscribe(lambda event: event.interrupt(interrupt.is_set()))
        try:
            highs.run()
        finally:
            for callback in callbacks:
                callback.clear()
