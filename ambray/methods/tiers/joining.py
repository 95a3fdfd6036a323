"""What the workers do between two searches: share the parts' plans, join days, and rescore."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.methods.tiers.assembly import RelocationPrices, best_sequence
from ambray.methods.tiers.correction import ModelCorrection
from ambray.methods.tiers.parts import (
    DayPart,
    ModelKey,
    PartProgress,
    day_of,
    drives_of,
    model_of,
    parts_of,
)
from ambray.methods.tiers.selection import PlanSelection, SimulatedDay, distinct
from ambray.methods.tiers.solver.model import ScoredPlan
from ambray.methods.workers import Local, Workers

PRICE_FACTORS = 0.4, 1.0, 2.5  # the price of relocations is a guess, so simulation tries several


@dataclass(frozen=True, eq=False)
class PeriodTrials:
    """Plans for single periods, and for each a day that has it in every period that it suits."""

    plans: list[ScoredPlan]
    suits: Bools  # periods, plans
    days: list[ScoredPlan]


def days_of(parts: Sequence[DayPart], found: Sequence[PartProgress]) -> dict[DayPart, ScoredPlan]:
    """The plans for whole days: those under linking limits, and last the one under none."""
    layouts = {part: each.layout for part, each in zip(parts, found, strict=True)}
    periods = [layouts.pop(part) for part in parts if part.period is not None]
    return layouts | {DayPart(None): ScoredPlan.joined(periods)}


def share_plans(
    local: Local, key: ModelKey, given: Sequence[PartProgress]
) -> tuple[PartProgress, ...]:
    """Offer each part the others' plans, so that adding a limit never seems to gain."""
    whole, parts, found = model_of(local, key), parts_of(local.instance, key.spec), list(given)
    for periods in sorted({1, whole.periods}):  # single periods first: they form a day
        pieces = [piece for day in days_of(parts, found).values() for piece in day.pieces(periods)]
        for at, day in enumerate(day_of(whole, part) for part in parts):
            if day.periods == periods:
                offers = [day.score(*piece) for piece in pieces if day.admits(piece[0])]
                found[at] = replace(found[at], layout=ScoredPlan.best([found[at].layout, *offers]))
    return tuple(found)


def correct(
    local: Local, key: ModelKey, item: tuple[Sequence[PartProgress], SimulatedDay]
) -> tuple[tuple[PartProgress, ...], SimulatedDay, ModelCorrection]:
    """Fit the factors on survival to a simulated day, and score every plan again with them."""
    assert key.correction is not None
    (found, chosen), parts = item, parts_of(local.instance, key.spec)
    uncorrected = model_of(local, ModelKey.first(local.instance, key.spec))
    correction = key.correction.refitted(uncorrected, chosen)
    whole = correction.apply(uncorrected)
    rescored = tuple(
        replace(each, layout=day_of(whole, part).rescore(each.layout))
        for each, part in zip(found, parts, strict=True)
    )
    return rescored, replace(chosen, layout=whole.rescore(chosen.layout)), correction


def fit_time_busy(
    local: Local, key: ModelKey, item: tuple[SimulatedDay, Floats]
) -> ModelCorrection:
    """The factors with which the first model expects a day's simulated vehicles busy."""
    return ModelCorrection.fitted(model_of(local, key), *item)


def assemble(
    key: ModelKey,
    chosen: SimulatedDay,
    plans: Sequence[ScoredPlan],
    selection: PlanSelection,
    workers: Workers,
) -> list[ScoredPlan]:
    """The best days that can be made of `chosen`'s periods and of `plans` for single periods.

    Each plan is simulated in every period that admits it, and so with few relocations.
    """
    (trials,) = workers.map(_period_trials, (key, chosen), [plans])
    simulated = selection.simulate(trials.days, workers)
    return workers.map(_best_days, (key, chosen), [(trials, simulated)])[0]


def _period_trials(
    local: Local, shared: tuple[ModelKey, SimulatedDay], found: Sequence[ScoredPlan]
) -> PeriodTrials:
    key, chosen = shared
    model = model_of(local, key)
    periods = [model.period(at) for at in range(model.periods)]
    own = [day.score(*piece) for day, piece in zip(periods, chosen.layout.pieces(1), strict=True)]
    plans = distinct([*own, *found])
    suits = np.array([[day.keeps_limits(plan) for plan in plans] for day in periods])
    days = [
        ScoredPlan.joined([plan if fits else kept for fits, kept in zip(where, own, strict=True)])
        for plan, where in zip(plans, suits.T, strict=True)
    ]
    return PeriodTrials(plans, suits, days)


def _best_days(
    local: Local,
    shared: tuple[ModelKey, SimulatedDay],
    item: tuple[PeriodTrials, list[SimulatedDay]],
) -> list[ScoredPlan]:
    (key, chosen), (trials, simulated) = shared, item
    model, tried = model_of(local, key), len(simulated)  # a time limit may have left some out
    survival = np.nan_to_num([day.survival for day in simulated]).T
    suits = trials.suits[:, :tried]
    survivors = np.where(suits, survival * model.calls_by_period[:, None], -np.inf)
    prices = RelocationPrices.of(local.instance, model, chosen.survival)
    change_cost = prices.between(drives_of(local), trials.plans[:tried])
    sequences = {tuple(best_sequence(survivors, factor * change_cost)) for factor in PRICE_FACTORS}
    return [
        model.rescore(ScoredPlan.joined([trials.plans[at] for at in sequence]))
        for sequence in sorted(sequences)
        if suits[np.arange(model.periods), sequence].all()
    ]
