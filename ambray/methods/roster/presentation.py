"""The roster job's answer, in figures and in words."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ambray.methods.assessment import OutcomePart
from ambray.methods.certification import Certification, certified_standards, verdict
from ambray.methods.comparison import PlanScores
from ambray.methods.roster.gaps import Gaps
from ambray.methods.roster.hour_ranges import named_hours
from ambray.methods.roster.judge import Judge
from ambray.methods.roster.state import Trial
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit, Outcome
from ambray.model.roster import DAYS, Roster
from ambray.model.settings import WEEK_HOURS
from ambray.model.wording import counted, listed, percent

WEAK_HOUR = 2.0  # times the share of late calls that the standard allows over the week
BLOCK_HOURS = 3  # of a column of the table of crews


def outcome(
    judge: Judge,
    trial: Trial,
    certification: Certification,
    parts: Sequence[OutcomePart],
    *,
    cut_short: bool,
) -> Outcome:
    """Join the parts, of which the first is the roster's simulation on fresh calls.

    `trial` holds the test's calls. They are many more, so its figures replace that simulation's.
    """
    instance, goal = judge.territory.instance, judge.territory.goal
    roster, evidence, plan = trial.roster, trial.evidence, judge.plan(trial.roster)
    metrics = {name: value for part in parts for name, value in part.metrics.items()}
    entries, standards = certified_standards(instance, metrics, certification)
    overloaded = metrics["overloaded"] or evidence.scores.overloaded
    shares = bool(instance.settings.standards)
    judged = shares and (evidence.hour_missed >= 0).any()
    keeps_floor = judge.keeps_floor(evidence)
    metrics |= entries | {
        "certified": certification.test.passed and keeps_floor and not overloaded,
        "certificate_calls": int(evidence.scores.calls.sum()),
        "overloaded": overloaded,
        "paid_hours": trial.paid_hours,
        "overtime_hours": trial.paid_hours - roster.hours,
        "cost": trial.cost,
        "shifts": int(roster.ambulances.sum()),
        "bases": len(plan.bases),
        "late_share": evidence.scores.late_share if shares else None,
        "worst_hour_share": 1 - float(np.nanmax(evidence.hour_missed)) if judged else None,
    }
    objective, name = trial.cost, "paid hours a week" if goal.costs_are_hours else "cost of a week"
    if goal.budget_hours is not None:
        objective = lateness(instance, evidence.scores)
        name = "share of calls late" if shares else "mean response (s)"
    only_the_floor = certification.test.passed and not overloaded and not keeps_floor
    ending = "Not certified: some hours miss the floor." if only_the_floor else verdict(metrics)
    simulated, *others = parts
    return Outcome(
        status="certified" if metrics["certified"] else "not certified",
        headline=f"{_answer(judge, metrics)} {ending}",
        plan=plan,
        objective=objective,
        objective_name=name,
        metrics=metrics,
        tables={name: table for part in parts for name, table in part.tables.items()},
        exhibits=[
            standards,
            *(each for part in others for each in part.exhibits),
            _crews(roster),
            *simulated.exhibits[1:],
        ],
        notes=[
            *_weak_hours(judge, trial, metrics),
            *(note for part in parts for note in part.notes),
            *_notes(judge, trial, metrics, cut_short),
        ],
    )


def lateness(instance: Instance, scores: PlanScores) -> float:
    """The objective under a budget: the share of calls that are late, or else the mean response."""
    if instance.settings.standards:
        return scores.late_share
    return scores.mean_response_s(instance.settings.response.lost_penalty_s)


def hours_lacking(trial: Trial, enough: Roster) -> OutcomePart:
    """`enough` is the model's roster for the standards, which has not been simulated."""
    more = (enough.hours / trial.roster.hours - 1) * trial.paid_hours
    by_hour = enough.crews_by_hour().sum(axis=0) - trial.roster.crews_by_hour().sum(axis=0)
    if more <= 0:
        return OutcomePart()
    # Single hours of an annealed roster are noisy, so each is pooled with its neighbours.
    pooled = np.mean([np.roll(by_hour, shift) for shift in range(-2, 3)], axis=0)
    most = pooled >= max(pooled.mean(), pooled.max() / 2)
    note = (
        f"The budget is too small for the standards by about {more:,.0f} paid hours a week, by "
        f"the queueing model. Up to {counted(round(by_hour.max()), 'more crew')} must be on duty, "
        f"in these hours: {named_hours(most)}. Leave out the budget to find that roster."
    )
    return OutcomePart({"hours_lacking": more}, notes=[note])


