"""The limits, as the compiled search checks them after every move."""

from ambray.arrays import Ints
from ambray.compiled import jitable
from ambray.methods.tiers.solver.candidate import Candidate
from ambray.methods.tiers.solver.model import NO_LIMIT, TierLimits


@jitable()
def fits(limits: TierLimits, kept: Candidate, trial: Candidate, periods: Ints) -> bool:
    """Whether the trial's vehicles differ from those kept, and keep (2) to (6)."""
    changes = 0
    for period in periods:
        bases = crowded = 0
        for site in range(len(limits.capacity)):
            bases += trial.staffed[period, site] > 0
            crowded += trial.staffed[period, site] > limits.capacity[site]
        if crowded or not limits.ranks <= bases <= limits.bases[period]:
            return False
        for tier in range(len(limits.per_site)):
            on_duty = before = most = 0
            for site in range(len(limits.capacity)):
                count, old = trial.vehicles[period, tier, site], kept.vehicles[period, tier, site]
                on_duty, before, most = on_duty + count, before + old, max(most, count)
                changes += count != old
            if on_duty > limits.fleet[period, tier] or most > limits.per_site[tier]:
                return False
            # Otherwise a vehicle could skip a period and move without counting as relocated.
            if limits.relocations < NO_LIMIT and on_duty < before:
                return False
    return changes > 0


@jitable()
def linking_breach(limits: TierLimits, candidate: Candidate) -> int:
    """How far a candidate is past the limits that link its periods, as in `DayModel.score`."""
    periods, tiers, sites = candidate.vehicles.shape
    moved = shared = missing = most = 0
    for period in range(periods if limits.relocations < NO_LIMIT else 0):
        for tier in range(tiers):
            arriving = leaving = 0
            now, before = candidate.vehicles[period, tier], candidate.vehicles[period - 1, tier]
            for site in range(sites):
                arriving += max(0, now[site] - before[site])
                leaving += max(0, before[site] - now[site])
            moved += min(arriving, leaving)
    if limits.same_bases:
        for site in range(sites):
            periods_open = 0
            for period in range(periods):
                periods_open += candidate.staffed[period, site] > 0
            shared += periods_open > 0
            missing -= periods_open
        for allowed in limits.bases:
            missing += min(shared, allowed)
            most = max(most, allowed)
    return max(0, moved - limits.relocations) + missing + max(0, shared - most)
