"""The search for the cheapest plan that meets every standard.

A round anneals every district on the corrected model and joins their changes. It then simulates
the plan and repairs it until it has room to spare on the search's calls. If it is cheaper than
the certified plan, it is tested on fresh calls, and goes back to repair if it fails.
"""

from dataclasses import replace

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.certification import Certification
from ambray.methods.comparison import sample_of
from ambray.methods.plan.capacity import refuse_if_sites_are_too_small
from ambray.methods.plan.search import MOST_ROUNDS, RAMP, DistrictTask, Search, patience
from ambray.methods.plan.solver import partition
from ambray.methods.plan.solver.annealing import Schedule
from ambray.methods.plan.solver.goal import Anchor
from ambray.methods.plan.solver.start import first_plan, is_roomy
from ambray.methods.plan.state import PlanState
from ambray.methods.workers import Workers
from ambray.simulation.results.intervals import standard_errors

# Margins below a standard's allowed loss, in standard errors of the search's calls.
SOUND = 1.3  # with which a plan is likely to pass its certification
AIM = 2.0  # at which the model aims, so that its small errors break nothing

MOVES_PER_BASE, REPAIR_MOVES_PER_BASE = 5000, 800
HOT, WARM, COLD = (0.15, 0.26), 0.1, 0.09  # temperatures, in ambulances
SEARCH_TIME = 0.6  # of the time that is left, so that the plan can still be certified
MOST_REPAIRS, MOST_FIRST_REPAIRS = 6, 12


