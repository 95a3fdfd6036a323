"""Search every part on the workers, and try the best plan of each part in the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.methods.instance_rules import PERIODS, TIERS, InstanceRule
from ambray.methods.method import Method, Progress
from ambray.methods.tiers import parts
from ambray.methods.tiers.parts import DayPart, PartProgress, PartTask
from ambray.methods.tiers.presentation import describe, plan_of
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan, relocations
from ambray.methods.tiers.solver.vns import NeighbourhoodWeights
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

PATIENCE = 4  # rounds in a row in which no part improves
START_SHARE = 0.3  # of a time limit, the most that the start may take


@dataclass(frozen=True, eq=False)
class TiersState:
    found: tuple[PartProgress, ...]  # by part
    rounds: int = 0
    idle_rounds: int = 0


class Tiers(Method[TiersSpec, TiersState]):
    def honours(self, rule: InstanceRule) -> bool:
        return rule in (PERIODS, TIERS)

    def start(self, workers: Workers) -> TiersState:
        limit_s = START_SHARE * self.search_s / math.ceil(len(self._parts) / workers.count)
        tasks = [(part, number, limit_s) for number, part in enumerate(self._parts)]
        layouts = workers.map(parts.begin, self.spec, tasks)
        return TiersState(
            self._share_plans(
                [PartProgress(layout, NeighbourhoodWeights.first()) for layout in layouts]
            )
        )

    def step(self, state: TiersState, workers: Workers) -> TiersState:
        chains = self._chains(state, workers.count)
        results = workers.map(parts.search, (self.spec, self._answer(state).lists), chains)
        found = []
        for part, old in zip(self._parts, state.found, strict=True):
            own = [new for chain, new in zip(chains, results, strict=True) if chain.part == part]
            layout = ScoredPlan.best([old.layout, *(new.layout for new in own)])
            found.append(PartProgress(layout, old.weights.pooled([new.weights for new in own])))
        idle = all(new.layout is old.layout for new, old in zip(found, state.found, strict=True))
        return TiersState(
            self._share_plans(found), state.rounds + 1, idle * (state.idle_rounds + 1)
        )

    def done(self, state: TiersState) -> bool:
        return state.rounds >= self.spec.rounds or state.idle_rounds >= PATIENCE

    def best_plan(self, state: TiersState) -> Plan | None:
        answer = self._answer(state)
        return None if answer.breach else plan_of(self.instance, answer)

    def progress(self, state: TiersState) -> Progress:
        answer = self._answer(state)
        row: Progress = {
            "objective": None if answer.breach else answer.survivors,
            "relocations": relocations(answer.vehicles),
        }
        if self.spec.search in ("avns-1", "avns-2"):
            chances = [found.weights.chances(self.spec.search) for found in state.found]
            row["neighbourhood_chances"] = np.mean(chances, axis=0).tolist()
        return row

    def finish(self, state: TiersState, workers: Workers) -> Outcome:
        days = self._days(state.found)
        if self.done(state):
            status = "converged" if state.idle_rounds >= PATIENCE else "iteration limit"
        else:
            status = "time limit"
        return describe(self.instance, self.spec, self._whole, days, status, workers)

    @cached_property
    def _whole(self) -> DayModel:
        return parts.whole_day(self.instance, self.spec)

    @cached_property
    def _parts(self) -> dict[DayPart, DayModel]:
        every = parts.parts_of(self.instance, self.spec)
        return {part: parts.day_of(self._whole, part) for part in every}

    def _chains(self, state: TiersState, workers: int) -> list[PartTask]:
        """A round's tasks, each with a share of the time left that is in line with its work."""
        count = self.spec.chains
        work = sum(day.periods for day in self._parts.values()) * count / workers
        chains = []
        for at, (part, day) in enumerate(self._parts.items()):
            limit_s = self.search_s * day.periods / (math.ceil(work) + day.periods - 1)
            for chain in range(count):
                start = replace(state.found[at], layout=self._start_of(state, at, part, chain))
                chains.append(PartTask(part, start, (1 + state.rounds, at, chain), limit_s))
        return chains

    def _start_of(self, state: TiersState, at: int, part: DayPart, chain: int) -> ScoredPlan:
        """The part's best; but in odd rounds, odd annealing chains adapt another period's."""
        own, periods, day = state.found[at].layout, self._whole.periods, self._parts[part]
        borrows = self.spec.search == "annealing" and chain % 2 and state.rounds % 2
        if not borrows or part.period is None or periods == 1:
            return own
        offset = 1 + (state.rounds // 2 + chain // 2) % (periods - 1)
        other = state.found[-periods:][(part.period + offset) % periods].layout
        return day.score(other.vehicles, other.lists) if day.admits(other.vehicles) else own

    def _share_plans(self, found: list[PartProgress]) -> tuple[PartProgress, ...]:
        """Offer each part the others' plans, so that adding a limit never seems to gain."""
        for periods in sorted({1, self._whole.periods}):  # single periods first: they form a day
            pieces = [
                piece for each in self._days(found).values() for piece in each.pieces(periods)
            ]
            for at, day in enumerate(self._parts.values()):
                if day.periods == periods:
                    offers = [day.score(*piece) for piece in pieces if day.admits(piece[0])]
                    found[at] = replace(
                        found[at], layout=ScoredPlan.best([found[at].layout, *offers])
                    )
        return tuple(found)

    def _days(self, found: Sequence[PartProgress]) -> dict[DayPart, ScoredPlan]:
        """The plans for whole days: those under linking limits, and last the one under none."""
        layouts = [each.layout for each in found]
        linked = len(layouts) - self._whole.periods
        days = dict(zip(self._parts, layouts[:linked], strict=False))
        return days | {DayPart(None): ScoredPlan.joined(layouts[linked:])}

    def _answer(self, state: TiersState) -> ScoredPlan:
        return next(iter(self._days(state.found).values()))
