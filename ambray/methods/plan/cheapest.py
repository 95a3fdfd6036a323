"""The search for the cheapest plan that meets every standard.

A round anneals every district on the corrected model and joins their changes. It then simulates
the plan, and repairs it until it meets the standards with a margin on the search's calls. A plan
that is cheaper than the certified one is tested on fresh calls, and repaired again if it fails.
"""

from dataclasses import replace

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.certification import Certification
from ambray.methods.comparison import sample_of
from ambray.methods.plan import tasks
from ambray.methods.plan.capacity import refuse_if_sites_are_too_small
from ambray.methods.plan.search import MOST_ROUNDS, RAMP, PlanSearch
from ambray.methods.plan.solver import partition
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.goal import Baseline
from ambray.methods.plan.solver.start import first_plan, has_slack, resized
from ambray.methods.plan.state import PlanState
from ambray.methods.plan.tasks import DistrictTask
from ambray.methods.workers import Workers

# Margins below a standard's allowed loss, in standard errors of the search's calls.
SAFE_MARGIN = 1.3  # with which a plan is likely to pass its certification
TARGET_MARGIN = 2.0  # the model's target, so that its small errors violate no standard

MOVES_PER_BASE, REPAIR_MOVES_PER_BASE = 5000, 800
HOT, WARM, COLD = (0.15, 0.26), 0.1, 0.09  # temperatures, in ambulances
SEARCH_TIME = 0.6  # of the time that is left, so that the plan can still be certified
MOST_REPAIRS, MOST_FIRST_REPAIRS = 6, 12
REPAIR_TRIES = 2, 6  # side by side, for each violated standard


