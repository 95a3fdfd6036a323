"""A plan of the job `reliability`, in words, figures and tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.methods.assessment import assess
from ambray.methods.reach import named_zones, promises, weakest_zones
from ambray.methods.reliability.checker import PlanReliability
from ambray.methods.reliability.history import IterationRecord
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.reliability.spec import ReliabilitySpec
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import at_least, counted, percent
from ambray.simulation.results.certificate import RISK


@dataclass(frozen=True, eq=False)
class ProofResult:
    """A plan whose proof has been attempted, and its weakest zone under the other set of rules."""

    area: ServiceArea
    answer: PlanReliability
    has_tiers: bool = False  # the plan has none, so it proves nothing for such a service
    promised: float | None = None  # under the paper's rules, where only those chose the plan
    if_sent: float | None = None  # under the instance's rules, where the proof used the paper's

    def holds(self, alpha: float) -> bool:
        return self.answer.proves(alpha) and not self.has_tiers


def describe(
    instance: Instance, spec: ReliabilitySpec, proof: ProofResult, workers: Workers
) -> Outcome:
    """Simulate the plan under the rules of its proof, and describe it."""
    area, answer = proof.area, proof.answer
    assert answer.low is not None
    plan, reachable = Plan.of(answer.ambulances), area.reachable
    reliability, low = area.membership @ answer.reliability, area.membership @ answer.low
    promise = spec.alpha if proof.promised is None else min(spec.alpha, proof.promised)
    assessment = assess(
        instance,
        plan,
        workers,
        seed=spec.seed,
        promised=promises(instance, spec._standard(instance), np.full(len(low), promise)),
        reach_s=math.inf if area.rule.own_rules else area.reach_s,
    )
    zones = assessment.tables["zones"].append_column(
        "reliability", pa.array(reliability, mask=~reachable)
    )
    zones = zones.append_column("reliability_low", pa.array(low, mask=~reachable))
    return Outcome(
        status="feasible" if proof.holds(spec.alpha) else "not certified",
        headline=_headline(plan, proof, spec.alpha),
        plan=plan,
        objective=float(plan.fleet),
        objective_name="ambulances",
        metrics={
            "ambulances": plan.fleet,
            "bases": len(plan.bases),
            "alpha": spec.alpha,
            "feasible": proof.holds(spec.alpha),
            "proof": "hypercube" if answer.exact else "simulation",
            "rules": "instance" if area.rule.own_rules else "paper",
            "min_reliability": answer.weakest,
            "min_reliability_low": float(answer.low.min()),
            "min_reliability_promised": proof.promised,
            "min_reliability_if_sent": proof.if_sent,
            **assessment.metrics,
        },
        tables=assessment.tables | {"zones": zones},
        exhibits=[
            weakest_zones(instance, reliability, reachable, None if answer.exact else low),
            *assessment.exhibits,
        ],
        notes=_notes(instance, spec, proof) + assessment.notes,
    )


def iteration_tables(instance: Instance, log: Sequence[IterationRecord]) -> dict[str, pa.Table]:
    """The part of each iteration's state that does not fit in a row of iterations.parquet."""
    site_ids, zone_ids = pa.array(instance.sites.ids), pa.array(instance.zones.ids)
    parts: dict[str, list[pa.Table]] = {"iteration_plans": [], "iteration_shares": []}

    def add(name: str, row: int, **columns: Any) -> None:
        parts[name].append(pa.table({"iteration": np.full(len(columns["site"]), row)} | columns))

    for each in log:
        bases, seen = np.flatnonzero(each.ambulances), each.shares
        add(
            "iteration_plans",
            each.row,
            site=site_ids.take(bases),
            ambulances=each.ambulances[bases],
        )
        if seen:
            zone, site = zone_ids.take(seen.zones), site_ids.take(seen.sites)
            add("iteration_shares", each.row, zone=zone, site=site, share=seen.shares)
    return {name: pa.concat_tables(tables) for name, tables in parts.items() if tables}


def _headline(plan: Plan, proof: ProofResult, alpha: float) -> str:
    answer, within = proof.answer, f"within {proof.area.reach_s / 60:g} min"
    assert answer.low is not None
    fleet = f"{counted(plan.fleet, 'ambulance')} at {counted(len(plan.bases), 'base')}"
    goal = f"an idle ambulance {within} at least {percent(alpha)} of the time"
    if answer.own_rules:
        goal = f"at least {percent(alpha)} of its calls reached {within}"
    if answer.exact:
        weakest = f"The weakest zone has {answer.weakest:.2%}, by the exact hypercube."
    else:
        weakest = (
            f"The weakest zone has {answer.weakest:.2%} on fresh calls, and every zone at least "
            f"{at_least(answer.low.min())} with {percent(1 - RISK)} confidence."
        )
    if proof.has_tiers:
        weakest += " That is if every ambulance answers every priority."
    if proof.promised is not None:
        weakest += f" Under the paper's simpler rules it would have {proof.promised:.2%}."
    if proof.holds(alpha):
        return f"With {fleet}, every zone has {goal}. {weakest}"
    verdict = "not every zone has" if answer.exact else "it is not certified that every zone has"
    return f"With {fleet}, {verdict} {goal}. {weakest}"


def _notes(instance: Instance, spec: ReliabilitySpec, proof: ProofResult) -> list[str]:
    notes = [] if proof.answer.proves(spec.alpha) else [_why_unproven(spec)]
    if not proof.area.reachable.all():
        zones = named_zones(instance, ~proof.area.reachable)
        notes.append(f"No site reaches {zones}. No calls arise there, so nothing is required.")
    if proof.if_sent is None:
        notes.append(
            "The proof keeps the instance's own rules, as ambray simulate does: a call with "
            "nobody idle in reach gets an ambulance from further off, and counts as late."
        )
    else:
        notes.append(
            "As in Kim and Lee's paper, a call with no idle ambulance in reach is lost, in the "
            "simulation too. If it gets one from further off, as in ambray simulate, the weakest "
            f"zone has about {proof.if_sent:.1%} of its calls reached in time. "
            "Pass --send-beyond-reach to plan for that."
        )
    if instance.roster or instance.posting is not None:
        notes.append(
            "The plan and its proof keep every ambulance on duty all week at its own base. They "
            "do not use the instance's roster or posting list: ambray roster and ambray plan "
            "--posting make those."
        )
    if instance.steady is not instance:
        notes.append("The shares are of a whole week's calls. A busy hour may do worse.")
    return notes


def _why_unproven(spec: ReliabilitySpec) -> str:
    if spec.model != "kim-lee":
        return (
            f"The model {spec.model} is solved only once, on simplifying assumptions. "
            "Leave out --model to search until a plan is proven."
        )
    if spec.as_published:
        return "The loop's plan is not proven. Leave out --as-published to search further."
    if spec.time_limit:
        return "No plan was proven in time. Raise --time-limit."
    return "No plan could be proven: α is too close to 1, or to what the sites allow."
