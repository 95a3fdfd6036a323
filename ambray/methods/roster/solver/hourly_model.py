"""The queueing model on one grid, and the targets that simulation sets for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ambray.arrays import Floats
from ambray.methods.roster.evidence import Evidence
from ambray.methods.roster.solver.annealing import (
    SearchSpace,
    ShiftList,
    Targets,
    loaded,
    shifts_of,
)
from ambray.methods.roster.solver.flow import NOBODY, Network
from ambray.methods.roster.solver.grid import HANDOVER_HOURS, ShiftGrid
from ambray.methods.roster.solver.ledger import BASE_CHARGE, Tariff
from ambray.methods.roster.solver.moves import Choices
from ambray.methods.roster.solver.territory import Territory
from ambray.model.roster import Roster
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS
from ambray.model.shifts import kind_of

SIMILAR_PATTERNS = 24
ELASTICITY = 5.0  # about how many percent of the avoidable loss 1% more hours remove
# The model ends a crew's work with its shift. In fact overtime buys nearly what it costs, since
# the next crew starts with no call in hand. A break loses less than its length, in a quiet moment.
WASTED_OVERTIME, WASTED_BREAK = 0.1, 0.7
COST_WITHIN_BUDGET = 0.01  # the weight of cost where only ties are left to it
SCALE_RANGE = 0.4, 2.5
PRIOR_LOSS = 100.0  # a slot with less simulated loss than this is mostly scaled like all others
LEAST_DOUBT = 0.12  # the share by which the least loss in simulation may differ from the model's
UNLIMITED = 2**40


@dataclass(frozen=True, eq=False)
class Thresholds:
    """What simulation should show of a roster."""

    losses: Floats  # by measure, for a call
    hour_losses: Floats  # of the first standard, or empty without a floor
    paid_hours: float


@dataclass(frozen=True, eq=False)
class HourlyModel:
    """`tiles` makes each crew of a round-the-clock grid a week of real shifts, at site 0."""

    territory: Territory
    grid: ShiftGrid
    tiles: Roster | None = None

    @property
    def shift_hours(self) -> float:
        """The hours that an average pattern adds to a week."""
        return float(self.grid.repeats * self.grid.length_s[self.grid.offered].mean() / HOUR_S)

    def roster(self, shifts: ShiftList) -> Roster:
        sites, tiers = self.territory.sites, self.territory.goal.tiers
        tier, at = np.divmod(shifts.post, len(sites))
        if (tiles := self.tiles) is None:
            return self.grid.roster(sites[at], tier, shifts.pattern, tiers)
        each = len(tiles.site)
        times_s = np.tile(tiles.start_s, len(at)), np.tile(tiles.length_s, len(at))
        crews = np.ones(each * len(at), np.int64)
        return Roster.of(sites[at].repeat(each), *times_s, crews, tier.repeat(each), tiers)

    def shifts(self, roster: Roster) -> ShiftList:
        """The inverse of `roster`."""
        sites = self.territory.sites
        post = roster.tier * len(sites) + np.searchsorted(sites, roster.site)
        if self.tiles is None:
            rows, pattern = self.grid.patterns_of(roster)
            return ShiftList(post[rows], pattern)
        post = np.sort(post.repeat(roster.ambulances))[:: len(self.tiles.site)].copy()
        return ShiftList(post, np.zeros_like(post))

    def within_limits(self, shifts: ShiftList) -> ShiftList:
        """Without the shifts that would overfill a site, or need a vehicle or a base too many."""
        return shifts_of(loaded(self.space(0.0), shifts, self._weight))

    def space(self, overtime_hours: float) -> SearchSpace:
        """`overtime_hours` is that of an average shift."""
        territory, grid = self.territory, self.grid
        shortest_s = grid.length_s.min()
        return SearchSpace(
            self._network,
            territory.near_streams,
            (territory.criterion == 0) & (territory.goal.hourly_floor is not None),
            np.diff(grid.edge_s) * grid.repeats / HOUR_S,
            self._choices,
            self._tariff(overtime_hours),
            int((3 * territory.ample + 2 * len(territory.sites)) * (1 + grid.cycle_s / shortest_s)),
        )

    @cached_property
    def usual_price(self) -> Floats:
        """For each measure, a guess at the hours that it takes to save a unit of its loss."""
        territory = self.territory
        calls = np.maximum(territory.calls, 1e-9)
        share = calls / np.bincount(territory.criterion, calls)[territory.criterion]
        hours = WEEK_HOURS * np.maximum(0.7 * territory.ample * share, 1)
        return np.asarray(hours / (ELASTICITY * self._slack))

    def targets(
        self, wanted: Thresholds, shifts: ShiftList, evidence: Evidence | None = None
    ) -> Targets:
        """The model's totals at which simulation should show `wanted`.

        With the evidence on `shifts`, the model is corrected for each slot and each measure.
        """
        territory, least = self.territory, self._least
        weight, target = self._weight, wanted.losses * territory.calls
        loss = least
        if evidence is not None:
            loss = loaded(self.space(0.0), shifts, weight).now.loss
            weight = weight * self._scale(loss, evidence)[:, territory.criterion]
            # The weights scale the least loss too, which shifts the model's totals.
            shift = ((weight - self._weight) * least).sum(axis=0)
            simulated, modelled = (
                evidence.scores.missed * territory.calls,
                (weight * loss).sum(axis=0),
            )
            target = shift + _matching(
                target, simulated, modelled - shift, self._floor, self._slack
            )
        budget = wanted.paid_hours
        parts = [
            (np.where(territory.calls > 0, target, 1), self._slack, self.usual_price),
            ([budget], [max(budget / ELASTICITY, 1)], [1.0]),
        ]
        if len(wanted.hour_losses):
            parts.append(self._slot_targets(wanted.hour_losses, weight, loss, evidence))
        target, slack, price = (np.concatenate(each) for each in zip(*parts, strict=True))
        return Targets(weight, target, slack, price, territory.goal.budget_hours is not None)

    def _scale(self, loss: Floats, evidence: Evidence) -> Floats:
        """Slots by standards: the avoidable loss in simulation, for each unit in the model."""
        territory = self.territory
        by_standard = territory.criterion[:, None] == np.arange(evidence.hour_due.shape[1])
        least = (1 - LEAST_DOUBT) * (self._weight * self._least) @ by_standard
        simulated = self.grid.hour_overlap @ evidence.hour_losses / evidence.weeks - least
        modelled = (self._weight * loss) @ by_standard - least
        # Neighbouring slots are pooled, since a start of shifts flatters the hour that follows.
        simulated, modelled = (
            each + (np.roll(each, 1, axis=0) + np.roll(each, -1, axis=0)) / 2
            for each in (simulated, modelled)
        )
        overall = (simulated.sum(axis=0) + 1e-9) / (modelled.sum(axis=0) + 1e-9)
        prior = PRIOR_LOSS / evidence.weeks
        scale = (simulated + prior * overall.clip(*SCALE_RANGE)) / (modelled.clip(0) + prior)
        return np.asarray(scale.clip(*SCALE_RANGE))

    def _slot_targets(
        self, wanted: Floats, weight: Floats, loss: Floats, evidence: Evidence | None
    ) -> tuple[Floats, Floats, Floats]:
        """A slot is held to the strictest of the hours of the week that it stands for."""
        first = self.territory.criterion == 0
        calls = ((weight * self._calls) @ first)[:, None] + 1e-12
        modelled, least = (
            ((weight * each) @ first)[:, None] / calls for each in (loss, self._least)
        )
        least = np.minimum(least, 0.9 * wanted.min())
        slack, allowed = wanted.max() - least, wanted + np.zeros_like(least)
        if evidence is not None:
            found = _matching(wanted, evidence.hour_missed, modelled, least, slack)
            allowed = np.where(np.isnan(found), allowed, found)
        target = np.where(self.grid.hour_overlap > 0, allowed, np.inf).min(axis=1, keepdims=True)
        price = np.full(len(calls), self.usual_price[first].mean())
        return (target * calls + 1e-9)[:, 0], (slack * calls)[:, 0], price

    @cached_property
    def _network(self) -> Network:
        return self.territory.network(self.grid)

    @cached_property
    def _weight(self) -> Floats:
        """Slots by measures: from the model's loss a second to that of the slot's own calls."""
        grid, network = self.grid, self._network
        own, lagged = (
            self._by_measure(rates, np.ones(network.lost.shape)[None])
            for rates in (self.territory.rates(grid), network.rate)
        )
        return (grid.repeats * np.diff(grid.edge_s))[:, None] * own / np.maximum(lagged, 1e-300)

    @cached_property
    def _calls(self) -> Floats:
        """Slots by measures: the calls a second that the model counts."""
        every = self._by_measure(self._network.rate, np.ones(self._network.lost.shape)[None])
        week = (self._weight * every).sum(axis=0)
        return np.asarray(every * self.territory.calls / np.maximum(week, 1e-300))

    @cached_property
    def _least(self) -> Floats:
        """Slots by measures: the model's loss if every post always had an idle crew."""
        network = self._network
        usable = (network.route != NOBODY)[:, None, :]
        best = network.loss.min(axis=3, where=usable, initial=1e9).astype(np.float64)
        ahead = np.where(network.ahead[:, None] == NOBODY, 1, best[:, network.ahead].clip(0, 1))
        least = np.minimum(best[:, : len(network.ahead)] * ahead, network.lost + network.waiting)
        return self._by_measure(network.rate, least[network.period])

    @cached_property
    def _floor(self) -> Floats:
        """By measure: the loss of a week that no roster avoids."""
        allowed = self.territory.measures.allowed * self.territory.calls
        return np.minimum((self._weight * self._least).sum(axis=0), 0.95 * allowed)

    @cached_property
    def _slack(self) -> Floats:
        allowed = self.territory.measures.allowed * self.territory.calls
        return np.where(allowed > 0, allowed - self._floor, 1.0)

    def _by_measure(self, rates: Floats, values: Floats) -> Floats:
        """Add up rates (slots by streams) times values (slots by streams by standards)."""
        measure, count = self._network.measure.ravel(), len(self.territory.calls)
        terms = (rates[:, :, None] * values).reshape(len(rates), -1)
        return np.array([np.bincount(measure, each, count) for each in terms])

    @cached_property
    def _choices(self) -> Choices:
        grid, today = self.grid, np.zeros((0, 2), np.int64)
        offered = np.flatnonzero(grid.offered)
        offered = offered[np.argsort(grid.first_slot[offered], kind="stable")]
        if roster := self.territory.goal.today:
            shifts = self.shifts(roster)
            today = np.column_stack([shifts.post, shifts.pattern])
        return Choices(
            grid.slots,
            grid.first_slot,
            grid.span,
            np.ones(len(grid.span), np.bool_),
            grid.similar(SIMILAR_PATTERNS),
            offered,
            np.searchsorted(grid.first_slot[offered], np.arange(grid.slots + 1)),
            self.territory.near_sites,
            self.territory.tiers,
            today,
        )

    def _tariff(self, overtime_hours: float) -> Tariff:
        grid, goal, sites = self.grid, self.territory.goal, self.territory.instance.sites
        start_s, length_s = (
            (self.tiles.start_s, self.tiles.length_s)
            if self.tiles
            else (grid.start_s, grid.length_s)
        )
        kinds = (kind_of(goal.kinds, *each) for each in zip(start_s, length_s, strict=True))
        breaks = np.array([kind.break_minutes / 60 if kind else 0 for kind in kinds])
        hours = length_s / HOUR_S
        cost = (
            hours
            + WASTED_OVERTIME * max(overtime_hours, HANDOVER_HOURS / 5)
            + WASTED_BREAK * breaks
        )
        cost *= goal.hourly_costs(start_s, length_s) / goal.usual_cost
        if goal.budget_hours is not None:
            cost = COST_WITHIN_BUDGET * cost + WASTED_BREAK * breaks
        paid = hours + overtime_hours * goal.budget_has_overtime
        cost, paid = (
            each.sum(keepdims=True) if self.tiles else grid.repeats * each for each in (cost, paid)
        )
        daily = np.unique([grid.start_s % DAY_S, grid.length_s], axis=1, return_inverse=True)[1]
        site_cost = sites.cost[self.territory.sites]
        most = goal.most_vehicles, goal.most_bases, 0, goal.most_changes, goal.most_changes
        return Tariff(
            np.outer(np.array(goal.tier_costs) / min(goal.tier_costs), cost),
            paid,
            daily.ravel(),
            BASE_CHARGE * np.minimum(site_cost / max(np.median(site_cost), 1e-9), 10),
            sites.capacity[self.territory.sites].astype(np.int64),
            np.array([UNLIMITED if each is None else each for each in most]),
        )


def _matching(
    wanted: Floats, simulated: Floats, modelled: Floats, least: Floats, slack: Floats
) -> Floats:
    """The model's value that goes with `wanted`, if the two are in proportion above `least`."""
    # The least loss is itself uncertain, so a ratio of two losses near it is drawn towards 1.
    base = (1 - LEAST_DOUBT) * least - 0.1 * slack
    ratio = np.maximum(modelled - base, 0.05 * slack) / np.maximum(simulated - base, 0.05 * slack)
    found = modelled + np.minimum(ratio, SCALE_RANGE[1]) * (wanted - simulated)
    # The least loss itself takes endless crews, so it is approached in steps.
    return np.maximum(found, least + np.clip((modelled - least) / 2, 0.01 * slack, 0.3 * slack))
