"""The extensive form (11)–(15) in HiGHS: the reference for small cases, and their proof."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ambray.arrays import Ints
from ambray.methods.hourly.requirements import NO_ROW, UNSERVED, CoverageRows
from ambray.methods.hourly.scenarios import HourlyScenarios
from ambray.methods.spab.solver.network import AssignedPlan, SiteCosts
from ambray.solvers import highs
from ambray.solvers.mip import PROOF_ONLY, group_sums


@dataclass(frozen=True, eq=False)
class ExtensiveResult:
    solution: AssignedPlan | None  # None if HiGHS found none in its time
    bound: float


class ExtensiveForm:
    """The second stage, as blocks of rows. Each object is solved once.

    A variable B_ij^s is left out where it must be 0 or would count towards no standard.
    """

    def __init__(
        self, requirements: CoverageRows, scenarios: HourlyScenarios, costs: SiteCosts
    ) -> None:
        self._costs, self._hours = costs, scenarios.hours
        keys = np.column_stack([scenarios.scenario, scenarios.zone, scenarios.priority])
        groups, self._group_of_call, self._demand = np.unique(
            keys, axis=0, return_inverse=True, return_counts=True
        )
        scenario, zone, priority = groups.T
        rows = requirements.row[:, zone, priority]
        meets = requirements.reach[:, :, zone].transpose(0, 2, 1) & (rows != NO_ROW)[:, :, None]
        self._group, self._site = np.nonzero(meets.any(axis=0))
        self._scenario = scenario[self._group]
        standard, arc = np.nonzero(meets[:, self._group, self._site])
        self._fills = sparse.coo_array(
            (np.ones(len(arc)), (rows[standard, self._group[arc]], arc)),
            (len(requirements.names), len(self._site)),
        )
        self._model = highs.Model()
        self._sent = self._model.variables(len(self._site), integer=True)  # B_ij^s

    def solve_printed(self, needed: Ints, time_limit_s: float = math.inf) -> ExtensiveResult:
        """The model as the paper prints it, with the least M that is safe."""
        ambulances, _ = self._first_stage(needed)
        return self._cheapest(self._model.solve(time_limit_s=time_limit_s), ambulances)

    def solve_from(
        self, needed: Ints, start: AssignedPlan, nodes: int, time_limit_s: float
    ) -> ExtensiveResult:
        """The model with stronger rows, from a good plan: mostly a proof that it is optimal."""
        model = self._model
        ambulances, opened = self._first_stage(needed)
        # Implied for a whole X, and far stronger than (15) for a fractional one.
        demand = self._demand[self._group]
        model.constrain((1, self._sent), (-demand, opened[self._site]), upper=0)
        model.constrain((1, ambulances), (-1, opened), lower=0)
        sent = np.zeros((len(self._demand), len(ambulances) + 1))  # UNSERVED is the last column
        np.add.at(sent, (self._group_of_call, start.site), 1)
        variables = np.concatenate([self._sent, ambulances, opened])
        values = sent[self._group, self._site], start.ambulances, start.ambulances > 0
        found = model.solve(
            time_limit_s=time_limit_s,
            start=(variables, np.concatenate(values)),
            mip_max_nodes=nodes,
            **PROOF_ONLY,
        )
        return self._cheapest(found, ambulances)

    def cover_most(self, needed: Ints, time_limit_s: float) -> ExtensiveResult:
        """With every site full, the fewest calls by which the rows can fall short."""
        model, most = self._model, self._costs.most
        ambulances = model.variables(len(most), lower=most, upper=most)
        self._second_stage(ambulances)
        short = model.variables(len(needed), cost=1, integer=True)
        model.constrain((self._fills, self._sent), (1, short), lower=needed)
        return self._solved(model.solve(time_limit_s=time_limit_s), ambulances)

    def _first_stage(self, needed: Ints) -> tuple[Ints, Ints]:
        model, (base, ambulance, most) = self._model, self._costs
        ambulances = model.variables(len(most), cost=ambulance, upper=most, integer=True)
        opened = model.variables(len(most), cost=base, upper=1, integer=True)
        self._second_stage(ambulances)
        model.constrain((self._fills, self._sent), lower=needed)  # (14)
        model.constrain((most, opened), (-1, ambulances), lower=0)  # (15)
        return ambulances, opened

    def _second_stage(self, ambulances: Ints) -> None:
        places, place = np.unique(self._site * self._hours + self._scenario, return_inverse=True)
        model, sent, demand = self._model, self._sent, self._demand
        stationed = -1, ambulances[places // self._hours]
        model.constrain((group_sums(place, len(places)), sent), stationed, upper=0)  # (12)
        model.constrain((group_sums(self._group, len(demand)), sent), upper=demand)  # (13)

    def _cheapest(self, found: highs.Solution, ambulances: Ints) -> ExtensiveResult:
        """A proven optimum's bound is its exact cost, free of HiGHS's rounding."""
        solved = self._solved(found, ambulances)
        if solved.solution is None or found.status != "optimal":
            return solved
        return ExtensiveResult(solved.solution, self._costs.of(solved.solution.ambulances))

    def _solved(self, found: highs.Solution, ambulances: Ints) -> ExtensiveResult:
        if found.values is None:
            return ExtensiveResult(None, found.bound)
        sent = found.whole(self._sent)
        group = np.repeat(self._group, sent)
        rank = np.arange(len(group)) - np.searchsorted(group, group)
        first = np.cumsum(self._demand) - self._demand
        in_order = np.argsort(self._group_of_call, kind="stable")
        site = np.full(len(in_order), UNSERVED)
        site[in_order[first[group] + rank]] = np.repeat(self._site, sent)
        return ExtensiveResult(AssignedPlan(found.whole(ambulances), site), found.bound)
