"""What the searches for a posting list share, and the search for a given fleet.

The first rounds find the best plan with home bases. It is the yardstick for the list, and the
first list is made from it. Each later round races random edits to the list in the simulator. No
queueing model judges them, since a list's worth lies in who is on the road, and where.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import ClassVar

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import PlanScores
from ambray.methods.plan import tasks
from ambray.methods.plan.best_use import BestUseSearch
from ambray.methods.plan.posting import lists
from ambray.methods.plan.posting.coverage import greedy_list, resized_list
from ambray.methods.plan.posting.lists import ListEdit
from ambray.methods.plan.posting.proposals import EditRequest, propose
from ambray.methods.plan.race import Race
from ambray.methods.plan.search import MOST_ROUNDS, RAMP, PlanSearch, SearchOptions
from ambray.methods.plan.site_moves import SiteMove
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.state import PlanState
from ambray.methods.sampling import OutOfTimeError
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan

HOME_EFFORT, HOME_TIME = 0.3, 0.3  # the shares of the effort and time limit for home bases
HELD = 0.15, 0.3, 0.45, 0.6, 0.75  # the chances that a post is held, for which first lists are made
EDITS = 16  # in a round, for each unit of width
# Factors on a round's calls. They grow with each round without a clear gain.
FIRST_FACTOR, LAST_FACTOR = 0.25, 4.0


class PostingSearch(PlanSearch):
    """Once `state.home` is set, `state.counts` is a list of posts."""

    home_search: ClassVar[type[PlanSearch]]

    def __init__(self, instance: Instance, goal: Goal, options: SearchOptions) -> None:
        super().__init__(instance, goal, options)
        kept_s = (1 - HOME_TIME) * options.limit_s if math.isfinite(options.limit_s) else 0.0

        def left_s() -> float:
            return max(0.0, options.left_s() - kept_s)

        own = replace(options, effort=HOME_EFFORT * options.effort, left_s=left_s)
        self.home = self.home_search(instance, goal, own)

    def start(self, workers: Workers) -> PlanState:
        return self.home.start(workers)

    def step(self, state: PlanState, workers: Workers) -> PlanState:
        if state.home is not None:
            return self.step_list(state, workers)
        if not self.home.done(state) and self.home.left_s() > 0:
            with suppress(OutOfTimeError):
                return self.home.step(state, workers)
        state = self.concluded(state, workers)
        state = replace(state, activity="first list", round=state.round + 1)
        return self.best_of(state, self._first_lists(state.counts, workers), workers)

    def done(self, state: PlanState) -> bool:
        return state.home is not None and (state.round >= 2 * MOST_ROUNDS or self.settled(state))

    def concluded(self, state: PlanState, workers: Workers) -> PlanState:
        """The best plan with home bases becomes a list, unless that has happened."""
        if state.home is not None:
            return state
        home = state.best_counts
        arguments = self.goal.prices(self.measures), home[0].sum(axis=1), home[0], 0.5
        return PlanState(
            tasks.on_a_worker(workers, self.goal, greedy_list, *arguments),
            state.losses,
            state.size,
            round=state.round,
            attempts=state.attempts,  # the list's attempts need calls that chose no plan
            home=home,
        )

    @abstractmethod
    def step_list(self, state: PlanState, workers: Workers) -> PlanState: ...

    @abstractmethod
    def settled(self, state: PlanState) -> bool: ...

    @abstractmethod
    def most_stalled(self, state: PlanState) -> int:
        """The rounds without a clear gain, in all, after which a list is left as it is."""

    @abstractmethod
    def prices(self, losses: Floats) -> Floats:
        """What a unit of each measure costs, near these losses."""

    @abstractmethod
    def by_scenario(self, posts: Ints, scores: PlanScores) -> Floats:
        """What the races minimise."""

    def plan(self, counts: Ints) -> Plan:
        return lists.plan_of(self.model, counts) if counts.ndim == 1 else super().plan(counts)

    def counts_of(self, counts: Ints) -> Ints:
        return lists.counts_of(self.model, counts) if counts.ndim == 1 else counts

    def plan_on_the_way(self, counts: Ints, moves: Sequence[SiteMove], done: int) -> Plan:
        """The final list, with the moves that are still to come taken back from its last ranks."""
        posts = counts.tolist()
        for move in reversed(moves[done:]):
            at = len(posts)
            if move.target is not None:
                at -= 1 + posts[::-1].index(move.target)
            posts[at : at + 1] = [] if move.source is None else [move.source]
        return self.plan(np.array(posts))

    def resized(self, posts: Ints, size: int, calls: float, workers: Workers) -> Ints:
        """A good list of another size, with no search."""
        prices, room = self.goal.prices(self.measures), self._room(posts, size)
        arguments = [(prices, posts, size, room, held) for held in HELD]
        found = _distinct(tasks.on_workers(workers, self.goal, resized_list, arguments))
        scores = self.simulate(found, "curve's search", calls, workers, timed=False)
        return found[int(np.argmin([self.total_loss(each).sum() for each in scores]))]

    def race(self, state: PlanState, workers: Workers) -> Race:
        """The race of the round that `state` has begun."""
        calls = self.calls(state.size, RAMP, self.calls_factor(state))
        return Race(self, self.by_scenario, state.round, calls, workers)

    def calls_factor(self, state: PlanState) -> float:
        done = state.stalled / (self.most_stalled(state) - 1)
        return float(FIRST_FACTOR * (LAST_FACTOR / FIRST_FACTOR) ** min(1.0, done))

    def edits(self, request: EditRequest, round: int, workers: Workers) -> list[ListEdit]:
        seeds = self.random(round, 0, 2).integers(2**62, size=self.width).tolist()
        proposed = tasks.on_workers(
            workers, self.goal, propose, [(request, EDITS, s) for s in seeds]
        )
        edits = [edit for own in proposed for edit in own]
        distinct = {lists.edited(self.model, request.posts, [e]).tobytes(): e for e in edits}
        return list(distinct.values())

    def improved(self, state: PlanState, workers: Workers, most_cost: float = np.inf) -> PlanState:
        """Race some edits, and then the best of them, alone and combined, against the list."""
        state, posts = replace(state, round=state.round + 1, activity="list"), state.counts
        request = EditRequest(self.goal, posts, self.prices(state.losses), "improve", most_cost)
        race, edits = self.race(state, workers), self.edits(request, state.round, workers)
        heats = [lists.edited(self.model, posts, [edit]) for edit in edits]
        best = [edits[at] for at in race.finalists(heats)]
        groups = [*combinations(best, 1), *combinations(best[:3], 2), best[:3], best]
        found = [posts, *(lists.edited(self.model, posts, group) for group in groups)]
        final = [
            each for each in _distinct(found) if each is posts or request.allows(self.model, each)
        ]
        winner, scores, is_clear = race.winner(final)
        state = replace(state, stalled=state.stalled + (not is_clear))
        return self.judged(state, final[winner], scores)

    def judged(self, state: PlanState, posts: Ints, scores: PlanScores) -> PlanState:
        return replace(state, counts=posts, losses=self.losses(scores))

    def best_of(self, state: PlanState, candidates: Sequence[Ints], workers: Workers) -> PlanState:
        race = self.race(state, workers)
        final = [candidates[at] for at in race.finalists(candidates)]
        winner, scores, _ = race.winner(final)
        return self.judged(state, final[winner], scores)

    def _first_lists(self, posts: Ints, workers: Workers) -> list[Ints]:
        """`posts` in several orders, lists that are made afresh, and today's."""
        counts, prices = self.counts_of(posts)[0], self.goal.prices(self.measures)
        rooms = counts, self._room(posts, len(posts))
        arguments = [(prices, counts.sum(axis=1), room, held) for room in rooms for held in HELD]
        found = [posts, *tasks.on_workers(workers, self.goal, greedy_list, arguments)]
        if (today := self.instance.posting) is not None and len(today) == len(counts):
            found.append(lists.posts_of(self.model, today))
        return _distinct(
            [each for each in found if self.goal.allows(self.instance, self.counts_of(each))]
        )

    def _room(self, posts: Ints, size: int) -> Ints:
        """Tiers by sites. Where bases cost, a list keeps to its own if they can hold it."""
        counts, capacity = self.counts_of(posts)[0], self.instance.sites.capacity
        own = capacity * counts.any(axis=0)
        keeps = self.goal.constrained and own.sum() >= size
        return np.broadcast_to(own if keeps else capacity, counts.shape)


class BestListSearch(PostingSearch):
    """The list with the least loss for a given fleet."""

    home_search = BestUseSearch

    def step_list(self, state: PlanState, workers: Workers) -> PlanState:
        return self.improved(state, workers)

    def settled(self, state: PlanState) -> bool:
        return state.stalled >= self.most_stalled(state)

    def most_stalled(self, state: PlanState) -> int:
        return 3 * self.patience(state.size)

    def prices(self, losses: Floats) -> Floats:
        return self.goal.prices(self.measures)

    def by_scenario(self, posts: Ints, scores: PlanScores) -> Floats:
        return self.total_loss(scores)


def _distinct(candidates: Sequence[Ints]) -> list[Ints]:
    """In order, and each as its first appearance."""
    found: dict[bytes, Ints] = {}
    for each in candidates:
        found.setdefault(each.tobytes(), each)
    return list(found.values())
