from dataclasses import replace
from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray import InfeasibleError, InputError, RosaSpec, load
from ambray.methods.rosa.estimators import ESTIMATORS, ObservedLoad, e_qtssm, pssm, qtssm
from ambray.methods.rosa.expectation import ExpectedService
from ambray.methods.rosa.location import RosaBroadcast
from ambray.methods.rosa.state import RosaIteration, RosaSimulation, RosaState
from ambray.model.plan import Plan
from tests.cities import random_city
from tests.running import SeparateWorkers, outcome_of

QUICK = {"scenarios": 20, "hours": 500}


def erlang_fleet(ambulances, load):
    """What an endless simulation of interchangeable ambulances would show."""
    chances = np.array([load**busy / factorial(busy) for busy in range(ambulances + 1)])
    chances /= chances.sum()
    return ObservedLoad(np.full(ambulances, load * (1 - chances[-1]) / ambulances), load, chances)


@pytest.mark.parametrize("estimator", [pssm, qtssm, e_qtssm])
def test_two_ambulances_give_the_shares_of_the_papers_table_4b(estimator):
    xi = estimator(erlang_fleet(2, 1.127))
    assert [*xi, 1 - xi.sum()] == pytest.approx([0.566, 0.204, 0.230], abs=6e-4)


def test_qtssm_follows_the_printed_equations_16_and_17():
    fleet, load, q = 7, 3.1, 0.42
    observed = replace(erlang_fleet(fleet, load), workloads=np.full(fleet, q))
    idle, full, rho = observed.busy_counts[0], observed.busy_counts[-1], load / fleet

    def printed(z):
        terms = sum(
            (fleet - u) * fleet**u * rho ** (u - z + 1) / factorial(u - z + 1)
            for u in range(z - 1, fleet)
        )
        factor = idle / (factorial(fleet) * (1 - rho * (1 - full)))
        return (
            factor * factorial(fleet - z) / (1 - full) ** (z - 1) * terms * (1 - q) * q ** (z - 1)
        )

    assert qtssm(observed) == pytest.approx([printed(z) for z in range(1, fleet + 1)])


def test_pssm_follows_equation_14_when_three_of_five_are_always_busy():
    psi = [comb(3, n) / comb(5, n) for n in range(6)]
    assert pssm(ObservedLoad(np.full(5, 0.6), 3, np.eye(6)[3])) == pytest.approx(-np.diff(psi))


@given(st.sampled_from(list(ESTIMATORS)), st.integers(1, 400), st.floats(0, 1), st.integers(0, 99))
def test_estimates_are_shares_for_any_fleet(variant, ambulances, level, seed):
    rng = np.random.default_rng(seed)
    workloads = level * rng.random(ambulances)
    counts = rng.integers(1, 9, ambulances + 1)

    xi = ESTIMATORS[variant](ObservedLoad(workloads, workloads.sum(), counts))

    assert (xi >= -1e-15).all()
    assert xi.sum() <= 1 + 1e-12


def test_expected_response_runs_over_the_list_then_the_nearest_then_the_penalty():
    city = replace(random_city(zones=1, sites=3), given_travel_s=np.array([[30.0], [10], [20]]))
    expected = ExpectedService(city, Plan.of(np.ones(3), [[0]]), np.array([0.5, 0.3, 0.1]))
    assert expected.response_s == pytest.approx(0.5 * 30 + 0.3 * 10 + 0.1 * 20 + 0.1 * 420)


def state_of(*trials):
    """From (site, simulated response, busy fraction) for each iteration."""
    none = np.zeros(1)
    return RosaState(
        tuple(
            RosaIteration(
                none, Plan.of(np.eye(4)[site]), 1, 1, RosaSimulation(response_s, none, q, none)
            )
            for site, response_s, q in trials
        )
    )


def test_a_cycle_returns_its_own_best_simulated_plan():
    spec = RosaSpec(ambulances=1)
    state = state_of((0, 100, 0.1), (1, 130, 0.2), (2, 120, 0.3), (1, 130, 0.2))
    assert state.ending(spec) == "cycle"
    assert state.answer(spec).plan.bases.tolist() == [2]


def test_only_brm_ends_on_a_settled_busy_fraction_while_plans_differ():
    state = state_of((0, 100, 0.3), (1, 101, 0.300001))
    assert state.ending(RosaSpec(ambulances=1, variant="brm")) == "converged"
    assert state.ending(RosaSpec(ambulances=1, variant="qtssm")) is None


