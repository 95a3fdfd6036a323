"""One attempt to certify a plan: a sequential test of its standards on fresh calls."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import PlanScores, sample_of, score_plans
from ambray.methods.sequential_test import SequentialTest
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.standards import MeanStandard
from ambray.model.wording import at_least, counted, listed
from ambray.simulation.results.certificate import RISK
from ambray.simulation.results.metrics import Metrics, all_standards
from ambray.simulation.results.totals import has_demand, mean_targets, targets
from ambray.simulation.sample import Sample


@dataclass(frozen=True, eq=False)
class Certification:
    """The plan under test and its evidence so far, as a checkpoint stores them."""

    counts: Ints  # the plan, in whatever form its job searches
    attempt: int  # from 1; each attempt draws calls of its own
    calls: float  # in a batch
    required: Floats  # see `required_shares`
    sittings: int = 0  # the batches so far, by the name that checkpoints store
    scores: PlanScores | None = None

    @property
    def purpose(self) -> str:
        return f"certificate {self.attempt}"

    @property
    def evidence(self) -> PlanScores:
        if self.scores is None:
            raise LookupError("No batch has been run yet.")
        return self.scores

    @property
    def test(self) -> SequentialTest:
        hits, trials = self.evidence.hits, self.evidence.trials
        return SequentialTest(hits, trials, self.required, self.attempt, self.sittings)

    def run_batch(
        self,
        instance: Instance,
        plan: Plan,
        seed: int,
        workers: Workers,
        left_s: Callable[[], float] | None = None,
    ) -> Self:
        """Simulate `plan` on the next batch. Raises OutOfTimeError once `left_s()` is 0."""
        sample = self.next_batch(sample_of(instance, seed, self.purpose, self.calls))
        return self.after(*score_plans(instance, [plan], sample, workers, left_s=left_s))

    def next_batch(self, first_batch: Sample) -> Sample:
        return replace(first_batch, first=self.sittings * first_batch.scenarios)

    def after(self, scores: PlanScores) -> Self:
        so_far = PlanScores.join([self.scores, scores]) if self.scores else scores
        return replace(self, sittings=self.sittings + 1, scores=so_far)


def required_shares(instance: Instance) -> Floats:
    """What the test requires of each target: 1 less its allowed loss, or 0 if it has no calls."""
    shares = [each.share for each, _ in targets(instance)]
    shares += [1 - each.allowed_loss for each, _ in mean_targets(instance)]
    return np.array(shares) * [
        has_demand(instance, *target) for target in (*targets(instance), *mean_targets(instance))
    ]


def certified_standards(
    instance: Instance, metrics: Metrics, certification: Certification
) -> tuple[Metrics, Exhibit]:
    """The standards' entries of `metrics` with the test's figures and bounds, and their table."""
    test, entries, rows = certification.test, [], []
    standards = [standard for standard, _ in (*targets(instance), *mean_targets(instance))]
    figures = np.array([test.share, test.low, test.high, certification.required]).T.tolist()
    for standard, entry, calls, (share, low, high, required) in zip(
        standards, all_standards(metrics), test.trials.sum(axis=0), figures, strict=True
    ):
        if isinstance(standard, MeanStandard):
            mean_s, high_s, low_s = (standard.unit_s * (1 - each) for each in (share, low, high))
            own = {
                "mean_s": mean_s if calls else None,
                "low_s": min(low_s, mean_s),
                "high_s": high_s if low else None,  # 0 is no bound at all
            }
            cells = [f"{mean_s:,.1f} s", f"{math.ceil(10 * high_s) / 10:,.1f} s" if low else "-"]
        else:
            own = {"share": share if calls else None, "low": low, "high": high}
            cells = [f"{share:.2%}", at_least(low)]
        met = bool(share >= required and (calls or not required))
        entries.append(
            entry | own | {"met": met, "certified": low >= required, "calls": int(calls)}
        )
        word = "no calls" if not required else "yes" if low >= required else "no"
        rows.append([str(standard), entry["region"] or "all", *(cells if calls else "--"), word])
    shares = len(metrics["standards"])
    found = {"standards": entries[:shares]}
    bounds, bound = "lower bounds", "At least"
    if "mean_standards" in metrics:
        found["mean_standards"], bounds, bound = entries[shares:], "bounds", "At worst"
    fresh = counted(int(certification.evidence.calls.sum()), "fresh call")
    title = f"Standards on {fresh}; the {bounds} hold together at {1 - RISK:.0%}"
    return found, Exhibit(title, ["Standard", "Region", "Simulated", bound, "Certified"], rows)


def verdict(metrics: Metrics) -> str:
    """Whether the plan is certified, and if not why, from the metrics with `certified` set."""
    standards = all_standards(metrics)
    if metrics["certified"]:
        return f"Certified: every standard holds on fresh calls, with {1 - RISK:.0%} confidence."
    if metrics["overloaded"]:
        return "Not certified: the fleet is overloaded, and its queue grows without end."
    if not standards:
        return "The instance has no standard to certify."
    missed = [entry for entry in standards if not entry["met"]]
    if not missed:
        return "Not certified: the standards seem to hold, but the evidence is too thin."
    names = (
        entry["name"] + (f" in {entry['region']}" if entry["region"] else "") for entry in missed
    )
    return f"Not certified: it misses the standard for {listed(names, most=3)}."
