"""The moves of the search, on counts by period and post.

Every move takes some ambulances from one post and gives about as many to another. That one form
covers adding, dropping and shifting an ambulance, and moving, splitting and merging a base.
"""

from typing import NamedTuple

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.plan.solver.routes import copy

DRAWS = 8  # the uniform numbers that choose a move
NOTHING, ONE, HALF, ALL = range(4)  # what a move takes from its source
NEIGHBOURS_IN_KEY = 6  # the nearest sites whose opening or closing makes a move a different one


class MoveRules(NamedTuple):
    """What a search may change. The movable sites come first among the network's sites."""

    neighbours: Ints  # movable sites by movable sites: each itself, then the others, nearest first
    capacity: Ints  # of every site
    tiers: int
    resize: bool  # the fleet may grow and shrink
    retier: bool  # an ambulance may change its tier
    relocate: bool  # periods may differ
    home: Ints  # by post: where the ambulances are today
    most_moves: int  # of them that may leave


class PostMove(NamedTuple):
    first: int  # the first period that changes
    last: int
    source: int
    target: int
    take: int
    extra: int  # what the target gets beyond what is taken


@kernel
def propose(rules: MoveRules, counts: Ints, draw: Floats) -> PostMove:
    """Choose a move, most often between near sites. It may turn out not to be allowed."""
    sites, periods = len(rules.capacity), len(counts)
    first, last = 0, periods - 1
    if rules.relocate and draw[0] < 0.5:
        first = last = int(2 * draw[0] * periods)
    all_day = last - first == periods - 1
    source = _staffed_post(rules, counts[first], draw[1])
    tier, site = source // sites, source % sites
    if rules.retier and all_day and draw[2] < 0.2:
        tier = int(5 * draw[2] * rules.tiers)
    same_tier = tier == source // sites
    count = counts[first, tier * sites : (tier + 1) * sites]
    near = _near_site(rules.neighbours[site, int(same_tier) :], count, draw[3], draw[4])
    target = tier * sites + (site if near < 0 else near)
    take = ONE if draw[5] < 0.5 else ALL if draw[5] < 0.9 else HALF
    if rules.relocate and not same_tier:
        take = ONE  # more could differ between periods, and a tier's fleet may not
    extra = 0
    if rules.resize and all_day and draw[6] < 0.25:
        extra = -1 if draw[6] < 0.13 else 1
        take = NOTHING if extra == 1 and take == ONE else take
    if take == NOTHING:
        source = target = source if draw[7] < 0.5 else target
    elif take == ONE and extra == -1:
        target = source
    return PostMove(first, last, source, target, take, extra)


@step
def _staffed_post(rules: MoveRules, count: Ints, draw: float) -> int:
    """Any movable post that has an ambulance, or else the first."""
    sites, movable = len(rules.capacity), len(rules.neighbours)
    staffed = 0
    for tier in range(rules.tiers):
        for site in range(movable):
            staffed += count[tier * sites + site] > 0
    skip = int(draw * staffed)
    for tier in range(rules.tiers):
        for site in range(movable):
            skip -= count[tier * sites + site] > 0
            if skip < 0:
                return tier * sites + site
    return 0


@step
def _near_site(nearest_first: Ints, count: Ints, kind: float, draw: float) -> int:
    """A near base, a near site or any site; -1 if there is none."""
    if len(nearest_first) == 0:
        return -1
    if kind < 0.35:
        skip = int(6 * draw * draw)
        for site in nearest_first:
            skip -= count[site] > 0
            if skip < 0:
                return site
    among = len(nearest_first) if kind > 0.85 else min(len(nearest_first), 16)
    return nearest_first[int(among * (draw if kind > 0.85 else draw * draw))]


@kernel
def make(rules: MoveRules, move: PostMove, counts: Ints, after: Ints) -> bool:
    """Write the counts after a move, and say whether it is allowed and changes anything."""
    sites = len(rules.capacity)
    site, left = move.target % sites, 0
    copy(counts, after)
    for period in range(move.first, move.last + 1):
        here = counts[period, move.source]
        taken = here if move.take == ALL else here // 2 if move.take == HALF else move.take
        if taken > here or taken + move.extra < 0 or (taken == 0 and move.extra == 0):
            return False
        after[period, move.source] -= taken
        after[period, move.target] += taken + move.extra
        held = 0
        for tier in range(rules.tiers):
            held += after[period, tier * sites + site]
        if held > rules.capacity[site]:
            return False
    for post in range(len(rules.home)):
        left += max(0, rules.home[post] - after[0, post])
    return left <= rules.most_moves and (move.source != move.target or move.extra != 0)


@step
def fingerprint(rules: MoveRules, move: PostMove, counts: Ints) -> int:
    """A positive number that differs between moves, and for one move in other surroundings."""
    count, sites = counts[move.first], len(rules.capacity)
    key = 0
    for part in move:
        key = key * 1_000_003 + part + 1
    for post in (move.source, move.target):
        key = key * 1_000_003 + count[post]
        for site in rules.neighbours[post % sites, :NEIGHBOURS_IN_KEY]:
            key = 2 * key + (count[post - post % sites + site] > 0)
    return ((key * 6_364_136_223_846_793_005) >> 20) & (2**40 - 1) | 2**40
