"""The master problem: a fractional plan, the multipliers, and the lower bound that they prove.

For any λ ≥ 0 and π ≥ 0, no plan costs less than

    Σ_r λ_r needed_r − Σ_c π_c + Σ_j min_k (cost of k ambulances at j − what they earn).

The multipliers climb along subgradients taken at a fractional plan, which itself moves towards
the sites that earn more than they cost. The bound is valid however far that has converged.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import isotonic_regression

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.spab.solver.network import NO_OPTION, CallNetwork, SiteCosts
from ambray.methods.spab.solver.subproblem import Earnings, Prices

# Steps are relative to the cost of a call or of an ambulance, so they suit any size and currency.
FIRST_STEP_SIZE, LAST_STEP_SIZE = 0.3, 0.002
SMOOTHING = 0.25  # the newest subgradient's share in a price's velocity
ROW_STEP = 0.35
CENTRE_STEP, PLAN_STEP = 0.1, 0.5


@dataclass(frozen=True, eq=False)
class MasterIterate:
    """One iterate of the subgradient method."""

    multiplier: Floats  # λ by row
    price: Floats  # π by call
    velocity: Floats  # of the price
    levels: Floats  # sites, k: how far the fractional plan has a k-th ambulance there
    centre: Floats  # a slower copy of that plan, which damps its oscillation
    bound: float  # the best so far

    @property
    def rounded(self) -> Ints:
        """A whole plan near the fractional one. It need not meet the rows."""
        opened = self.centre[:, 0]
        size = np.rint(self.centre.sum(axis=1) / np.maximum(opened, 1e-9)).astype(np.int64)
        return np.where(opened >= 0.4 * opened.max(), size, 0)


def step_size_at(progress: float) -> float:
    """The first ascent's steps, which shrink as `progress` goes from 0 to 1."""
    return float(FIRST_STEP_SIZE * (LAST_STEP_SIZE / FIRST_STEP_SIZE) ** progress)


class Border(NamedTuple):
    """What sites outside the model are paid for its calls. Their pay may fall, but never rise."""

    outside: Bools  # by option: whether such a site has it
    worth: Floats  # by option, when the pay was agreed
    price: Floats  # by call, likewise

    @classmethod
    def none(cls, network: CallNetwork) -> Self:
        options = len(network.rows)
        return cls(np.zeros(options, np.bool_), np.zeros(options), np.zeros(len(network.pattern)))


