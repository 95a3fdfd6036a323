"""Phase 2: vehicles for the first bases, by their share of the calls or by particle swarm."""

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan
from ambray.solvers.deadline import Deadline

PARTICLES, ITERATIONS = 16, 25
INERTIA = 0.9, 0.4  # ω_max and ω_min
LEARNING = 2.0  # c_1 and c_2
FASTEST = 0.2  # the most that a position changes in an iteration


def spread(day: DayModel, bases: Ints) -> ScoredPlan:
    """Give each base vehicles by its share of the calls to which it is nearest."""
    return day.score(allocate(day, bases, _fair_shares(day, bases)))


def swarm(day: DayModel, bases: Ints, rng: np.random.Generator, deadline: Deadline) -> ScoredPlan:
    """Algorithm 1. A position holds β for each tier and base; one starts at the fair shares."""
    scale = min(day.limits.per_site.max(), day.limits.fleet.max()) + 1

    def decode(position: Floats) -> ScoredPlan:
        return day.score(allocate(day, bases, scale * position))

    fair = _fair_shares(day, bases) / scale
    positions = fair + rng.uniform(-1, 1, (PARTICLES, *fair.shape)) / scale
    positions[0] = fair
    velocities, own_best = np.zeros_like(positions), positions.copy()
    layouts, leader = [decode(fair)] * PARTICLES, 0
    for inertia in np.linspace(*INERTIA, ITERATIONS):
        for particle, position in enumerate(positions):
            if deadline.passed:
                return layouts[leader]
            if (layout := decode(position)).beats(layouts[particle]):
                leader = particle if layout.beats(layouts[leader]) else leader
                layouts[particle], own_best[particle] = layout, position
        own, common = LEARNING * rng.random((2, *positions.shape))
        pull = own * (own_best - positions) + common * (own_best[leader] - positions)
        velocities = (inertia * velocities + pull).clip(-FASTEST, FASTEST)
        positions = (positions + velocities).clip(0, 1)
    return layouts[leader]


def allocate(day: DayModel, bases: Ints, wish: Floats) -> Ints:
    """Round a wish (tiers, bases) to vehicles that keep the limits: (38), with repair for fines.

    Every base gets one vehicle. Each of the others goes where the wish is least fulfilled.
    """
    limits = day.limits
    vehicles = np.zeros((*limits.fleet.shape, len(limits.capacity)), np.int64)
    for period, count in enumerate(limits.bases):
        unmet, spare = wish[:, :count].copy(), limits.fleet[period].copy()
        room, placed = limits.capacity[bases[:count]], np.zeros(unmet.shape, np.int64)
        unmet[spare == 0] = -np.inf
        for turn in range(spare.sum()):
            if turn < count:
                tier, base = int(unmet[:, turn].argmax()), turn
            else:
                tier, base = divmod(int(unmet.argmax()), count)
            if unmet[tier, base] == -np.inf:
                break
            placed[tier, base] += 1
            unmet[tier, base] -= 1 if placed[tier, base] < limits.per_site[tier] else np.inf
            spare[tier] -= 1
            room[base] -= 1
            unmet[spare == 0] = unmet[:, room == 0] = -np.inf
        vehicles[period][:, bases[:count]] = placed
    return vehicles


def _fair_shares(day: DayModel, bases: Ints) -> Floats:
    nearest = day.traffic.travel_s[:, bases].argmin(axis=1)
    calls = np.bincount(nearest, day.traffic.calls.sum(axis=(0, 1)), len(bases))
    return np.outer(day.limits.fleet.max(axis=0), calls / (calls.sum() or 1))
