"""Cuts the territory into districts that are searched side by side, and joins their changes."""

from collections.abc import Sequence

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.plan.solver.district import separation_s
from ambray.methods.plan.solver.goal import Baseline, Correction
from ambray.methods.plan.solver.network import ModelEstimate, QueueingModel, by_post
from ambray.methods.plan.solver.scoring import ranking_cost

ZONES = 450, 1100  # a move takes time in proportion to its district's zones
REPAIR_ZONES = 200
FEWEST_BASES = 8
MOST_POSTS = 300  # the model keeps a table of posts by posts
USUAL_WIDTH = 4  # the width for which those sizes hold
SHRINKING = 0.25  # the power of the width by which districts shrink in a wider search


def covering_districts(
    model: QueueingModel, baseline: Baseline, rng: np.random.Generator, width: int = USUAL_WIDTH
) -> list[Ints]:
    """The movable sites of at least `width` overlapping districts, which hold every base."""
    counts, districts = baseline.counts, list[Ints]()
    bases = waiting = np.flatnonzero(counts.any(axis=(0, 1)))
    # Moves from today's plan are few, and the best of them may cross the whole territory.
    zones = int(rng.integers(*ZONES)) if baseline.goal.most_moves is None else len(model.zones)
    if width > USUAL_WIDTH and baseline.goal.most_moves is None:
        zones = int(zones * (USUAL_WIDTH / width) ** SHRINKING)
    # An even number, so that the commonest number of workers is kept busy.
    while len(waiting) or len(districts) < width or (len(districts) > width and len(districts) % 2):
        centre = rng.choice(waiting if len(waiting) else bases)
        districts.append(_around(model, counts, centre, zones, rng))
        waiting = np.setdiff1d(waiting, districts[-1])
    return districts


def repair_district(
    model: QueueingModel, counts: Ints, measure: int, rng: np.random.Generator
) -> Ints:
    """The movable sites around a call of a measure whose standard is violated."""
    weight = model.measures.weight_in(measure)
    zone = rng.choice(len(weight), p=weight / weight.sum())
    centre = int(model.instance.travel_s[:, zone].argmin())
    zones = int(np.clip(2 * np.count_nonzero(weight), REPAIR_ZONES, ZONES[1]))
    return _around(model, counts, centre, zones, rng)


def losses_after(model: QueueingModel, baseline: Baseline, change: Ints) -> Floats | None:
    """The model's losses over the whole territory, or None if the goal forbids the change."""
    counts = baseline.counts + change
    if not baseline.goal.allows(model.instance, counts):
        return None
    return ModelEstimate.of(model, counts, model.depth(baseline.counts)).losses


def joined(
    model: QueueingModel,
    baseline: Baseline,
    changes: Sequence[Ints],
    alone: Sequence[Floats | None],
) -> list[Ints]:
    """The changes that the corrected model accepts together, given `losses_after` each alone."""
    whole, sites = ModelEstimate.of(model, baseline.counts), np.arange(model.shape[2])
    scoring = Correction(model, baseline, whole.losses).scoring(sites, whole.losses)

    def cost_of(counts: Ints, losses: Floats | None) -> float:
        return np.inf if losses is None else ranking_cost(scoring, by_post(counts, sites), losses)

    def cost_after(counts: Ints) -> float:
        if not baseline.goal.allows(model.instance, counts):
            return np.inf
        return cost_of(counts, ModelEstimate.of(model, counts, whole.depth).losses)

    costs = [cost_of(baseline.counts + each, own) for each, own in zip(changes, alone, strict=True)]
    counts, best, accepted = baseline.counts, cost_after(baseline.counts), list[Ints]()
    for at in np.argsort(costs, kind="stable"):
        found = cost_after(counts + changes[at]) if accepted else costs[at]
        if found < best:
            counts, best = counts + changes[at], found
            accepted.append(changes[at])
    return accepted


def _around(
    model: QueueingModel, counts: Ints, centre: int, zones: int, rng: np.random.Generator
) -> Ints:
    instance = model.instance
    usable = np.flatnonzero(instance.sites.capacity)
    sites = usable[np.argsort(separation_s(instance, np.array([centre]), usable)[0], kind="stable")]
    is_base = counts.sum(axis=(0, 1))[sites] > 0
    enough = (np.cumsum(model.zones_by_site[sites]) > zones) & (np.cumsum(is_base) >= FEWEST_BASES)
    size = enough.argmax() + 1 if enough.any() else len(sites)
    sites, needed = sites[:size], is_base[:size] | (instance.sites.existing[sites[:size]] > 0)
    room = max(MOST_POSTS // counts.shape[1] - needed.sum(), needed.sum())
    return np.sort(np.append(sites[needed], rng.permutation(sites[~needed])[:room]))
