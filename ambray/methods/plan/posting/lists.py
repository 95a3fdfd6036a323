"""A posting list as the search holds it, and the edits to it.

A list is an array of posts, by tier and then by rank. A post is `tier × sites + site`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.network import QueueingModel
from ambray.model.plan import NO_SITE, Plan


class ListEdit(NamedTuple):
    """Entries to take out and to put in. Edits that take out different entries can be combined."""

    removed: tuple[int, ...]  # positions in the list
    added: tuple[tuple[float, int], ...] = ()  # a position, perhaps between two, and a post


def edited(model: QueueingModel, posts: Ints, edits: Sequence[ListEdit]) -> Ints:
    """The list after the edits, less any that takes out the same entry as an earlier one."""
    entries: dict[int, tuple[float, int]] = dict(enumerate(enumerate(posts.tolist())))
    added: list[tuple[float, int]] = []
    for edit in edits:
        if all(at in entries for at in edit.removed):
            added += edit.added
            for at in edit.removed:
                del entries[at]
    sites = model.shape[2]
    ordered = sorted([*entries.values(), *added], key=lambda each: (each[1] // sites, each[0]))
    return np.array([post for _, post in ordered], np.int64)


def counts_of(model: QueueingModel, posts: Ints) -> Ints:
    """The whole list counted by period, tier and site."""
    _, tiers, sites = model.shape
    counts = np.bincount(posts, minlength=tiers * sites).reshape(tiers, sites)
    return np.broadcast_to(counts, model.shape)


def cost_of(model: QueueingModel, goal: Goal, posts: Ints) -> float:
    """With a little more for each ambulance, so that of two equal costs the smaller fleet wins."""
    bases, ambulance_cost = np.unique(posts % model.shape[2]), goal.ambulance_cost * (1 + 1e-6)
    return float(model.instance.sites.cost[bases].sum() + ambulance_cost * len(posts))


def plan_of(model: QueueingModel, posts: Ints) -> Plan:
    _, tiers, sites = model.shape
    tier, site = np.divmod(posts, sites)
    rank = np.arange(len(posts)) - np.searchsorted(tier, tier)
    posting = np.full((tiers, rank.max() + 1), NO_SITE)
    posting[tier, rank] = site
    return Plan.of_posting(posting, sites, model.tiers)


def posts_of(model: QueueingModel, posting: Ints) -> Ints:
    """The list of a `Plan.posting`."""
    tier, rank = np.nonzero(posting != NO_SITE)
    return tier * model.shape[2] + posting[tier, rank]
