"""A quick estimate of what one more post is worth, which tells the search what to simulate.

Each post is taken to be held with a chance of its own, whatever the others are, and a call goes to
the nearest that is held. That is the assumption of Daskin's MEXCLP, here for any loss.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.measures.losses import counted_by
from ambray.methods.plan.posting.lists import counts_of
from ambray.methods.plan.solver.network import QueueingModel

NEAREST_SITES = 64  # a zone that finds all of these empty counts as unserved
NO_POSTS = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Coverage:
    """For the posts of one tier."""

    nearest: Ints  # zones by places: sites
    steps: Floats  # zones by places: the loss that is added if a call must go on to the next place
    sites: int

    @classmethod
    def of(cls, model: QueueingModel, tier: int, prices: Floats, drive_factor: float) -> Self:
        """`prices` weigh the model's measures, and every drive is taken times `drive_factor`."""
        instance, measures, zones = model.instance, model.measures, model.zones
        usable = np.flatnonzero(instance.sites.capacity)
        drive_s = instance.travel_s[np.ix_(usable, zones)]
        order = np.argsort(drive_s, axis=0, kind="stable")[:NEAREST_SITES]
        drive_s = drive_factor * np.take_along_axis(drive_s, order, axis=0)
        drive_s = np.vstack([drive_s, np.full(len(zones), np.inf)])
        answered = [
            priority
            for kind, priorities in model.kinds.items()
            if tier in kind.tiers + kind.ahead
            for priority in priorities
        ]
        loss = np.zeros(drive_s.shape)
        for at, criterion in enumerate(measures.criteria):
            if share := sum(each.share for each in counted_by(criterion, answered)):
                weight = prices[measures.of_zone[at, zones]] * measures.zone_weight[at, zones]
                weight *= share / measures.priority_share(criterion)
                loss += weight * measures.idle_loss(criterion, drive_s, zones, answered)
        return cls(usable[order].T.copy(), np.diff(loss, axis=0).T.copy(), len(instance.sites))

    def gains(self, posted: Ints, held: Floats) -> Floats:
        """For each site, the loss that an ambulance there would save.

        The other posts are at the sites `posted`, and are `held` with those chances.
        """
        empty = np.exp(np.bincount(posted, np.log1p(-held), self.sites))
        beyond = np.cumprod(empty[self.nearest], axis=1) * self.steps
        saved = np.cumsum(beyond[:, ::-1], axis=1)[:, ::-1]
        return np.bincount(self.nearest.ravel(), saved.ravel(), self.sites).astype(float)


def greedy_list(
    model: QueueingModel,
    prices: Floats,
    fleet: Ints,
    room: Ints,
    held: float,
    first: Ints = NO_POSTS,
) -> Ints:
    """After the posts `first`, give each rank in turn to the site that adds most.

    `fleet` is by tier, and `room` limits each tier's posts at each site.
    """
    sites, posts = model.shape[2], []
    counts = counts_of(model, first)[0].copy()
    for tier in np.flatnonzero(fleet).tolist():
        coverage = Coverage.of(model, tier, prices, 1.0)
        posted = first[first // sites == tier] % sites
        while len(posted) < fleet[tier]:
            gains = coverage.gains(posted, np.full(len(posted), held))
            free = (counts[tier] < room[tier]) & (counts.sum(0) < model.instance.sites.capacity)
            posted = np.append(posted, np.where(free, gains, -np.inf).argmax())
            counts[tier, posted[-1]] += 1
        posts.append(tier * sites + posted)
    return np.concatenate(posts)


def resized_list(
    model: QueueingModel, prices: Floats, posts: Ints, size: int, room: Ints, held: float
) -> Ints:
    """The list without its least useful posts, or with the most useful added at its end."""
    counts = counts_of(model, posts)[0]
    ends = np.rint(size * counts.sum(axis=1).cumsum() / len(posts)).astype(np.int64)
    fleet = np.diff(ends, prepend=0)
    if size >= len(posts):
        return greedy_list(model, prices, fleet, room, held, posts)
    kept = counts_of(model, greedy_list(model, prices, fleet, counts, held))[0].ravel()
    earlier = np.tril(posts == posts[:, None], -1).sum(axis=1)
    return posts[earlier < kept[posts]]
