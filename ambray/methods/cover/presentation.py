"""A covering model's plan, with what it promises beside what it delivers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.methods.assessment import Assessment, assess
from ambray.methods.command import YOUR_INSTANCE, command_line
from ambray.methods.cover.model import CoverModel, CoverSolve
from ambray.methods.reach import named_zones, promises
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit, Outcome
from ambray.model.wording import counted, listed, percent

NOTABLE_GAP = 0.01  # between the promised and the delivered share of calls
OBJECTIVES = {
    "lscp": "cost of the bases",
    "mclp": "calls an hour covered",
    "p-median": "mean response from the nearest base (s)",
    "mexclp": "calls an hour expected to be covered",
    "q-malp": "calls an hour covered with reliability α",
}


def describe(
    instance: Instance,
    model: CoverModel,
    solved: CoverSolve,
    tried: Sequence[CoverSolve],
    sweep: Sequence[CoverSolve],
    workers: Workers,
) -> Outcome:
    spec, placed, plan = model.spec, solved.placed, solved.plan
    standard, promised = spec._standard(instance), model.promised(placed.ambulances, solved.busy)
    assessment = assess(
        instance,
        plan,
        workers,
        seed=spec.seed,
        promised=promises(instance, standard, promised) if standard else None,
    )
    metrics = _metrics(instance, model, solved, assessment)
    tables, exhibits = assessment.tables, [_bases_exhibit(instance, solved), *assessment.exhibits]
    if standard:
        tables = tables | {"zones": tables["zones"].append_column("promised", pa.array(promised))}
    if spec.busy_fraction == "simulated":
        tables = tables | {"busy_fractions": _fractions_table(model, tried)}
        exhibits.append(_exhibit("Busy fractions tried", tables["busy_fractions"]))
    if sweep:
        tables = tables | {"sweep": _sweep_table(model, sweep)}
        exhibits.append(_exhibit("Sweep over the limit on moves", tables["sweep"]))
    return Outcome(
        status="optimal" if placed.optimal else "feasible",
        headline=_headline(model, solved, metrics),
        plan=plan,
        objective=placed.objective,
        objective_name=OBJECTIVES[spec.model],
        bound=placed.bound,
        metrics=metrics | assessment.metrics,
        tables=tables,
        exhibits=exhibits,
        notes=_busy_notes(model, solved, tried, metrics) + _notes(model, solved) + assessment.notes,
    )


def _promised_share(model: CoverModel, solved: CoverSolve) -> float | None:
    if math.isinf(model.reach_s):
        return None
    promised = model.promised(solved.placed.ambulances, solved.busy)
    return float(np.average(promised, weights=model.instance.calls_per_s))


def _metrics(
    instance: Instance, model: CoverModel, solved: CoverSolve, assessment: Assessment
) -> dict[str, Any]:
    spec, plan, totals = model.spec, solved.plan, assessment.totals
    metrics: dict[str, Any] = {"ambulances": plan.fleet, "bases": len(plan.bases)}
    if spec._standard(instance):
        metrics["promised_coverage"] = _promised_share(model, solved)
        metrics["simulated_coverage"] = model.delivered(totals)
    if spec.model == "p-median":
        metrics["expected_response_s"] = solved.placed.objective
    if spec._models_busy_time:
        metrics["assumed_busy_fraction"] = solved.busy.fraction
    if instance.sites.existing.any():
        metrics["moves"] = spec._limits(instance).moves(solved.placed.ambulances)
    return metrics


def _headline(model: CoverModel, solved: CoverSolve, metrics: dict[str, Any]) -> str:
    spec = model.spec
    name = "The p-median" if spec.model == "p-median" else spec.model.upper()
    plan = f"{name} puts {counted(metrics['ambulances'], 'ambulance')} at "
    plan += counted(metrics["bases"], "base")
    if "moves" in metrics:
        plan += f" and moves {metrics['moves']} of today's"
    if spec.model == "p-median":
        plan += f", a mean of {solved.placed.objective:,.1f} s from a call"
    if "promised_coverage" not in metrics:
        return f"{plan}."
    return (
        f"{plan}. It promises {metrics['promised_coverage']:.1%} of calls within "
        f"{model.reach_s / 60:g} min, and delivers {metrics['simulated_coverage']:.1%} "
        "in simulation."
    )


def _busy_notes(
    model: CoverModel, solved: CoverSolve, tried: Sequence[CoverSolve], metrics: dict[str, Any]
) -> list[str]:
    """What `--busy-fraction simulated` found, or else the command for it if the promise is off."""
    spec = model.spec
    if spec.busy_fraction == "simulated":
        assert solved.observed is not None
        return [
            f"Of {counted(len(tried), 'busy fraction')}, assuming {solved.busy.fraction:.2f} gave "
            f"the plan that simulated best. Its simulated busy fraction is "
            f"{solved.observed.fraction:.2f}. The promise rests on the assumed one, so go by the "
            "simulated coverage."
        ]
    if (
        abs(metrics.get("promised_coverage", 0) - metrics.get("simulated_coverage", 0))
        < NOTABLE_GAP
    ):
        return []
    changes: dict[str, Any] = {"busy_fraction": "simulated", "sweep": False}
    if not spec._models_busy_time:
        changes |= {"model": "mexclp", "ambulances": solved.plan.fleet}
    return [
        "The promise and the delivery differ. To try a range of busy fractions and keep the plan "
        f"that simulates best, run: {command_line(spec.model_copy(update=changes), YOUR_INSTANCE)}"
    ]


def _notes(model: CoverModel, solved: CoverSolve) -> list[str]:
    instance, spec, placed, notes = model.instance, model.spec, solved.placed, []
    if not placed.optimal:
        gap = abs(placed.bound - placed.objective) / max(placed.bound, placed.objective)
        notes.append(f"The plan is not proven optimal: the gap to the bound is {gap:.2%}.")
    beyond = model.reach[instance.sites.capacity > 0].sum(axis=0) == 0
    if beyond.any():
        notes.append(f"No site reaches {named_zones(instance, beyond)} in time.")
    if spec._models_busy_time and model.load >= solved.plan.fleet:
        notes.append(
            f"The calls would keep {model.load:.1f} ambulances busy, which is more than the "
            "fleet can give. Many calls are lost or wait, wherever it stands."
        )
    if spec.model == "q-malp":
        covered = placed.objective / instance.zones.calls_per_hour.sum()
        notes.append(
            f"{covered:.1%} of calls arise in zones that Q-MALP covers with a reliability of "
            f"{percent(spec.alpha)}. It promises that share of them, and nothing elsewhere."
        )
    return notes


def _bases_exhibit(instance: Instance, solved: CoverSolve) -> Exhibit:
    """The sites with each number of ambulances, which keeps a large plan to a few rows."""
    ambulances, ids = solved.placed.ambulances, instance.sites.ids
    rows = [
        [str(count), listed((ids[site] for site in np.flatnonzero(ambulances == count)), 16)]
        for count in np.unique(ambulances[ambulances > 0])[::-1]
    ]
    return Exhibit("Bases", ["Ambulances each", "Sites"], rows)


def _sweep_table(model: CoverModel, sweep: Sequence[CoverSolve]) -> pa.Table:
    limits = model.spec._limits(model.instance)
    moves = [limits.moves(each.placed.ambulances) for each in sweep]
    return pa.table(
        {
            "max_moves": [*(each.max_moves for each in sweep[:-1]), moves[-1]],
            "moves": moves,
            **_columns(model, sweep),
        }
    )


def _fractions_table(model: CoverModel, tried: Sequence[CoverSolve]) -> pa.Table:
    assumed = [each.busy.fraction for each in tried]
    table = pa.table({"assumed_busy_fraction": assumed, **_columns(model, tried)})
    return table.sort_by("assumed_busy_fraction")


def _columns(model: CoverModel, solves: Sequence[CoverSolve]) -> dict[str, pa.Array]:
    columns = {
        "objective": [each.placed.objective for each in solves],
        "bound": [each.placed.bound for each in solves],
        "promised_coverage": [_promised_share(model, each) for each in solves],
        "simulated_coverage": [each.coverage for each in solves],
        "simulated_response_s": [each.response_s for each in solves],
    }
    return {name: pa.array(values, pa.float64()) for name, values in columns.items()}


def _exhibit(title: str, table: pa.Table) -> Exhibit:
    forms = {
        "assumed_busy_fraction": ("Assumed", "{:.3f}"),
        "max_moves": ("Moves allowed", "{}"),
        "objective": ("Objective", "{:,.6g}"),
        "promised_coverage": ("Promised", "{:.2%}"),
        "simulated_coverage": ("Simulated", "{:.2%}"),
        "simulated_response_s": ("Mean response", "{:,.1f} s"),
    }
    known = [name for name in table.column_names if not table[name].null_count]
    forms = {name: form for name, form in forms.items() if name in known}
    rows = [
        [form.format(row[name]) for name, (_, form) in forms.items()] for row in table.to_pylist()
    ]
    return Exhibit(title, [heading for heading, _ in forms.values()], rows)
