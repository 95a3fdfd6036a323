"""The job `reliability`: a first plan, Kim and Lee's loop, and then the search."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ambray.arrays import Ints
from ambray.errors import InfeasibleError
from ambray.methods.instance_rules import FIRST_RESPONDERS, TIERS, InstanceRule
from ambray.methods.method import Method, Progress
from ambray.methods.reach import named_zones
from ambray.methods.reliability import fleet_search, loop
from ambray.methods.reliability.checker import ReliabilityChecker
from ambray.methods.reliability.evaluators import EVALUATORS
from ambray.methods.reliability.fleet_search import FleetSearch
from ambray.methods.reliability.history import IterationRecord, PlanHistory
from ambray.methods.reliability.loop import KimLeeLoop, Locator
from ambray.methods.reliability.presentation import ProofResult, describe, iteration_tables
from ambray.methods.reliability.solver import one_shot
from ambray.methods.reliability.solver.location import least_fleet, locate
from ambray.methods.reliability.solver.parameters import PAPER, LoopSettings
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.reliability.spec import ReliabilitySpec
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import percent, round_down

MOST_ITERATIONS = 200  # as published; the paper's longest run took 112
ITERATIONS_BEFORE_SEARCH = 30  # for a loop that never reaches α; others end well before
# The most pairs of a site and a zone in reach for which HiGHS solves the location model.
EXACT_PAIRS, EXACT_PAIRS_BEFORE_SEARCH = 10_000, 300
WIDTH_A_TRY = 4  # of the quick solver, whose further tries gain less than further chains do
MOST_WIDTH = 64  # the scenarios of an estimate, which is the most that can be shared out
LOOP_SHARE = 0.25  # of a time limit, where a search follows


@dataclass(frozen=True, eq=False)
class ReliabilityState:
    """The loop runs until it has ended, and then the search does."""

    record: PlanHistory
    loop: KimLeeLoop
    descent: FleetSearch | None = None  # checkpoints store these fields by name
    relaxations: int = 0
    log: tuple[IterationRecord, ...] = ()


class Reliability(Method[ReliabilitySpec, ReliabilityState]):
    """The fewest ambulances such that every zone has an idle one in reach with chance α."""

    def honours(self, rule: InstanceRule) -> bool:
        """The proof is a simulation of the instance as it is, but the plan has only one tier."""
        return rule not in (TIERS, FIRST_RESPONDERS)

    @cached_property
    def checker(self) -> ReliabilityChecker:
        """For the loop and the search. As published, they know only the paper's rules."""
        own_rules = self.spec._uses_own_rules(self.instance)
        return self._checker(own_rules and self.searches)

    @property
    def wants_workers(self) -> bool:
        return self.spec.model == "kim-lee"

    @property
    def searches(self) -> bool:
        return self.spec.model == "kim-lee" and not self.spec.as_published

    @property
    def most_width(self) -> int:
        return MOST_WIDTH if self.spec.model == "kim-lee" else 1

    def start(self, workers: Workers) -> ReliabilityState:
        checker = self.checker
        if self.spec.model == "kim-lee":
            self._refuse_too_little_room(workers)
            ambulances = checker.solve(one_shot.greedy_cover, workers)
            (found,) = checker.estimate([ambulances], workers, "reliability start")
        else:
            found = checker.prove(self._solve_once(workers), workers, attempt=1)
        proven = found if found.proves(checker.alpha) else None
        history, log = PlanHistory(found, found, proven), (IterationRecord(1, found.ambulances),)
        return ReliabilityState(history, KimLeeLoop(ended=self.spec.model != "kim-lee"), log=log)

    def step(self, state: ReliabilityState, workers: Workers) -> ReliabilityState:
        if state.record.latest.own_rules != self.checker.area.rule.own_rules:
            # A checkpoint from a release that always proved under the paper's rules.
            state = self._measured_again(state, workers)
        if not state.loop.ended:
            return self._iterate(state, workers)
        chains, history = state.descent or self._first_chains(state, workers), state.record
        if not chains.ended:
            chains, history = fleet_search.run_round(
                chains,
                history,
                self.checker,
                workers,
                least_fleet=self.checker.solve(least_fleet, workers),
                time_limit_s=self._round_s,
            )
        row = 1 + state.loop.iterations + chains.rounds + (history is state.record)
        log = (*state.log, IterationRecord(row, history.latest.ambulances))
        return replace(state, record=history, descent=chains, log=log)

    def done(self, state: ReliabilityState) -> bool:
        return state.descent.ended if state.descent else state.loop.ended and not self.searches

    def progress(self, state: ReliabilityState) -> Progress:
        history, used = state.record, None if state.descent else state.loop.used
        limits = used.limits if used else None
        return {
            "phase": "search" if state.descent else "loop" if used else "start",
            "objective": history.best.fleet if history.best else None,
            "ambulances": history.latest.fleet,
            "min_reliability": history.latest.weakest,
            "feasible": history.latest.proves(self.spec.alpha),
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
        own_rules = self.spec._uses_own_rules(self.instance)
        checker = replace(self._checker(own_rules), left_s=lambda: self.deadline.left_s / 2)
        found = answer = state.record.answer
        if found.low is None or found.own_rules != own_rules:
            # Its estimate is what chose it, so test it on fresh calls.
            answer = checker.prove(found.ambulances, workers, state.record.attempts + 1)
        proof = ProofResult(checker.area, answer, has_tiers=bool(self.omitted_rules))
        if found.own_rules != own_rules:
            proof = replace(proof, promised=found.weakest)
        if not own_rules:
            (sent,) = self._checker(True).estimate([answer.ambulances], workers, "reliability sent")
            proof = replace(proof, if_sent=sent.weakest)
        outcome = describe(self.instance, self.spec, proof, workers)
        # The bound takes a zone to need a base in reach, which other rules can make untrue.
        bounded = outcome.status == "feasible" and not own_rules
        if bounded and answer.fleet <= self.checker.solve(least_fleet, workers):
            outcome = replace(outcome, status="optimal", bound=float(answer.fleet))
        if self.spec.model != "kim-lee":
            return outcome
        if self.spec.as_published and math.isinf(state.loop.first_fleet):
            note = "The loop ended before it made a plan, so this one is a greedy first guess."
            outcome = replace(outcome, notes=[note, *outcome.notes])
        counts = {"iterations": state.loop.iterations, "relaxations": state.relaxations}
        tables = outcome.tables | iteration_tables(self.instance, state.log)
        return replace(outcome, metrics=outcome.metrics | counts, tables=tables)

    def _checker(self, own_rules: bool) -> ReliabilityChecker:
        reach_s = self.spec._standard(self.instance).limit_s
        area = ServiceArea.of(self.instance, reach_s, own_rules=own_rules)
        alpha, seed = self.spec.alpha, self.spec.seed
        return ReliabilityChecker(area, alpha, seed, lambda: self.search_s, self.width)

    @property
    def _settings(self) -> LoopSettings:
        spec = self.spec
        steps = spec.step_down or (None if self.searches else PAPER.step_down), spec.step_up
        return LoopSettings(
            spec.extra_iterations, spec.distance_groups, *steps, spec.share_slack, spec.loop_calls
        )

    def _measured_again(self, state: ReliabilityState, workers: Workers) -> ReliabilityState:
        """Keep the best plan as the search's start, and drop what was known of it."""
        plans = [state.record.answer.ambulances]
        (found,) = self.checker.estimate(plans, workers, "reliability restart")
        history = PlanHistory(found, found, attempts=state.record.attempts)
        return replace(state, record=history, loop=replace(state.loop, ended=True), descent=None)

    def _iterate(self, state: ReliabilityState, workers: Workers) -> ReliabilityState:
        evaluate = EVALUATORS[self.spec.evaluator]
        locator = self._locator(state.loop.ambulances)
        after, history = loop.iterate(
            state.loop, state.record, self.checker, locator, evaluate, self._settings, workers
        )
        if not self.searches and state.loop.iterations == 0:
            history = replace(history, closest=history.latest)  # the first plan was not the paper's
        most = ITERATIONS_BEFORE_SEARCH if self.searches else MOST_ITERATIONS
        if after.iterations >= most or self._loop_s == 0:
            after = replace(after, ended=True)
        log, relaxations = state.log, state.relaxations + after.relaxed
        if after.ambulances is not None:
            log = (*log, IterationRecord(1 + after.iterations, after.ambulances, after.shares))
        return ReliabilityState(history, after, relaxations=relaxations, log=log)

    def _locator(self, last: Ints | None) -> Locator:
        area, seconds = self.checker.area, self._loop_s / 2
        if area.reach.sum() <= (EXACT_PAIRS_BEFORE_SEARCH if self.searches else EXACT_PAIRS):
            return Locator(locate, area.rule, seconds)
        tries = math.ceil(self.width / WIDTH_A_TRY)
        return Locator(None, area.rule, seconds, tries, self.spec.seed, last)

    @property
    def _loop_s(self) -> float:
        if not self.searches:
            return self.search_s
        return max(0.0, LOOP_SHARE * self.deadline.limit_s - self.deadline.elapsed_s)

    @property
    def _round_s(self) -> float:
        """Short enough that a time limit leaves room for several rounds and their proofs."""
        return min(self.deadline.limit_s / 10, self.search_s / 2)

    def _first_chains(self, state: ReliabilityState, workers: Workers) -> FleetSearch:
        history = state.record
        greedy = self.checker.solve(one_shot.greedy_cover, workers)
        starts = [(history.best or history.latest).ambulances, greedy]
        # The models that made these plans know nothing of a reserve.
        fleet = min(int(each.sum()) for each in starts) + self.instance.settings.dispatch.reserve
        least = self.checker.solve(least_fleet, workers)
        return fleet_search.begin(starts, fleet, history, least, self.width)

    def _solve_once(self, workers: Workers) -> Ints:
        area, alpha, model = self.checker.area, self.spec.alpha, self.spec.model
        if model == "ubul":
            locator = Locator(one_shot.ubul, area.rule, self.search_s / 2)
            by_cover = loop.choose_cover(locator, self.checker, workers)
            found = by_cover[loop.best_cover(by_cover)]
        else:
            found = one_shot.MODELS[model](area, alpha, self.search_s / 2)
        if found.ambulances is None:
            why = "has no plan" if found.proven else "found no plan in the time that it had"
            raise InfeasibleError(
                f"The model {model} {why}. Lower --alpha, raise --minutes or the sites' "
                "capacities, or leave out --model for the iterative algorithm."
            )
        return found.ambulances

    def _refuse_too_little_room(self, workers: Workers) -> None:
        """Raise InfeasibleError if α is missed even with every site full."""
        area, alpha = self.checker.area, self.spec.alpha
        full = area.useful_capacity(alpha)
        binds = ((full == self.instance.sites.capacity) & (full > 0)).any()
        if not binds and not area.rule.own_rules:
            return
        failing, weakest = self.checker.sure_failures(full, workers)
        if not failing.any():
            return
        zones = named_zones(self.instance, area.membership @ failing > 0)
        cure = "Raise the capacity of the sites nearby, add" if binds else "Raise --minutes, add"
        raise InfeasibleError(
            f"No plan reaches {percent(alpha)} in {zones}: with every site full, the weakest has "
            f"{percent(round_down(weakest))} of its calls reached within {area.reach_s / 60:g} "
            f"min. {cure} a site, or lower --alpha."
        )
