"""Why calls are late: the causes in a sentence, in charts and on the map."""

from collections.abc import Iterator

import numpy as np

from ambray.arrays import Floats
from ambray.model.ids import locate
from ambray.model.instance import Instance
from ambray.model.late_causes import LateCause
from ambray.model.outcome import Outcome, Run
from ambray.model.settings import WEEK_HOURS
from ambray.model.wording import counted, listed
from ambray.report.charts import Chart, chart
from ambray.report.style import CAUSE_COLOURS, axis, layout
from ambray.report.values import columns
from ambray.report.week import HOUR_NAMES, week_axis

CAUSES = list(LateCause)
KEYS = [each.key for each in CAUSES]


def by_zone(instance: Instance, outcome: Outcome) -> Floats | None:
    """Zones by causes: the late calls. None if the run counted none."""
    found = columns(outcome.tables.get("late_causes"), "zone", "cause", "calls")
    if found is None:
        return None
    zone, cause = locate(found[0], instance.zones.ids), locate(found[1], KEYS)
    known, calls = (zone >= 0) & (cause >= 0), np.zeros((len(instance.zones), len(CAUSES)))
    np.add.at(calls, (zone[known], cause[known]), found[2][known])
    return calls if calls.any() else None


def advice(run: Run) -> str | None:
    """The main cause, where it is worst, and the lever that would help."""
    if (calls := by_zone(run.instance, run.outcome)) is None:
        return None
    totals = calls.sum(axis=0)
    # Causes that have one cure are weighed together.
    by_lever = [sum(totals[[one.lever == each.lever for one in CAUSES]]) for each in CAUSES]
    main = int(np.lexsort((totals, by_lever))[-1])
    worst = np.argsort(-calls[:, main], kind="stable")[:3]
    zones = [run.instance.zones.ids[zone] for zone in worst if calls[zone, main]]
    words = CAUSES[main].words
    return (
        f"For {totals[main] / totals.sum():.0%} of the late calls, {words[0].lower()}{words[1:]}, "
        f"most often in zone{'s' * (len(zones) > 1)} {listed(zones)}. "
        f"What would help is {CAUSES[main].lever}."
    )


def cause_charts(run: Run) -> list[Chart]:
    return [*_shares(run), *_through_the_week(run)]


def _shares(run: Run) -> Iterator[Chart]:
    if (calls := by_zone(run.instance, run.outcome)) is None:
        return
    shares = calls.sum(axis=0) / calls.sum()
    order = [at for at in np.argsort(-shares, kind="stable").tolist() if shares[at]]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shares[order],
        "width": 0.42,
        "marker": {"color": [CAUSE_COLOURS[at] for at in order]},
        "hoverinfo": "skip",
    }
    # Above its bar, a label has the whole width even on a phone.
    above = {"x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    labels = [
        above | {"y": row - 0.2, "text": f"{CAUSES[at].words}: <b>{shares[at]:.1%}</b>"}
        for row, at in enumerate(order)
    ]
    axes = layout(
        height=24 + 46 * len(order),
        xaxis=axis(visible=False, range=[0, 1]),
        yaxis=axis(visible=False, range=[len(order) - 0.6, -0.8]),
        annotations=labels,
    )
    late = counted(int(calls.sum()), "simulated call")
    caption = f"Of the {late} that were late for “{run.instance.settings.standards[0]}”."
    yield chart("causes", "Causes of late calls", caption, [bars], axes)


def _through_the_week(run: Run) -> Iterator[Chart]:
    found = columns(run.outcome.tables.get("late_causes_by_hour"), "hour", "cause", "calls")
    if found is None:
        return
    hour, cause, calls = found
    weeks = run.outcome.metrics.get("simulated_hours", WEEK_HOURS) / WEEK_HOURS
    traces = [
        {
            "type": "bar",
            "name": each.words,
            "x": hour[own] + 0.5,
            "y": calls[own] / weeks,
            "customdata": [HOUR_NAMES[at % WEEK_HOURS] for at in hour[own]],
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertemplate": "%{customdata}: %{y:.3~g}",
        }
        for each, colour in zip(CAUSES, CAUSE_COLOURS, strict=True)
        if (own := cause == each.key).any()
    ]
    axes = layout(
        height=340,
        xaxis=week_axis(),
        yaxis=axis("Late calls an hour"),
        barmode="stack",
        bargap=0,
        showlegend=True,
    )
    axes["legend"] |= {"traceorder": "normal"}
    worst = HOUR_NAMES[int(np.bincount(hour % WEEK_HOURS, calls).argmax())]
    caption = f"The hour from {worst} has the most."
    yield chart("causes_by_hour", "Late calls through the week", caption, traces, axes)
