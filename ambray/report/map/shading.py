"""What a zone's colour can stand for, and the classes into which its values fall."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.settings import DAY_S
from ambray.model.wording import percent
from ambray.report import late_causes
from ambray.report.style import CAUSE_COLOURS, COOL, HEAT, NO_DATA, round_step
from ambray.report.values import columns, duration_text, in_zone_order, share_text

WHOLE_DAY = ""  # in place of a period's start
SHARE_BREAKS = (0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)


@dataclass(frozen=True, eq=False)
class ZoneMeasure:
    """A figure for every zone, over the whole day and perhaps by period. NaN is no figure."""

    name: str
    label: str
    values: dict[str, Floats]
    text: Callable[[float], str]
    breaks: tuple[float, ...]  # ascending; a value on a break belongs to the class above
    classes: tuple[tuple[str, str], ...]  # the label and the colour of each
    blank: str = "No calls"

    def during(self, period: str) -> Floats:
        return self.values.get(period, self.values[WHOLE_DAY])

    def members(self, period: str) -> Iterator[tuple[str, str, Ints]]:
        """Each class's label, colour and zones; then those of the zones with no figure."""
        values = self.during(period)
        known = np.isfinite(values)
        rank = np.searchsorted(self.breaks, values, side="right")
        for at, (label, colour) in enumerate(self.classes):
            yield label, colour, np.flatnonzero(known & (rank == at))
        if not known.all():
            yield self.blank, NO_DATA, np.flatnonzero(~known)


def measures(instance: Instance, outcome: Outcome | None) -> list[ZoneMeasure]:
    """All that can be shown, the most useful first."""
    found = []
    if outcome is not None:
        found = [*_simulated(instance, outcome)] or [*_nearest_base(instance, outcome)]
        found += _main_cause(instance, outcome)
    return [*found, _demand(instance)]


def on_one_scale(runs: list[list[ZoneMeasure]]) -> list[list[ZoneMeasure]]:
    """Give measures of the same label the classes of the widest, so that maps can be compared."""
    by_width = sorted((each for run in runs for each in run), key=lambda each: each.breaks[-1:])
    # A cause has the same colour on every map already.
    widest = {each.label: each for each in by_width if each.name != "causes"}
    return [
        [
            replace(each, breaks=scale.breaks, classes=scale.classes)
            for each in run
            for scale in [widest.get(each.label, each)]
        ]
        for run in runs
    ]


def _simulated(instance: Instance, outcome: Outcome) -> Iterator[ZoneMeasure]:
    zones = outcome.tables.get("zones", pa.table({}))
    if values := _by_period(instance, outcome, "reliability"):
        required = outcome.metrics.get("alpha", 0.9)
        yield _share("reliability", "Reliability", values, required)
    if values := _by_period(instance, outcome, "response_s"):
        yield _time(instance, "response", "Mean response", values)
    names = [name for name in zones.column_names if name.startswith("share_")]
    for standard, name in zip(instance.settings.standards, names, strict=False):
        if values := _by_period(instance, outcome, name):
            calls = f"Priority {standard.priority}" if standard.priority else "Calls"
            goal = "in hospital" if standard.until == "hospital" else "reached"
            label = f"{calls} {goal} within {standard.minutes:g} min{standard.clock_text}"
            yield _share(name, label, values, standard.share)


def _nearest_base(instance: Instance, outcome: Outcome) -> Iterator[ZoneMeasure]:
    """Shown in place of simulated responses, for a plan that was never simulated."""
    if outcome.plan is not None and len(outcome.plan.bases):
        values = {WHOLE_DAY: instance.response_s[outcome.plan.bases].min(axis=0)}
        measure = _time(instance, "nearest", "Time from the nearest base", values)
        yield replace(measure, blank="Out of reach")


