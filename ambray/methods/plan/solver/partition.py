"""Cuts the territory into districts that are searched side by side, and joins their changes."""

from collections.abc import Sequence

import numpy as np

from ambray.arrays import Ints
from ambray.methods.plan.solver.district import separation_s
from ambray.methods.plan.solver.goal import Anchor, Correction
from ambray.methods.plan.solver.network import Estimate, Territory, by_post
from ambray.methods.plan.solver.scoring import merit

ZONES = 450, 1100  # a move takes time in proportion to its district's zones
REPAIR_ZONES = 200
FEWEST_BASES = 8
MOST_POSTS = 300  # the model keeps a table of posts by posts
FEWEST_DISTRICTS = 4


def covering_districts(
    territory: Territory, anchor: Anchor, rng: np.random.Generator
) -> list[Ints]:
    """The movable sites of overlapping districts that hold every base between them."""
    counts, districts = anchor.counts, list[Ints]()
    bases = waiting = np.flatnonzero(counts.any(axis=(0, 1)))
    # Moves from today's plan are few, and the best of them may cross the whole territory.
    zones = int(rng.integers(*ZONES)) if anchor.goal.most_moves is None else len(territory.zones)
    # An even number, so that the commonest number of workers is kept busy.
    while len(waiting) or len(districts) < FEWEST_DISTRICTS or len(districts) % 2:
        centre = rng.choice(waiting if len(waiting) else bases)
        districts.append(_around(territory, counts, centre, zones, rng))
        waiting = np.setdiff1d(waiting, districts[-1])
    return districts


def ailing_district(
    territory: Territory, counts: Ints, measure: int, rng: np.random.Generator
) -> Ints:
    """The movable sites around a call of a measure whose standard is broken."""
    weight = territory.measures.weight_in(measure)
    zone = rng.choice(len(weight), p=weight / weight.sum())
    centre = int(territory.instance.travel_s[:, zone].argmin())
    zones = int(np.clip(2 * np.count_nonzero(weight), REPAIR_ZONES, ZONES[1]))
    return _around(territory, counts, centre, zones, rng)


def joined(territory: Territory, anchor: Anchor, changes: Sequence[Ints]) -> list[Ints]:
    """The changes that the corrected model of the whole territory accepts together, best first."""
    whole, sites = Estimate.of(territory, anchor.counts), np.arange(territory.shape[2])
    scoring = Correction(territory, anchor, whole.losses).scoring(sites, whole.losses)

    def merit_of(counts: Ints) -> float:
        if not anchor.goal.allows(territory.instance, counts):
            return np.inf
        losses = Estimate.of(territory, counts, whole.depth).losses
        return merit(scoring, by_post(counts, sites), losses)

    counts, best, accepted = anchor.counts, merit_of(anchor.counts), []
    for change in sorted(filter(np.any, changes), key=lambda each: merit_of(anchor.counts + each)):
        if (found := merit_of(counts + change)) < best:
            counts, best = counts + change, found
            accepted.append(change)
    return accepted


def _around(
    territory: Territory, counts: Ints, centre: int, zones: int, rng: np.random.Generator
) -> Ints:
    instance = territory.instance
    usable = np.flatnonzero(instance.sites.capacity)
    sites = usable[np.argsort(separation_s(instance, np.array([centre]), usable)[0], kind="stable")]
    is_base = counts.sum(axis=(0, 1))[sites] > 0
    enough = (np.cumsum(territory.zones_by_site[sites]) > zones) & (
        np.cumsum(is_base) >= FEWEST_BASES
    )
    size = enough.argmax() + 1 if enough.any() else len(sites)
    sites, needed = sites[:size], is_base[:size] | (instance.sites.existing[sites[:size]] > 0)
    room = max(MOST_POSTS // counts.shape[1] - needed.sum(), needed.sum())
    return np.sort(np.append(sites[needed], rng.permutation(sites[~needed])[:room]))
