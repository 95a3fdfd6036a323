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

from ambray.arrays import Bools, Floats, Ints
from ambray.calibration.distances import (
    PLAUSIBLE_SCALES,
    REFERENCE_KMH,
    Line,
    chance_of,
    fit_tilt,
    part_factors,
)
from ambray.calibration.distributions import (
    FEWEST_FOR_MEAN,
    StepFit,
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
STRETCHES = (0.1, 1.5)
SAMPLE_CALLS = 40_000


@dataclass(frozen=True, eq=False)
class Drives:
    """Each priority's drive as a line over the draft's travel times, and how it varies."""

    draft: Instance
    evidence: Evidence
    homes: Homes
    speed_kmh: float | None  # if the user gave one
    lines: Floats  # priorities by the two parts of a `Line`
    tilt: float = 0.0  # see `part_factors`
    parts: tuple[StepFit, StepFit] | None = None  # the calibrated factors on the lines' parts

    @classmethod
    def first_guess(
        cls, draft: Instance, evidence: Evidence, homes: Homes, speed_kmh: float | None
    ) -> Self:
        straight = draft.given_travel_s is None
        line = Line(ASSUMED_FIXED_M * 3.6 / REFERENCE_KMH if straight else ASSUMED_FIXED_S, 1)
        if np.isnan(evidence.drive_s).all():
            scale = REFERENCE_KMH / speed_kmh if straight and speed_kmh else 1
            line = Line(UNTIMED_FIXED_S * straight, scale)
        lines = np.array(homes.lines or [line] * len(evidence.members), np.float64)
        drives = cls(draft, evidence, homes, speed_kmh, lines)
        if homes.lines is None:
            return drives
        typical_s = drives._typical_s(homes.travel_s, evidence.priority)
        return replace(drives, tilt=fit_tilt(typical_s, evidence.drive_s))

    def content(self) -> Content:
        """The keys of [travel] and [response], and the [[spread]] tables."""
        names, shares = self.evidence.priorities, self.evidence.shares
        steady = StepFit("drive", names, shares, np.ones(len(shares)), [{}] * len(shares), {}, None)
        fixed, moving = (
            replace(part, means=part.means * each)
            for part, each in zip(self.parts or (steady, steady), self.lines.T, strict=True)
        )
        travel = self.draft.settings.travel.model_dump(exclude_defaults=True)
        response = {"drive_fixed_s": round(fixed.mean, 1)}
        if self.draft.given_travel_s is None:
            travel["speed_kmh"] = self.speed_kmh or round(REFERENCE_KMH / moving.mean, 1)
        else:
            response["drive_scale"] = round(moving.mean, 3)
        tables = moving.tables()
        # The fixed part takes all that its own table does not say from the drive's.
        for at, (factor, pace) in enumerate(zip(fixed.factors, moving.factors, strict=True)):
            own = {"factor": factor} if factor != pace else {}
            own |= (fixed.shapes[at] or fixed.common_shape) if self.tilt else {}
            whose = {"priority": names[at]} if names else {}
            tables += [{"step": "drive_fixed"} | whose | own] if own else []
        return {"travel": travel, "response": response, "spread": tables}

    def calibrated(self, instance: Instance, trial: Trial) -> Self:
        """`trial` is today's fleet on `instance`, which has these drives."""
        evidence, travel_s = self.evidence, trial.travel_s
        if self.draft.given_travel_s is None:
            travel_s = travel_s * (instance.settings.travel.speed_kmh or 0) / REFERENCE_KMH
        logged_s = self._typical_s(self._logged_travel_s(travel_s, trial.hour), evidence.priority)
        simulated_s = self._typical_s(travel_s, trial.priority)
        by_hour = hourly_factors(evidence.drive_s / logged_s.sum(axis=0), evidence)
        if by_hour is not None:
            logged_s *= by_hour[evidence.hour]
            simulated_s *= by_hour[trial.hour]
        chance = chance_of(logged_s, evidence.drive_s, self.tilt)
        factors = np.full(logged_s.shape, np.nan)
        for real, own in self._groups(chance, trial):
            simulated = trial.turnout_s[own], simulated_s[:, own]
            factors[:, real] = _matched(
                chance[real], self.tilt, evidence.approach_s[real], *simulated
            )
        fixed, moving = (fit_step("drive", each, evidence, hourly=False) for each in factors)
        assert fixed is not None and moving is not None
        means = np.column_stack([fixed.means, moving.means])
        lines = self._plausible(self.lines * means, float(travel_s.mean())) / means
        return replace(self, lines=lines, parts=(fixed, replace(moving, by_hour=by_hour)))

    def _typical_s(self, travel_s: Floats, priority: Ints) -> Floats:
        """Two rows: the fixed part of each drive, and the part that grows with distance."""
        fixed_s, scale = np.vstack([self.lines, self.evidence.shares @ self.lines])[priority].T
        return np.array([fixed_s, np.maximum(scale * travel_s, 1)])

    def _logged_travel_s(self, simulated_s: Floats, hour: Ints) -> Floats:
        """For each logged call: from its origin, or else the simulated mean of its hour."""
        if self.homes.lines is not None:
            return self.homes.travel_s
        total_s = np.bincount(hour, simulated_s, 24) + simulated_s.mean()
        return (total_s / (np.bincount(hour, minlength=24) + 1))[self.evidence.hour]

    def _groups(self, chance: Floats, trial: Trial) -> list[tuple[Bools, Bools]]:
        """The logged and simulated calls of each priority that has enough; or else all calls."""
        groups = [
            (real, own)
            for at, real in enumerate(self.evidence.members)
            if min((~np.isnan(chance[real])).sum(), (own := trial.priority == at).sum())
            >= FEWEST_FOR_MEAN
        ]
        return groups or [(np.ones(len(chance), np.bool_), trial.priority >= 0)]

    def _plausible(self, lines: Floats, usual_travel_s: float) -> Floats:
        """The same mean drives, at a pace that an ambulance can have, or at the one given."""
        fixed_s, scale = lines.T
        allowed = scale.clip(*PLAUSIBLE_SCALES)
        if self.speed_kmh and self.draft.given_travel_s is None:
            allowed[:] = REFERENCE_KMH / self.speed_kmh
        return np.column_stack([(fixed_s + (scale - allowed) * usual_travel_s).clip(0), allowed])


def _matched(
    chance: Floats, tilt: float, logged_s: Floats, turnout_s: Floats, typical_s: Floats
) -> Floats:
    """The factors on the two parts of each logged drive, once they are calibrated.

    They are scaled and stretched until simulated calls, with these turnouts and typical drives,
    take the times of `logged_s` from dispatch to the scene.
    """
    from scipy.optimize import least_squares

    step = math.ceil(len(turnout_s) / SAMPLE_CALLS)
    turnout_s, typical_s = turnout_s[::step], typical_s[:, ::step]
    middle = float(np.nanmedian(chance))
    ordered = np.sort(chance[~np.isnan(chance)])
    ranks = (np.random.default_rng(0).permutation(len(turnout_s)) + 0.5) / len(turnout_s)
    drawn = ordered[(ranks * len(ordered)).astype(np.int64)]
    wanted_s = np.nanquantile(logged_s, MATCHED_LEVELS).clip(1)
    # Errors count by how many calls they move across a limit, which is most in the middle.
    weight = np.sqrt(MATCHED_LEVELS * (1 - MATCHED_LEVELS))

    def factors(values: Floats, guess: Floats) -> Floats:
        return np.exp(guess[0]) * part_factors(middle + guess[1] * (values - middle), tilt)

    def errors(guess: Floats) -> Floats:
        approach_s = turnout_s + (typical_s * factors(drawn, guess)).sum(axis=0)
        return weight * np.log(np.quantile(approach_s, MATCHED_LEVELS) / wanted_s)

    bounds = [-np.inf, STRETCHES[0]], [np.inf, STRETCHES[1]]
    return factors(chance, least_squares(errors, [0, 1], bounds=bounds, xtol=1e-3, max_nfev=15).x)
