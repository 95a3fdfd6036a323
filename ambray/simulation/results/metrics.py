"""A simulation's totals as the metrics of result.json."""

import math
from collections.abc import Mapping
from typing import Any

from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S, HOUR_S
from ambray.model.week import WEEK_S
from ambray.simulation import trace
from ambray.simulation.results.histogram import percentile_s
from ambray.simulation.results.intervals import Estimate, mean_of, share_of
from ambray.simulation.results.overload import is_overloaded
from ambray.simulation.results.totals import Totals, has_demand, mean_targets, targets

PERCENTILES = 50, 90, 95, 99

Metrics = dict[str, Any]
# By a standard's name, or by the standard itself, and by region (None for the whole area).
Promises = Mapping[tuple[Any, str | None], float]


def service_metrics(instance: Instance, totals: Totals) -> Metrics:
    batches = totals.batches
    lost = batches.calls - batches.served
    response_s = batches.response_s + instance.settings.response.lost_penalty_s * lost
    waited, wait_s = totals.waits
    return {
        "calls": totals.calls,
        "served": totals.served,
        "lost": totals.lost,
        "simulated_hours": float(batches.length_s.sum() / HOUR_S),
        **_with_interval("simulated_response_s", mean_of(response_s, batches.calls)),
        **{f"response_p{at}_s": _finite(percentile_s(totals.histogram, at)) for at in PERCENTILES},
        **_with_interval("busy_fraction", _busy_fraction(totals)),
        **_with_interval("lost_share", share_of(lost, batches.calls)),
        "mean_busy_s": totals.mean_busy_s,
        "waited": int(waited),
        "mean_wait_s": float(wait_s / max(1, totals.served)),
        "overloaded": is_overloaded(totals, instance.settings.dispatch.reserve),
    }


def rule_metrics(instance: Instance, plan: Plan, totals: Totals) -> Metrics:
    """What the roster and the control room's rules cost and did, for those that are in use."""
    sums, rules = totals.by_post.sum(axis=0).tolist(), instance.settings.dispatch
    weeks, calls = float(totals.batches.length_s.sum() / WEEK_S), max(1, totals.calls)
    metrics: Metrics = {}
    if plan.roster:
        overtime = sums[trace.OVERTIME_S] / HOUR_S / weeks
        metrics |= {"paid_hours": plan.roster.hours + overtime, "overtime_hours": overtime}
        metrics["vehicles"] = plan.fleet
    if plan.posting is not None or rules.move_up != "home" or sums[trace.IDLE_DRIVING_S]:
        duty_s = max(1.0, float(totals.batches.duty_s.sum()))
        metrics["idle_driving_share"] = sums[trace.IDLE_DRIVING_S] / duty_s
    if (instance.hospital_service.bays < UNLIMITED).any():
        metrics["bay_wait_hours"] = sums[trace.BAY_WAIT_S] / HOUR_S / weeks
    if rules.divert:
        metrics["diverted_share"] = sums[trace.DIVERSIONS] / calls
    if rules.take_over:
        metrics["taken_over_share"] = sums[trace.TAKEOVERS] / calls
    if plan.tiers and instance.settings.first_responder_tiers:
        metrics["first_response_share"] = sums[trace.FIRST_RESPONSES] / calls
    return metrics


def survival_metrics(totals: Totals) -> Metrics:
    estimate = mean_of(totals.batches.survivors, totals.batches.length_s / DAY_S)
    return _with_interval("simulated_survivors_per_day", estimate)


def priority_metrics(instance: Instance, totals: Totals) -> list[Metrics]:
    lost = totals.priority_calls - totals.priority_served
    response_s = totals.priority_response_s + instance.settings.response.lost_penalty_s * lost
    return [
        {
            "name": priority.name,
            "calls": int(calls),
            "lost": int(lost[at]),
            "response_s": float(response_s[at] / calls) if calls else None,
        }
        for at, (priority, calls) in enumerate(
            zip(instance.priorities, totals.priority_calls, strict=True)
        )
    ]


def standard_metrics(instance: Instance, totals: Totals, promised: Promises) -> list[Metrics]:
    """One entry for each of the instance's `targets`."""
    entries = []
    for at, (standard, region) in enumerate(targets(instance)):
        due = totals.batches.due[:, at]
        share, low, high = share_of(totals.batches.on_time[:, at], due)
        met = share >= standard.share if due.any() else not has_demand(instance, standard, region)
        entry = {
            "name": standard.name,
            "region": region,
            "share": _finite(share),
            "low": low,
            "high": high,
            "required": standard.share,
            "met": met,
            "calls": int(due.sum()),
        }
        promise = promised.get((standard, region), promised.get((standard.name, region)))
        entries.append(entry if promise is None else entry | {"promised": float(promise)})
    return entries


def mean_standard_metrics(instance: Instance, totals: Totals) -> list[Metrics]:
    """One entry for each of the instance's `mean_targets`."""
    calls, total_s = totals.batches.mean_calls, totals.batches.mean_total_s
    if calls is None or total_s is None:
        return []
    entries = []
    for at, (standard, region) in enumerate(mean_targets(instance)):
        mean_s, low_s, high_s = mean_of(total_s[:, at], calls[:, at])
        entries.append(
            {
                "name": standard.name,
                "region": region,
                "mean_s": _finite(mean_s),
                "low_s": low_s,
                "high_s": _finite(high_s),
                "required_s": standard.limit_s,
                "met": mean_s <= standard.limit_s or not has_demand(instance, standard, region),
                "calls": int(calls[:, at].sum()),
            }
        )
    return entries


def all_standards(metrics: Metrics) -> list[Metrics]:
    """The entries of both kinds of standard. Each has `name`, `region`, `met` and `calls`."""
    return [*metrics["standards"], *metrics.get("mean_standards", [])]


def late_share(entries: list[Metrics]) -> float | None:
    """The share of calls that are late, over all the entries of `standard_metrics` together."""
    due = sum(entry["calls"] for entry in entries)
    late = sum(entry["calls"] * (1 - entry["share"]) for entry in entries if entry["calls"])
    return late / due if due else None


def _busy_fraction(totals: Totals) -> Estimate:
    """The time busy, with the spread of the work that each batch's calls brought."""
    busy, work = totals.busy_fraction, mean_of(totals.batches.work_s, totals.batches.duty_s)
    half = work.high - work.value if math.isfinite(work.high) else 1.0
    return Estimate(busy, max(0.0, busy - half), min(1.0, busy + half))


def _with_interval(name: str, estimate: Estimate) -> Metrics:
    ends = [_finite(estimate.low), _finite(estimate.high)]
    return {name: _finite(estimate.value), f"{name}_interval": ends}


def _finite(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return value if math.isfinite(value) else None
