"""Draws the time of each step of a call from the instance's [[spread]] tables."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S
from ambray.model.spreads import Spread, Step

Numbers = NDArray[Any]


class ResponseParts(NamedTuple):
    """For each call. Its drive takes `drive_offset_s` + `drive_factor` × the travel time."""

    handling_s: Floats
    turnout_s: Floats
    drive_offset_s: Floats
    drive_factor: Floats


def draw_response_parts(
    stream: np.random.Generator,
    instance: Instance,
    priority: Numbers,
    time_s: Floats,
    drive_chance: Numbers | float = 1.0,
) -> ResponseParts:
    """`drive_chance` holds the factors from `cv` under [travel], for drives that have no spread."""
    means = instance.settings.response

    def factors(step: Step, rank: Floats, chance: Numbers | float = 1.0) -> Floats:
        return step_factors(instance, step, priority, time_s, rank, chance)

    handling, turnout, drive = stream.random((3, len(time_s)))
    # The two parts of a drive share a rank: a drive is slow or quick as a whole.
    return ResponseParts(
        means.handling_s * factors("handling", handling),
        means.turnout_s * factors("turnout", turnout),
        means.drive_fixed_s * factors("drive_fixed", drive, drive_chance),
        means.drive_scale * factors("drive", drive, drive_chance),
    )


def step_factors(
    instance: Instance,
    step: Step,
    priority: Numbers,
    time_s: Floats | None,
    rank: Floats,
    chance: Numbers | float = 1.0,
) -> Floats:
    """Each call's factor on the mean of a step. `rank` is uniform from 0 to 1.

    Where no [[spread]] gives the step a distribution, `chance` stands in for it. Without
    `time_s`, every call has the average hour.
    """
    factors = np.array(np.broadcast_to(chance, rank.shape), np.float64)
    for at, each in enumerate(instance.priorities):
        spread = instance.spreads[step, each.name]
        own = np.flatnonzero(np.broadcast_to(priority == at, rank.shape))
        if spread.has_shape:
            factors[own] = multiples_at(spread, rank[own])
        if spread.factor is not None:
            factors[own] *= spread.factor
        if spread.by_hour and time_s is not None:
            by_hour, hour = np.array(spread.by_hour), time_s[own].astype(int) // int(HOUR_S) % 24
            factors[own] *= (by_hour / (by_hour @ instance.week.shares_by_hour))[hour]
    return factors


def multiples_at(spread: Spread, rank: Floats) -> Floats:
    """The quantile function of a spread's distribution, which has a mean of 1."""
    if spread.percentiles and spread.multiples:
        levels = np.array(spread.percentiles) / 100
        return np.interp(rank, levels, spread.multiples) / np.trapezoid(spread.multiples, levels)
    from scipy.special import ndtri  # which is slow to load

    variance = math.log1p((spread.cv or 0) ** 2)
    return np.exp(ndtri(rank.clip(1e-12, 1 - 1e-12)) * math.sqrt(variance) - variance / 2)