def _main_cause(instance: Instance, outcome: Outcome) -> Iterator[ZoneMeasure]:
    if (calls := late_causes.by_zone(instance, outcome)) is not None:
        main = calls.argmax(axis=1)
        shown = np.unique(main[calls.any(axis=1)]).tolist()
        yield ZoneMeasure(
            "causes",
            "Main cause of late calls",
            {WHOLE_DAY: np.where(calls.any(axis=1), main, np.nan)},
            lambda at: late_causes.CAUSES[int(at)].words,
            tuple(shown[1:]),
            tuple((late_causes.CAUSES[at].words, CAUSE_COLOURS[at]) for at in shown),
            "No late calls",
        )


def _demand(instance: Instance) -> ZoneMeasure:
    daily = instance.calls_per_s * DAY_S
    # Demand is skewed, so each class holds about as many zones as the next.
    quantiles = np.quantile(daily[daily > 0], np.linspace(0, 1, len(HEAT) + 1)[1:-1])
    breaks = sorted({float(f"{each:.2g}") for each in quantiles})
    labels = _ranges([f"{each:,g}" for each in breaks], "")
    return ZoneMeasure(
        "demand",
        "Calls a day",
        {WHOLE_DAY: np.where(daily > 0, daily, np.nan)},
        "{:,.3g}".format,
        tuple(breaks),
        _coloured(labels, HEAT),
    )


def _time(instance: Instance, name: str, label: str, values: dict[str, Floats]) -> ZoneMeasure:
    """The classes span the times of most calls, so that a few far zones do not flatten the rest."""
    seconds = np.concatenate(list(values.values()))
    known = np.isfinite(seconds)
    calls, low, high = np.tile(instance.calls_per_s, len(values))[known], 0.0, 0.0
    if calls.any():
        shares = [0.02, 0.99]
        low, high = np.quantile(seconds[known], shares, weights=calls, method="inverted_cdf") / 60
    spread = max(high - low, 1) / (len(HEAT) - 1)
    step = math.ceil(spread - 0.2) if 0.6 < spread < 10 else round_step(2 * spread)
    minutes = step * (low // step + np.arange(1, len(HEAT)))
    labels = _ranges([f"{each:g}" for each in minutes], " min")
    return ZoneMeasure(
        name, label, values, duration_text, tuple(60 * minutes), _coloured(labels, HEAT)
    )


def _share(name: str, label: str, values: dict[str, Floats], required: float) -> ZoneMeasure:
    """Cool classes for the zones that reach the required share, and hot ones below it."""
    below = [each for each in SHARE_BREAKS if each < required - 0.005][-3:]
    above = [each for each in SHARE_BREAKS if each > (1 + required) / 2 - 0.001][:1]
    breaks = (*below, required, *above)
    labels = _ranges([percent(each).rstrip("%") for each in breaks], "%")
    colours = reversed((*COOL, *HEAT[2 : len(below) + 3]))
    return ZoneMeasure(name, label, values, share_text, breaks, _coloured(labels, colours))


def _ranges(breaks: list[str], unit: str) -> list[str]:
    between = [f"{low} to {high}{unit}" for low, high in pairwise(breaks)]
    return [f"Under {breaks[0]}{unit}", *between, f"{breaks[-1]}{unit} or more"]


def _coloured(labels: list[str], colours: Iterable[str]) -> tuple[tuple[str, str], ...]:
    return tuple(zip(labels, colours, strict=False))


def _by_period(instance: Instance, outcome: Outcome, column: str) -> dict[str, Floats]:
    """A column of the tables by zone, in the instance's order of zones. Empty if there is none."""
    tables = {WHOLE_DAY: outcome.tables.get("zones")}
    if columns(tables[WHOLE_DAY], "zone", column) is None:
        return {}
    by_period = outcome.tables.get("zone_periods")
    if by_period is not None and columns(by_period, "period", "zone", column):
        for period in instance.settings.periods:
            tables[period.start] = by_period.filter(pc.field("period") == period.start)
    return {
        period: np.asarray(in_zone_order(table, instance)[column], float)
        for period, table in tables.items()
    }
