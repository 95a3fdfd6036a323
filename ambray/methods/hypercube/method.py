"""The job `hypercube`: one solve, and its figures by ambulance, zone and pair."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Floats
from ambray.methods.hypercube.check import simulated_figures
from ambray.methods.hypercube.spec import HypercubeSpec
from ambray.methods.instance_rules import QUEUE, InstanceRule
from ambray.methods.method import Method
from ambray.methods.reach import named_zones, weakest_zones
from ambray.methods.workers import Workers
from ambray.model.outcome import Exhibit, Outcome
from ambray.model.plan import Plan
from ambray.model.wording import counted
from ambray.queueing.approximation import approximate_hypercube
from ambray.queueing.hypercube import solve_hypercube
from ambray.queueing.spatial_queue import QueuePerformance, SpatialQueue, is_markovian

LEAST_SHARE = 1e-9  # smaller dispatch shares are left out of their table


@dataclass(frozen=True, eq=False)
class HypercubeState:
    """The job has no loop, so its one state is the answer."""

    performance: QueuePerformance


class Hypercube(Method[HypercubeSpec, HypercubeState]):
    """Larson's hypercube, exact or approximate."""

    fuller_job = "simulate"

    def honours(self, rule: InstanceRule) -> bool:
        return rule is QUEUE

    @cached_property
    def plan(self) -> Plan:
        return self.spec._plan(self.instance, self.inputs)

    @cached_property
    def system(self) -> SpatialQueue:
        return self.spec._system(self.instance, self.plan)

    @property
    def wants_workers(self) -> bool:
        return False

    def start(self, workers: Workers) -> HypercubeState:
        solve = approximate_hypercube if self.spec.approximate else solve_hypercube
        return HypercubeState(solve(self.system, time_limit_s=self.search_s))

    def best_plan(self, state: HypercubeState) -> Plan:
        return self.plan

    def finish(self, state: HypercubeState, workers: Workers) -> Outcome:
        found = state.performance
        metrics = self._metrics(found)
        if not is_markovian(self.instance):
            metrics |= simulated_figures(self.instance, self.spec, self.plan, workers)
        return Outcome(
            status="evaluated" if found.converged else "not converged",
            headline=self._headline(metrics),
            plan=self.plan,
            objective=metrics["min_reliability"],
            objective_name="reliability of the weakest zone",
            metrics=metrics,
            tables=self._tables(found),
            exhibits=[
                self._workloads_exhibit(found),
                weakest_zones(self.instance, found.reliability, self._counted_zones),
            ],
            notes=self._notes(found),
        )

    @cached_property
    def _counted_zones(self) -> Bools:
        """All but those that have neither calls nor a base in reach."""
        return (self.system.calls_per_s > 0) | self.system.in_reach.any(axis=1)

    def _wait_s(self, found: QueuePerformance) -> float:
        """The mean wait of all calls: the chance of one, over the rate at which a queue shrinks."""
        system = self.system
        if not system.queue:
            return 0.0
        finishing_per_s = (system.ambulances / system.backlog_busy_s).sum()
        return float(found.waiting / (finishing_per_s - system.calls_per_s.sum()))

    def _response_s(self, found: QueuePerformance) -> Floats:
        """By zone, summed over the shares that are served."""
        response_s = self.instance.steady.response_s[self.system.bases].T + self._wait_s(found)
        return (found.shares * np.where(self.system.may_call, response_s, 0)).sum(axis=1)

    def _metrics(self, found: QueuePerformance) -> dict[str, Any]:
        system = self.system

        def mean(by_zone: Floats) -> float:
            return float(np.average(by_zone, weights=system.calls_per_s))

        workloads = np.repeat(found.workloads, system.ambulances)
        lost = 0.0 if system.queue else max(0.0, 1 - mean(found.shares.sum(axis=1)))
        penalty_s = self.instance.settings.response.lost_penalty_s
        return {
            "workloads": workloads.tolist(),
            "min_reliability": float(found.reliability[self._counted_zones].min()),
            "mean_reliability": mean(found.reliability),
            "busy_fraction": float(workloads.mean()),
            "lost_share": lost,
            "waiting_share": found.waiting,
            "mean_wait_s": self._wait_s(found),
            "expected_response_s": mean(self._response_s(found)) + lost * penalty_s,
            "exact": is_markovian(self.instance) and found.converged and not self.spec.approximate,
            "states": None if self.spec.approximate else system.states,
        }

    def _headline(self, metrics: dict[str, Any]) -> str:
        within = f" within {self.spec.minutes:g} min" if self.spec.minutes else ""
        overflow = f"{metrics['lost_share']:.2%} of calls are lost"
        if self.system.queue:
            overflow = f"{metrics['waiting_share']:.2%} of calls wait"
        headline = (
            f"With {counted(self.plan.fleet, 'ambulance')} at "
            f"{counted(len(self.plan.bases), 'base')}, the weakest zone has an idle ambulance"
            f"{within} {metrics['min_reliability']:.2%} of the time. "
            f"Ambulances are busy {metrics['busy_fraction']:.1%} of the time, and {overflow}."
        )
        if "simulated_busy_fraction" not in metrics:
            return headline
        simulated = f"they are busy {metrics['simulated_busy_fraction']:.1%} of the time"
        if within:
            weakest = metrics["simulated_min_reliability"]
            simulated += f", and the weakest zone has {weakest:.1%} of its calls reached{within}"
        return f"{headline} The model is not exact for this instance: in simulation {simulated}."

    def _tables(self, found: QueuePerformance) -> dict[str, pa.Table]:
        system, zones = self.system, self.instance.zones
        zone_ids = pa.array(zones.ids)
        base_ids = pa.array(self.instance.sites.ids).take(system.bases)
        base = np.repeat(np.arange(len(system.bases)), system.ambulances)
        served = found.shares.sum(axis=1)
        response_s = self._response_s(found) / np.maximum(served, LEAST_SHARE)
        pairs = np.nonzero(found.shares >= LEAST_SHARE)
        return {
            "zones": pa.table(
                {
                    "zone": zone_ids,
                    "region": pa.array(zones.regions).take(zones.region),
                    "reliability": found.reliability,
                    "served_share": served,
                    "response_s": pa.array(response_s, mask=served < LEAST_SHARE),
                }
            ),
            "ambulances": pa.table(
                {
                    "ambulance": 1 + np.arange(system.fleet),
                    "site": base_ids.take(base),
                    "workload": found.workloads[base],
                }
            ),
            "shares": pa.table(
                {
                    "zone": zone_ids.take(pairs[0]),
                    "site": base_ids.take(pairs[1]),
                    "share": found.shares[pairs],
                }
            ),
        }

    def _workloads_exhibit(self, found: QueuePerformance) -> Exhibit:
        system, ids = self.system, self.instance.sites.ids
        answered = np.average(found.shares, axis=0, weights=system.calls_per_s)
        by_base = zip(system.bases, system.ambulances, found.workloads, answered, strict=True)
        rows = [
            [ids[site], str(count), f"{workload:.2%}", f"{share:.2%}"]
            for site, count, workload, share in by_base
        ]
        return Exhibit("Workloads", ["Base", "Ambulances", "Time busy", "Share of calls"], rows)

    def _notes(self, found: QueuePerformance) -> list[str]:
        system, notes = self.system, []
        if not found.converged:
            notes.append(
                "The equations had not converged when the job ended: the figures are rough."
            )
        if self.spec.approximate:
            notes.append("These figures are Larson's approximation. ambray simulate checks them.")
        if not is_markovian(self.instance):
            notes.append(
                "The hypercube is exact only where times busy are exponential, with one mean, and "
                "ambulances answer from their bases. Trust the simulation where they differ."
            )
        beyond = system.in_reach.sum(axis=1) == 0
        if beyond.any():
            notes.append(f"No base of the plan reaches {named_zones(self.instance, beyond)}.")
        if system.queue and self.spec.minutes:
            notes.append(
                "With a queue no call is lost: one with nobody idle in reach gets an ambulance "
                "from further off, or waits. The reach decides only what counts as reliable."
            )
        return notes
