"""Linear and integer programmes, built from blocks of sparse rows and solved by HiGHS."""

import math
import threading
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ambray.arrays import Floats, Ints
from ambray.background import BackgroundCall
from ambray.errors import AmbrayError
from ambray.solvers.deadline import Deadline

Term = tuple[ArrayLike, Ints]  # coefficients, and the variables that they multiply
Status = Literal["optimal", "infeasible", "unbounded", "stopped"]

_STATUS: dict[highspy.HighsModelStatus, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kModelEmpty: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}
_FAILURES = (
    highspy.HighsModelStatus.kLoadError,
    highspy.HighsModelStatus.kModelError,
    highspy.HighsModelStatus.kPresolveError,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kPostsolveError,
    highspy.HighsModelStatus.kMemoryLimit,
)

# Some phases of HiGHS never look at the clock. A solve is abandoned this far past its limit.
OVERRUN_FACTOR = 1.02
OVERRUN_S = 3.0


@dataclass(frozen=True, eq=False)
class Solution:
    """How a solve ended. A solve that was stopped may have no values."""

    status: Status
    objective: float  # infinite without values
    bound: float
    values: Floats | None
    duals: Floats | None  # by row, for a linear programme

    def __getitem__(self, variables: Ints) -> Floats:
        if self.values is None:
            raise LookupError(f"The solve ended as {self.status}, with no solution.")
        return self.values[variables]

    def whole(self, variables: Ints) -> Ints:
        return np.rint(self[variables]).astype(np.int64)


_NOTHING_FOUND = Solution("stopped", math.inf, -math.inf, None, None)


