import numpy as np
import pytest

from ambray.methods.roster.evidence import gather
from ambray.methods.roster.goal import RosterGoal, shift_kinds
from ambray.methods.roster.solver import annealing_kernel, ledger
from ambray.methods.roster.solver.annealing import ShiftList, loaded, shifts_of
from ambray.methods.roster.solver.annealing_kernel import Penalty
from ambray.methods.roster.solver.grid import ShiftGrid
from ambray.methods.roster.solver.hourly_model import HourlyModel, Thresholds
from ambray.methods.roster.solver.territory import Territory
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S
from ambray.model.shifts import ShiftKind
from ambray.model.week import WEEK_S
from ambray.queueing.erlang import erlang_b
from ambray.simulation.sample import Sample
from tests.cities import random_city

STANDARD = [{"minutes": 8, "share": 0.9}]
WANTED = Thresholds(np.array([0.1]), np.zeros(0), 0.0)


def model_of(city, cycle_s=DAY_S):
    goal = RosterGoal(shift_kinds(city))
    return HourlyModel(Territory(city, goal), ShiftGrid.of(goal, cycle_s))


def solved(model, shifts):
    return loaded(model.space(0.0), shifts, model.targets(WANTED, shifts).weight)


@pytest.mark.parametrize("crews", [1, 4, 9])
def test_one_base_has_erlangs_loss_and_its_derivative_as_the_price(crews):
    service = {"minutes": 60, "includes_travel": True}
    whole_day = [{"hours": 24, "starts": ["00:00"]}]
    city = random_city(sites=1, side_m=10, service=service, standard=STANDARD, shift=whole_day)

    run = solved(model_of(city), ShiftList(np.zeros(crews, int), np.zeros(crews, int)))

    lost = erlang_b(crews, 3.0)
    assert run.totals[0] == pytest.approx(3 * 168 * lost, rel=1e-4)
    slope = (erlang_b(crews, 3.0001) - lost) / 0.0001
    assert 3600 * run.now.price[0, 0, 0] == pytest.approx(3 * slope / (1 - lost), rel=1e-2)


def test_a_city_is_modelled_within_a_tenth_of_its_simulated_late_calls():
    demand = {"hour_of_week": ([0.5] * 8 + [1.25] * 16) * 7}
    city = random_city(zones=150, sites=14, calls_per_hour=12, demand=demand, standard=STANDARD)
    city = city.with_settings(shifts=(ShiftKind(hours=24),))  # the model knows no overtime
    model, rng = model_of(city), np.random.default_rng(0)
    shifts = ShiftList(np.arange(18) % 14, rng.integers(24, size=18))
    plan = Plan.of_roster(model.roster(shifts), 14)

    (evidence,) = gather(city, [plan], Sample(0, "test", 50, 168), SerialWorkers(city))

    late = solved(model, shifts).totals[0] / model.territory.calls[0]
    assert late == pytest.approx(evidence.scores.late_share, rel=0.1)


@pytest.mark.parametrize("cycle_s", [DAY_S, WEEK_S])
def test_after_many_moves_the_running_sums_are_those_of_the_roster(cycle_s):
    shifts = [{"hours": 7.5, "starts": ["06:30", "14:00", "21:30"]}, {"hours": 12}]
    city = random_city(zones=40, sites=8, standard=STANDARD, shift=shifts)
    model = model_of(city, cycle_s)
    run = solved(model, ShiftList(np.zeros(1, int), np.zeros(1, int)))
    zeros = np.zeros(2)
    run = run._replace(penalty=Penalty(np.array([5.0, 0]), zeros, zeros, zeros, zeros, zeros + 1))

    annealing_kernel.try_moves(run, 3000, 0.3 * model.shift_hours, 1)

    roster = model.roster(shifts_of(run))
    plan = Plan.of_roster(roster, 8)
    assert run.ledger.sums[ledger.PAID] == pytest.approx(roster.hours) and roster.hours > 500
    assert run.ledger.used[[ledger.VEHICLES, ledger.BASES]].tolist() == [
        plan.fleet,
        len(plan.bases),
    ]
    on_duty = roster.on_duty(model.grid.edge_s[:-1]).sum(axis=0)
    assert (run.now.crews.sum(axis=1) == on_duty).all()
    assert run.totals == pytest.approx(solved(model, shifts_of(run)).totals, rel=0.01)
