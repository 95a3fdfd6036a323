"""From a trace of calls to their totals."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.model.roster import time_on_duty_s
from ambray.model.settings import DAY_S
from ambray.simulation.calls import Calls
from ambray.simulation.fleet import OFF_DUTY
from ambray.simulation.results import counting, histogram
from ambray.simulation.results.by_hour import hour_sums
from ambray.simulation.results.clocks import counted_s, elapsed_s, is_response
from ambray.simulation.results.counting import CALLS, ON_TIME, RESPONSE_S, SERVED, Cells, Spans
from ambray.simulation.results.late_causes import CauseRule
from ambray.simulation.results.totals import Batches, Extras, Totals
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import LOST, OTHER_WORK_S, OVERTIME_S, POST_COLUMNS, Trace

AddUp = Callable[[Floats], tuple[Floats, Floats]]


class Tally:
    """Runs one simulator on calls, and adds up what happens."""

    def __init__(self, simulator: Simulator, extras: Extras) -> None:
        self.simulator = simulator
        self.extras = extras
        self.instance = instance = simulator.instance
        standards, priorities = instance.settings.standards, instance.priorities
        self._period_start_s = np.array([each.start_s for each in instance.settings.periods] or [0])
        self._shape = len(self._period_start_s), len(priorities), len(instance.zones)
        applies = [[one.applies_to(each.name) for one in standards] for each in priorities]
        self._applies = np.array(applies, np.int64)  # priorities by standards
        self._counts_hours = extras.hours or (extras.details and simulator.plan.roster is not None)
        self._counts_causes = extras.causes and bool(standards)

    def __call__(self, calls: Calls, trace: Trace | None = None) -> Totals:
        # The steady kernel leaves nothing to chance, so its causes need no details.
        detailed = self._counts_causes and not self.simulator.steady
        trace = trace or self.simulator.run(calls, detailed=detailed)
        parts = np.arange(self.extras.batches + 1) / self.extras.batches
        edge_s = calls.open_s[:, None] + np.outer(calls.end_s - calls.open_s, parts)
        spans = _spans(calls, edge_s)
        add_up = partial(self._add_up, self._cell_of(calls), spans)
        by_cell, by_group = self._responses(calls, trace, add_up)
        work_s, by_ambulance, bins = self._work(calls, trace, spans)
        batch_duty_s, post_duty_s = self._duty_s(edge_s)
        by_post = trace.by_post if len(trace.by_post) else np.zeros((1, POST_COLUMNS))
        batches = Batches(
            length_s=np.diff(edge_s).ravel(),
            work_s=work_s,
            duty_s=batch_duty_s,
            survivors=self._survivors(calls, trace, spans),
            **self._batch_sums(by_group),
            **self._mean_sums(calls, trace, add_up),
        )
        return Totals(
            batches,
            **self._zone_sums(by_cell if self.extras.details else by_cell[:, :, :0]),
            priority_calls=by_group[..., CALLS].sum(axis=(0, 2)).astype(np.int64),
            priority_served=by_group[..., SERVED].sum(axis=(0, 2)).astype(np.int64),
            priority_response_s=by_group[..., RESPONSE_S].sum(axis=(0, 2)),
            ambulance_calls=by_ambulance[:, SERVED].astype(np.int64),
            ambulance_response_s=by_ambulance[:, RESPONSE_S],
            ambulance_work_s=by_ambulance[:, counting.WORK_S],
            ambulance_busy_s=by_ambulance[:, counting.BUSY_S] + by_post[:, OTHER_WORK_S],
            ambulance_duty_s=post_duty_s + by_post[:, OVERTIME_S],
            histogram=bins,
            **self._queue(calls, trace),
            by_rank=self._by_rank(calls, trace, spans),
            busy_counts=self._busy_counts(calls, trace),
            dispatches=self._dispatches(calls, trace),
            by_post=by_post,
            **(hour_sums(self.instance, calls, trace) if self._counts_hours else {}),
            **(self._causes(calls, trace) if self._counts_causes else {}),
        )

    @cached_property
    def _cause_rule(self) -> CauseRule:
        return CauseRule.of(self.simulator)

    def _causes(self, calls: Calls, trace: Trace) -> dict[str, Any]:
        seconds = elapsed_s(self.instance, self.instance.settings.standards[0], calls, trace)
        counts = self._cause_rule.late_calls(
            self.simulator.with_usual_delays(calls), trace, seconds
        )
        return dict(zip(("late_by_zone", "late_by_hour"), counts, strict=True))

    @cached_property
    def _cells(self) -> Cells:
        instance, (periods, priorities, zones) = self.instance, self._shape
        allowed_s = [instance.allowed_at_scene_s(each) for each in instance.settings.standards]
        by_zone = np.array(allowed_s, np.float64).reshape(len(allowed_s), zones).T
        group = np.arange(priorities)[:, None] * len(instance.zones.regions) + instance.zones.region
        allowed_by_cell = np.ascontiguousarray(np.tile(by_zone, (periods * priorities, 1)))
        return Cells(allowed_by_cell, np.tile(group.ravel(), periods))

    def _responses(self, calls: Calls, trace: Trace, add_up: AddUp) -> tuple[Floats, Floats]:
        by_cell, by_group = add_up(trace.response_s)
        for column, standard in enumerate(self.instance.settings.standards, ON_TIME):
            if not is_response(standard, trace):
                own = add_up(elapsed_s(self.instance, standard, calls, trace))
                by_cell[..., column], by_group[..., column] = (sums[..., column] for sums in own)
        return by_cell, by_group

    def _mean_sums(self, calls: Calls, trace: Trace, add_up: AddUp) -> dict[str, Any]:
        instance, parts = self.instance, []
        for standard in instance.settings.mean_standards:
            _, by_group = add_up(counted_s(instance, standard, calls, trace))
            applies = [standard.applies_to(each.name) for each in instance.priorities]
            by_region = by_group[:, applies].sum(axis=1)
            parts.append(by_region if standard.per else by_region.sum(axis=1, keepdims=True))
        if not parts:
            return {}
        sums = np.concatenate(parts, axis=1)
        counts = sums[..., CALLS].astype(np.int64)
        return {"mean_calls": counts, "mean_total_s": sums[..., RESPONSE_S]}

    def _cell_of(self, calls: Calls) -> NDArray[np.int32]:
        periods, priorities, zones = self._shape
        if periods * priorities == 1:
            return calls.zone
        period = np.searchsorted(self._period_start_s, calls.time_s % DAY_S, side="right") - 1
        cell = calls.zone + zones * (period % periods * priorities + calls.priority)
        return np.asarray(cell, np.int32)

    def _add_up(
        self, cell: NDArray[np.int32], spans: Spans, seconds: Floats
    ) -> tuple[Floats, Floats]:
        """Sums of the calls' times by period, priority and zone; and by batch, priority, region."""
        periods, priorities, zones = self._shape
        columns, regions = ON_TIME + self._applies.shape[1], len(self.instance.zones.regions)
        own, by_cell = np.zeros((2, periods * priorities * zones, columns))
        by_group = np.zeros((len(spans.low), priorities * regions, columns))
        counting.add_responses(seconds, cell, spans, self._cells, own, by_cell, by_group)
        return by_cell.reshape(*self._shape, -1), by_group.reshape(-1, priorities, regions, columns)

    def _batch_sums(self, by_group: Floats) -> dict[str, Any]:
        def by_target(counts: Ints) -> Ints:
            columns = [
                counts[..., at] if standard.per else counts[..., at].sum(axis=1)
                for at, standard in enumerate(self.instance.settings.standards)
            ]
            return np.column_stack(columns) if columns else counts[:, 0]

        sums = by_group.sum(axis=(1, 2))
        due, on_time = self._standard_sums(by_group)
        return {
            "calls": sums[:, CALLS].astype(np.int64),
            "served": sums[:, SERVED].astype(np.int64),
            "response_s": sums[:, RESPONSE_S],
            "due": by_target(due),
            "on_time": by_target(on_time),
        }

    def _zone_sums(self, by_cell: Floats) -> dict[str, Any]:
        due, on_time = self._standard_sums(by_cell)
        return {
            "zone_calls": by_cell[..., CALLS].sum(axis=1).astype(np.int64),
            "zone_served": by_cell[..., SERVED].sum(axis=1).astype(np.int64),
            "zone_response_s": by_cell[..., RESPONSE_S].sum(axis=1),
            "zone_due": due,
            "zone_on_time": on_time,
        }

    def _standard_sums(self, sums: Floats) -> tuple[Ints, Ints]:
        """For each standard, the calls of its priorities and those of them that were on time."""
        applies = self._applies[:, None, :]
        due = (sums[..., CALLS, None] * applies).sum(axis=1)
        return due.astype(np.int64), (sums[..., ON_TIME:] * applies).sum(axis=1).astype(np.int64)

    def _work(self, calls: Calls, trace: Trace, spans: Spans) -> tuple[Floats, Floats, Ints]:
        by_batch = np.zeros(len(spans.low))
        by_ambulance = np.zeros((len(self.simulator.fleet.site), counting.BUSY_S + 1))
        bins = np.zeros(histogram.BINS, np.int64)
        # A queue needs these sums in any case, to tell whether it is overloaded.
        if self.extras.details or self.simulator.rules.queue:
            counting.add_work(trace, spans, by_batch, by_ambulance, bins)
            counting.add_busy_times(calls, trace, by_ambulance)
        return by_batch, by_ambulance, bins if self.extras.details else bins[:0]

    def _duty_s(self, edge_s: Floats) -> tuple[Floats, Floats]:
        """The planned time on duty, by batch and by post."""
        fleet, plan = self.simulator.fleet, self.simulator.plan
        if plan.roster:
            shifts = fleet.shifts
            so_far_s = time_on_duty_s(shifts["start_s"], shifts["length_s"], edge_s[..., None])
            duty_s = np.diff(so_far_s, axis=1).reshape(-1, fleet.size)
            return duty_s.sum(axis=1), duty_s.sum(axis=0)
        period_s = self._period_s(edge_s)
        by_post = period_s.sum(axis=0)[fleet.period] * (fleet.site != OFF_DUTY)
        return (period_s * plan.ambulances.sum(axis=(1, 2))).sum(axis=1), by_post

    def _period_s(self, edge_s: Floats) -> Floats:
        """Batches by the plan's periods: how long each period lasts within each batch."""
        if len(self.simulator.plan.ambulances) == 1:
            return np.diff(edge_s).reshape(-1, 1)
        start_s = self._period_start_s
        length_s = np.diff(start_s, append=start_s[0] + DAY_S)
        days, rest_s = np.divmod(edge_s[..., None] - start_s, DAY_S)
        so_far_s = days * length_s + np.minimum(rest_s, length_s)
        return np.diff(so_far_s, axis=1).reshape(-1, len(start_s))

    def _queue(self, calls: Calls, trace: Trace) -> dict[str, Any]:
        if not self.simulator.rules.queue:
            return {"waits": np.zeros(2), "backlog": np.zeros(2, np.int64)}
        waited = np.flatnonzero(trace.sent_s > calls.time_s)
        scenario = np.searchsorted(calls.first, waited, side="right") - 1
        time_s, sent_s = calls.time_s[waited], trace.sent_s[waited]
        open_s, end_s = calls.open_s[scenario], calls.end_s[scenario]
        wait_s = (sent_s - time_s)[time_s >= open_s]
        backlog = [((time_s <= at) & (at < sent_s)).sum() for at in ((open_s + end_s) / 2, end_s)]
        return {"waits": np.array([len(wait_s), wait_s.sum()]), "backlog": np.array(backlog)}

    def _survivors(self, calls: Calls, trace: Trace, spans: Spans) -> Floats:
        survival, fleet = self.extras.survival, self.simulator.fleet
        if survival is None or not fleet.size:
            return np.zeros(len(spans.low))
        weights = survival.weights(self.instance.priorities, self.simulator.plan.tiers)
        chance = survival.chance(np.where(trace.ambulance == LOST, np.inf, trace.response_s))
        saved = weights[calls.priority, fleet.tier[trace.ambulance]] * chance
        return np.array([saved[low:high].sum() for low, high in zip(*spans, strict=True)])

    @cached_property
    def _ranks(self) -> NDArray[np.int32]:
        return self.simulator.lists.ranks()

    def _by_rank(self, calls: Calls, trace: Trace, spans: Spans) -> Ints:
        counts = np.zeros(self.simulator.fleet.size * self.extras.ranks, np.int64)
        if self.extras.ranks:
            counting.add_ranks(self._ranks, calls.zone, trace, spans, counts)
        return counts

    def _busy_counts(self, calls: Calls, trace: Trace) -> Ints:
        if not self.extras.instants:
            return np.zeros(0, np.int64)
        changes = np.zeros((len(calls.start_s), self.extras.instants + 1), np.int64)
        counting.mark_busy_instants(calls, trace, changes)
        busy = np.cumsum(changes, axis=1)[:, :-1]
        return np.bincount(busy.ravel(), minlength=self.simulator.fleet.size + 1)

    def _dispatches(self, calls: Calls, trace: Trace) -> Ints:
        if not self.extras.dispatches:
            return np.zeros((0, 0), np.int64)
        zones, posts = len(self.instance.zones), len(self.simulator.fleet.site)
        served = calls.counted & (trace.ambulance != LOST)
        pairs = calls.zone[served].astype(np.int64) * posts + trace.ambulance[served]
        return np.bincount(pairs, minlength=zones * posts).reshape(zones, posts)


def _spans(calls: Calls, edge_s: Floats) -> Spans:
    """The calls between each two edges of each scenario."""
    bounds = np.empty(edge_s.shape, np.int64)
    for scenario, (low, high) in enumerate(pairwise(calls.first)):
        bounds[scenario] = low + np.searchsorted(calls.time_s[low:high], edge_s[scenario])
    bounds[:, -1] = calls.first[1:]
    return Spans(bounds[:, :-1].flatten(), bounds[:, 1:].flatten())