class Model:
    """A minimisation. Variables and rows are arrays of positions, and may be added at any time."""

    def __init__(self) -> None:
        self._solver = highspy.Highs()
        self._overrun: BackgroundCall[Any] | None = None  # an abandoned solve
        self._highs.setOptionValue("output_flag", False)
        # Parallel work is the workers' job, and one thread makes a solve repeatable.
        self._highs.setOptionValue("threads", 1)
        self._has_integers = False

    def variables(
        self,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: bool = False,
    ) -> Ints:
        count = int(np.prod(shape))
        added = self._highs.getNumCol() + np.arange(count, dtype=np.int32)
        bounds = _spread(lower, shape), _spread(upper, shape)
        _check(self._highs.addVars(count, *bounds), "refused the bounds of some variables")
        _check(self._highs.changeColsCost(count, added, _spread(cost, shape)), "refused a cost")
        if integer and count:
            self._highs.changeColsIntegrality(count, added, np.ones(count, np.uint8))
            self._has_integers = True
        return added.astype(np.int64).reshape(shape)

    def constrain(
        self,
        *terms: Term | tuple[Any, Ints],
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """Add the rows `lower <= sum of terms <= upper`.

        A term with a sparse matrix is that matrix times its variables, flattened. In any other
        term the coefficients are broadcast against the variables: the first axis runs over the
        rows, and further axes are summed. So `(1, x[None])` is one row, the sum of all of `x`.
        """
        blocks = [self._block(coefficients, variables) for coefficients, variables in terms]
        matrix = sum(blocks[1:], blocks[0]).tocsr()
        count, first = matrix.shape[0], self._highs.getNumRow()
        status = self._highs.addRows(
            count,
            _spread(lower, count),
            _spread(upper, count),
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        _check(status, "refused some constraints")
        return first + np.arange(count)

    def set_bounds(self, variables: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        status = self._highs.changeColsBounds(
            variables.size,
            variables.ravel().astype(np.int32),
            _spread(lower, variables.shape),
            _spread(upper, variables.shape),
        )
        _check(status, "refused the bounds of some variables")

    def solve(
        self,
        *,
        time_limit_s: float = math.inf,
        gap: float = 0.0,
        start: tuple[Ints, ArrayLike] | None = None,
        **options: bool | int | float | str,
    ) -> Solution:
        """Solve to a relative `gap`, from the `start` values of some variables if given."""
        if self._overrun and not self._overrun.wait(0):
            return _NOTHING_FOUND
        highs = self._highs
        # HiGHS counts a linear programme's limit over all its solves, and an integer one's anew.
        spent_s = 0.0 if self._has_integers else highs.getRunTime()
        limits = {"time_limit": spent_s + max(0.0, time_limit_s), "mip_rel_gap": gap}
        for name, value in (limits | options).items():
            _check(highs.setOptionValue(name, value), f"refused the option {name} = {value}")
        if start is not None:
            variables, values = start
            positions = variables.ravel().astype(np.int32)
            highs.setSolution(variables.size, positions, _spread(values, variables.shape))
        return self._run(Deadline(OVERRUN_FACTOR * time_limit_s + OVERRUN_S))

    @property
    def _highs(self) -> highspy.Highs:
        """The solver, once any solve that overran has let go of it."""
        if self._overrun:
            self._overrun.result()
            self._overrun = None
        return self._solver

    def _run(self, deadline: Deadline) -> Solution:
        """Solve in a thread, which is left behind on Ctrl-C or when HiGHS ignores its limit."""
        highs, abandoned, best = self._highs, threading.Event(), [_NOTHING_FOUND]

        def keep_solution(event: Any) -> None:
            found = event.data_out
            objective, values = found.objective_function_value, np.array(found.mip_solution)
            best[0] = Solution("stopped", objective, found.mip_dual_bound, values, None)

        highs.cbMipInterrupt.clear()
        highs.cbMipImprovingSolution.clear()
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(abandoned.is_set()))
        highs.cbMipImprovingSolution.subscribe(keep_solution)
        call = BackgroundCall(highs.run)
        try:
            while not call.wait():
                if deadline.passed:
                    self._overrun = call
                    return best[0]
        finally:
            abandoned.set()
        return self._solution(call.result())

    def _solution(self, run_status: highspy.HighsStatus) -> Solution:
        info, found = self._highs.getInfo(), self._highs.getSolution()
        ending = self._highs.getModelStatus()
        if run_status == highspy.HighsStatus.kError or ending in _FAILURES:
            raise _failure(f'failed with the status "{self._highs.modelStatusToString(ending)}"')
        status = _STATUS.get(ending, "stopped")
        feasible = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        solved = status == "optimal" or (status == "stopped" and feasible)
        objective = info.objective_function_value if solved else math.inf
        if self._has_integers and status != "infeasible":
            bound = info.mip_dual_bound
        else:
            bound = objective if status in ("optimal", "infeasible") else -math.inf
        return Solution(
            status,
            objective,
            bound,
            np.array(found.col_value) if solved else None,
            np.array(found.row_dual) if found.dual_valid else None,
        )

    def _block(self, coefficients: Any, variables: Ints) -> sparse.csr_array:
        if sparse.issparse(coefficients):
            matrix = coefficients.tocoo()
            count, rows, values = matrix.shape[0], matrix.row, matrix.data
            columns = variables.ravel()[matrix.col]
        else:
            values, columns = np.broadcast_arrays(coefficients, variables)
            count = len(columns)
            rows = np.repeat(np.arange(count), columns.size // max(count, 1))
        entries = np.ravel(values).astype(np.float64), (rows, columns.ravel())
        block = sparse.csr_array(entries, shape=(count, self._highs.getNumCol()))
        block.eliminate_zeros()
        return block


def _check(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise _failure(what)


def _failure(what: str) -> AmbrayError:
    return AmbrayError(
        f"The solver HiGHS {what}. Check the instance and the options for extremely large or "
        "small numbers, and the machine for free memory."
    )


def _spread(values: ArrayLike, shape: int | tuple[int, ...]) -> Floats:
    return np.broadcast_to(values, shape).astype(np.float64).ravel()