def _answer(judge: Judge, metrics: dict[str, Any]) -> str:
    goal = judge.territory.goal
    text = f"{metrics['paid_hours']:,.0f} paid hours a week"
    if not goal.costs_are_hours:
        text += f", for a cost of {metrics['cost']:,.0f}"
    text += (
        f": {counted(metrics['shifts'], 'shift')} at {counted(metrics['bases'], 'base')}, "
        f"with {counted(metrics['vehicles'], 'vehicle')}"
    )
    if "changes" in metrics:
        text += f" and {counted(metrics['changes'], 'change')} from today"
    if goal.budget_hours is not None:
        late = metrics["late_share"]
        return f"{text}." if late is None else f"{text}. {late:.2%} of calls are late."
    # A constant fleet that misses the standards is no yardstick for the hours.
    fair = metrics.get("constant", {}).get("standards_met") == len(judge.territory.calls)
    savings = [
        f"{abs(share):.1%} {'fewer' if share > 0 else 'more'} hours than {name}"
        for key, name in (("today", "today"), ("constant", "a constant fleet"))
        if key in metrics
        and (fair or key == "today")
        and abs(share := metrics[key]["saving_hours"] / metrics[key]["paid_hours"]) >= 0.001
    ]
    return f"{text}. That is {listed(savings)}." if savings else f"{text}."


def _crews(roster: Roster) -> Exhibit:
    crews = roster.crews_by_hour().sum(axis=0).reshape(len(DAYS), -1, BLOCK_HOURS).mean(axis=2)
    rows = [
        [day.title(), *(f"{each:,.1f}" for each in own)]
        for day, own in zip(DAYS, crews, strict=True)
    ]
    columns = [f"{hour:02}-{hour + BLOCK_HOURS:02}" for hour in range(0, 24, BLOCK_HOURS)]
    return Exhibit("Crews on duty, on average", ["Day", *columns], rows)


def _weak_hours(judge: Judge, trial: Trial, metrics: dict[str, Any]) -> Iterator[str]:
    """The hours that are below the floor or a missed standard, or far below one that is met."""
    instance, goal = judge.territory.instance, judge.territory.goal
    gaps = Gaps.of(instance, goal)
    if gaps.call_share:
        yield f"{gaps}. Add a start or a longer shift to [[shift]] in instance.toml."
    has_calls = trial.evidence.hour_due[:, 0] > 0
    empty = (trial.roster.crews_by_hour().sum(axis=0) == 0) & has_calls & ~gaps.hours
    cure = "" if goal.hourly_floor else " To protect every hour, pass --hourly-floor."
    if empty.any():
        hours = counted(int(empty.sum()), "hour")
        yield f"Nobody is on duty in {hours} of the week: {named_hours(empty)}.{cure}"
    if not instance.settings.standards:
        return
    standard, share = instance.settings.standards[0], 1 - trial.evidence.hour_missed
    regions = len(instance.groups(standard))
    if goal.hourly_floor:
        least, name = goal.hourly_floor, "the floor"
    elif all(entry["met"] for entry in metrics["standards"][:regions]):
        least, name = 1 - WEAK_HOUR * standard.allowed_loss, "twice the standard's late calls"
        share[empty | gaps.hours] = np.nan
    else:
        least, name, cure = standard.share, "the standard", ""
    if (weak := share < least).any():
        worst = np.nanmin(share)
        yield (
            f"In {weak.sum()} of the week's {WEEK_HOURS} hours, fewer than {percent(least)} of "
            f"calls are reached within {standard.minutes:g} min ({name}): {named_hours(weak)}. "
            f"The worst has {worst:.1%}, {100 * (least - worst):.1f} points short.{cure}"
        )


def _notes(judge: Judge, trial: Trial, metrics: dict[str, Any], cut_short: bool) -> Iterator[str]:
    instance, goal, roster = judge.territory.instance, judge.territory.goal, trial.roster
    if goal.budget_hours is None and not metrics["certified"]:
        limits = {
            "--max-vehicles": goal.most_vehicles,
            "--max-bases": goal.most_bases,
            "--max-changes": goal.most_changes,
        }
        given = [option for option, limit in limits.items() if limit is not None]
        cure = f"a higher {listed(given)}" if given else "a higher --effort, or more room at sites"
        yield f"No roster passed its test. Try {'a longer --time-limit' if cut_short else cure}."
    elif cut_short:
        yield "The time limit ended the search, so more time may give a better roster."
    spent = trial.paid_hours if goal.budget_has_overtime else roster.hours
    if goal.budget_hours is not None and spent > goal.budget_hours + 1e-6:
        over = spent - goal.budget_hours
        yield f"No roster within the budget was found. This one is {over:,.1f} hours over."
    if not instance.settings.shifts:
        yield "The instance has no [[shift]], so shifts last 8, 10 or 12 hours, with no break."
    unused = [tier for at, tier in enumerate(goal.tiers) if at not in roster.tier]
    if unused:
        yield (
            f"The roster has no {listed(unused)}. To keep a tier, give a priority with a standard "
            "that tier alone, or make it cheaper with --tier-costs."
        )
    for priority in instance.settings.priorities:
        if priority.share and priority.tiers and set(priority.tiers) <= set(unused):
            yield f"Nobody answers priority {priority.name}. Give it a standard."
    if instance.settings.tiers and not goal.tiers:
        yield "Today's roster has no tiers, so each crew answers every priority."
    if instance.posting is not None:
        yield "This roster does not use today's posting list."
