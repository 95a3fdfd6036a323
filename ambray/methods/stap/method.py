"""Choose bases, give every call an ambulance, and take ambulances away one by one."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ambray.arrays import Bools, Ints
from ambray.errors import InfeasibleError
from ambray.io.plans import plan_from_tables
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.method import Method, Progress
from ambray.methods.stap.presentation import sap_outcome, tap_outcome
from ambray.methods.stap.solver.bases import SapRow, add_bases, sap_rows, solve_sap
from ambray.methods.stap.solver.calls import TimedCalls, time_calls
from ambray.methods.stap.solver.fleet import starting_schedule, within_capacity
from ambray.methods.stap.solver.schedule import MissionSchedule, covered, without_one
from ambray.methods.stap.spec import StapSpec
from ambray.methods.stap.state import StapState, StrategicBases, TacticalSearch
from ambray.methods.workers import Local, Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

HIGHS_SHARE = 0.4  # of the time left, for each of the two integer programmes


class Stap(Method[StapSpec, StapState]):
    """Strategic planning of bases (SAP), then tactical planning of ambulances (TAP)."""

    @property
    def wants_workers(self) -> bool:
        return not self.spec.bases_only

    def start(self, workers: Workers) -> StapState:
        strategy = self._strategy()
        return StapState(
            strategy, None if self.spec.bases_only else self._tactics(strategy.is_open)
        )

    def step(self, state: StapState, workers: Workers) -> StapState:
        """A round of Algorithm 3: try a removal at each base, and make the one that loses least."""
        assert state.tactics is not None
        tactics, spec = state.tactics, self.spec
        bases = np.flatnonzero(tactics.reducible)
        shared = spec.hours, spec.seed, tactics.schedule, len(tactics.needed)
        after = np.array(workers.map(_cover_without_one, shared, bases.tolist()))
        holds = (after >= tactics.needed).all(axis=1)
        schedule, reducible = tactics.schedule, tactics.reducible.copy()
        reducible[bases] = holds
        if holds.any():
            before = covered(self._calls, schedule, len(tactics.needed))
            loss = ((before - after) / np.maximum(self._sample.calls, 1)).max(axis=1)  # Δ_j
            schedule = without_one(self._calls, schedule, bases[holds][loss[holds].argmin()])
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
        return tap_outcome(self.instance, self.spec, self._sample, self._calls, state, workers)

    def _strategy(self) -> StrategicBases:
        if self.spec.bases is not None:
            return StrategicBases(plan_from_tables(self.inputs, self.instance).by_site > 0, None)
        steady, equal = self.instance.steady, self.spec.demand == "equal"
        rows = sap_rows(
            steady, np.ones(len(steady.zones)) if equal else steady.zones.calls_per_hour
        )
        share = 1 if self.spec.bases_only else HIGHS_SHARE
        return StrategicBases(*solve_sap(rows, steady.sites.cost, share * self.search_s))

    def _tactics(self, is_open: Bools) -> TacticalSearch:
        """Algorithms 1 and 2."""
        sample, capacity = self._sample, self.instance.sites.capacity
        needed, standard = sample.attainable, sample.requirements.standard
        # The standards with the most regions come first.
        in_order = np.argsort(-np.bincount(standard)[standard], kind="stable")
        is_open = add_bases([SapRow(*sample.demand(row), needed[row]) for row in in_order], is_open)
        schedule = starting_schedule(self._calls, is_open, HIGHS_SHARE * self.search_s)
        if (schedule.ambulances > capacity).any():
            schedule = within_capacity(self._calls, is_open, capacity, needed)
        reached = covered(self._calls, schedule, len(needed))
        if (reached < needed).any() and not self.spec.relax:
            raise InfeasibleError(
                "The sites are too small for TAP to meet the standards. With every useful site "
                f"full, it covers {sample.describe_shortfalls(reached)}. Raise the capacities in "
                "sites.csv, add sites, or pass --relax."
            )
        return TacticalSearch(np.minimum(needed, reached), schedule, schedule.ambulances > 0)

    @cached_property
    def _sample(self) -> HourlySample:
        return HourlySample.of(self.instance, self.spec.hours, self.spec.seed)

    @cached_property
    def _calls(self) -> TimedCalls:
        return _calls_of(self._sample, self.spec.seed)


def _calls_of(sample: HourlySample, seed: int) -> TimedCalls:
    return time_calls(sample.instance, sample.requirements, sample.scenarios, seed)


def _cover_without_one(
    local: Local, shared: tuple[int, int, MissionSchedule, int], base: int
) -> Ints:
    hours, seed, schedule, rows = shared
    calls = local.keep(
        ("stap", hours, seed), lambda: _calls_of(HourlySample.of(local.instance, hours, seed), seed)
    )
    return covered(calls, without_one(calls, schedule, base), rows)
