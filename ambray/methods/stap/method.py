"""Choose bases, give every call an ambulance, and take ambulances away one by one."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ambray.arrays import Bools
from ambray.errors import InfeasibleError
from ambray.io.plans import plan_from_tables
from ambray.methods.hourly.sample import SampleKey, sample_of
from ambray.methods.method import Method, Progress
from ambray.methods.stap import tasks
from ambray.methods.stap.presentation import sap_outcome, tap_outcome
from ambray.methods.stap.spec import StapSpec
from ambray.methods.stap.state import StapState, StrategicBases, TacticalSearch
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

HIGHS_SHARE = 0.4  # of the time left, for each of the two integer programmes


class Stap(Method[StapSpec, StapState]):
    """Strategic planning of bases (SAP), then tactical planning of ambulances (TAP)."""

    @property
    def wants_workers(self) -> bool:
        return not self.spec.bases_only

    @property
    def most_width(self) -> int:
        return 1 if self.spec.bases_only else len(self.instance.sites)

    @cached_property
    def finish_s(self) -> float:
        check_s = 0 if self.spec.bases_only else self.spec._final_check_s(self.instance)
        return super().finish_s + check_s

    def start(self, workers: Workers) -> StapState:
        strategy = self._strategy(workers)
        if self.spec.bases_only:
            return StapState(strategy, None)
        key = SampleKey(self.spec._hours_in_time(self.instance), self.spec.seed)
        return StapState(strategy, self._tactics(key, strategy.is_open, workers), key.hours)

    def step(self, state: StapState, workers: Workers) -> StapState:
        """A round of Algorithm 3: try a removal at each base, and make the one that loses least."""
        assert state.tactics is not None
        tactics = state.tactics
        bases = np.flatnonzero(tactics.reducible)
        shares = np.array_split(bases, min(self.width, len(bases)))
        each_s = self.search_s / math.ceil(len(shares) / workers.count)
        tried = workers.map(tasks.try_removals, (self._key(state), tactics, each_s), shares)
        schedule = min(tried, key=lambda each: each.loss).schedule or tactics.schedule
        reducible = tactics.reducible.copy()
        reducible[bases] = np.concatenate([each.holds for each in tried])
        reducible &= schedule.ambulances > 0
        return replace(state, tactics=TacticalSearch(tactics.needed, schedule, reducible))

    def done(self, state: StapState) -> bool:
        return state.tactics is None or not state.tactics.reducible.any()

    def best_plan(self, state: StapState) -> Plan:
        if state.tactics is None:
            return Plan.of(state.strategy.is_open.astype(np.int64))
        return Plan.of(state.tactics.schedule.ambulances)

    def progress(self, state: StapState) -> Progress:
        plan = self.best_plan(state)
        return {
            "objective": plan.cost(self.instance, self.spec.ambulance_cost if state.tactics else 0),
            "bases": len(plan.bases),
            "ambulances": plan.fleet,
            "candidates": int(state.tactics.reducible.sum()) if state.tactics else 0,
        }

    def finish(self, state: StapState, workers: Workers) -> Outcome:
        if state.tactics is None:
            return sap_outcome(self.instance, self.spec, state.strategy, workers)
        key = self._key(state)
        (missions,) = workers.map(tasks.checked_missions, key, [state.tactics.schedule])
        sample = sample_of(self._local, key)
        return tap_outcome(self.instance, self.spec, sample, state, *missions, workers)

    def _strategy(self, workers: Workers) -> StrategicBases:
        if self.spec.bases is not None:
            return StrategicBases(plan_from_tables(self.inputs, self.instance).by_site > 0, None)
        time_limit_s = (1 if self.spec.bases_only else HIGHS_SHARE) * self.search_s
        return workers.map(tasks.choose_bases, self.spec.demand == "equal", [time_limit_s])[0]

    def _tactics(self, key: SampleKey, is_open: Bools, workers: Workers) -> TacticalSearch:
        sample = sample_of(self._local, key)
        shared = key, HIGHS_SHARE * self.search_s, self.search_s
        ((schedule, reached),) = workers.map(tasks.first_fleet, shared, [is_open])
        needed = sample.attainable
        if (reached < needed).any() and not self.spec.relax:
            raise InfeasibleError(
                "The sites are too small for TAP to meet the standards. With every useful site "
                f"full, it covers {sample.describe_shortfalls(reached)}. Raise the "
                "capacities in sites.csv, add sites, or pass --relax."
            )
        return TacticalSearch(np.minimum(needed, reached), schedule, schedule.ambulances > 0)

    def _key(self, state: StapState) -> SampleKey:
        return SampleKey(state.hours or self.spec.hours, self.spec.seed)
