"""How far a job's answer can be believed: what the model's backtest found, and where it applies."""

from dataclasses import replace

import numpy as np

from ambray.model.backtest import Backtest, verdict_in_words
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome

MOST_FAR_CALLS = 0.1  # in the log, one drive in a hundred was so long
MOST_SLOWER = 1.5  # than the log's mean response


def with_credibility(outcome: Outcome, instance: Instance) -> Outcome:
    """Every outcome gets the verdict as its last note. A warning goes in the headline."""
    backtest, warnings = instance.settings.backtest, []
    if backtest and backtest.verdict == "failed":
        warnings.append("The model failed its backtest, so the real service may do otherwise.")
    if backtest and (beyond := _beyond_the_log(outcome, instance, backtest)):
        warnings.append(f"This plan lies far outside what the log showed: {beyond}.")
    return replace(
        outcome,
        headline=" ".join([outcome.headline, *warnings]),
        notes=[*outcome.notes, verdict_in_words(backtest)],
    )


def _beyond_the_log(outcome: Outcome, instance: Instance, backtest: Backtest) -> str | None:
    if outcome.plan is None or not len(bases := outcome.plan.bases):
        return None
    if long_s := backtest.long_drive_s:
        is_far = instance.travel_s[bases].min(axis=0) > long_s
        if (share := np.average(is_far, weights=instance.calls_per_s)) > MOST_FAR_CALLS:
            return (
                f"{share:.0%} of calls are over {long_s / 60:.0f} min from any base, "
                "and only 1% of its drives were so long"
            )
    response_s, logged_s = outcome.metrics.get("simulated_response_s"), backtest.mean_response_s
    if response_s and logged_s and not 1 / MOST_SLOWER < response_s / logged_s < MOST_SLOWER:
        return f"its mean response is {response_s / 60:.1f} min, and the log's {logged_s / 60:.1f}"
    return None
