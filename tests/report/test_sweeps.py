import pandas as pd
import pyarrow as pa
import pytest

from ambray import plot_sweep
from ambray.errors import InputError
from ambray.model.plan import Plan
from ambray.report.notebook import plot_figure
from tests.report.runs import run_of, town

GRID = pd.DataFrame(
    {
        "ambulances": [8, 8, 6, 6],
        "variant": ["<b>", "pssm"] * 2,
        "status": ["converged", "converged", "converged", "failed"],
        "simulated_response_s": [300, 310, 400, None],
    }
)


def test_a_clients_sweep_has_a_line_for_each_value_of_its_other_options():
    lines = plot_sweep(GRID).data
    assert [(line.name, line.x, line.y) for line in lines] == [
        ("variant &lt;b&gt;", (6, 8), (400, 300)),
        ("variant pssm", (6, 8), (None, 310)),
    ]
    with pytest.raises(InputError, match="simulated_response_s"):
        plot_sweep(GRID, "response_s")


def test_a_sweep_over_moves_shows_the_promise_beside_the_delivery():
    sweep = {
        "max_moves": [0, 1],
        "promised_coverage": [0.8, 0.9],
        "simulated_coverage": [0.7, 0.75],
    }
    run = run_of(town(), Plan.of([1] * 5), tables={"sweep": pa.table(sweep)})
    assert [line.y for line in plot_figure(run, "sweep").data] == [(0.7, 0.75), (0.8, 0.9)]


def test_a_promise_that_ranges_widely_does_not_flatten_the_delivery():
    tried = {
        "assumed_busy_fraction": [0.1, 0.5, 0.9],
        "promised_coverage": [0.99, 0.9, 0.5],
        "simulated_coverage": [0.88, 0.91, 0.87],
    }
    run = run_of(town(), Plan.of([1] * 5), tables={"busy_fractions": pa.table(tried)})
    low, high = plot_figure(run, "busy_fractions").layout.yaxis.range
    assert 0.8 < low < 0.87 and 0.91 < high < 0.95
