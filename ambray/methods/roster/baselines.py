"""A roster beside today's service and a constant fleet, and the changes from today's roster."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.optimize import linear_sum_assignment

from ambray.methods.assessment import OutcomePart
from ambray.methods.certification import required_shares
from ambray.methods.roster.evidence import Evidence, gather
from ambray.methods.roster.goal import RosterGoal
from ambray.methods.roster.judge import Judge
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.roster import Roster, day_and_time
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS
from ambray.model.week import WEEK_S

CALLS_SHARE = 0.4  # of the search's calls, for each plan that is compared
MOST_SHOWN_CHANGES = 30
TITLES = {"today": "Today", "constant": "Constant fleet", "roster": "This roster"}
ROWS = {
    "paid_hours": ("Paid hours a week", "{:,.0f}"),
    "overtime_hours": ("Of which overtime", "{:,.0f}"),
    "saving_hours": ("Hours that this roster saves", "{:,.0f}"),
    "cost": ("Cost", "{:,.0f}"),
    "vehicles": ("Vehicles", "{:,}"),
    "bases": ("Bases", "{:,}"),
    "response_s": ("Mean response", "{:,.1f} s"),
    "late_share": ("Calls late", "{:.2%}"),
    "worst_hour_share": ("In time in the worst hour", "{:.1%}"),
    "standards_met": ("Standards met, each region apart", "{:,}"),
}

Shift = tuple[int, int, float, float]  # tier, site, start and length


def compare(
    judge: Judge, roster: Roster, paid_hours: float, constant: Roster | None, workers: Workers
) -> OutcomePart:
    """Simulate all three on the same fresh calls, but show these `paid_hours` for `roster`."""
    instance, goal = judge.territory.instance, judge.territory.goal
    plans = {"today": Plan.existing(instance), "constant": constant and judge.plan(constant)}
    known = {name: plan for name, plan in plans.items() if plan and plan.fleet}
    if not known:
        return OutcomePart()
    known["roster"] = judge.plan(roster)
    sample = judge.sample("baselines", CALLS_SHARE)
    found = gather(instance, list(known.values()), sample, workers)
    figures = {
        name: _performance(instance, goal, plan, evidence)
        for (name, plan), evidence in zip(known.items(), found, strict=True)
    }
    own = figures["roster"]
    own |= {"paid_hours": paid_hours, "overtime_hours": paid_hours - roster.hours}
    others = {name: each for name, each in figures.items() if name != "roster"}
    for each in others.values():
        each["saving_hours"] = each["paid_hours"] - paid_hours
    rows = [
        [
            label,
            *(
                "-" if each.get(key) is None else form.format(each[key])
                for each in figures.values()
            ),
        ]
        for key, (label, form) in ROWS.items()
        if any(each.get(key) is not None for each in figures.values())
    ]
    exhibit = Exhibit(
        "Side by side, on the same calls", ["", *(TITLES[name] for name in figures)], rows
    )
    notes = []
    if "today" in known and not known["today"].roster:
        notes.append("Today's ambulances have no roster, so their hours count no overtime.")
    return OutcomePart(others, exhibits=[exhibit], notes=notes)


def changes(instance: Instance, goal: RosterGoal, roster: Roster) -> OutcomePart:
    """Pair each shift that goes with the new one that is most like it."""
    assert goal.today is not None
    before, after = (_shifts(each, goal.same_every_day) for each in (goal.today, roster))
    gone, new = sorted((before - after).elements()), sorted((after - before).elements())
    apart = np.array([[_difference(instance, a, b) for b in new] for a in gone])
    rows, columns = linear_sum_assignment(apart.reshape(len(gone), len(new)))
    pairs: list[tuple[Shift | None, Shift | None]] = [
        *((gone[row], new[column]) for row, column in zip(rows, columns, strict=True)),
        *((each, None) for at, each in enumerate(gone) if at not in rows),
        *((None, each) for at, each in enumerate(new) if at not in columns),
    ]
    cells = [[_cells(instance, goal, each) for each in pair] for pair in pairs]
    table = {"change": pa.array(range(1, len(pairs) + 1), pa.int64())}
    for at, side in enumerate(("from", "to")):
        for name in ("site", *["tier"] * bool(goal.tiers), "day", "start", "hours"):
            kind = pa.float64() if name == "hours" else pa.string()
            table[f"{side}_{name}"] = pa.array([each[at].get(name) for each in cells], kind)
    shown = [
        [str(number), _named(old) or "(added)", _named(later) or "(dropped)"]
        for number, (old, later) in enumerate(cells[:MOST_SHOWN_CHANGES], 1)
    ]
    title = "Changes to today's roster" + f", the first {len(shown)}" * (len(shown) < len(pairs))
    exhibits = [Exhibit(title, ["Change", "From", "To"], shown)] if shown else []
    return OutcomePart({"changes": len(pairs)}, {"changes": pa.table(table)}, exhibits)


def _performance(
    instance: Instance, goal: RosterGoal, plan: Plan, evidence: Evidence
) -> dict[str, Any]:
    """By the names of `ROWS`."""
    scores, shares, roster = evidence.scores, bool(instance.settings.standards), plan.roster
    overtime, missed = float(evidence.overtime_hours.sum()), evidence.hour_missed
    has_cost = roster and not goal.costs_are_hours
    return {
        "paid_hours": WEEK_HOURS * plan.mean_on_duty + overtime,
        "overtime_hours": overtime if roster else None,
        "cost": goal.cost(roster, evidence.overtime_hours) if roster and has_cost else None,
        "vehicles": plan.fleet,
        "bases": len(plan.bases),
        "response_s": scores.mean_response_s(instance.settings.response.lost_penalty_s),
        "late_share": scores.late_share if shares else None,
        "worst_hour_share": 1 - float(np.nanmax(missed))
        if shares and (missed >= 0).any()
        else None,
        "standards_met": int((1 - scores.missed >= required_shares(instance)).sum()),
    }


def _shifts(roster: Roster, daily: bool) -> Counter[Shift]:
    columns = roster.tier, roster.site, roster.start_s, roster.length_s, roster.ambulances
    rows = zip(*(each.tolist() for each in columns), strict=True)
    end_s = DAY_S if daily else WEEK_S
    return Counter({row[:4]: row[4] for row in rows if row[2] < end_s})


def _difference(instance: Instance, one: Shift, other: Shift) -> float:
    """In hours. A change of site counts as two, and as more the farther it is."""
    later_s = abs((one[2] - other[2] + WEEK_S / 2) % WEEK_S - WEEK_S / 2)
    drive_s = min(instance.travel_s[other[1], instance.travel_s[one[1]].argmin()], HOUR_S)
    elsewhere = (one[:2] != other[:2]) * (2 * HOUR_S + 4 * drive_s)
    return float(later_s + abs(one[3] - other[3]) + elsewhere) / HOUR_S


def _cells(instance: Instance, goal: RosterGoal, shift: Shift | None) -> dict[str, Any]:
    if shift is None:
        return {}
    tier, site, start_s, length_s = shift
    (day,), (start,) = day_and_time(np.array([start_s]))
    return {
        "site": instance.sites.ids[site],
        "tier": goal.tiers[tier] if goal.tiers else "",
        "day": "daily" if goal.same_every_day else day,
        "start": start,
        "hours": length_s / HOUR_S,
    }


def _named(cells: dict[str, Any]) -> str:
    if not cells:
        return ""
    where = f"{cells['site']} {cells['tier']}".strip()
    return f"{where}, {cells['day'].title()} {cells['start']}, {cells['hours']:g} h"
