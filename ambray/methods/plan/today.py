"""A plan compared with today's, and the moves that lead from one to the other."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy.optimize import linear_sum_assignment

from ambray.arrays import Ints
from ambray.methods.assessment import OutcomePart
from ambray.methods.comparison import PlanScores, sample_of, score_plans
from ambray.methods.plan.search import PlanSearch
from ambray.methods.plan.solver.district import separation_s
from ambray.methods.plan.solver.network import ModelEstimate
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan

FULL_LIST = 4  # longer lists of moves share this many simulations' calls
GREEDY_MOVES = 12  # longer lists are ordered by each move's gain alone

ROWS = {
    "bases": ("Bases", "{:,}"),
    "ambulances": ("Ambulances", "{:,}"),
    "cost": ("Cost", "{:,.10g}"),
    "response_s": ("Mean response", "{:,.1f} s"),
    "late_share": ("Calls late", "{:.2%}"),
    "lost_share": ("Calls lost", "{:.2%}"),
    "standards_met": ("Standards met, each region apart", "{:,}"),
}


class SiteMove(NamedTuple):
    """One ambulance leaves a site for another. One that is added or removed has None."""

    source: int | None
    target: int | None

    def made(self, by_site: Ints) -> Ints:
        sites = np.arange(len(by_site))
        return by_site - (sites == self.source) + (sites == self.target)


def compare_with_today(
    search: PlanSearch, counts: Ints, calls: int, workers: Workers
) -> OutcomePart:
    """Simulate today's plan and the new one on the same fresh calls, with each move between."""
    instance = search.instance
    plans, moves = [Plan.of(instance.sites.existing)], []
    if search.goal.most_moves is None:
        plans.append(search.model.plan(counts))
    else:
        moves = _ordered(search, moves_between(instance, plans[0].by_site, counts[0, 0]))
        for move in moves:
            plans.append(Plan.of(move.made(plans[-1].by_site)))
    each = calls * min(1, FULL_LIST / len(plans))
    sample = sample_of(instance, search.seed, "today", each, paired=True)
    scores = score_plans(instance, plans, sample, workers)
    figures = [performance(search, *pair) for pair in zip(plans, scores, strict=True)]
    rows = [
        [label, form.format(figures[0][name]), form.format(figures[-1][name])]
        for name, (label, form) in ROWS.items()
        if figures[0][name] is not None
    ]
    exhibit = Exhibit("Beside today's plan, on the same calls", ["", "Today", "This plan"], rows)
    if search.goal.most_moves is None:
        return OutcomePart({"today": figures[0]}, exhibits=[exhibit])
    table = _moves_table(instance, moves, figures)
    exhibits = [_moves_exhibit(table), exhibit] if moves else [exhibit]
    return OutcomePart({"today": figures[0], "moves": len(moves)}, {"moves": table}, exhibits)


def performance(search: PlanSearch, plan: Plan, scores: PlanScores) -> dict[str, Any]:
    """A plan's size and simulated results, by the names of `ROWS`."""
    instance = search.instance
    met = int((1 - scores.missed >= search.required).sum())
    return {
        "bases": len(plan.bases),
        "ambulances": plan.fleet,
        "cost": plan.cost(instance, search.goal.ambulance_cost),
        "response_s": scores.mean_response_s(instance.settings.response.lost_penalty_s),
        "late_share": scores.late_share if instance.settings.standards else None,
        "lost_share": float(1 - scores.served.sum() / max(1, scores.calls.sum())),
        "standards_met": met if instance.settings.all_standards else None,
    }


def moves_between(instance: Instance, before: Ints, after: Ints) -> list[SiteMove]:
    """Pair the ambulances that leave with those that arrive, for the least driving."""
    sites = np.arange(len(before))
    leaving = np.repeat(sites, np.maximum(before - after, 0))
    arriving = np.repeat(sites, np.maximum(after - before, 0))
    apart_s = np.nan_to_num(separation_s(instance, leaving, arriving), posinf=1e9)
    rows, columns = linear_sum_assignment(apart_s)
    return [
        *map(SiteMove, leaving[rows].tolist(), arriving[columns].tolist()),
        *(SiteMove(None, site) for site in np.delete(arriving, columns).tolist()),
        *(SiteMove(site, None) for site in np.delete(leaving, rows).tolist()),
    ]


def _ordered(search: PlanSearch, moves: list[SiteMove]) -> list[SiteMove]:
    """The most useful move first, by the queueing model."""
    model, prices = search.model, search.goal.prices(search.measures)
    by_site, ordered = search.instance.sites.existing, list[SiteMove]()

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
