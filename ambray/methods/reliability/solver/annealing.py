"""Adds, removes and moves ambulances to raise the reliability of the weakest zones."""

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.reliability.solver.staged_sample import SampledFleet, StagedSample
from ambray.solvers.deadline import Deadline

TRIES = 4  # the most promising sites that are simulated, to add or remove one ambulance
NEAR_SITES = 12
FAR_SHARE = 0.3  # of the moves go to a weak zone from anywhere; the others go to a site nearby
TEMPERATURE = 0.15  # at the start, shared among the ambulances
SWEEPS = 5  # how often each move is tried, on average, unless the work runs out
WORK_EACH, MOST_WORK = 1_500_000, 70_000_000  # in calls simulated: by ambulance, and in all
MOVE_WORK = 1_000


class FleetAnnealer:
    """Simulated annealing on one sample of calls. No move leaves a zone without an ambulance."""

    def __init__(self, sample: StagedSample, rng: np.random.Generator, deadline: Deadline) -> None:
        self.sample = sample
        self.rng = rng
        self.deadline = deadline
        self.serves = sample.area.serves
        self.capacity = sample.area.useful_capacity(sample.alpha)

    def improve(self, ambulances: Ints, fleet: int, *, extra: int = 0, effort: float = 1.0) -> Ints:
        """The best plan found with `fleet` ambulances, by way of a fleet that is `extra` larger.

        In a small fleet, many an ambulance cannot move because some zone has no other in reach.
        With a few extra ambulances, it can.
        """
        sites = min(int(self.serves.any(axis=1).sum()), 2 * NEAR_SITES)
        work = min(SWEEPS * fleet * sites * self.sample.typical_work(fleet), WORK_EACH * fleet)
        work = int(effort * min(work, MOST_WORK))
        scored = self.sample.score(ambulances)
        if extra:
            scored = self.anneal(self.resize(scored, fleet + extra), work // 3)
            work -= work // 3
        # A plan may have no ambulance to spare until some have moved.
        return self.resize(self.anneal(self.resize(scored, fleet), work), fleet).ambulances

    def resize(self, scored: SampledFleet, fleet: int) -> SampledFleet:
        """Add or remove ambulances one by one, up to `fleet` or as far as is possible."""
        while (surplus := scored.ambulances.sum() - fleet) and not self.deadline.passed:
            if surplus > 0:
                step, sites = -1, self._spare_sites(scored)
            else:
                step, sites = 1, self._helpful_sites(scored)
            best = None
            for site in sites[:TRIES]:
                best = (
                    self.sample.score_if_better(_changed(scored.ambulances, site, step), best)
                    or best
                )
            if best is None:
                break
            scored = best
        return scored

    def anneal(self, scored: SampledFleet, work: int) -> SampledFleet:
        """Move one ambulance at a time, for as long as `work` allows."""
        best, first_work = scored, self.sample.work
        while (done := (self.sample.work - first_work) / work) < 1 and not self.deadline.passed:
            moved = self._move(scored)
            self.sample.work += MOVE_WORK
            if moved is not None:
                temperature = TEMPERATURE * (1 - done) / moved.sum()
                scored = (
                    self.sample.score_if_better(moved, scored, self.rng.exponential(temperature))
                    or scored
                )
                best = scored if scored.score < best.score else best
        return best

    def _spare_sites(self, scored: SampledFleet) -> Ints:
        """The bases that can give up an ambulance, those furthest from weak zones first."""
        bases = np.flatnonzero(scored.ambulances)
        serves = self.serves[bases]
        alone = scored.ambulances[bases] @ serves == 1
        spare = ~(serves & alone).any(axis=1)
        return bases[spare][np.argsort(serves[spare] @ scored.weights, kind="stable")]

    def _helpful_sites(self, scored: SampledFleet) -> Ints:
        """The sites with room, those that reach the weakest zones first."""
        help_given = self.sample.area.benefit @ scored.weights
        sites = np.flatnonzero(scored.ambulances < self.capacity)
        return sites[np.argsort(-help_given[sites], kind="stable")]

    def _move(self, scored: SampledFleet) -> Ints | None:
        """A plan with one ambulance moved, or None if the one that was picked cannot move."""
        origin = self._pick(scored.ambulances.astype(float))
        rest = _changed(scored.ambulances, origin, -1)
        bases = np.flatnonzero(rest)
        abandoned = ~self.serves[bases].any(axis=0)
        possible = (rest < self.capacity) & self.serves[:, abandoned].all(axis=1)
        possible[origin] = False
        if self.rng.random() < FAR_SHARE:
            weights = (possible & self.serves[:, self._pick(scored.weights)]).astype(float)
        else:
            weights = self._nearness(origin, possible)
        return _changed(rest, self._pick(weights), 1) if weights.any() else None

    def _nearness(self, origin: int, possible: Bools) -> Floats:
        """1 for the few possible sites that share the most of their zones with `origin`."""
        serves = self.sample.area.sparse_serves
        shared, sizes = serves @ self.serves[origin].astype(float), np.diff(serves.indptr)
        likeness = possible * shared / np.maximum(sizes + sizes[origin] - shared, 1)
        near = np.zeros(len(likeness))
        near[np.argsort(-likeness, kind="stable")[:NEAR_SITES]] = 1
        return near * (likeness > 0)

    def _pick(self, weights: Floats) -> int:
        running = weights.cumsum()
        return int(running.searchsorted(self.rng.random() * running[-1], side="right"))


def _changed(ambulances: Ints, site: int, step: int) -> Ints:
    changed = ambulances.copy()
    changed[site] += step
    return changed
