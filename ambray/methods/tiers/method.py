"""Search every part on the workers, simulate the best plans, and correct the model by them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.methods.instance_rules import PERIODS, TIERS, InstanceRule
from ambray.methods.method import Method, Progress
from ambray.methods.tiers import joining, parts
from ambray.methods.tiers.assembly import RelocationPrices, ends_of_run
from ambray.methods.tiers.correction import ModelCorrection
from ambray.methods.tiers.parts import DayPart, ModelKey, PartProgress, PartTask
from ambray.methods.tiers.presentation import describe
from ambray.methods.tiers.selection import PlanSelection, SimulatedDay, plan_of
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan, relocations
from ambray.methods.tiers.solver.vns import NeighbourhoodWeights
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

PATIENCE = 4  # rounds in a row in which no part improves
START_SHARE = 0.3  # of a time limit, the most that the start may take
SIMULATION_SHARE = 0.05  # of a time limit, kept for simulating the last round's plans
MOST_SIMULATED_CHAINS = 4  # of each part, in a round
SHORTEST_CHAIN = 0.25  # to which a large width shortens the chains


@dataclass(frozen=True, eq=False)
class TiersState:
    """The best plans so far. Under the paper's model, there is no `chosen` and no `correction`."""

    found: tuple[PartProgress, ...]  # by part: the best in the model
    rounds: int = 0
    idle_rounds: int = 0
    chosen: SimulatedDay | None = None  # the best in simulation
    correction: ModelCorrection | None = None


