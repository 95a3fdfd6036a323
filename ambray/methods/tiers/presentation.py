"""What the job tells the planner: survivors by model and by simulation, moves, and their cost."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.errors import InfeasibleError
from ambray.io.plans import plan_tables
from ambray.methods.assessment import assess
from ambray.methods.tiers.parts import DayPart, ModelKey
from ambray.methods.tiers.recheck import recheck
from ambray.methods.tiers.relocations import relocation_exhibit, relocation_table
from ambray.methods.tiers.selection import plan_of
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan, relocations
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit, Outcome
from ambray.model.plan import Plan
from ambray.model.wording import counted, listed, percent
from ambray.queueing.tiered import TieredApproximation
from ambray.simulation.simulator import calls_a_second

NEGLIGIBLE_SHARE = 0.001
CHECK_FACTOR = 3


def describe(
    instance: Instance,
    key: ModelKey,
    day: DayModel,
    layout: ScoredPlan,
    layouts: dict[DayPart, ScoredPlan],
    status: str,
    compared_calls: int,
    workers: Workers,
) -> Outcome:
    """Describe `layout`. The `layouts` are the model's best under each limit, and under none.

    The final check has more calls than the `compared_calls` on which plans were chosen.
    """
    spec, plan = key.spec, plan_of(instance, layout)
    ((expected, faults),) = workers.map(recheck, key, [plan])
    if layout.breach:
        raise InfeasibleError(_why_none(spec, layout, expected))
    if faults:
        raise AssertionError(f"tiers made a faulty plan: {listed(faults)}")
    calls = max(CHECK_FACTOR * compared_calls, calls_a_second(instance, plan, None))
    fresh = assess(instance, plan, workers, seed=spec.seed, survival=spec._survival, calls=calls)
    like_model = assess(
        instance, plan, workers, seed=spec.seed, survival=spec._survival, lists_only=True
    )
    moves = relocation_table(instance, plan)
    metrics = fresh.metrics | _metrics(day, plan, expected) | _cost_metrics(layouts)
    for end in ("", "_interval"):
        simulated = like_model.metrics[f"simulated_survivors_per_day{end}"]
        metrics[f"lists_only_survivors_per_day{end}"] = simulated
    return Outcome(
        status=status,
        headline=_headline(plan, metrics),
        plan=plan,
        objective=metrics["survivors_per_day"],
        objective_name="expected survivors a day",
        metrics=metrics,
        tables=fresh.tables
        | {"relocations": moves, "stations": _stations(instance, plan, expected)},
        exhibits=[
            _survival_exhibit(day, metrics),
            _period_exhibit(day, plan, expected),
            *([_cost_exhibit(spec, layouts)] if len(layouts) > 1 else []),
            *fresh.exhibits,
            *([relocation_exhibit(moves)] if len(moves) else []),
        ],
        notes=[*_reserve_notes(day, plan), *_model_notes(spec, day, metrics), *fresh.notes],
    )


def _why_none(spec: TiersSpec, layout: ScoredPlan, expected: TieredApproximation) -> str:
    if expected.workload.max() > (spec.max_workload or np.inf):
        return (
            "The search found no plan that keeps every vehicle's workload within "
            f"{percent(spec.max_workload or 0)}: in its best, one is busy "
            f"{percent(expected.workload.max())} of the time. "
            "Raise --max-workload, or add vehicles."
        )
    cure = "Give every period the same fleet and bases, or lift a limit."
    if spec.max_relocations is not None and relocations(layout.vehicles) > spec.max_relocations:
        return (
            f"The search found no plan with at most {counted(spec.max_relocations, 'relocation')} "
            f"a day: its best has {relocations(layout.vehicles)}. {cure}"
        )
    return f"The search found no plan that keeps the same bases all day. {cure}"


def _metrics(day: DayModel, plan: Plan, expected: TieredApproximation) -> dict[str, Any]:
    reserve, calls = day.limits.fleet - plan.ambulances.sum(axis=2), day.calls_by_period.sum()
    return {
        "survivors_per_day": float(expected.survivors.sum()),
        "survivors_by_period": expected.survivors.sum(axis=1).tolist(),
        "relocations": relocations(plan.ambulances),
        "reserve": int(reserve.sum(axis=1).max()),
        "expected_answered_share": float(expected.answered.sum() / calls),
        "expected_past_list_share": float(expected.past_list.sum() / calls),
        "expected_max_workload": float(expected.workload.max()),
    }


def _cost_metrics(layouts: dict[DayPart, ScoredPlan]) -> dict[str, float]:
    """What each limit that links the periods costs alone, and what both do."""
    names = {
        DayPart(None, limit_relocations=True): "relocation_limit_cost_per_day",
        DayPart(None, same_bases=True): "same_bases_cost_per_day",
        DayPart(None, limit_relocations=True, same_bases=True): "both_limits_cost_per_day",
    }
    free = layouts[DayPart(None)].survivors
    return {
        name: max(0.0, free - layouts[part].survivors)
        for part, name in names.items()
        if part in layouts
    }


def _headline(plan: Plan, metrics: dict[str, Any]) -> str:
    bases = int(plan.ambulances.any(axis=1).sum(axis=1).max())
    where = f"{counted(plan.fleet, 'vehicle')} at {counted(bases, 'base')}"
    if len(plan.periods) > 1:
        where += f"{' at a time' * (len(plan.bases) > bases)}"
        where += f" and {counted(metrics['relocations'], 'relocation')} a day"
    text = f"With {where}, the model expects {metrics['survivors_per_day']:,.2f} survivors a day."
    simulated = metrics["simulated_survivors_per_day"]
    return text if simulated is None else f"{text} Simulation gives {simulated:,.2f}."


def _model_notes(spec: TiersSpec, day: DayModel, metrics: dict[str, Any]) -> list[str]:
    ranks, notes = counted(spec.ranks, "ranked base"), []
    if day.traffic.overflow_depth:
        if (share := metrics["expected_past_list_share"]) >= NEGLIGIBLE_SHARE:
            notes.append(
                f"In the model, {share:.1%} of calls find no vehicle at their zone's {ranks}, and "
                "get the nearest idle one. The model was corrected by simulating this plan on "
                "other calls than those of the final check."
            )
        return notes
    if not spec.as_published:
        notes.append("This run was begun with the paper's model, which is now --as-published.")
    lost, like_model = (
        1 - metrics["expected_answered_share"],
        metrics["lists_only_survivors_per_day"],
    )
    if lost >= NEGLIGIBLE_SHARE and like_model is not None:
        notes.append(
            f"The paper's model loses the {lost:.1%} of calls that find no vehicle at their zone's "
            f"{ranks}, and under that rule simulation gives {like_model:,.2f}. The full simulation "
            "sends such calls the nearest idle vehicle, however far. To plan for that, run the "
            "job without --as-published."
        )
    return notes


def _survival_exhibit(day: DayModel, metrics: dict[str, Any]) -> Exhibit:
    lost, answered = "are lost", "get the nearest vehicle"
    model = ("Corrected model", answered) if day.traffic.overflow_depth else ("Paper's model", lost)
    sources = [
        (*model, "survivors_per_day"),
        ("Simulation", answered, "simulated_survivors_per_day"),
        ("Simulation", lost, "lists_only_survivors_per_day"),
    ]
    rows = []
    for source, rule, name in sources:
        if metrics[name] is not None:
            ends = metrics.get(f"{name}_interval", [None])
            interval = "" if None in ends else "{:,.2f} to {:,.2f}".format(*ends)
            rows.append([source, rule, f"{metrics[name]:,.2f}", interval])
    return Exhibit(
        "Survivors a day", ["By", "Calls past the list", "Survivors", "95% interval"], rows
    )


def _reserve_notes(day: DayModel, plan: Plan) -> list[str]:
    limits, on_duty = day.limits, plan.ambulances.sum(axis=2)
    reserve = limits.fleet - on_duty
    if not reserve.any():
        return []
    names = plan.tiers or ["vehicles"]
    kept = listed(f"{n} {name}" for name, n in zip(names, reserve.max(axis=0), strict=True) if n)
    varies = "up to " * bool(np.ptp(reserve, axis=0).any())
    staffed = plan.ambulances.sum(axis=1, keepdims=True)
    has_room = (staffed > 0) & (staffed < limits.capacity)
    has_room = has_room & (plan.ambulances < limits.per_site[:, None])
    if (has_room.any(axis=2) & (reserve > 0)).any():
        reason = "The search found no base at which more would add survivors."
    else:
        reason = "The bases have no room for more: raise --bases, --max-per-site or a capacity."
    return [f"The plan leaves {varies}{kept} in reserve. {reason}"]


def _period_exhibit(day: DayModel, plan: Plan, expected: TieredApproximation) -> Exhibit:
    rows = []
    for at, vehicles in enumerate(plan.ambulances):
        calls = day.traffic.calls[at].sum()
        rows.append(
            [
                plan.periods[at] if plan.periods else "All day",
                str(vehicles.any(axis=0).sum()),
                *map(str, vehicles.sum(axis=1)),
                f"{calls:,.1f}",
                f"{expected.answered[at].sum() / calls:.1%}" if calls else "",
                f"{expected.workload[at].max():.0%}",
                f"{expected.survivors[at].sum():,.2f}",
            ]
        )
    fleet = plan.tiers or ["Vehicles"]
    columns = ["Period", "Bases", *fleet, "Calls", "Answered", "Busiest", "Survivors"]
    return Exhibit("A day in the model", columns, rows)


def _cost_exhibit(spec: TiersSpec, layouts: dict[DayPart, ScoredPlan]) -> Exhibit:
    free, rows = layouts[DayPart(None)], []
    for part, layout in reversed(layouts.items()):
        limits = ["same bases"] * part.same_bases
        if part.limit_relocations:
            limits.append(f"at most {counted(spec.max_relocations or 0, 'relocation')}")
        rows.append(
            [
                (listed(limits) or "none").capitalize(),
                str(layout.vehicles.any(axis=(0, 1)).sum()),
                str(relocations(layout.vehicles)),
                f"{layout.survivors:,.2f}",
                f"{max(0.0, free.survivors - layout.survivors):,.2f}",
            ]
        )
    columns = ["Limit", "Sites used", "Relocations", "Survivors", "Cost"]
    return Exhibit("What the limits cost a day, by the best plans in the model", columns, rows)


def _stations(instance: Instance, plan: Plan, expected: TieredApproximation) -> pa.Table:
    """The approximation's π and workload, in the order of plan.csv."""
    staffed = np.nonzero(plan.ambulances)
    table = plan_tables(replace(plan, lists=None), instance)["plan"]
    table = table.append_column("all_busy", pa.array(expected.blocked[staffed]))
    return table.append_column("workload", pa.array(expected.workload[staffed]))
