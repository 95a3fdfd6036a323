import threading

import highspy
import numpy as np
import pytest
from scipy import sparse

from ambray import AmbrayError
from ambray.solvers.highs import Model


def test_linear_programme_gives_its_textbook_solution_and_duals():
    model = Model()
    x = model.variables(2, cost=[-3, -5])
    rows = model.constrain((sparse.csr_array([[1, 0], [0, 2], [3, 2]]), x), upper=[4, 12, 18])

    solution = model.solve()

    assert (solution.status, solution.objective, solution.bound) == ("optimal", -36, -36)
    assert solution[x] == pytest.approx([2, 6])
    assert solution.duals[rows] == pytest.approx([0, -1.5, -1])


def test_dense_terms_sum_over_all_axes_but_the_first():
    model = Model()
    x = model.variables((3, 3), cost=[[4, 1, 3], [2, 0, 5], [3, 2, 2]], upper=1, integer=True)
    model.constrain((1, x), lower=1, upper=1)
    model.constrain((1, x.T), lower=1, upper=1)
    assert model.solve().whole(x).argmax(axis=1).tolist() == [1, 0, 2]


def test_a_row_added_after_a_solve_binds_the_next():
    model = Model()
    x = model.variables(1, cost=1, integer=True)
    assert model.solve().objective == 0
    model.constrain((2, x), lower=3)
    assert model.solve().objective == 2


def test_an_infeasible_model_has_no_values_and_an_infinite_bound():
    model = Model()
    x = model.variables(1, upper=1, integer=True)
    model.constrain((1, x), lower=2)

    solution = model.solve()

    assert (solution.status, solution.bound) == ("infeasible", np.inf)
    with pytest.raises(LookupError):
        solution[x]


def test_a_coefficient_that_highs_refuses_is_an_error_and_not_a_dropped_row():
    model = Model()
    with pytest.raises(AmbrayError, match="HiGHS refused some constraints"):
        model.constrain((1e30, model.variables(1)), lower=1)


def test_a_failed_solve_is_an_error_and_not_a_stop():
    model = Model()
    model.variables(1, cost=1)
    with pytest.raises(AmbrayError, match="HiGHS failed"):
        model.solve(read_solution_file="no such file.sol")


def test_a_solve_that_overruns_is_abandoned_with_its_best_solution(monkeypatch):
    run, released = highspy.Highs.run, threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: (run(highs), released.wait(60))[0])
    monkeypatch.setattr("ambray.solvers.highs.OVERRUN_S", 0.5)
    model = Model()
    x = model.variables(4, cost=[-8, -11, -6, -4], upper=1, integer=True)
    model.constrain(([5, 7, 4, 3], x[None]), upper=14)

    solution = model.solve(time_limit_s=0.5)
    assert (solution.status, solution.objective) == ("stopped", -21)
    assert solution.whole(x).tolist() == [0, 1, 1, 1] and solution.bound <= -21
    assert model.solve(time_limit_s=0.5).values is None

    released.set()
    model.set_bounds(x[1:2], 0, 0)
    assert model.solve().objective == -18
