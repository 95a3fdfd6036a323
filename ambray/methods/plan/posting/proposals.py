"""Random edits to a posting list, which lean towards those that add coverage."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.plan.posting.coverage import Coverage
from ambray.methods.plan.posting.lists import ListEdit, cost_of, counts_of, edited
from ambray.methods.plan.solver.district import separation_s
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.network import QueueingModel

Purpose = Literal["improve", "drop an ambulance", "close a base"]

TRIES = 8  # for each edit that is asked for, since many are not allowed
GREED = 0.35  # the chance of taking the best site, and then of each next best


@dataclass(frozen=True, eq=False)
class EditRequest:
    goal: Goal
    posts: Ints
    prices: Floats  # of the goal's measures
    purpose: Purpose
    most_cost: float = np.inf

    def allows(self, model: QueueingModel, posts: Ints) -> bool:
        return (
            self.goal.allows(model.instance, counts_of(model, posts))
            and cost_of(model, self.goal, posts) <= self.most_cost
        )


def propose(model: QueueingModel, request: EditRequest, count: int, seed: int) -> list[ListEdit]:
    """Up to `count` allowed edits, each of which gives another list."""
    rng = np.random.default_rng(seed)
    makers, weights = zip(*_Editor(model, request, rng).makers(), strict=True)
    found: dict[bytes, ListEdit] = {}
    for at in rng.choice(len(makers), TRIES * count, p=np.divide(weights, sum(weights))):
        edit = makers[at]()
        posts = edited(model, request.posts, [edit])
        if not np.array_equal(posts, request.posts) and request.allows(model, posts):
            found[posts.tobytes()] = edit
        if len(found) == count:
            break
    return list(found.values())


class _Editor:
    """Each has its own random view of the coverage, so that no error of that view persists."""

    def __init__(
        self, model: QueueingModel, request: EditRequest, rng: np.random.Generator
    ) -> None:
        self.model, self.request, self.rng = model, request, rng
        self.sites = model.shape[2]
        self.tier, self.site = np.divmod(request.posts, self.sites)
        self.positions = np.arange(len(self.site))
        drive_factor = rng.uniform(0.9, 1.15)
        self.coverage = {
            tier: Coverage.of(model, tier, request.prices, drive_factor)
            for tier in np.unique(self.tier).tolist()
        }
        first = np.searchsorted(self.tier, self.tier)
        down = (self.positions - first + 0.5) / np.bincount(self.tier)[self.tier]
        idle = 1 - model.load_by_site(np.unique(self.site)).sum() / len(self.site)
        self.held = np.clip(max(idle, 0.2) + rng.uniform(0, 0.9) * (0.5 - down), 0.05, 0.95)

    def makers(self) -> list[tuple[Callable[[], ListEdit], float]]:
        """The kinds of edit, each with how often to try it."""
        if self.request.purpose == "drop an ambulance":
            return [(self.drop, 2), (self._both(self.drop, self.repost), 1)]
        if self.request.purpose == "close a base":
            return [(self.close, 1)]
        makers = [(self.reorder, 4.0), (self.repost, 4), (self.shift, 1), (self.move_base, 1)]
        if self.request.goal.constrained:
            trades = self._both(self.drop, self.repost), self._both(self.close, self.add)
            makers += [(self.replace_base, 3), *((each, 1) for each in (self.add, *trades))]
        return makers

    def reorder(self) -> ListEdit:
        at = self._any()
        return ListEdit((at,), (self._entry(at, self.site[at], self._any_position(at)),))

    def repost(self) -> ListEdit:
        """Take a weak post to a site that needs one."""
        at = self._weak()
        site = self._needy_site(at, self.positions != at, self._has_room(self.site[at]))
        position = at if self.rng.random() < 0.5 else self._any_position(at)
        return ListEdit((at,), (self._entry(at, site, position),))

    def shift(self) -> ListEdit:
        at = self._any()
        return ListEdit((at,), (self._entry(at, self._near_site(self.site[at]), at),))

    def move_base(self) -> ListEdit:
        base = self.site[self._any()]
        own, site = np.flatnonzero(self.site == base).tolist(), self._near_site(base)
        return ListEdit(tuple(own), tuple(self._entry(at, site, at) for at in own))

    def add(self) -> ListEdit:
        like = self._any()
        site = self._needy_site(like, self.positions >= 0, self._has_room(-1))
        return ListEdit((), (self._entry(like, site, self._any_position(like)),))

    def drop(self) -> ListEdit:
        return ListEdit((self._weak(),))

    def close(self) -> ListEdit:
        """Share a base's posts among the other bases."""
        base = self.rng.choice(np.unique(self.site))
        own, others = np.flatnonzero(self.site == base).tolist(), self.site != base
        bases = self._has_room(base) & np.isin(np.arange(self.sites), self.site)
        added = (self._entry(at, self._needy_site(at, others, bases), at) for at in own)
        return ListEdit(tuple(own), tuple(added))

    def replace_base(self) -> ListEdit:
        """Close a base, and open one where the others leave the greatest need."""
        closing = self.close()
        first, others = closing.removed[0], ~np.isin(self.positions, closing.removed)
        unused = self.model.instance.sites.capacity > 0
        unused[self.site] = False
        site = self._needy_site(first, others, unused)
        added = (
            self._entry(at, site, at) if at == first or self.rng.random() < 0.5 else entry
            for at, entry in zip(closing.removed, closing.added, strict=True)
        )
        return ListEdit(closing.removed, tuple(added))

    @staticmethod
    def _both(one: Callable[[], ListEdit], other: Callable[[], ListEdit]) -> Callable[[], ListEdit]:
        def make() -> ListEdit:
            first, second = one(), other()
            if set(first.removed) & set(second.removed):
                return first
            return ListEdit(first.removed + second.removed, first.added + second.added)

        return make

    def _entry(self, like: int, site: int, position: float) -> tuple[float, int]:
        return float(position), int(self.tier[like] * self.sites + site)

    def _any(self) -> int:
        return int(self.rng.integers(len(self.site)))

    def _any_position(self, like: int) -> float:
        own = np.flatnonzero(self.tier == self.tier[like])
        return self.rng.uniform(own[0] - 1, own[-1] + 1)

    def _weak(self) -> int:
        """Of a few entries, the one whose site needs it least."""
        some = [self._any() for _ in range(self.rng.integers(1, 5))]
        return min(some, key=lambda at: self._gains(at, self.positions != at)[self.site[at]])

    def _gains(self, like: int, others: Bools) -> Floats:
        others = others & (self.tier == self.tier[like])
        return self.coverage[self.tier[like]].gains(self.site[others], self.held[others])

    def _has_room(self, but: int) -> Bools:
        room = self.model.instance.sites.capacity > np.bincount(self.site, minlength=self.sites)
        if np.isfinite(self.request.most_cost) and self.rng.random() < 0.5:
            room &= np.isin(np.arange(self.sites), self.site)  # a new base may cost too much
        return room & (np.arange(self.sites) != but)

    def _needy_site(self, like: int, others: Bools, among: Bools) -> int:
        return self._early(np.flatnonzero(among), -self._gains(like, others)[among])

    def _near_site(self, site: int) -> int:
        sites = np.flatnonzero(self._has_room(site))
        return self._early(sites, separation_s(self.model.instance, np.array([site]), sites)[0])

    def _early(self, sites: Ints, keys: Floats) -> int:
        """One of the sites with the least keys. With none, any site, which `allows` then judges."""
        if not len(sites):
            return int(self.rng.integers(self.sites))
        place = (self.rng.geometric(GREED) - 1) % len(sites)
        return int(sites[np.argsort(keys, kind="stable")[place]])
