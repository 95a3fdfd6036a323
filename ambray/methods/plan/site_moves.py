"""The moves that lead from today's ambulances to a plan's, and what they do to a roster."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.methods.plan.solver.district import separation_s
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.model.settings import HOUR_S
from ambray.model.week import WEEK_S
from ambray.simulation.pairing import cheapest_pairs

# An ambulance that is added to a roster is staffed round the clock, by such shifts.
NEW_SHIFT_S, NEW_START_S = 12 * HOUR_S, 7 * HOUR_S


class SiteMove(NamedTuple):
    """One ambulance leaves a site for another. One that is added or removed has None."""

    source: int | None
    target: int | None
    vehicle: int = 0  # among those of the source, from the one with the fewest rostered hours

    def made(self, by_site: Ints) -> Ints:
        sites = np.arange(len(by_site))
        return by_site - (sites == self.source) + (sites == self.target)


class _Duty(NamedTuple):
    """One crew's shift, or a part of it."""

    start_s: float
    length_s: float
    tier: int
    crew: int


def moves_between(instance: Instance, before: Ints, after: Ints) -> list[SiteMove]:
    """Pair the ambulances that leave with those that arrive, for the least driving."""
    sites = np.arange(len(before))
    leaving = np.repeat(sites, np.maximum(before - after, 0))
    arriving = np.repeat(sites, np.maximum(after - before, 0))
    vehicle = np.arange(len(leaving)) - np.searchsorted(leaving, leaving)
    rows, columns = cheapest_pairs(
        leaving, arriving, lambda *ends: np.nan_to_num(separation_s(instance, *ends), posinf=1e9)
    )
    removed = np.delete(np.arange(len(leaving)), rows)
    return [
        *map(SiteMove, leaving[rows].tolist(), arriving[columns].tolist(), vehicle[rows].tolist()),
        *(SiteMove(None, site) for site in np.delete(arriving, columns).tolist()),
        *(SiteMove(int(leaving[at]), None, int(vehicle[at])) for at in removed),
    ]


def plan_after(instance: Instance, moves: Sequence[SiteMove]) -> Plan:
    """Today's plan after some moves. On a roster, a vehicle takes its shifts along."""
    if instance.roster:
        return Plan.of_roster(_roster_after(instance.roster, moves), len(instance.sites))
    by_site = instance.sites.existing
    for move in moves:
        by_site = move.made(by_site)
    return Plan.of(by_site)


def _roster_after(roster: Roster, moves: Sequence[SiteMove]) -> Roster:
    targets = {(move.source, move.vehicle): move.target for move in moves}
    sources = sorted({move.source for move in moves if move.source is not None})
    staying = replace(roster, ambulances=roster.ambulances * ~np.isin(roster.site, sources))
    columns = staying.site, staying.start_s, staying.length_s, staying.ambulances, staying.tier
    rows = list(zip(*columns, strict=True))
    for source in sources:
        parts: dict[tuple[int, int | None], list[_Duty]] = {}
        for number, duties in enumerate(_vehicles(roster, source)):
            for duty in duties:
                parts.setdefault((duty.crew, targets.get((source, number), source)), []).append(
                    duty
                )
        for (_, site), own in parts.items():
            # The two parts of a shift that was cut become one again, if they stay together.
            start_s, length_s = max(each.start_s for each in own), sum(e.length_s for e in own)
            rows += [(site, start_s, length_s, 1, own[0].tier)] * (site is not None)
    for move in moves:
        starts_s = np.arange(NEW_START_S, WEEK_S, NEW_SHIFT_S) if move.source is None else ()
        rows += [(move.target, start_s, NEW_SHIFT_S, 1, 0) for start_s in starts_s]
    site_at, starts_s, lengths_s, crews, tier = map(np.array, zip(*rows, strict=True))
    return Roster.of(site_at, starts_s, lengths_s, crews, tier, roster.tiers)


def _vehicles(roster: Roster, site: int) -> list[list[_Duty]]:
    """Share a site's shifts among its vehicles, and put the one with the fewest hours first."""
    vehicles: list[list[_Duty]] = []
    for tier in np.unique(roster.tier[roster.site == site]).tolist():
        own = (roster.site == site) & (roster.tier == tier)
        rows = np.repeat(np.flatnonzero(own), roster.ambulances[own])
        start_s, length_s = roster.start_s[rows], roster.length_s[rows]
        # First fit needs no spare vehicle on a line, but may on a circle. So the week is cut open,
        # at the start of a shift where that cuts the fewest others.
        into_s = (start_s[:, None] - start_s) % WEEK_S
        cut_s = start_s[((into_s > 0) & (into_s < length_s)).sum(axis=1).argmin()]
        start_s = cut_s + (start_s - cut_s) % WEEK_S
        first_s = np.minimum(length_s, cut_s + WEEK_S - start_s)
        duties = []
        for at, crew in enumerate(rows * roster.ambulances.sum() + np.arange(len(rows))):
            duties.append(_Duty(start_s[at], first_s[at], tier, crew))
            duties.append(_Duty(cut_s, length_s[at] - first_s[at], tier, crew))
        lines: list[list[_Duty]] = []
        for duty in sorted(duties, key=lambda each: (each.start_s, -each.length_s)):
            free = (each for each in lines if each[-1].start_s + each[-1].length_s <= duty.start_s)
            if duty.length_s and (line := next(free, None)):
                line.append(duty)
            elif duty.length_s:
                lines.append([duty])
        vehicles += lines
    return sorted(vehicles, key=lambda duties: sum(each.length_s for each in duties))