class MasterProblem:
    """Steps an iterate, given a way to solve every scenario's subproblem.

    A site has at least `least` ambulances. A row that needs no call keeps its multiplier.
    """

    def __init__(
        self,
        network: CallNetwork,
        costs: SiteCosts,
        border: Border | None = None,
        least: Ints | None = None,
    ) -> None:
        self._network, self._border = network, border or Border.none(network)
        levels = np.arange(max(1, costs.most.max()))
        self._allowed = levels < costs.most[:, None]
        self._forced = levels < (0 * costs.most if least is None else least)[:, None]
        self._level_cost = np.full(self._allowed.shape, costs.ambulance)
        self._level_cost[:, 0] += costs.base
        first, last = network.first_option[:-1], network.first_option[1:]
        self._best = np.where(first < last, first, len(network.rows) - 1)[network.pattern]
        in_reach = self._by_row(np.bincount(self._best, minlength=len(network.rows)))
        self._spare = np.maximum(in_reach - network.needed, 1)
        self._choice = np.append(np.diff(network.first_site), 0)[self._best].mean()

    def first(self) -> MasterIterate:
        """A rough guess: two ambulances for each call of a mean hour, spread over all sites."""
        network, (sites, most) = self._network, self._allowed.shape
        calls = len(network.pattern)
        fleet = 1 + 2 * calls / (len(network.first_call) - 1)
        has_level = self._allowed & (np.arange(most) < 2 + fleet // sites)
        levels = has_level * min(1.0, fleet / has_level.sum())
        call_cost = self._cost(levels) / calls
        multiplier = np.where(network.needed > 0, 3 * call_cost / network.rows.shape[1], 0.0)
        price = np.maximum(self._worth(multiplier)[self._best] - call_cost, 0)
        return MasterIterate(multiplier, price, np.zeros(calls), levels, levels, 0.0)

    def step(
        self, at: MasterIterate, step_size: float, solve: Callable[[Prices], Earnings]
    ) -> MasterIterate:
        """One iteration, whose bound is that of the multipliers with which it starts."""
        network, worth = self._network, self._worth(at.multiplier)
        found = solve(Prices(worth, at.price, at.levels))
        reduced = np.where(self._allowed, self._level_cost - found.earned, 0)
        optional = np.where(self._forced, 0, reduced).cumsum(axis=1).min(axis=1)
        loss = reduced[self._forced].sum() + np.minimum(optional, 0).sum()
        bound = float(at.multiplier @ network.needed - at.price.sum() + loss)

        call_cost = self._cost(at.centre) / len(at.price)
        price, velocity, anchor = at.price.copy(), at.velocity.copy(), np.empty_like(self._best)
        border = self._border
        _reprice(network, border, worth, found, step_size, call_cost, price, velocity, anchor)
        lacking = np.clip((network.needed - self._by_row(found.used)) / self._spare, -1, 1)
        multiplier = (
            at.multiplier + ROW_STEP * step_size * (call_cost + 0.6 * at.multiplier) * lacking
        )
        multiplier = np.where(network.needed > 0, np.maximum(multiplier, 0), at.multiplier)
        _follow(network, border, worth, self._worth(multiplier), anchor, price)

        # The plan and the prices depend on each other. The plan may move faster as the prices
        # slow down, and must move slower where many sites compete for each call.
        ambulance_cost = self._cost(at.centre) / max(1, at.centre.sum())
        push = reduced / (ambulance_cost * step_size**0.4 * max(1, self._choice / 5) ** 0.3)
        centre = self._project(at.centre - CENTRE_STEP * push)
        levels = self._project(centre - PLAN_STEP * push)
        return MasterIterate(multiplier, price, velocity, levels, centre, max(at.bound, bound))

    def resume(self, multiplier: Floats, price: Floats, levels: Floats) -> MasterIterate:
        """The nearest iterate that this problem allows, with nothing proven yet."""
        worth, price = self._worth(multiplier), price.copy()
        _follow(self._network, self._border, worth, worth, self._best, price)
        levels = self._project(levels[:, : self._allowed.shape[1]])
        return MasterIterate(multiplier, price, np.zeros_like(price), levels, levels, -np.inf)

    def _worth(self, multiplier: Floats) -> Floats:
        return multiplier[self._network.rows].sum(axis=1)

    def _cost(self, levels: Floats) -> float:
        return float(max(self._level_cost[:, 0].min(), (self._level_cost * levels).sum()))

    def _by_row(self, by_option: Floats | Ints) -> Floats:
        rows, count = self._network.rows, len(self._network.needed)
        weights = np.repeat(by_option, rows.shape[1])
        return np.asarray(np.bincount(rows.ravel() % count, weights, count), np.float64)

    def _project(self, levels: Floats) -> Floats:
        """The nearest plan in which no site has more of an ambulance than of the one before."""
        levels = np.where(self._allowed, levels, min(0, levels.min()))
        levels = np.where(self._forced, max(1, levels.max()), levels)
        # Offsets set the sites' ranges apart, so that one regression does for all of them.
        offset = (np.ptp(levels) + 1) * np.arange(len(levels))[:, None]
        fitted = isotonic_regression((levels - offset).ravel(), increasing=False).x
        return np.clip(fitted.reshape(levels.shape) + offset, 0, 1)


@step
def _least_price(
    network: CallNetwork, border: Border, worth: Floats, call: int
) -> tuple[float, int]:
    """The price below which a site outside would get more than was agreed, and its option."""
    least, binding, pattern = 0.0, NO_OPTION, network.pattern[call]
    for option in range(network.first_option[pattern], network.first_option[pattern + 1]):
        if border.outside[option]:
            price = worth[option] - max(0.0, border.worth[option] - border.price[call])
            if price > least:
                least, binding = price, option
    return least, binding


@kernel
def _follow(
    network: CallNetwork, border: Border, before: Floats, worth: Floats, anchor: Ints, price: Floats
) -> None:
    """Move each price with the worth to which it is tied."""
    for call in range(len(price)):
        moved = price[call] + (worth[anchor[call]] - before[anchor[call]])
        price[call] = max(moved, _least_price(network, border, worth, call)[0])


@kernel
def _reprice(
    network: CallNetwork,
    border: Border,
    worth: Floats,
    found: Earnings,
    step_size: float,
    call_cost: float,
    price: Floats,
    velocity: Floats,
    anchor: Ints,
) -> None:
    """Raise the price of a call that is served more than once, and lower it if less.

    Prices converge to the worths of options, where the bound is not smooth. So each price is
    tied to the nearest worth and moves with it, and `found.used` is made to allow for that.
    """
    for call in range(len(price)):
        pattern, excess = network.pattern[call], found.served[call] - 1
        first, last = network.first_option[pattern], network.first_option[pattern + 1]
        top = worth[first] if first < last else 0.0
        velocity[call] += SMOOTHING * (excess - velocity[call])
        stride = step_size * (call_cost + 0.2 * max(0.0, top - price[call]))
        least, nearest = _least_price(network, border, worth, call)
        price[call] = min(max(price[call] + stride * velocity[call], least), top)
        distance = price[call] - least
        for option in range(first, last):
            if abs(worth[option] - price[call]) < distance:
                nearest, distance = option, abs(worth[option] - price[call])
        anchor[call] = nearest
        found.used[nearest] -= excess
