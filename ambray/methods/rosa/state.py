"""ROSA's loop state, and the rules that end the loop."""

from dataclasses import dataclass

from ambray.arrays import Floats
from ambray.methods.rosa.spec import RosaSpec
from ambray.model.plan import Plan


@dataclass(frozen=True, eq=False)
class RosaSimulation:
    """What simulating a plan showed."""

    response_s: float
    rank_shares: Floats  # θ_s^z
    busy_fraction: float  # q
    xi: Floats  # the estimate for the next plan
    workloads: Floats | None = None  # q_k, by base


@dataclass(frozen=True, eq=False)
class RosaIteration:
    """One iteration: the ξ that was assumed, the plan that it gave, and how that plan did."""

    xi: Floats
    plan: Plan
    cost: float  # the objective (10)
    bound: float
    simulated: RosaSimulation


@dataclass(frozen=True, eq=False)
class RosaState:
    """The iterations so far."""

    trials: tuple[RosaIteration, ...]
    tie_break: RosaIteration | None = None  # the last iteration, which simulates near ties

    @property
    def last(self) -> RosaIteration:
        return self.tie_break or self.trials[-1]

    @property
    def iterations(self) -> tuple[RosaIteration, ...]:
        return (*self.trials, self.tie_break) if self.tie_break else self.trials

    @property
    def cycle(self) -> tuple[RosaIteration, ...]:
        """The trials since the last one's plan first appeared; none if that plan is new."""
        plans = [trial.plan for trial in self.trials]
        return self.trials[plans.index(plans[-1]) + 1 :]

    def ending(self, spec: RosaSpec) -> str | None:
        """Why the loop is over, or None while it goes on."""
        if len(self.cycle) == 1 or (spec.variant == "brm" and self._q_has_settled(spec)):
            return "converged"
        if self.cycle:
            return "cycle"
        return "iteration limit" if len(self.trials) >= spec.max_iterations else None

    def answer(self, spec: RosaSpec) -> RosaIteration:
        """The fixed point, or failing that the best simulated plan of the cycle or of all."""
        if self.tie_break or self.ending(spec) == "converged":
            return self.last
        return min(self.cycle or self.trials, key=lambda trial: trial.simulated.response_s)

    def _q_has_settled(self, spec: RosaSpec) -> bool:
        estimates = [trial.simulated.busy_fraction for trial in self.trials]
        *_, before, now = spec.initial_busy_fraction, *estimates
        return abs(now - before) < spec.tolerance
