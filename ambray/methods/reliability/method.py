"""The job `reliability`: a first plan, Kim and Lee's loop, and then the search."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.arrays import Ints
from ambray.errors import InfeasibleError
from ambray.methods.method import Method, Progress
from ambray.methods.reach import named_zones
from ambray.methods.reliability import descent, loop
from ambray.methods.reliability.descent import Descent
from ambray.methods.reliability.evaluators import EVALUATORS
from ambray.methods.reliability.judge import Judge
from ambray.methods.reliability.loop import Loop
from ambray.methods.reliability.outcome import describe
from ambray.methods.reliability.record import NEAR_MISS, Record
from ambray.methods.reliability.solver import one_shot
from ambray.methods.reliability.solver.location import covering_bound
from ambray.methods.reliability.solver.territory import Territory
from ambray.methods.reliability.spec import ReliabilitySpec
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import percent

MOST_ITERATIONS = 200  # as published; the paper's longest run took 112
# Where a search follows, the loop gets fewer iterations the more pairs its model has.
ITERATIONS_BEFORE_SEARCH, PAIRS_BEFORE_SEARCH, MOST_PAIRS = 8, 3_000, 25_000
LOOP_SHARE = 0.25  # of a time limit, where a search follows


@dataclass(frozen=True, eq=False)
class ReliabilityState:
    """The loop runs until it has ended, and then the descent does."""

    record: Record
    loop: Loop
    descent: Descent | None = None
    relaxations: int = 0


class Reliability(Method[ReliabilitySpec, ReliabilityState]):
    """The fewest ambulances such that every zone has an idle one in reach with chance α."""

    @cached_property
    def judge(self) -> Judge:
        territory = Territory.of(self.instance, self.spec._standard(self.instance).limit_s)
        return Judge(territory, self.spec.alpha, self.spec.seed, lambda: self.search_s)

    @property
    def wants_workers(self) -> bool:
        return self.spec.model == "kim-lee"

    @property
    def searches(self) -> bool:
        return self.spec.model == "kim-lee" and not self.spec.as_published

    @cached_property
    def most_iterations(self) -> int:
        if not self.searches:
            return MOST_ITERATIONS if self.spec.model == "kim-lee" else 0
        pairs = int(self.judge.territory.reach.sum())
        if pairs > MOST_PAIRS:
            return 0
        return min(ITERATIONS_BEFORE_SEARCH, math.ceil(PAIRS_BEFORE_SEARCH / pairs))

    @cached_property
    def least_fleet(self) -> int:
        """A bound: every zone needs a base in reach, and α of the load must be carried."""
        territory = self.judge.territory
        # An ambulance on its way back from a mission can be nearer than any site.
        load = 0.0 if self.instance.settings.mission else territory.load
        return math.ceil(max(covering_bound(territory), self.spec.alpha * load) - 1e-6)

    def start(self, workers: Workers) -> ReliabilityState:
        judge = self.judge
        if self.spec.model == "kim-lee":
            self._refuse_too_little_room(workers)
            ambulances = one_shot.greedy_cover(judge.territory, judge.alpha)
            (found,) = judge.estimate([ambulances], workers, "reliability start")
        else:
            found = judge.prove(self._solve_once(workers), workers, attempt=1)
        proven = found if found.proves(judge.alpha) else None
        return ReliabilityState(Record(found, found, proven), Loop(ended=self.most_iterations == 0))

    def step(self, state: ReliabilityState, workers: Workers) -> ReliabilityState:
        if not state.loop.ended:
            return self._iterate(state, workers)
        chains, record = state.descent or self._first_chains(state), state.record
        if not chains.ended:
            chains, record = descent.descend(
                chains,
                record,
                self.judge,
                workers,
                least_fleet=self.least_fleet,
                time_limit_s=self._round_s,
            )
        return replace(state, record=record, descent=chains)

    def done(self, state: ReliabilityState) -> bool:
        return state.descent.ended if state.descent else state.loop.ended and not self.searches

    def progress(self, state: ReliabilityState) -> Progress:
        record, used = state.record, None if state.descent else state.loop.used
        limits = used.limits if used else None
        return {
            "phase": "search" if state.descent else "loop" if used else "start",
            "objective": record.best.fleet if record.best else None,
            "ambulances": record.latest.fleet,
            "min_reliability": record.latest.weakest,
            "feasible": record.latest.proves(self.spec.alpha),
            "r_f": used.cover if used else None,
            "mb_f": used.max_busy if used else None,
            "z_min": limits.least.tolist() if limits else None,
            "z_max": limits.most.tolist() if limits else None,
            "z_sum": limits.total.tolist() if limits else None,
            "relaxed": state.loop.relaxed if used else None,
        }

    def best_plan(self, state: ReliabilityState) -> Plan:
        return Plan.of(state.record.answer.ambulances)

    def finish(self, state: ReliabilityState, workers: Workers) -> Outcome:
        record = state.record
        answer = record.answer
        if answer.low is None:
            # Its estimate is what chose it, so judge it afresh.
            judge = replace(self.judge, left_s=lambda: self.deadline.left_s / 2)
            answer = judge.prove(answer.ambulances, workers, record.attempts + 1)
        outcome = describe(self.instance, self.spec, self.judge.territory, answer, workers)
        if outcome.status == "feasible" and answer.fleet <= self.least_fleet:
            outcome = replace(outcome, status="optimal", bound=float(answer.fleet))
        if self.spec.model != "kim-lee":
            return outcome
        if self.spec.as_published and math.isinf(state.loop.first_fleet):
            note = "The loop ended before it made a plan, so this one is a greedy first guess."
            outcome = replace(outcome, notes=[note, *outcome.notes])
        counts = {"iterations": state.loop.iterations, "relaxations": state.relaxations}
        return replace(outcome, metrics=outcome.metrics | counts)

    def _iterate(self, state: ReliabilityState, workers: Workers) -> ReliabilityState:
        evaluate = EVALUATORS[self.spec.evaluator]
        after, record = loop.iterate(
            state.loop, state.record, self.judge, evaluate, workers, self._loop_s
        )
        if not self.searches and state.loop.iterations == 0:
            record = replace(record, closest=record.latest)  # the first plan was not the paper's
        if after.iterations >= self.most_iterations or self._loop_s == 0:
            after = replace(after, ended=True)
        return ReliabilityState(record, after, relaxations=state.relaxations + after.relaxed)

    @property
    def _loop_s(self) -> float:
        if not self.searches:
            return self.search_s
        return max(0.0, LOOP_SHARE * self.deadline.limit_s - self.deadline.elapsed_s)

    @property
    def _round_s(self) -> float:
        """Short enough that a time limit leaves room for several rounds and their proofs."""
        return min(self.deadline.limit_s / 10, self.search_s / 2)

    def _first_chains(self, state: ReliabilityState) -> Descent:
        record = state.record
        greedy = one_shot.greedy_cover(self.judge.territory, self.spec.alpha)
        starts = [(record.best or record.latest).ambulances, greedy]
        return descent.begin(starts, record, self.least_fleet)

    def _solve_once(self, workers: Workers) -> Ints:
        territory, alpha, model = self.judge.territory, self.spec.alpha, self.spec.model
        if model == "ubul":
            by_cover = loop.choose_cover(one_shot.ubul, self.judge, workers, self.search_s / 2)
            found = by_cover[loop.best_cover(by_cover)]
        else:
            found = one_shot.MODELS[model](territory, alpha, self.search_s / 2)
        if found.ambulances is None:
            why = "has no plan" if found.proven else "found no plan in the time that it had"
            raise InfeasibleError(
                f"The model {model} {why}. Lower --alpha, raise --minutes or the sites' "
                "capacities, or leave out --model for the iterative algorithm."
            )
        return found.ambulances

    def _refuse_too_little_room(self, workers: Workers) -> None:
        """Where capacities bind, see whether even full sites would do."""
        territory, alpha = self.judge.territory, self.spec.alpha
        ample = territory.ample(alpha)
        if not ((ample == self.instance.sites.capacity) & (ample > 0)).any():
            return
        (found,) = self.judge.estimate([ample], workers, "reliability room")
        if 1 - found.weakest <= NEAR_MISS * (1 - alpha):
            return
        weak = territory.membership @ (found.reliability < alpha) > 0
        raise InfeasibleError(
            f"No plan reaches {percent(alpha)} in {named_zones(self.instance, weak)}: with every "
            f"site full, the weakest has an idle ambulance in reach "
            f"{np.floor(1000 * found.weakest) / 10:g}% of the time. Raise the capacity of the "
            "sites nearby, add a site, or lower --alpha."
        )
