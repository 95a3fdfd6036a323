"""A posting list in words: its ranks, its gain over home bases, and the driving that it adds."""

from typing import Any

from ambray.methods.assessment import OutcomePart
from ambray.methods.plan.search import PlanSearch
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import NO_SITE, Plan
from ambray.model.settings import DAY_S
from ambray.simulation.results.metrics import Metrics, all_standards, late_share

ROWS = {
    "bases": ("Bases", "{:,}"),
    "ambulances": ("Ambulances", "{:,}"),
    "cost": ("Cost", "{:,.10g}"),
    "response_s": ("Mean response", "{:,.1f} s"),
    "late_share": ("Calls late", "{:.2%}"),
    "standards_met": ("Standards met, each region apart", "{:,}"),
    "idle_driving_minutes": ("Driving between calls, for an ambulance in a day", "{:,.0f} min"),
}
COMPARED = {"cost": "cost", "response": "response_s", "late": "late_share"}


def beside_home_bases(
    search: PlanSearch, home: tuple[Plan, Metrics], listed: tuple[Plan, Metrics]
) -> OutcomePart:
    """From two plans with their metrics on the same fresh calls."""
    before, after = (_figures(search, *each) for each in (home, listed))
    rows = [
        [label, form.format(before[name]), form.format(after[name])]
        for name, (label, form) in ROWS.items()
        if before[name] is not None
    ]
    move_up = search.instance.settings.dispatch.move_up != "home"
    columns = ["", "Home bases, with move-up" if move_up else "Home bases", "Posting list"]
    exhibit = Exhibit("Beside the best plan found without a list, on the same calls", columns, rows)
    extra = after["idle_driving_minutes"] - before["idle_driving_minutes"]
    notes = [
        f"With the list, each ambulance drives {abs(extra):,.0f} min a day "
        f"{'more' if extra >= 0 else 'less'} between calls than from home bases."
    ]
    key = COMPARED[search.goal.minimize]
    as_good = not search.goal.constrained or before["standards_met"] >= after["standards_met"]
    if as_good and (before[key] or 0) <= (after[key] or 0):
        notes.append(
            "Home bases do at least as well as this list, so plan without --posting. A list pays "
            "where drives between posts are short and the fleet has ambulances to spare."
        )
    metrics = {"home_bases": before, "extra_driving_minutes": extra}
    return OutcomePart(
        metrics, exhibits=[exhibit, _list_exhibit(search.instance, listed[0])], notes=notes
    )


def _list_exhibit(instance: Instance, plan: Plan) -> Exhibit:
    assert plan.posting is not None
    ids, rows = instance.sites.ids, []
    for rank, sites in enumerate(plan.posting.T.tolist(), 1):
        rows.append([str(rank), *("" if site == NO_SITE else ids[site] for site in sites)])
    title = "The posting list: a freed ambulance takes the first rank that is empty"
    return Exhibit(title, ["Rank", *(plan.tiers or ["Site"])], rows)


def _figures(search: PlanSearch, plan: Plan, metrics: Metrics) -> dict[str, Any]:
    standards = all_standards(metrics)
    return {
        "bases": len(plan.bases),
        "ambulances": plan.fleet,
        "cost": plan.cost(search.instance, search.goal.ambulance_cost),
        "response_s": metrics["simulated_response_s"],
        "late_share": late_share(metrics["standards"]),
        "standards_met": sum(entry["met"] for entry in standards) if standards else None,
        "idle_driving_minutes": metrics.get("idle_driving_share", 0.0) * DAY_S / 60,
    }
