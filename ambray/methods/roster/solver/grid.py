"""A day or a week cut into slots, and the shifts that can be worked in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.roster.goal import RosterGoal
from ambray.model.roster import Roster, time_on_duty_s
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS
from ambray.model.week import WEEK_S
from ambray.solvers.highs import Model

QUARTER_S = 900.0  # slots begin at the quarter of an hour that is nearest to a shift's edge
HANDOVER_HOURS = 0.5  # a guess at a shift's overtime, so that few long shifts beat many short ones


@dataclass(frozen=True, eq=False)
class ShiftGrid:
    """A pattern is a start and a length. It repeats after `cycle_s`, as everything here does."""

    cycle_s: float
    edge_s: Floats  # of the slots, from 0 to `cycle_s`
    start_s: Floats  # by pattern, in order
    length_s: Floats
    offered: Bools  # false for a pattern that only today's roster has

    @classmethod
    def of(cls, goal: RosterGoal, cycle_s: float) -> Self:
        days_s = np.arange(0, cycle_s, DAY_S).tolist()
        offered = {
            (day_s + start_s, 60.0 * round(60 * kind.hours))
            for kind in goal.kinds
            for start_s in kind.starts_s
            for day_s in days_s
        }
        worked: set[tuple[float, float]] = set()
        if today := goal.today:
            worked = set(zip((today.start_s % cycle_s).tolist(), today.length_s, strict=True))
        patterns = sorted(offered | worked)
        start_s, length_s = np.array(patterns).T
        edge_s = QUARTER_S * np.rint(np.r_[start_s, start_s + length_s] / QUARTER_S) % cycle_s
        edge_s = np.union1d(edge_s, np.arange(0, cycle_s + 1, HOUR_S))
        return cls(cycle_s, edge_s, start_s, length_s, np.array([p in offered for p in patterns]))

    @classmethod
    def round_the_clock(cls) -> Self:
        """One pattern, which is a crew that is always there."""
        edge_s = np.linspace(0, DAY_S, 25)
        return cls(DAY_S, edge_s, np.zeros(1), np.full(1, DAY_S), np.ones(1, np.bool_))

    @property
    def slots(self) -> int:
        return len(self.edge_s) - 1

    @property
    def repeats(self) -> int:
        """How often the cycle comes in a week."""
        return round(WEEK_S / self.cycle_s)

    @cached_property
    def first_slot(self) -> Ints:
        return self._slots_before(self.start_s) % self.slots

    @cached_property
    def span(self) -> Ints:
        """The number of slots in each pattern."""
        return self._slots_before(self.start_s + self.length_s) - self._slots_before(self.start_s)

    @cached_property
    def hour_overlap(self) -> Floats:
        """Slots by the hours of the week: the part of each hour that lies in the slot."""
        hour = (self.edge_s[:-1] // HOUR_S)[:, None]
        own = hour == np.arange(WEEK_HOURS) % (self.cycle_s // HOUR_S)
        return np.asarray(own * np.diff(self.edge_s)[:, None] / HOUR_S, np.float64)

    def similar(self, count: int) -> Ints:
        """For each pattern, the offered ones that differ from it in the fewest hours."""
        apart_s = (self.start_s - self.start_s[:, None] + self.cycle_s / 2) % self.cycle_s
        starts_s = apart_s - self.cycle_s / 2
        differ_s = abs(starts_s) + abs(starts_s + self.length_s - self.length_s[:, None])
        differ_s[:, ~self.offered] = np.inf
        np.fill_diagonal(differ_s, 1e12)
        most = max(1, min(count, int(self.offered.sum()) - 1))
        return np.argsort(differ_s, axis=1, kind="stable")[:, :most].copy()

    def tiling(self, goal: RosterGoal, rng: np.random.Generator | None = None) -> Ints | None:
        """The cheapest patterns that leave no moment uncovered, if any do. `rng` breaks ties."""
        times_s = np.union1d(self.start_s, (self.start_s + self.length_s) % self.cycle_s)
        covers = (times_s[:, None] - self.start_s) % self.cycle_s < self.length_s
        if not (covers & self.offered).any(axis=1).all():
            return None
        hours = self.length_s / HOUR_S + HANDOVER_HOURS
        cost = hours * goal.hourly_costs(self.start_s, self.length_s) / goal.usual_cost
        if rng:
            cost += 0.01 * rng.random(len(cost))
        model = Model()
        used = model.variables(len(cost), cost=cost, upper=self.offered, integer=True)
        model.constrain((sparse.csr_array(covers), used), lower=1)
        return np.flatnonzero(model.solve(gap=0.02 * (self.repeats == 1)).whole(used))

    def patterns_of(self, roster: Roster) -> tuple[Ints, Ints]:
        """For each shift of the roster's first cycle, its row and its pattern."""
        known = {each: at for at, each in enumerate(zip(self.start_s, self.length_s, strict=True))}
        rows = np.flatnonzero(roster.start_s < self.cycle_s)
        rows = np.repeat(rows, roster.ambulances[rows])
        times = zip(roster.start_s[rows], roster.length_s[rows], strict=True)
        return rows, np.array([known[each] for each in times], np.int64)

    def roster(self, site: Ints, tier: Ints, pattern: Ints, tiers: tuple[str, ...]) -> Roster:
        """The week in which these shifts are worked in every cycle."""
        start_s = self.start_s[pattern] + self.cycle_s * np.arange(self.repeats)[:, None]
        site, tier, pattern = (np.tile(each, self.repeats) for each in (site, tier, pattern))
        crews = np.ones(len(site), np.int64)
        return Roster.of(site, start_s.ravel(), self.length_s[pattern], crews, tier, tiers)

    def mean_by_slot(self, start_s: Floats, length_s: Floats, values: Floats) -> Floats:
        """Average over each slot a quantity that is constant in some stretches of the week."""
        edge_s = self.edge_s + self.cycle_s * np.arange(self.repeats)[:, None]
        so_far = time_on_duty_s(start_s, length_s, edge_s[..., None]) @ values
        return np.asarray(np.diff(so_far, axis=1).mean(axis=0) / np.diff(self.edge_s))

    def _slots_before(self, times_s: Floats) -> Ints:
        cycles, rest_s = np.divmod(QUARTER_S * np.rint(times_s / QUARTER_S), self.cycle_s)
        return cycles.astype(np.int64) * self.slots + np.searchsorted(self.edge_s, rest_s)
