"""The drive to the scene, calibrated inside the simulation.

The lines say how a drive grows with distance. How far ambulances drive depends on who is idle,
which only a simulation shows. So each priority's drives are then scaled, and their spread is
narrowed or widened, until today's fleet takes as long from dispatch to the scene as it did in the
log. Those two figures are all that is tuned.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.distances import PLAUSIBLE_SCALES, REFERENCE_KMH, Line
from ambray.calibration.distributions import (
    FEWEST_FOR_MEAN,
    StepFit,
    factors,
    fit_step,
    hourly_factors,
)
from ambray.calibration.evidence import Content, Evidence
from ambray.calibration.homes import Homes
from ambray.calibration.trial import Trial
from ambray.model.instance import Instance

# Where the log cannot show the effect of distance, starting and stopping cost about as much as
# a kilometre's drive. The calibration scales both parts alike.
ASSUMED_FIXED_M = 1000
ASSUMED_FIXED_S = 90  # beside supplied travel times
UNTIMED_FIXED_S = 60  # for a log without arrival times
MATCHED_LEVELS = np.linspace(0.03, 0.97, 48)
POWERS = (0.1, 1.5)
SAMPLE_CALLS = 40_000


@dataclass(frozen=True, eq=False)
class Drives:
    """Each priority's mean drive as a line over the draft's travel times, and its spread."""

    draft: Instance
    evidence: Evidence
    homes: Homes
    speed_kmh: float | None  # if the user gave one
    lines: list[Line]
    spread: StepFit | None = None

    @classmethod
    def first_guess(
        cls, draft: Instance, evidence: Evidence, homes: Homes, speed_kmh: float | None
    ) -> Self:
        straight = draft.given_travel_s is None
        line = Line(ASSUMED_FIXED_M * 3.6 / REFERENCE_KMH if straight else ASSUMED_FIXED_S, 1)
        if np.isnan(evidence.drive_s).all():
            scale = REFERENCE_KMH / speed_kmh if straight and speed_kmh else 1
            line = Line(UNTIMED_FIXED_S * straight, scale)
        return cls(draft, evidence, homes, speed_kmh, homes.lines or [line] * len(evidence.members))

    def content(self) -> Content:
        """The keys of [travel] and [response], and the [[spread]] tables."""
        fixed, scale = (
            replace(self._shapes, means=each) for each in np.array(self.lines, np.float64).T
        )
        travel = self.draft.settings.travel.model_dump(exclude_defaults=True)
        response = {"drive_fixed_s": round(fixed.mean, 1)}
        if self.draft.given_travel_s is None:
            travel["speed_kmh"] = self.speed_kmh or round(REFERENCE_KMH / scale.mean, 1)
        else:
            response["drive_scale"] = round(scale.mean, 3)
        tables = scale.tables() + [
            {"step": "drive_fixed", "priority": name, "factor": own}
            for name, own, pace in zip(fixed.names, factors(fixed), factors(scale), strict=False)
            if own != pace
        ]
        return {"travel": travel, "response": response, "spread": tables}

    def calibrated(self, instance: Instance, trial: Trial) -> Self:
        """`trial` is today's fleet on `instance`, which has these drives."""
        evidence, travel_s = self.evidence, trial.travel_s
        if self.draft.given_travel_s is None:
            travel_s = travel_s * (instance.settings.travel.speed_kmh or 0) / REFERENCE_KMH
        simulated_s = self._on_lines(travel_s, trial.priority)
        chance = evidence.drive_s / self._expected_s(travel_s, trial.hour)
        by_hour = hourly_factors(chance, evidence)
        if by_hour is not None:
            chance, simulated_s = chance / by_hour[evidence.hour], simulated_s * by_hour[trial.hour]
        groups = [(real, trial.priority == at) for at, real in enumerate(evidence.members)]
        groups = [
            (real, own)
            for real, own in groups
            if min((~np.isnan(chance[real])).sum(), own.sum()) >= FEWEST_FOR_MEAN
        ]
        tuned = np.full(len(chance), np.nan)
        for real, own in groups or [(np.ones(len(chance), np.bool_), trial.priority >= 0)]:
            tuned[real] = _matched(
                chance[real], evidence.approach_s[real], trial.turnout_s[own], simulated_s[own]
            )
        spread = fit_step("drive", tuned, evidence, hourly=False)
        assert spread is not None
        lines = [
            self._plausible(line.times(mean), float(travel_s.mean()))
            for line, mean in zip(self.lines, spread.means.tolist(), strict=True)
        ]
        return replace(self, lines=lines, spread=replace(spread, by_hour=by_hour))

    @property
    def _shapes(self) -> StepFit:
        names, shares = self.evidence.priorities, self.evidence.shares
        return self.spread or StepFit(
            "drive", names, shares, shares, [None] * len(shares), {}, None
        )

    def _on_lines(self, travel_s: Floats, priority: Ints) -> Floats:
        lines = np.array(self.lines, np.float64)
        fixed_s, scale = np.vstack([lines, self.evidence.shares @ lines])[priority].T
        return np.maximum(fixed_s + scale * travel_s, 1)

    def _expected_s(self, travel_s: Floats, hour: Ints) -> Floats:
        """Each logged call's drive by the lines: from its origin, or else as simulated then."""
        evidence = self.evidence
        if self.homes.lines is not None:
            return self._on_lines(self.homes.travel_s, evidence.priority)
        counts = np.bincount(hour, minlength=24)
        by_hour_s = (np.bincount(hour, travel_s, 24) + travel_s.mean()) / (counts + 1)
        return self._on_lines(by_hour_s[evidence.hour], evidence.priority)

    def _plausible(self, line: Line, usual_travel_s: float) -> Line:
        """The same mean drive, at a pace that an ambulance can have, or at the one given."""
        scale = float(np.clip(line.scale, *PLAUSIBLE_SCALES))
        if self.speed_kmh and self.draft.given_travel_s is None:
            scale = REFERENCE_KMH / self.speed_kmh
        return Line(max(line.fixed_s + (line.scale - scale) * usual_travel_s, 0), scale)


def _matched(chance: Floats, logged_s: Floats, turnout_s: Floats, drive_s: Floats) -> Floats:
    """A multiple of a power of `chance`: the one that gives simulated drives the logged times."""
    from scipy.optimize import least_squares

    step = math.ceil(len(drive_s) / SAMPLE_CALLS)
    turnout_s, drive_s = turnout_s[::step], drive_s[::step]
    middle = np.nanmedian(chance)
    ranks = np.random.default_rng(0).permutation(len(drive_s)) + 0.5
    ordered = np.sort(chance[~np.isnan(chance)]) / middle
    drawn = ordered[(ranks / len(ranks) * len(ordered)).astype(np.int64)]
    wanted_s = np.nanquantile(logged_s, MATCHED_LEVELS).clip(1)
    # Errors count by how many calls they move across a limit, which is most in the middle.
    weight = np.sqrt(MATCHED_LEVELS * (1 - MATCHED_LEVELS))

    def errors(guess: Floats) -> Floats:
        approach_s = turnout_s + drive_s * np.exp(guess[0]) * drawn ** guess[1]
        return weight * np.log(np.quantile(approach_s, MATCHED_LEVELS) / wanted_s)

    bounds = [-np.inf, POWERS[0]], [np.inf, POWERS[1]]
    found = least_squares(errors, [math.log(middle), 1], bounds=bounds, xtol=1e-3, max_nfev=15)
    return np.exp(found.x[0]) * (chance / middle) ** found.x[1]
