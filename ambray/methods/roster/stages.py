"""The stages that a search goes through, their models, and how a roster passes between them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ambray.arrays import Ints
from ambray.methods.roster.solver.annealing import ShiftList
from ambray.methods.roster.solver.grid import ShiftGrid
from ambray.methods.roster.solver.hourly_model import HourlyModel
from ambray.methods.roster.solver.territory import Territory
from ambray.model.roster import Roster
from ambray.model.settings import DAY_S
from ambray.model.week import WEEK_S

TILINGS = 12  # ways to crew a vehicle round the clock, among which a constant fleet is shared


@dataclass(frozen=True, eq=False)
class Stages:
    """A stage is left out where the goal or the kinds of shift give it no use."""

    territory: Territory
    seed: int

    def or_one_shift(self, model: HourlyModel, shifts: ShiftList) -> Roster:
        """No roster is empty. The least is the shortest shift, at the site with most room."""
        if not len(shifts):
            grid, room = model.grid, self.territory.instance.sites.capacity[self.territory.sites]
            shortest = np.where(grid.offered, grid.length_s, np.inf).argmin()
            shifts = ShiftList(np.array([room.argmax()]), np.array([shortest]))
        return model.roster(shifts)

    def as_candidate(self, constant: Roster) -> Roster:
        """Long shifts or steady demand may leave nothing to gain over the constant fleet."""
        if self.territory.goal.same_every_day:
            return self.tiled(self._constant.shifts(constant))
        return self.or_one_shift(
            self._weekly, self._weekly.within_limits(self._weekly.shifts(constant))
        )

    def tiled(self, constant: ShiftList) -> Roster:
        """A constant fleet as shifts of the next stage, with its handovers spread over the day."""
        model = self.model(self.names[1])
        own = [self._tilings[at % len(self._tilings)] for at in range(len(constant))]
        shifts = ShiftList(constant.post.repeat(list(map(len, own))), np.concatenate(own))
        return self.or_one_shift(model, model.within_limits(shifts))

    @cached_property
    def _tilings(self) -> list[Ints]:
        grid, rng = self.model(self.names[1]).grid, np.random.default_rng(self.seed)
        found = (
            grid.tiling(self.territory.goal, rng) for _ in range(TILINGS if grid.repeats > 1 else 1)
        )
        return [each for each in found if each is not None]

    @cached_property
    def names(self) -> list[str]:
        goal = self.territory.goal
        if goal.today:
            return ["final"]
        budget, shortest = goal.budget_hours or math.inf, min(kind.hours for kind in goal.kinds)
        tiles = self._round_the_clock
        wanted = {
            "constant": tiles is not None and budget > 1.1 * tiles.hours,
            "daily": goal.same_every_day or (shortest <= 24 and budget > 8 * shortest),
            "weekly": not goal.same_every_day,
            "final": True,
        }
        return [stage for stage, is_wanted in wanted.items() if is_wanted]

    @cached_property
    def _round_the_clock(self) -> Roster | None:
        """The shifts of a vehicle that is always crewed: alike daily, if that wastes nothing."""
        for model in (self._daily, self._weekly):
            if (patterns := model.grid.tiling(self.territory.goal)) is None:
                continue
            if model is self._weekly or model.grid.length_s[patterns].sum() == DAY_S:
                return model.grid.roster(0 * patterns, 0 * patterns, patterns, ())
        return None

    def model(self, stage: str) -> HourlyModel:
        if stage == "constant":
            return self._constant
        return self._daily if stage == "daily" else self.last_model

    @property
    def last_model(self) -> HourlyModel:
        return self._daily if self.territory.goal.same_every_day else self._weekly

    @cached_property
    def _constant(self) -> HourlyModel:
        return HourlyModel(self.territory, ShiftGrid.round_the_clock(), self._round_the_clock)

    @cached_property
    def _daily(self) -> HourlyModel:
        return HourlyModel(self.territory, ShiftGrid.of(self.territory.goal, DAY_S))

    @cached_property
    def _weekly(self) -> HourlyModel:
        return HourlyModel(self.territory, ShiftGrid.of(self.territory.goal, WEEK_S))
