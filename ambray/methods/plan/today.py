"""A plan compared with today's, and the moves that lead from one to the other."""

from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Ints
from ambray.methods.assessment import OutcomePart
from ambray.methods.comparison import PlanScores, sample_of, score_plans
from ambray.methods.plan import tasks
from ambray.methods.plan.search import PlanSearch
from ambray.methods.plan.site_moves import SiteMove, moves_between
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.network import ModelEstimate, QueueingModel
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.settings import WEEK_HOURS

FULL_LIST = 4  # longer lists of moves share this many simulations' calls
GREEDY_MOVES = 12  # longer lists are ordered by each move's gain alone

ROWS = {
    "bases": ("Bases", "{:,}"),
    "ambulances": ("Ambulances", "{:,}"),
    "hours": ("Ambulance hours a week", "{:,.0f}"),
    "cost": ("Cost", "{:,.10g}"),
    "response_s": ("Mean response", "{:,.1f} s"),
    "late_share": ("Calls late", "{:.2%}"),
    "lost_share": ("Calls lost", "{:.2%}"),
    "standards_met": ("Standards met, each region apart", "{:,}"),
}


def compare_with_today(
    search: PlanSearch, counts: Ints, calls: int, workers: Workers
) -> OutcomePart:
    """Simulate today's plan and the new one on the same fresh calls, with each move between."""
    instance = search.instance
    plans, moves = [Plan.existing(instance)], []
    if search.goal.most_moves is None:
        plans.append(search.plan(counts))
    else:
        moves = moves_between(instance, instance.sites.existing, search.counts_of(counts)[0, 0])
        moves = tasks.on_a_worker(workers, search.goal, _ordered, search.goal, moves)
        steps = [search.plan_on_the_way(counts, moves, done) for done in range(len(moves) + 1)]
        plans += steps[steps[0] == plans[0] :]
    each = calls * min(1, FULL_LIST / len(plans))
    sample = sample_of(instance, search.seed, "today", each, paired=True)
    scores = score_plans(instance, plans, sample, workers)
    figures = [performance(search, *pair) for pair in zip(plans, scores, strict=True)]
    rows = [
        [label, form.format(figures[0][name]), form.format(figures[-1][name])]
        for name, (label, form) in ROWS.items()
        if figures[0].get(name) is not None
    ]
    exhibit = Exhibit("Beside today's plan, on the same calls", ["", "Today", "This plan"], rows)
    notes = _notes(plans[0], plans[-1])
    if search.goal.most_moves is None:
        return OutcomePart({"today": figures[0]}, exhibits=[exhibit], notes=notes)
    table = _moves_table(instance, moves, figures[-len(moves) - 1 :])
    exhibits = [_moves_exhibit(table), exhibit] if moves else [exhibit]
    metrics = {"today": figures[0], "moves": len(moves)}
    return OutcomePart(metrics, {"moves": table}, exhibits, notes)


def performance(search: PlanSearch, plan: Plan, scores: PlanScores) -> dict[str, Any]:
    """A plan's size and simulated results, by the names of `ROWS`."""
    instance = search.instance
    met = int((1 - scores.missed >= search.required).sum())
    return {
        "bases": len(plan.bases),
        "ambulances": plan.fleet,
        **({"hours": WEEK_HOURS * plan.mean_on_duty} if instance.roster else {}),
        "cost": plan.cost(instance, search.goal.ambulance_cost),
        "response_s": scores.mean_response_s(instance.settings.response.lost_penalty_s),
        "late_share": scores.late_share if instance.settings.standards else None,
        "lost_share": float(1 - scores.served.sum() / max(1, scores.calls.sum())),
        "standards_met": met if instance.settings.all_standards else None,
    }


def _notes(today: Plan, plan: Plan) -> list[str]:
    notes = []
    if today.roster and not plan.roster:
        notes.append(
            f"This plan staffs every ambulance round the clock. Today's roster has "
            f"{today.mean_on_duty:,.1f} crews on duty on average. Use ambray roster to fit shifts "
            "to the demand, or --max-moves to keep today's."
        )
    if plan.roster:
        notes.append(
            "A vehicle that moves takes its shifts along, and the one with the fewest hours "
            "leaves a site first. One that is added is staffed round the clock."
        )
    if today.posting is not None and plan.posting is None:
        notes.append("Today's service has a posting list, and this plan has none. Pass --posting.")
    return notes


def _ordered(model: QueueingModel, goal: Goal, moves: list[SiteMove]) -> list[SiteMove]:
    """The most useful move first, by the queueing model."""
    prices = goal.prices(model.measures)
    by_site, ordered = model.instance.sites.existing, list[SiteMove]()

    def loss_after(move: SiteMove) -> float:
        counts = np.broadcast_to(move.made(by_site), model.shape)
        return float(prices @ ModelEstimate.of(model, counts).losses)

    if len(moves) > GREEDY_MOVES:
        return sorted(moves, key=loss_after)
    while moves:
        ordered.append(min(moves, key=loss_after))
        moves.remove(ordered[-1])
        by_site = ordered[-1].made(by_site)
    return ordered


def _moves_table(
    instance: Instance, moves: list[SiteMove], figures: list[dict[str, Any]]
) -> pa.Table:
    def ids(sites: list[int | None]) -> pa.Array:
        return pa.array([None if at is None else instance.sites.ids[at] for at in sites], "string")

    columns = {
        "move": np.arange(1, len(moves) + 1),
        "from_site": ids([move.source for move in moves]),
        "to_site": ids([move.target for move in moves]),
    }
    for name in ("response_s", "late_share"):
        if figures[0][name] is not None:
            values = np.array([each[name] for each in figures])
            columns |= {name: values[1:], f"gain_{name}": -np.diff(values)}
    return pa.table(columns)


def _moves_exhibit(table: pa.Table) -> Exhibit:
    judged = "late_share" in table.column_names
    rows = [
        [
            str(move["move"]),
            move["from_site"] or "(new)",
            move["to_site"] or "(removed)",
            f"{-move['gain_response_s']:+,.1f} s",
            *([f"{-100 * move['gain_late_share']:+.2f} pp"] if judged else []),
        ]
        for move in table.to_pylist()
    ]
    columns = ["Move", "From", "To", "Mean response", *["Calls late"] * judged]
    return Exhibit("Moves from today, each after those above it", columns, rows)
