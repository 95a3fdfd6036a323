import numpy as np
import pytest

from ambray.client.instance import Instance
from ambray.client.result import Result
from ambray.errors import InputError
from ambray.model.plan import Plan
from ambray.report.notebook import job_html
from tests.report.runs import (
    MARKUP,
    Page,
    placed,
    run_named,
    run_of,
    shift_run,
    simulated,
    town,
    with_today,
)

PLAN = Plan.of([4, 1, 0, 1, 0])


@pytest.fixture(scope="module")
def result():
    promised = {("response", "R0"): 0.99, ("response", "R1"): 0.98}
    iterations = {"objective": [None, 9, 7], "bound": [4.0, 5.0, 6.0]}
    return Result(simulated(town(), PLAN, promised, iterations=iterations, objective=7, bound=6))


def trace(figure, name):
    (found,) = [each for each in figure.data if (each.name or "").startswith(name)]
    return found


def test_instances_results_and_jobs_show_names_as_text():
    run = run_named(MARKUP)
    cards = [
        Instance._of(run.instance)._repr_html_(),
        Result(run)._repr_html_(),
        job_html(MARKUP, {"a": MARKUP}),
    ]
    for card in map(Page, cards):
        assert MARKUP in card.text
        assert not card.tags & {"b", "script"}


def test_the_map_puts_each_base_at_its_site_with_a_size_that_follows_its_fleet(result):
    bases = trace(result.map(), "Base")
    assert bases.x == pytest.approx(town().sites.points.x[[0, 1, 3]], abs=0.5)
    assert bases.text == ("4", "1", "1")
    assert bases.marker.size[0] ** 2 == pytest.approx(4 * bases.marker.size[1] ** 2)


def test_the_map_fills_each_zone_once(result):
    fills = [shape.path for shape in result.map().layout.shapes if shape.fillcolor]
    assert "".join(fills).count("Z") == 12


def test_the_map_shows_the_period_and_the_tier_that_are_asked_for():
    figure = Result(shift_run()).map(period="06:00", tier="BLS", colour="share_response")
    assert trace(figure, "Base").text == ("3", "1", "1")
    assert trace(figure, "90 to 95%")


def test_the_map_has_an_arrow_from_a_base_that_closes_to_its_successor():
    instance = with_today(town(), [4, 1, 1, 0, 0])
    figure, x = Result(run_of(instance, PLAN)).map(), np.rint(instance.sites.points.x)
    assert trace(figure, "Move").x[::2] == (x[2], x[3])
    assert trace(figure, "Base that closes").x == (x[2],)


def test_coverage_sets_each_regions_promise_beside_its_simulated_interval(result):
    figure = result.plot()
    region = dict(zip(figure.layout.yaxis.tickvals, figure.layout.yaxis.ticktext, strict=True))
    promises, dots = trace(figure, "Promised"), trace(figure, "Simulated")
    for at, entry in enumerate(result.metrics["standards"]):
        assert region[promises.y[at]] == region[dots.y[at]] == entry["region"]
        assert (promises.x[at], dots.x[at]) == (entry["promised"], entry["share"])
        assert dots.x[at] - dots.error_x.arrayminus[at] == pytest.approx(entry["low"])
        assert dots.x[at] + dots.error_x.array[at] == pytest.approx(entry["high"])


def test_the_histogram_holds_every_served_call_at_its_time_in_minutes(result):
    (bars,), metrics = result.plot("response").data, result.metrics
    total_s = metrics["simulated_response_s"] * metrics["calls"] - 420 * metrics["lost"]
    assert sum(bars.y) == pytest.approx(1)
    assert 60 * np.dot(bars.x, bars.y) == pytest.approx(total_s / metrics["served"], rel=0.03)


def test_workloads_add_up_to_the_fleets_busy_fraction(result):
    figure = result.plot("workload")
    fleet = [PLAN.by_site[int(name[1:])] for name in figure.layout.xaxis.ticktext]
    mean = np.average(figure.data[0].y, weights=fleet)
    assert mean == pytest.approx(result.metrics["busy_fraction"])


def test_a_first_bound_of_zero_does_not_hide_the_last_gap():
    iterations = {"objective": [260, 255, 252], "bound": [0, 230, 245]}
    low, high = Result(run_of(town(), PLAN, iterations)).plot("convergence").layout.yaxis.range
    assert 230 < low < 245 and 260 < high < 275


def test_convergence_draws_the_objective_and_the_bound(result):
    assert [line.y for line in result.plot("convergence").data] == [(None, 9, 7), (4, 5, 6)]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.plot("workloads"), 'Did you mean "workload"'),
        (lambda result: result.map(colour="red"), "response, share_response, causes and demand"),
        (lambda result: result.map(period="08:00"), "Leave period out"),
        (lambda _: Result(run_of(town(), PLAN)).plot(), "no simulation"),
        (lambda _: Result(run_of(placed(town(), lambda _: None), PLAN)).map(), "no coordinates"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_with_the_cure(result, ask, message):
    with pytest.raises(InputError, match=message):
        ask(result)
