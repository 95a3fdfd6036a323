"""Adds, removes and moves ambulances to raise the reliability of the weakest zones."""

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.reliability.solver.race import Race, Trial
from ambray.solvers.deadline import Deadline

TRIES = 4  # the likeliest sites that are simulated, to add or remove one ambulance
NEAR_SITES = 12
FAR_SHARE = 0.3  # of the moves go to a weak zone from anywhere; the others go to a site nearby
TEMPERATURE = 0.15  # at the start, shared among the ambulances
SWEEPS = 5  # how often each move is tried, on average, unless the work runs out
WORK_EACH, MOST_WORK = 1_500_000, 70_000_000  # in calls simulated: by ambulance, and in all
MOVE_WORK = 1_000


class Search:
    """Simulated annealing on a race's calls. No move leaves a zone without an ambulance."""

    def __init__(self, race: Race, rng: np.random.Generator, deadline: Deadline) -> None:
        self.race = race
        self.rng = rng
        self.deadline = deadline
        self.serves = race.territory.serves
        self.capacity = race.territory.ample(race.alpha)

    def improve(self, ambulances: Ints, fleet: int, *, detour: int = 0) -> Ints:
        """The best plan found with `fleet` ambulances, by way of a fleet that is `detour` larger.

        Far zones pin the ambulances of a small fleet to their sites. Spare ones set them free.
        """
        sites = min(int(self.serves.any(axis=1).sum()), 2 * NEAR_SITES)
        work = min(SWEEPS * fleet * sites * self.race.typical_work(fleet), WORK_EACH * fleet)
        work = min(work, MOST_WORK)
        trial = self.race.run(ambulances)
        if detour:
            trial = self.anneal(self.resize(trial, fleet + detour), work // 3)
            work -= work // 3
        # A plan may have no ambulance to spare until some have moved.
        return self.resize(self.anneal(self.resize(trial, fleet), work), fleet).ambulances

    def resize(self, trial: Trial, fleet: int) -> Trial:
        """Add or remove ambulances one by one, up to `fleet` or as far as is possible."""
        while (surplus := trial.ambulances.sum() - fleet) and not self.deadline.passed:
            if surplus > 0:
                step, sites = -1, self._spare_sites(trial)
            else:
                step, sites = 1, self._helpful_sites(trial)
            best = None
            for site in sites[:TRIES]:
                best = self.race.against(_changed(trial.ambulances, site, step), best) or best
            if best is None:
                break
            trial = best
        return trial

    def anneal(self, trial: Trial, work: int) -> Trial:
        """Move one ambulance at a time, until the race has done `work` more."""
        best, first_work = trial, self.race.work
        while (done := (self.race.work - first_work) / work) < 1 and not self.deadline.passed:
            moved = self._move(trial)
            self.race.work += MOVE_WORK
            if moved is not None:
                temperature = TEMPERATURE * (1 - done) / moved.sum()
                trial = self.race.against(moved, trial, self.rng.exponential(temperature)) or trial
                best = trial if trial.strain < best.strain else best
        return best

    def _spare_sites(self, trial: Trial) -> Ints:
        """The bases that can give up an ambulance, those furthest from weak zones first."""
        bases = np.flatnonzero(trial.ambulances)
        serves = self.serves[bases]
        alone = trial.ambulances[bases] @ serves == 1
        spare = ~(serves & alone).any(axis=1)
        return bases[spare][np.argsort(serves[spare] @ trial.need, kind="stable")]

    def _helpful_sites(self, trial: Trial) -> Ints:
        """The sites with room, those in reach of the most strain first."""
        help_given = self.race.territory.sparse_serves @ trial.need
        sites = np.flatnonzero(trial.ambulances < self.capacity)
        return sites[np.argsort(-help_given[sites], kind="stable")]

    def _move(self, trial: Trial) -> Ints | None:
        """A plan with one ambulance moved, or None if the one that was picked cannot move."""
        origin = self._pick(trial.ambulances.astype(float))
        rest = _changed(trial.ambulances, origin, -1)
        bases = np.flatnonzero(rest)
        abandoned = ~self.serves[bases].any(axis=0)
        possible = (rest < self.capacity) & self.serves[:, abandoned].all(axis=1)
        possible[origin] = False
        if self.rng.random() < FAR_SHARE:
            weights = (possible & self.serves[:, self._pick(trial.need)]).astype(float)
        else:
            weights = self._nearness(origin, possible)
        return _changed(rest, self._pick(weights), 1) if weights.any() else None

    def _nearness(self, origin: int, possible: Bools) -> Floats:
        """1 for the few possible sites that share the most of their zones with `origin`."""
        serves = self.race.territory.sparse_serves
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