class CheapestSearch(PlanSearch):
    def start(self, workers: Workers) -> PlanState:
        counts = tasks.on_a_worker(workers, self.goal, first_plan, self.goal)
        size = int(counts[0].sum())
        if not tasks.on_a_worker(workers, self.goal, has_slack, counts):
            sample = sample_of(self.instance, self.seed, "full sites", self.calls(size, 1))
            refuse_if_sites_are_too_small(self.model, sample, workers)
        return self._simulated(PlanState(counts, np.zeros(0), size), workers, timed=False)

    def step(self, state: PlanState, workers: Workers) -> PlanState:
        if state.exam is not None:
            return self._certify(state, workers)
        if self._violated(state).any():
            if state.repairs < (MOST_REPAIRS if state.certificate else MOST_FIRST_REPAIRS):
                return self._repair(state, workers)
        elif self._saving(state) > 1e-9:
            calls, attempt = self.calls(state.size, state.round), state.attempts + 1
            certification = Certification(state.counts, attempt, calls, self.required)
            return self._certify(replace(state, exam=certification, attempts=attempt), workers)
        return self._explore(state, workers)

    def done(self, state: PlanState) -> bool:
        # `round` is raised as a round starts, so these hold just after the last one has ended.
        return state.round > MOST_ROUNDS or state.stalled > self.patience(state.size)

    def _explore(self, state: PlanState, workers: Workers) -> PlanState:
        """Begin the next round."""
        stalled = state.stalled + (state.round >= RAMP)
        after = replace(state, round=state.round + 1, stalled=stalled, repairs=0, changes=())
        if self.done(after):
            return replace(after, activity="end")
        after = self._starting_plan(after, workers)
        if self._model_may_skip_a_size(state):
            fleet = int(after.counts[0].sum())
            smaller = tasks.on_a_worker(workers, self.goal, resized, after.counts, fleet - 1)
            return self._simulated(replace(after, activity="search", counts=smaller), workers)
        rng = self.random(after.round, 0)
        baseline = self._baseline(after, repair=self._violated(after) & (state.certificate is None))
        # Anneal for longer after each round without a gain.
        work, districts = self.work(after.round) * (1 + state.stalled / 6), []
        for movable in partition.covering_districts(self.model, baseline, rng, self.width):
            moves = MOVES_PER_BASE * _bases(after.counts, movable) * work
            schedule = AnnealingSchedule(
                int(moves), rng.uniform(*HOT) * self._temperature_factor(rng), COLD
            )
            districts.append(DistrictTask.of(baseline, movable, schedule, rng))
        changes = tasks.anneal(districts, workers, SEARCH_TIME * self.left_s())
        return self._changed(replace(after, activity="search"), changes, workers)

    def _model_may_skip_a_size(self, state: PlanState) -> bool:
        """Whether to simulate the plan with one ambulance fewer, whatever the model predicts.

        Waits in a queue grow faster than the model's losses, so it drops too many ambulances and
        then adds too many back. This is tried once after each certificate.
        """
        queue = self.instance.settings.dispatch.overflow == "queue"
        large = state.certificate is not None and state.certificate.counts[0].sum() > 1
        return queue and large and state.stalled == 1

    def _starting_plan(self, state: PlanState, workers: Workers) -> PlanState:
        """Go on from the last round's plan, or from the certified one if that is better."""
        worse = self._saving(state) < -1e-9 or self._violated(state).any()
        if new_calls := state.round <= RAMP:
            state = replace(state, bias=0.0)  # it belonged to the last round's calls
        if state.certificate and worse:
            back = replace(state, counts=state.certificate.counts)
            return self._marked_safe(self._simulated(back, workers))
        return self._simulated(state, workers) if new_calls else state

    def _repair(self, state: PlanState, workers: Workers) -> PlanState:
        state = replace(state, activity="repair", repairs=state.repairs + 1)
        rng, districts = self.random(state.round, state.repairs), []
        violated = np.flatnonzero(self._violated(state))
        tries = int(np.clip(self.width // (2 * len(violated)), *REPAIR_TRIES))
        for measure in np.repeat(violated, tries).tolist():
            movable = partition.repair_district(self.model, state.counts, measure, rng)
            baseline = self._baseline(state, repair=np.arange(len(self.measures)) == measure)
            moves = REPAIR_MOVES_PER_BASE * _bases(state.counts, movable)
            schedule = AnnealingSchedule(int(moves * max(0.5, self.work(state.round))), WARM, COLD)
            districts.append(DistrictTask.of(baseline, movable, schedule, rng))
        changes = tasks.anneal(districts, workers, SEARCH_TIME * self.left_s())
        return self._changed(state, [*changes, *(-each for each in state.changes)], workers)

    def _certify(self, state: PlanState, workers: Workers) -> PlanState:
        assert state.exam is not None
        certification = self.run_batch(state.exam, workers, self.left_s)
        if not certification.test.over:
            return replace(state, activity="exam", exam=certification)
        # These calls cannot certify another plan, but they can correct the search's estimate.
        weight = certification.test.batches / (certification.test.batches + 2)
        bias = weight * (certification.evidence.missed - state.losses) + (1 - weight) * state.bias
        state = replace(state, exam=None, bias=bias)
        if certification.test.passed:
            state = replace(
                state, activity="certified", certificate=certification, stalled=0, changes=()
            )
            return self._marked_safe(state)
        just_violated = self._threshold(state, SAFE_MARGIN) - state.losses + 1e-9
        bias = np.where(certification.test.futile, np.maximum(bias, just_violated), bias)
        return replace(state, activity="failed", bias=bias, repairs=state.repairs + 1)

    def _marked_safe(self, state: PlanState) -> PlanState:
        """A certified plan needs no repair, whatever the search's calls say of it."""
        just_safe = self._threshold(state, SAFE_MARGIN) - state.losses - 1e-9
        return replace(state, bias=np.minimum(state.bias, just_safe))

    def _changed(self, state: PlanState, changes: list[Ints], workers: Workers) -> PlanState:
        """Make those changes that go together, and simulate the result."""
        baseline = self._baseline(state, repair=self._violated(state))
        # A district's model differs a little from the whole one, which must allow for that.
        lenient = replace(
            baseline, target=(baseline.target + self._threshold(state, SAFE_MARGIN)) / 2
        )
        accepted = tasks.join(lenient, changes, workers)
        if not accepted:
            return state
        counts = state.counts + sum(accepted)
        return self._simulated(
            replace(state, counts=counts, changes=(*state.changes, *accepted)), workers
        )

    def _simulated(self, state: PlanState, workers: Workers, *, timed: bool = True) -> PlanState:
        calls, full_size = self.calls(state.size, state.round), state.round >= RAMP
        (scores,) = self.simulate(
            [state.counts], "search", calls, workers, timed=timed, paired=False, keep=full_size
        )
        return replace(state, losses=self.cautious_losses(scores), errors=self.errors(scores))

    def _baseline(self, state: PlanState, repair: Bools) -> Baseline:
        """The measures in `repair` must return to their target, and the others stay safe."""
        losses = state.losses + state.bias
        target, safe = self._threshold(state, TARGET_MARGIN), self._threshold(state, SAFE_MARGIN)
        held = np.where(losses > safe, losses + (safe - target) / 2, (losses + safe) / 2)
        return Baseline(
            self.goal, state.counts, losses, np.where(repair, target, np.maximum(target, held))
        )

    def _threshold(self, state: PlanState, margin: float) -> Floats:
        """The losses that clear the standards by a margin, of at most half the slack."""
        assert state.errors is not None
        slack = self.measures.allowed - self.measures.floor
        return self.measures.allowed - margin * np.minimum(
            state.errors, slack / (2 * TARGET_MARGIN)
        )

    def _violated(self, state: PlanState) -> Bools:
        has_calls = self.measures.call_share > 0
        return has_calls & (state.losses + state.bias > self._threshold(state, SAFE_MARGIN))

    def _saving(self, state: PlanState) -> float:
        if state.certificate is None:
            return np.inf
        return self._cost(state.certificate.counts) - self._cost(state.counts)

    def _cost(self, counts: Ints) -> float:
        cost = self.plan(counts).cost(self.instance, self.goal.ambulance_cost)
        return cost + self.goal.ambulance_cost * self.goal.relocation_charge(counts)

    def _temperature_factor(self, rng: np.random.Generator) -> float:
        """Where bases cost more than ambulances, only hotter annealing opens and closes them."""
        sites = self.instance.sites
        base_cost = np.median(sites.cost[sites.capacity > 0]) / self.goal.ambulance_cost
        return float(max(1.0, base_cost) ** rng.uniform(0.5, 1))


def _bases(counts: Ints, sites: Ints) -> int:
    return max(2, int(counts[:, :, sites].any(axis=(0, 1)).sum()))