class Tiers(Method[TiersSpec, TiersState]):
    """The model of Nadar et al., by default extended to the calls that pass their list."""

    def honours(self, rule: InstanceRule) -> bool:
        return rule in (PERIODS, TIERS)

    @property
    def most_width(self) -> int:
        """Chains become shorter as they become more, until they would be too short to cool."""
        return len(self._parts) * round(self.spec.chains / SHORTEST_CHAIN)

    @property
    def width(self) -> int:
        return len(self._parts) * self._chains

    @property
    def _chains(self) -> int:
        return max(self.spec.chains, math.ceil(super().width / len(self._parts)))

    def start(self, workers: Workers) -> TiersState:
        """Make a first plan for each part. Then simulate the day, and correct the model by it."""
        key, count = ModelKey.first(self.instance, self.spec), len(self._parts)
        limit_s = START_SHARE * self.search_s / math.ceil(count / workers.count)
        tasks = [(part, number, limit_s) for number, part in enumerate(self._parts)]
        layouts = workers.map(parts.begin, key, tasks)
        found = [PartProgress(layout, NeighbourhoodWeights.first()) for layout in layouts]
        state = TiersState(workers.map(joining.share_plans, key, [found])[0])
        if self.spec.as_published:
            return state
        (chosen,) = self._selection.simulate([self._answer(state)], workers)
        busy_vehicles = self._selection.busy_vehicles(chosen.layout, workers)
        (correction,) = workers.map(joining.fit_time_busy, key, [(chosen, busy_vehicles)])
        return self._corrected(replace(state, correction=correction), chosen, workers)

    def step(self, state: TiersState, workers: Workers) -> TiersState:
        """Search each part in several chains, and keep what is best."""
        key, tasks = self._key(state), self._tasks(state, workers.count)
        results, count = workers.map(parts.search, (key, self._answer(state)), tasks), self._chains
        found, idle, ranked = [], True, []
        for at, old in enumerate(state.found):
            own = results[at * count : (at + 1) * count]
            layout = ScoredPlan.best([old.layout, *(new.layout for new in own)])
            found.append(PartProgress(layout, old.weights.pooled([new.weights for new in own])))
            idle &= layout is old.layout
            ranked.append(sorted(own, key=lambda new: (new.layout.breach, -new.layout.survivors)))
        state = replace(
            state,
            found=workers.map(joining.share_plans, key, [found])[0],
            rounds=state.rounds + 1,
            idle_rounds=idle * (state.idle_rounds + 1),
        )
        return self._choose(state, list(zip(*ranked, strict=True)), workers)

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
        if self.done(state):
            status = "converged" if state.idle_rounds >= PATIENCE else "iteration limit"
        else:
            status = "time limit"
        answer, days = self._answer(state), joining.days_of(self._parts, state.found)
        key, model, calls = self._key(state), self._model(state), self._selection.calls
        outcome = describe(self.instance, key, model, answer, days, status, calls, workers)
        if state.correction is None:
            return outcome
        factors = {
            "busy_time_factors": state.correction.busy.tolist(),
            "survival_factors": state.correction.survival.tolist(),
        }
        return replace(outcome, metrics=outcome.metrics | factors)

    def _choose(
        self, state: TiersState, chains: Sequence[Sequence[PartProgress]], workers: Workers
    ) -> TiersState:
        """Simulate what the `chains` found, the best of each part first, and keep the best day."""
        if state.chosen is None or state.correction is None:
            return state
        rivals = [state.found, *chains[:MOST_SIMULATED_CHAINS]]
        days = [self._best_day(found) for found in rivals]
        if self._assembles:
            plans = [each.layout for found in rivals for each in found]
            key = self._key(state)
            days = joining.assemble(key, state.chosen, plans, self._selection, workers) or days
        chosen = self._selection.challenge(state.chosen, days, workers)
        if chosen is state.chosen:
            return state
        return self._corrected(replace(state, idle_rounds=0), chosen, workers)

    @property
    def _assembles(self) -> bool:
        """Whether there are several periods, and no limit links them."""
        return self._periods > 1 and self._parts[0].period is not None

    def _corrected(self, state: TiersState, chosen: SimulatedDay, workers: Workers) -> TiersState:
        """The state with a new best day, and every plan scored again by the model fitted to it."""
        item = state.found, chosen
        ((found, chosen, correction),) = workers.map(joining.correct, self._key(state), [item])
        return replace(state, found=found, chosen=chosen, correction=correction)

    def _key(self, state: TiersState) -> ModelKey:
        return ModelKey(self.spec, state.correction)

    @property
    def _uncorrected(self) -> DayModel:
        return parts.uncorrected(self._local, self.spec, published=self.spec.as_published)

    def _model(self, state: TiersState) -> DayModel:
        return parts.model_of(self._local, self._key(state))

    @cached_property
    def _selection(self) -> PlanSelection:
        return PlanSelection(self.instance, self.spec, self._uncorrected, lambda: self.search_s)

    @cached_property
    def _parts(self) -> list[DayPart]:
        return parts.parts_of(self.instance, self.spec)

    def _tasks(self, state: TiersState, workers: int) -> list[PartTask]:
        """A round's tasks, each with a share of the time left that is in line with its work."""
        whole, count, left_s = self._model(state), self._chains, self.search_s
        models = {part: parts.day_of(whole, part) for part in self._parts}
        if state.chosen and self.spec.time_limit:
            left_s = max(left_s / 2, left_s - SIMULATION_SHARE * self.spec.time_limit)
        work = sum(day.periods for day in models.values()) * count / workers
        tasks, length, prices = [], self.spec.chains / count, None
        if chosen := self._day_to_adapt(state):
            prices = RelocationPrices.of(self.instance, self._uncorrected, chosen.survival)
        for at, (part, day) in enumerate(models.items()):
            limit_s = left_s * day.periods / (math.ceil(work) + day.periods - 1)
            for chain in range(count):
                start = replace(state.found[at], layout=self._start_of(state, at, day, chain))
                number = 1 + state.rounds, at, chain
                tasks.append(PartTask(part, start, number, limit_s, length, prices))
        return tasks

    def _day_to_adapt(self, state: TiersState) -> SimulatedDay | None:
        """After a first round that is free, annealing starts from the day that simulated best."""
        adapts = self._assembles and state.rounds and self.spec.search == "annealing"
        return state.chosen if adapts else None

    def _start_of(self, state: TiersState, at: int, day: DayModel, chain: int) -> ScoredPlan:
        """The period's own plan, except that odd annealing chains often adapt another period's."""
        if chosen := self._day_to_adapt(state):
            pieces = chosen.layout.pieces(1)
            source = ends_of_run(chosen.layout.vehicles, at)[state.rounds % 2] if chain % 2 else at
            return day.score(*pieces[source if day.admits(pieces[source][0]) else at])
        own, period, periods = state.found[at].layout, self._parts[at].period, self._periods
        borrows = self.spec.search == "annealing" and chain % 2 and state.rounds % 2
        if not borrows or period is None or periods == 1:
            return own
        offset = 1 + (state.rounds // 2 + chain // 2) % (periods - 1)
        other = state.found[-periods:][(period + offset) % periods].layout
        return day.rescore(other) if day.admits(other.vehicles) else own

    @property
    def _periods(self) -> int:
        return parts.periods_of(self.instance)

    def _best_day(self, found: Sequence[PartProgress]) -> ScoredPlan:
        """The plan under every limit that was asked for."""
        return next(iter(joining.days_of(self._parts, found).values()))

    def _answer(self, state: TiersState) -> ScoredPlan:
        return state.chosen.layout if state.chosen else self._best_day(state.found)
