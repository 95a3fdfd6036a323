"""One round of annealing on the workers: several searches of the week, or of its parts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.methods.roster.solver.annealing import (
    Annealed,
    Annealing,
    SearchSpace,
    ShiftList,
    anneal,
)
from ambray.methods.roster.solver.grid import ShiftGrid
from ambray.methods.workers import Workers

SHIFTS_IN_A_PART = 3  # a part of the week is at least as long as this many of the longest shift
OPTIMISM = 0.0, 0.03, 0.01, 0.08  # the shares of the slack by which searches may miss a target


@dataclass(frozen=True, eq=False)
class Round:
    """`width` searches that are all like `task`, but for their seeds."""

    space: SearchSpace
    task: Annealing
    width: int
    rng: np.random.Generator
    limit_s: float  # for them all

    def whole(self, workers: Workers) -> list[Annealed]:
        """The results, best first."""
        return self._ranked(self._run([self.task] * self.width, workers))

    def optimistic(self, turn: int, workers: Workers) -> list[Annealed]:
        """Some searches get easier targets, in case simulation is kinder than the model."""
        targets = self.task.targets
        leeway = targets.slack * (np.arange(len(targets.slack)) != targets.paid)
        shares = (OPTIMISM[(turn * self.width + at) % len(OPTIMISM)] for at in range(self.width))
        easier = (replace(targets, target=targets.target + share * leeway) for share in shares)
        return self._ranked(
            self._run([replace(self.task, targets=each) for each in easier], workers)
        )

    def by_parts(self, grid: ShiftGrid, workers: Workers) -> tuple[ShiftList, Floats]:
        """Search stretches of the week apart, at the same prices. Return the week and new prices.

        Slots are independent in the model, so the changes of different stretches add up exactly.
        """
        parts = self._parts(grid)
        # Moves outside a stretch are refused at no cost, so each search can be given more.
        task = replace(self.task, moves=self.task.moves * len(parts), share=1 / len(parts))
        tasks = [replace(task, movable=own) for own in parts]
        found = self._run([tasks[at % len(parts)] for at in range(self.width)], workers)
        best = [self._ranked(found[at :: len(parts)])[0] for at in range(len(parts))]
        lists = [(self.task.start, ~np.any(parts, axis=0))]
        lists += [(each.shifts, own) for each, own in zip(best, parts, strict=True)]
        post = np.concatenate([shifts.post[own[shifts.pattern]] for shifts, own in lists])
        pattern = np.concatenate([shifts.pattern[own[shifts.pattern]] for shifts, own in lists])
        return ShiftList(post, pattern), mean_price(best)

    def _parts(self, grid: ShiftGrid) -> list[Bools]:
        """For each stretch, the patterns that lie wholly within it."""
        count = min(self.width, grid.slots // (SHIFTS_IN_A_PART * int(grid.span.max())))
        if count < 2:
            return [np.ones(len(grid.span), np.bool_)]
        first = (grid.first_slot + self.rng.integers(grid.slots)) % grid.slots
        starts, ends = (count * slot // grid.slots for slot in (first, first + grid.span - 1))
        return [(starts == at) & (ends == at) for at in range(count)]

    def _run(self, tasks: list[Annealing], workers: Workers) -> list[Annealed]:
        each_s = self.limit_s / math.ceil(len(tasks) / workers.count) + 1e-3
        seeds = self.rng.integers(2**62, size=len(tasks)).tolist()
        seeded = [replace(t, seed=s, limit_s=each_s) for t, s in zip(tasks, seeds, strict=True)]
        return workers.map(anneal, self.space, seeded)

    def _ranked(self, found: list[Annealed]) -> list[Annealed]:
        targets, price = self.task.targets, mean_price(found)
        if self.task.strict:
            return sorted(found, key=lambda each: targets.rank(each.cost, each.totals))
        return sorted(found, key=lambda each: targets.priced(each.cost, each.totals, price))


def mean_price(found: list[Annealed]) -> Floats:
    return np.asarray(np.exp(np.mean([np.log(each.price) for each in found], axis=0)))
