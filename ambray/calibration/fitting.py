"""An instance from a call log: fitted on its first half and tested, then fitted on all of it."""

from dataclasses import dataclass

import numpy as np

from ambray.calibration.backtest import Comparison, compare, split_point, verdict_of
from ambray.calibration.evidence import Evidence
from ambray.calibration.request import FitRequest, read_request
from ambray.calibration.stages import FittedModel, fit_model
from ambray.calibration.trial import Trial
from ambray.io.calls.log import CallLog, mean
from ambray.io.plausibility import with_warnings
from ambray.model.backtest import Backtest
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S

LONG_DRIVE = 0.99


@dataclass(frozen=True, eq=False)
class FitResult:
    """An instance, and the evidence that it came from."""

    instance: Instance  # that of `model`, with its backtest
    request: FitRequest
    draft: Instance  # the places as they were given
    evidence: Evidence
    model: FittedModel
    trial: Trial
    comparison: Comparison | None  # None if the log allows no backtest

    @property
    def log(self) -> CallLog:
        return self.evidence.log

    @property
    def hours(self) -> float:
        return float(self.model.demand.hours.sum())

    @property
    def ambulances_busy(self) -> float:
        """The log's average, or NaN if it does not say when ambulances were free again."""
        return len(self.log) * self.log.busy_per_call_s / (HOUR_S * self.hours)


def fit_instance(request: FitRequest) -> FitResult:
    draft, evidence = read_request(request)
    comparison, split = None, split_point(evidence)
    if isinstance(split, str):
        backtest = Backtest(verdict="untested", reason=split)
    else:
        earlier, later = evidence.part(0, split), evidence.part(split, len(evidence))
        comparison = compare(fit_model(draft, earlier, request), earlier, later)
        backtest = verdict_of(comparison)
    model = fit_model(draft, evidence, request)
    trial = model.trial("summary")
    backtest = backtest.model_copy(update=_range_seen(model, trial))
    instance = model.instance.with_settings(backtest=backtest)
    return FitResult(with_warnings(instance), request, draft, evidence, model, trial, comparison)


def _range_seen(model: FittedModel, trial: Trial) -> dict[str, object]:
    """The keys of [backtest] by which a later plan is found to lie far outside the log."""
    if np.isnan(response_s := mean(model.evidence.response_s)):
        return {"distance": "assumed"}
    means = model.instance.settings.response
    long_s = means.drive_fixed_s + means.drive_scale * np.quantile(trial.travel_s, LONG_DRIVE)
    return {
        "distance": "assumed" if model.homes.lines is None else "measured",
        "long_drive_s": float(round(long_s)),
        "mean_response_s": float(round(response_s)),
    }
