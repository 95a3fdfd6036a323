"""The plan job's answer, in figures and in words."""

from collections.abc import Sequence
from typing import Any

from ambray.methods.assessment import OutcomePart
from ambray.methods.certification import Certification, certified_standards, verdict
from ambray.methods.plan.search import PlanSearch
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import counted, listed
from ambray.simulation.results.metrics import all_standards, late_share

CERTIFIED, NOT_CERTIFIED = "certified", "not certified"
OBJECTIVE_NAMES = {"cost": "cost", "response": "mean response (s)", "late": "share of calls late"}
MANY_LOST = 0.001


def outcome(
    search: PlanSearch,
    plan: Plan,
    certification: Certification | None,
    parts: Sequence[OutcomePart],
    *,
    cut_short: bool,
) -> Outcome:
    """Join the parts, of which the first is the plan's simulation on fresh calls."""
    metrics = {name: value for part in parts for name, value in part.metrics.items()}
    simulated, *others = parts
    exhibits = simulated.exhibits
    if certification is not None:
        # The test had many more calls than that simulation, so its figures replace those.
        entries, exhibit = certified_standards(search.instance, metrics, certification)
        metrics, exhibits = metrics | entries, [exhibit, *exhibits[1:]]
    certified = (
        certification is not None and certification.test.passed and not metrics["overloaded"]
    )
    cost = plan.cost(search.instance, search.goal.ambulance_cost)
    metrics |= {
        "certified": certified,
        "certificate_calls": int(certification.evidence.calls.sum()) if certification else 0,
        "cost": cost,
        "bases": len(plan.bases),
        "ambulances": plan.fleet,
        "late_share": late_share(metrics["standards"]),
    }
    key = {"cost": "cost", "response": "simulated_response_s", "late": "late_share"}
    return Outcome(
        status=CERTIFIED if certified else NOT_CERTIFIED,
        headline=f"{_answer(search, metrics)} {verdict(metrics)}",
        plan=plan,
        objective=metrics[key[search.goal.minimize]],
        objective_name=OBJECTIVE_NAMES[search.goal.minimize],
        metrics=metrics,
        tables={name: table for part in parts for name, table in part.tables.items()},
        exhibits=[*(each for part in others for each in part.exhibits), *exhibits],
        notes=[
            *(note for part in parts for note in part.notes),
            *_notes(search, plan, metrics, cut_short),
        ],
    )


def _answer(search: PlanSearch, metrics: dict[str, Any]) -> str:
    fleet = f"{counted(metrics['ambulances'], 'ambulance')} at {counted(metrics['bases'], 'base')}"
    if home := metrics.get("home_bases"):
        fleet += " with a posting list"
    if "moves" in metrics:
        fleet += f", {counted(metrics['moves'], 'change')} from today"
    if search.goal.minimize == "cost":
        answer = f"{fleet}, for a cost of {metrics['cost']:,.10g}"
        without = None
        if home and home["standards_met"] == len(all_standards(metrics)):
            without = f"{home['cost']:,.10g} with {counted(home['ambulances'], 'ambulance')}"
    elif search.goal.minimize == "late":
        answer = f"{fleet}: {metrics['late_share'] or 0:.2%} of calls are late"
        without = home and f"{home['late_share'] or 0:.2%}"
    else:
        answer = f"{fleet}: the mean response is {metrics['simulated_response_s']:,.1f} s"
        without = home and f"{home['response_s']:,.1f} s"
    return f"{answer}, against {without} from home bases." if without else f"{answer}."


def _notes(search: PlanSearch, plan: Plan, metrics: dict[str, Any], cut_short: bool) -> list[str]:
    goal, settings, notes = search.goal, search.instance.settings, []
    if goal.constrained and not metrics["certified"] and not metrics["overloaded"]:
        cure = "a longer --time-limit" if cut_short else "a higher --effort, or add sites"
        notes.append(f"No plan passed its test on fresh calls. Try {cure}.")
    elif cut_short:
        notes.append("The time limit ended the search, so more time may give a better plan.")
    if goal.minimize == "response" and (metrics["lost_share"] or 0) > MANY_LOST:
        notes.append(
            f"The search counted a lost call as {search.measures.lost_s:,.0f} s, no less than the "
            "slowest response, so that losing a call never pays."
        )
    fleets = plan.ambulances[0].sum(axis=1)
    unused = [tier for at, tier in enumerate(plan.tiers) if not fleets[at]]
    ahead = [tier for tier in unused if tier in settings.first_responder_tiers]
    unused = [tier for tier in unused if tier not in ahead]
    if ahead and settings.dispatch.send_first_responders and len(goal.fleet) <= 1:
        notes.append(
            f"The plan has no {listed(ahead)}, since a first responder counts as much as an "
            "ambulance here. To keep some, pass --fleet."
        )
    if unused and len(goal.fleet) <= 1:
        notes.append(
            f"The plan has no {listed(unused)}, since any tier that a priority names may answer "
            "it. To keep a tier, give a priority that tier alone, or pass --fleet."
        )
    for priority in settings.priorities:
        if priority.share and priority.tiers and set(priority.tiers) <= set(unused):
            notes.append(f"Nobody answers priority {priority.name}. Give it a standard.")
    judged = {standard.priority for standard in settings.all_standards}
    free = [one.name for one in settings.priorities if one.share and one.name not in judged]
    if goal.constrained and free and None not in judged:
        notes.append(
            f"No standard covers priority {listed(free)}, so the plan may keep those calls "
            "waiting for long. Add one to limit that."
        )
    if settings.tiers and not plan.tiers:
        notes.append("Today's ambulances have no tiers, so each answers every priority.")
    return notes
