"""How the drive to the scene grows with distance: a fixed part and a pace, by priority."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.distributions import FEWEST_FOR_MEAN, FEWEST_FOR_SHAPE
from ambray.calibration.evidence import Evidence
from ambray.model.instance import Instance

REFERENCE_KMH = 30  # straight lines are timed at this speed until their own is fitted
PLAUSIBLE_SCALES = (0.25, 5.0)  # on the reference speed, or on supplied times
NO_WAY_S = 1e5
SAMPLE_CALLS = 30_000
ROBUST_FROM = 0.5  # a drive that is off by more than this in logarithms weighs less


class Line(NamedTuple):
    """A drive of `travel_s` typically takes `fixed_s` + `scale` × that."""

    fixed_s: float
    scale: float

    def at(self, travel_s: Floats) -> Floats:
        return np.maximum(self.fixed_s + self.scale * travel_s, 1)

    def times(self, factor: float) -> Self:
        return type(self)(self.fixed_s * factor, self.scale * factor)


@dataclass(frozen=True, eq=False)
class CallTravel:
    """Travel times from sites to a log's calls, before any calibration."""

    draft: Instance
    evidence: Evidence

    def __call__(self, site: Ints, call: Ints) -> Floats:
        """The two broadcast. Straight lines run to the call itself where the log places it."""
        sites, log = self.draft.sites.points, self.evidence.log
        if self.draft.given_travel_s is None and sites and log.points and log.zone is None:
            return sites[site].paired_m(log.points[call]) * (3.6 / REFERENCE_KMH)
        return np.minimum(self.draft.travel.site_zone_s[site, self.evidence.zone[call]], NO_WAY_S)


def fit_lines(travel_s: Floats, evidence: Evidence, least_share: float) -> list[Line] | None:
    """A line for each priority, from the calls whose `travel_s` is not NaN.

    None if the drives do not clearly grow with it, at a plausible pace, and so much that distance
    makes up `least_share` of the mean drive.
    """
    drive_s = evidence.drive_s
    usable = (travel_s < NO_WAY_S) & ~np.isnan(drive_s)
    if usable.sum() < FEWEST_FOR_MEAN or not np.ptp(travel_s[usable]):
        return None
    common = fit_line(travel_s[usable], drive_s[usable])
    # Rank correlation, with ties broken by the order of the calls.
    far, long = (np.argsort(each[usable], kind="stable").argsort() for each in (travel_s, drive_s))
    grows = np.corrcoef(far, long)[0, 1] * math.sqrt(usable.sum()) > 3
    moving_s = common.scale * travel_s[usable].mean()
    plausible = PLAUSIBLE_SCALES[0] * 0.8 <= common.scale <= PLAUSIBLE_SCALES[1]
    if not (grows and plausible and moving_s >= least_share * (common.fixed_s + moving_s)):
        return None
    return [
        fit_line(travel_s[own], drive_s[own]) if own.sum() >= 2 * FEWEST_FOR_SHAPE else common
        for own in (members & usable for members in evidence.members)
    ]


def fit_line(travel_s: Floats, drive_s: Floats) -> Line:
    """Least squares on logarithms, since a drive's noise grows with it, made robust."""
    from scipy.optimize import least_squares

    step = math.ceil(len(travel_s) / SAMPLE_CALLS)
    travel_s, drive_s = travel_s[::step], drive_s[::step]
    usual_s = float(np.median(drive_s))
    start = np.array([usual_s / 2, usual_s / 2 / max(float(np.median(travel_s)), 1)])
    found = least_squares(
        lambda line: np.log(drive_s / Line(*line).at(travel_s)),
        start,
        bounds=(0, np.inf),
        x_scale=start,
        loss="huber",
        f_scale=ROBUST_FROM,
    )
    return Line(*found.x.tolist())


def misfit(expected_s: Floats, drive_s: Floats) -> Floats:
    """The loss that `fit_line` minimises, for each drive."""
    off = np.abs(np.log(drive_s / expected_s))
    return np.where(off < ROBUST_FROM, off**2, ROBUST_FROM * (2 * off - ROBUST_FROM))
