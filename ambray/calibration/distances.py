"""How the drive to the scene grows with distance: a fixed part and a pace, by priority."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.distributions import FEWEST_FOR_MEAN, FEWEST_FOR_SHAPE
from ambray.calibration.evidence import Evidence
from ambray.model.instance import Instance

REFERENCE_KMH = 30  # straight lines are timed at this speed until their own is fitted
PLAUSIBLE_SCALES = (0.25, 5.0)  # on the reference speed, or on supplied times
NO_WAY_S = 1e5
SAMPLE_CALLS = 30_000
CLEAR = 3  # standard errors
TILTS = np.linspace(0, 1, 6)
ROBUST_FROM = 0.5  # a drive that is off by more than this in logarithms weighs less


class Line(NamedTuple):
    """A drive of `travel_s` typically takes `fixed_s` + `scale` × that."""

    fixed_s: float
    scale: float

    def at(self, travel_s: Floats) -> Floats:
        return np.maximum(self.fixed_s + self.scale * travel_s, 1)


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
    grows = _association(travel_s[usable], drive_s[usable]) > CLEAR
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


def part_factors(chance: Floats, tilt: float) -> Floats:
    """Two rows: the factors on a drive's fixed part, and on the part that grows with distance.

    `chance` is 0 for a typical drive. With a `tilt` of 0 it stretches both parts alike. With -1 it
    falls on the fixed part alone, as a delay that is the same near and far; with 1, on the other.
    """
    return np.exp(np.outer([1 - tilt, 1 + tilt], chance))


def chance_of(typical_s: Floats, drive_s: Floats, tilt: float) -> Floats:
    """The chance by which `part_factors` turns the two typical parts of each drive into it."""
    alike = np.log(drive_s / typical_s.sum(axis=0))
    if not tilt:
        return alike
    chance, step = 0 * alike, 2.0
    while step > 1e-3:
        too_short = (typical_s * part_factors(chance, tilt)).sum(axis=0) < drive_s
        chance, step = chance + np.where(too_short, step, -step), step / 2
    return chance


def fit_tilt(typical_s: Floats, drive_s: Floats) -> float:
    """The tilt at which near and far drives are equally given to chance; 0 unless that is clear."""
    known = np.flatnonzero(~np.isnan(typical_s.sum(axis=0) + drive_s))
    known = known[:: math.ceil(len(known) / SAMPLE_CALLS)]
    typical_s, drive_s = typical_s[:, known], drive_s[known]

    def excess(tilt: float) -> float:
        chance = chance_of(typical_s, drive_s, tilt)
        return _association(typical_s[1] / typical_s.sum(axis=0), abs(chance - np.median(chance)))

    if len(known) < FEWEST_FOR_SHAPE or abs(first := excess(0)) < CLEAR:
        return 0.0
    tilts = np.sign(first) * TILTS
    passed = np.maximum.accumulate([-np.sign(first) * excess(tilt) for tilt in tilts])
    return float(np.interp(0, passed, tilts))


def _association(first: Floats, second: Floats) -> float:
    """Their rank correlation, in standard errors. Ties are broken by the order of the calls."""
    one, other = (np.argsort(each, kind="stable").argsort() for each in (first, second))
    return float(np.corrcoef(one, other)[0, 1]) * math.sqrt(len(first))
