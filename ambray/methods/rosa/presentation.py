"""ROSA's result: the plan re-checked, and the model's expectations beside the simulation."""

import math

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats
from ambray.methods.assessment import assess
from ambray.methods.rosa.expectation import ExpectedService, listings, lost_share
from ambray.methods.rosa.spec import RosaSpec
from ambray.methods.rosa.state import RosaIteration, RosaState
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit, Outcome
from ambray.model.plan import Plan
from ambray.model.wording import counted, listed


def outcome(instance: Instance, spec: RosaSpec, state: RosaState, workers: Workers) -> Outcome:
    trial = state.answer(spec)
    _recheck(instance.steady, spec, trial)
    status = state.ending(spec) or "time limit"
    expected = ExpectedService(instance.steady, trial.plan, trial.xi)
    fresh = assess(instance, trial.plan, workers, seed=spec.seed, promised=expected.coverage)
    response_s = fresh.metrics["simulated_response_s"]
    expected_shares = _shares(trial.xi, spec.list_length)
    seen_shares = _shares(trial.simulated.rank_shares, spec.list_length)
    return Outcome(
        status=status,
        headline=_headline(spec, expected.response_s, response_s),
        plan=trial.plan,
        objective=response_s,
        objective_name="simulated mean response (s)",
        metrics={
            **fresh.metrics,
            "expected_response_s": expected.response_s,
            "xi": trial.xi.tolist(),
            "iterations": len(state.iterations),
            "expected_shares": expected_shares,
            "simulated_shares": seen_shares,
            "aldp_objective": trial.cost,
            "aldp_bound": trial.bound,
        },
        tables=fresh.tables | {"iteration_plans": _iteration_plans(instance, state)},
        exhibits=[
            *fresh.exhibits,
            _comparison(expected.response_s, response_s, expected_shares, seen_shares),
        ],
        notes=[
            *fresh.notes,
            *_instance_notes(instance, trial.plan),
            _loop_note(spec, state, status),
        ],
    )


def _recheck(instance: Instance, spec: RosaSpec, trial: RosaIteration) -> None:
    """Check constraints (2), (6) and (11), with code that the solver does not use."""
    plan = trial.plan
    zone, rank, site = listings(plan)
    missions = np.bincount(site, instance.zones.calls_per_hour[zone] * trial.xi[rank])
    if not (
        plan.fleet == len(plan.bases) == spec.ambulances
        and plan.by_site[site].all()
        and missions.max(initial=0) <= (spec.max_missions_per_hour or math.inf) * (1 + 1e-5)
    ):
        raise AssertionError("rosa made a plan that breaks the location model's constraints")


def _iteration_plans(instance: Instance, state: RosaState) -> pa.Table:
    """Each iteration's bases, and the busy fraction q_k of the ambulance at each."""
    rows = []
    for number, trial in enumerate(state.iterations, 1):
        workloads = trial.simulated.workloads
        for at, site in enumerate(trial.plan.bases):
            workload = None if workloads is None else float(workloads[at])
            rows.append(
                {"iteration": number, "site": instance.sites.ids[site], "workload": workload}
            )
    return pa.Table.from_pylist(rows)


def _shares(by_rank: Floats, list_length: int) -> dict[str, float]:
    """The θ of the paper's tables: each rank of the list, the other ambulances, and lost calls."""
    shares = {f"rank {at}": float(share) for at, share in enumerate(by_rank[:list_length], 1)}
    return shares | {
        "off the list": float(by_rank[list_length:].sum()),
        "lost": lost_share(by_rank),
    }


def _headline(spec: RosaSpec, expected_s: float, simulated_s: float | None) -> str:
    fleet = f"{counted(spec.ambulances, 'ambulance')} at {counted(spec.ambulances, 'base')}"
    if simulated_s is None:
        return f"With {fleet}, the model expects a mean response of {expected_s:,.1f} s."
    return (
        f"With {fleet}, the mean response is {simulated_s:,.1f} s on fresh simulated calls. "
        f"The model expects {expected_s:,.1f} s."
    )


def _comparison(
    expected_s: float, simulated_s: float | None, expected: dict[str, float], seen: dict[str, float]
) -> Exhibit:
    simulated = "no calls" if simulated_s is None else f"{simulated_s:,.1f} s"
    rows = [["Mean response", f"{expected_s:,.1f} s", simulated]]
    rows += [[f"Calls: {name}", f"{expected[name]:.1%}", f"{seen[name]:.1%}"] for name in expected]
    return Exhibit("The model beside the simulation", ["Measure", "Expected", "Simulated"], rows)


def _instance_notes(instance: Instance, plan: Plan) -> list[str]:
    notes = []
    cut_off = np.setdiff1d(np.flatnonzero(instance.zones.calls_per_hour), listings(plan)[0])
    if cut_off.size:
        names = listed(instance.zones.ids[zone] for zone in cut_off)
        notes.append(f"No base has a road to these zones: {names}.")
    return notes


def _loop_note(spec: RosaSpec, state: RosaState, status: str) -> str:
    ending = {"converged": "converged", "cycle": f"met a cycle of {len(state.cycle)} plans"}
    note = (
        f"{spec.variant.upper()} {ending.get(status, f'reached its {status}')} "
        f"after {counted(len(state.trials), 'iteration')}."
    )
    trial = state.answer(spec)
    if all(trial.plan != each.plan for each in state.trials):
        note += " Simulation then chose a better plan from those nearly tied with its own."
    gap = 1 - trial.bound / trial.cost if trial.cost else 0
    quality = "optimal" if gap <= 1e-9 else f"within {math.ceil(1e4 * gap) / 100:g}% of optimal"
    return f"{note} In the location model, the plan is proven {quality}."