@pytest.mark.parametrize("variant", ESTIMATORS)
def test_one_ambulance_is_as_busy_as_erlang_b_says_and_stands_at_the_median(variant):
    city = random_city(calls_per_hour=1, service={"minutes": 30, "includes_travel": True})
    means = np.average(city.travel_s, axis=1, weights=city.zones.calls_per_hour)

    outcome = outcome_of(city, RosaSpec(ambulances=1, variant=variant, scenarios=100))

    assert outcome.status == "converged"
    assert outcome.plan.bases.tolist() == [means.argmin()]
    assert outcome.metrics["xi"] == pytest.approx([2 / 3], abs=0.01)
    for name in ("expected_response_s", "simulated_response_s"):
        assert outcome.metrics[name] == pytest.approx(means.min() * 2 / 3 + 420 / 3, rel=0.01)


def test_a_workload_limit_spreads_the_lists_and_an_impossible_one_is_refused():
    city = random_city(3, zones=14, sites=6)

    def busiest(**limit):
        outcome = outcome_of(city, RosaSpec(ambulances=4, **QUICK, **limit))
        missions = np.outer(city.zones.calls_per_hour, outcome.metrics["xi"][:2])
        return np.bincount(outcome.plan.lists.ravel(), missions.ravel()).max()

    limit = 0.85 * busiest()
    assert busiest(max_missions_per_hour=limit) <= limit + 1e-6
    with pytest.raises(InfeasibleError, match="add ambulances"):
        busiest(max_missions_per_hour=0.1)


def test_sites_without_room_are_neither_used_nor_counted():
    city = random_city(sites=4)
    city = replace(city, sites=replace(city.sites, capacity=np.array([1, 0, 1, 0])))
    assert outcome_of(city, RosaSpec(ambulances=2, **QUICK)).plan.bases.tolist() == [0, 2]
    with pytest.raises(InputError, match="at most 2"):
        outcome_of(city, RosaSpec(ambulances=3))


def test_a_zone_without_a_road_is_named_and_its_calls_are_lost():
    city = random_city(zones=3, sites=3, calls_per_hour=0.5)
    city = replace(city, given_travel_s=np.where(np.arange(3) == 1, np.inf, city.travel_s))

    outcome = outcome_of(city, RosaSpec(ambulances=2, **QUICK))

    assert any("zones: Z1." in note for note in outcome.notes)
    assert outcome.tables["zones"]["served"][1].as_py() == 0


@pytest.mark.parametrize("width", [1, 16])
def test_the_workers_get_q_and_xi_and_their_number_changes_nothing(width):
    city, spec = random_city(3, zones=60, sites=30), RosaSpec(ambulances=8, width=width, **QUICK)
    workers = SeparateWorkers(city)

    serial, spread = outcome_of(city, spec), outcome_of(city, spec, lambda _: workers)

    assert (serial.plan, serial.metrics) == (spread.plan, spread.metrics)
    sent = [part for each in workers.broadcasts for part in each if type(part) is RosaBroadcast]
    assert sent[0].xi == pytest.approx(0.5 ** np.arange(1, 9))
    assert sent[-1].xi.tolist() == spread.metrics["xi"]
    plans = spread.tables["iteration_plans"].to_pandas().groupby("iteration")
    assert plans.size().tolist() == [8] * spread.metrics["iterations"]
    second = next(each for each in sent if each.estimate is not None)
    assert second.busy_fraction == pytest.approx(plans["workload"].mean()[1])


def test_breaking_ties_by_simulation_beats_the_published_loop_on_fresh_calls(shared_data):
    city = load(shared_data / "instances" / "montreal")

    default = outcome_of(city, RosaSpec(ambulances=60, **QUICK)).metrics
    published = outcome_of(city, RosaSpec(ambulances=60, as_published=True, **QUICK)).metrics

    assert default["simulated_response_s"] < min(184.5, published["simulated_response_s"])
    assert default["aldp_objective"] <= 1.001 * published["aldp_objective"]


@pytest.mark.parametrize(
    ("variant", "excess"), [("brm", 0.096), ("qtssm", 0.083), ("e-qtssm", 0.05)]
)
def test_montreal_gives_its_known_figures(shared_data, variant, excess):
    city = load(shared_data / "instances" / "montreal")
    spec = RosaSpec(ambulances=60, variant=variant, as_published=True, **QUICK)

    metrics = outcome_of(city, spec).metrics

    # Plans that are tied in the model to 0.05% differ by 1% in simulation.
    assert metrics["simulated_response_s"] == pytest.approx(183.7, rel=0.01)
    assert metrics["busy_fraction"] == pytest.approx(0.513, abs=0.002)
    ratio = metrics["simulated_response_s"] / metrics["expected_response_s"]
    assert ratio - 1 == pytest.approx(excess, abs=0.01)
