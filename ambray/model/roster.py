"""A week of shifts: how many crews start at which site, when, and for how long."""

from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.model.week import WEEK_S

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@dataclass(frozen=True, eq=False)
class Roster:
    """Columns, with one entry for each row of roster.csv. It repeats every week."""

    site: Ints
    start_s: Floats  # from Monday 00:00, and less than a week
    length_s: Floats  # a week at most; a shift may run past Sunday
    ambulances: Ints
    tier: Ints  # positions in `tiers`, or 0 throughout
    tiers: tuple[str, ...] = ()  # the instance's, or none

    @classmethod
    def of(
        cls,
        site: Ints,
        start_s: Floats,
        length_s: Floats,
        ambulances: Ints,
        tier: Ints | None = None,
        tiers: tuple[str, ...] = (),
    ) -> "Roster":
        """In order of tier, site, start and length, in whole minutes, with equal shifts merged."""
        tier = np.zeros(len(site), np.int64) if tier is None else tier
        times_s = 60 * np.rint(start_s / 60) % WEEK_S, 60 * np.rint(length_s / 60)
        rows = np.column_stack([tier, site, *times_s]).astype(np.float64)
        rows, which = np.unique(rows, axis=0, return_inverse=True)
        crews = np.bincount(which.ravel(), ambulances, len(rows)).astype(np.int64)
        tier_at, site_at, start_s, length_s = rows[crews > 0].T.copy()
        site, tier = site_at.astype(np.int64), tier_at.astype(np.int64)
        return cls(site, start_s, length_s, crews[crews > 0], tier, tiers)

    @property
    def hours(self) -> float:
        """The rostered hours of a week."""
        return float(self.ambulances @ self.length_s / HOUR_S)

    def on_duty(self, times_s: Floats) -> Ints:
        """Rows by times: the crews on duty. A shift holds its start, but not its end."""
        within = (times_s - self.start_s[:, None]) % WEEK_S < self.length_s[:, None]
        return self.ambulances[:, None] * within

    def uncovered_hours(self) -> float:
        """The time in a week during which no crew is on duty anywhere."""
        edges_s = np.unique(np.r_[self.start_s, (self.start_s + self.length_s) % WEEK_S])
        is_empty = ~self.on_duty(edges_s).any(axis=0)
        return float(np.diff(edges_s, append=edges_s[0] + WEEK_S) @ is_empty / HOUR_S)

    def crews_by_hour(self) -> Floats:
        """Rows by the hours of the week: the mean number of crews on duty."""
        edge_s = np.linspace(0, WEEK_S, WEEK_HOURS + 1)
        so_far_s = time_on_duty_s(self.start_s[:, None], self.length_s[:, None], edge_s)
        return self.ambulances[:, None] * np.diff(so_far_s, axis=1) / HOUR_S

    def vehicles(self, sites: int) -> Ints:
        """Tiers by sites: the most crews that are on duty at once."""
        most = np.zeros((len(self.tiers) or 1, sites), np.int64)
        cell = self.tier * sites + self.site
        for own in (np.flatnonzero(cell == each) for each in np.unique(cell)):
            start_s, length_s, crews = self.start_s[own], self.length_s[own], self.ambulances[own]
            end_s = start_s + length_s
            # Ends come before starts, since a crew hands its vehicle to the next.
            order = np.argsort(np.r_[end_s % WEEK_S, start_s], kind="stable")
            from_sunday = crews[end_s >= WEEK_S].sum()
            most.flat[cell[own[0]]] = from_sunday + np.r_[-crews, crews][order].cumsum().max()
        return most

    def key(self) -> tuple[object, ...]:
        columns = self.site, self.start_s, self.length_s, self.ambulances, self.tier
        return *(column.tobytes() for column in columns), self.tiers


def time_on_duty_s(start_s: Floats, length_s: Floats, until_s: Floats) -> Floats:
    """For weekly shifts, a running total of their seconds: subtract it at two times."""
    weeks, rest_s = np.divmod(until_s - start_s, WEEK_S)
    return weeks * length_s + np.minimum(rest_s, length_s)


def day_and_time(start_s: Floats) -> tuple[list[str], list[str]]:
    """Times of the week as roster.csv has them, such as "mon" and "07:00"."""
    minutes = (start_s // 60).astype(np.int64).tolist()
    times = [f"{each // 60 % 24:02}:{each % 60:02}" for each in minutes]
    return [DAYS[each // 1440] for each in minutes], times