class CheapestSearch(Search):
    def start(self, workers: Workers) -> PlanState:
        counts = first_plan(self.territory, self.goal)
        size = int(counts[0].sum())
        if not is_roomy(self.territory, counts):
            sample = sample_of(self.instance, self.seed, "full sites", self.calls(size, 1))
            refuse_if_sites_are_too_small(self.territory, sample, workers)
        return self._simulated(PlanState(counts, np.zeros(0), size), workers, timed=False)

    def step(self, state: PlanState, workers: Workers) -> PlanState:
        if state.exam is not None:
            return self._certify(state, workers)
        if self._broken(state).any():
            if state.repairs < (MOST_REPAIRS if state.certificate else MOST_FIRST_REPAIRS):
                return self._repair(state, workers)
        elif self._saving(state) > 1e-9:
            calls, attempt = self.calls(state.size, state.round), state.attempts + 1
            certification = Certification(state.counts, attempt, calls, self.required)
            return self._certify(replace(state, exam=certification, attempts=attempt), workers)
        return self._explore(state, workers)

    def done(self, state: PlanState) -> bool:
        # A round counts from its start, so this is seen just after the last one has ended.
        return state.round > MOST_ROUNDS or state.stalled > patience(state)

    def _explore(self, state: PlanState, workers: Workers) -> PlanState:
        """Begin the next round."""
        stalled = state.stalled + (state.round >= RAMP)
        after = replace(state, round=state.round + 1, stalled=stalled, repairs=0, changes=())
        if self.done(after):
            return replace(after, activity="end")
        after = self._set_out(after, workers)
        rng = self.random(after.round, 0)
        anchor = self._anchor(after, mend=self._broken(after) & (state.certificate is None))
        # What short searches cannot improve, longer ones may.
        work, tasks = self.work(after.round) * (1 + state.stalled / 6), []
        for movable in partition.covering_districts(self.territory, anchor, rng):
            moves = MOVES_PER_BASE * _bases(after.counts, movable) * work
            schedule = Schedule(int(moves), rng.uniform(*HOT) * self._heat(rng), COLD)
            tasks.append(DistrictTask(anchor, movable, schedule, int(rng.integers(2**62))))
        changes = self.anneal(tasks, workers, SEARCH_TIME * self.left_s())
        return self._changed(replace(after, activity="search"), changes, workers)

    def _set_out(self, state: PlanState, workers: Workers) -> PlanState:
        """Go on from the last round's plan, or from the certified one if that is better."""
        worse = self._saving(state) < -1e-9 or self._broken(state).any()
        if new_calls := state.round <= RAMP:
            state = replace(state, bias=0.0)  # it belonged to the last round's calls
        if state.certificate and worse:
            back = replace(state, counts=state.certificate.counts)
            return self._taken_as_sound(self._simulated(back, workers))
        return self._simulated(state, workers) if new_calls else state

    def _repair(self, state: PlanState, workers: Workers) -> PlanState:
        state = replace(state, activity="repair", repairs=state.repairs + 1)
        rng, broken = self.random(state.round, state.repairs), np.flatnonzero(self._broken(state))
        tasks = []
        for measure in np.repeat(broken, 2).tolist():
            movable = partition.ailing_district(self.territory, state.counts, measure, rng)
            anchor = self._anchor(state, mend=np.arange(len(self.measures)) == measure)
            moves = REPAIR_MOVES_PER_BASE * _bases(state.counts, movable)
            schedule = Schedule(int(moves * max(0.5, self.work(state.round))), WARM, COLD)
            tasks.append(DistrictTask(anchor, movable, schedule, int(rng.integers(2**62))))
        changes = self.anneal(tasks, workers, SEARCH_TIME * self.left_s())
        return self._changed(state, [*changes, *(-each for each in state.changes)], workers)

    def _certify(self, state: PlanState, workers: Workers) -> PlanState:
        assert state.exam is not None
        certification = self.run_batch(state.exam, workers, self.left_s)
        if not certification.test.over:
            return replace(state, activity="exam", exam=certification)
        # The certification's calls are spent as evidence, but can still correct the search's.
        trust = certification.test.batches / (certification.test.batches + 2)
        bias = trust * (certification.evidence.missed - state.losses) + (1 - trust) * state.bias
        state = replace(state, exam=None, bias=bias)
        if certification.test.passed:
            state = replace(
                state, activity="certified", certificate=certification, stalled=0, changes=()
            )
            return self._taken_as_sound(state)
        just_broken = self._bar(state, SOUND) - state.losses + 1e-9
        bias = np.where(certification.test.futile, np.maximum(bias, just_broken), bias)
        return replace(state, activity="failed", bias=bias, repairs=state.repairs + 1)

    def _taken_as_sound(self, state: PlanState) -> PlanState:
        """A certified plan needs no repair, whatever the search's calls say of it."""
        just_sound = self._bar(state, SOUND) - state.losses - 1e-9
        return replace(state, bias=np.minimum(state.bias, just_sound))

    def _changed(self, state: PlanState, changes: list[Ints], workers: Workers) -> PlanState:
        """Make those changes that go together, and simulate the result."""
        anchor = self._anchor(state, mend=self._broken(state))
        # A district's model differs a little from the whole one, which must allow for that.
        lenient = replace(anchor, target=(anchor.target + self._bar(state, SOUND)) / 2)
        accepted = partition.joined(self.territory, lenient, changes)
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
        # Correlated calls have a variance that is some times that of independent ones.
        due, missed = np.maximum(scores.due.sum(axis=0), 1), scores.missed
        variance = (standard_errors(scores.on_time, scores.due) * due) ** 2
        inflation = (variance + 20) / (missed * (1 - missed) * due + 10)
        allowed = self.measures.allowed
        errors = np.sqrt(inflation * allowed * (1 - allowed) / due)
        return replace(state, losses=missed, errors=errors)

    def _anchor(self, state: PlanState, mend: Bools) -> Anchor:
        """Ask the measures in `mend` to come back to the aim, and the others to stay sound."""
        losses = state.losses + state.bias
        aim, sound = self._bar(state, AIM), self._bar(state, SOUND)
        held = np.where(losses > sound, losses + (sound - aim) / 2, (losses + sound) / 2)
        return Anchor(self.goal, state.counts, losses, np.where(mend, aim, np.maximum(aim, held)))

    def _bar(self, state: PlanState, margin: float) -> Floats:
        """The losses that clear the standards by a margin, which never takes half the leeway."""
        assert state.errors is not None
        leeway = self.measures.allowed - self.measures.floor
        return self.measures.allowed - margin * np.minimum(state.errors, leeway / (2 * AIM))

    def _broken(self, state: PlanState) -> Bools:
        has_calls = self.measures.call_share > 0
        return has_calls & (state.losses + state.bias > self._bar(state, SOUND))

    def _saving(self, state: PlanState) -> float:
        if state.certificate is None:
            return np.inf
        return self._cost(state.certificate.counts) - self._cost(state.counts)

    def _cost(self, counts: Ints) -> float:
        cost = self.territory.plan(counts).cost(self.instance, self.goal.ambulance_cost)
        return cost + self.goal.ambulance_cost * self.goal.relocation_charge(counts)

    def _heat(self, rng: np.random.Generator) -> float:
        """Where bases cost more than ambulances, only a hotter chain opens and closes them."""
        sites = self.instance.sites
        base_cost = np.median(sites.cost[sites.capacity > 0]) / self.goal.ambulance_cost
        return float(max(1.0, base_cost) ** rng.uniform(0.5, 1))


def _bases(counts: Ints, sites: Ints) -> int:
    return max(2, int(counts[:, :, sites].any(axis=(0, 1)).sum()))
