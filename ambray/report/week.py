"""The charts of a week: crews against demand, coverage by hour, and each base's shifts."""

from collections.abc import Iterator

import numpy as np

from ambray.arrays import Floats
from ambray.model.outcome import Run
from ambray.model.plan import Plan
from ambray.model.roster import DAYS, Roster, day_and_time
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.model.week import HOUR_START_S
from ambray.model.wording import percent
from ambray.report.charts import Chart, chart
from ambray.report.style import BLUE, GREY, INK, ORANGE, RULE, SERIES, Trace, axis, escaped, layout
from ambray.report.values import columns, duration_text, share_text

LANE_PX, FRAME_PX = 13, 80
MOST_LANES = 160
HOUR_NAMES = [
    f"{day.title()} {start}" for day, start in zip(*day_and_time(HOUR_START_S), strict=True)
]


def week_charts(run: Run) -> list[Chart]:
    return [*crews(run), *hourly_coverage(run), *shifts(run)]


def crews(run: Run) -> Iterator[Chart]:
    plan, today = run.outcome.plan, Plan.existing(run.instance)
    found = columns(run.outcome.tables.get("hours"), "busy_crews", "calls")
    if found is None or plan is None or plan.roster is None:
        return
    on_duty, (busy, calls) = plan.roster.crews_by_hour().sum(axis=0), found
    traces = [
        _steps("Busy on calls", busy, ".1f", {"color": ORANGE, "width": 0}) | {"fill": "tozeroy"},
        _steps("On duty", on_duty, ".3~g", {"color": BLUE}),
    ]
    if today.fleet and today != plan:
        before = today.roster.crews_by_hour().sum(axis=0) if today.roster else today.fleet
        line = {"color": GREY, "dash": "dot", "width": 1.5}
        traces.append(_steps("Today", before * np.ones(WEEK_HOURS), ".3~g", line))
    axes = layout(xaxis=week_axis(), yaxis=axis("Crews", rangemode="tozero"))
    caption = (
        f"From {on_duty.min():.3g} to {on_duty.max():.3g} crews are on duty, "
        f"for {np.nanmin(calls):.3g} to {np.nanmax(calls):.3g} calls an hour."
    )
    yield chart("crews", "Crews and demand through the week", caption, traces, axes)


def hourly_coverage(run: Run) -> Iterator[Chart]:
    """For the first standard, in all regions together."""
    table, settings = run.outcome.tables.get("hours"), run.instance.settings
    names = [] if table is None else table.column_names
    names = [name for name in names if name.startswith(("share_", "mean_s_"))]
    found = columns(table, *names[:1])
    if not found or not settings.all_standards or np.isnan(found[0]).all():
        return
    if settings.standards:
        values, required, label = found[0], settings.standards[0].share, "Calls in time"
        worst, form, limit = np.nanargmin(values), ".1~%", percent(required)
        figure = share_text(values[worst])
    else:
        values, required, label = found[0] / 60, settings.mean_standards[0].minutes, "Minutes"
        worst, form, limit = np.nanargmax(values), ".1~f", f"{required:g} min"
        figure = duration_text(60 * values[worst])
    rule = {"color": INK, "width": 1.2, "dash": "dot"}
    traces = [
        _steps("Simulated", values, form, {"color": BLUE}),
        _steps(f"Required over the week: {limit}", np.full(WEEK_HOURS, required), form, rule),
    ]
    axes = layout(xaxis=week_axis(), yaxis=axis(label, tickformat=form))
    standard = str(settings.all_standards[0])
    caption = f"For {standard}. The worst hour is from {HOUR_NAMES[worst]}, with {figure}."
    yield chart("hours", "Coverage by hour of the week", caption, traces, axes)


def shifts(run: Run) -> Iterator[Chart]:
    """A bar for each crew's shift, and a row for each vehicle."""
    if run.outcome.plan is None or (roster := run.outcome.plan.roster) is None:
        return
    bars, first_lanes = _bars(roster)
    if not bars:
        return
    ids, lanes = run.instance.sites.ids, max(lane for _, lane, _, _ in bars) + 1
    days, starts = day_and_time(roster.start_s)
    kinds = [
        f"{roster.tiers[tier] if roster.tiers else ''} {length_s / HOUR_S:g} h".strip()
        for tier, length_s in zip(roster.tier, roster.length_s, strict=True)
    ]
    order = np.lexsort((roster.length_s, roster.tier))
    names = list(dict.fromkeys(kinds[row] for row in order))
    traces = []
    for at, name in enumerate(names):
        own = [bar for bar in bars if kinds[bar[0]] == name]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": escaped(name),
                "y": [lane for _, lane, _, _ in own],
                "base": [start for _, _, start, _ in own],
                "x": [end - start for _, _, start, end in own],
                "width": 0.78,
                "marker": {
                    "color": SERIES[at % len(SERIES)],
                    "line": {"color": "white", "width": 1.2},
                },
                "hoverinfo": "text",
                "hovertext": [
                    f"<b>Base {escaped(ids[roster.site[row]])}</b><br>"
                    f"{days[row].title()} {starts[row]}, {escaped(name)}"
                    for row, *_ in own
                ],
            }
        )
    rows: Trace = {
        "tickvals": list(first_lanes.values()),
        "ticktext": [escaped(ids[site]) for site in first_lanes],
        "tickfont": {"size": 9},
    }
    between = {"type": "line", "x0": 0, "x1": WEEK_HOURS, "line": {"color": GREY, "width": 0.5}}
    axes = layout(
        height=FRAME_PX + max(LANE_PX * lanes, min(24 * lanes, 200)),
        xaxis=week_axis(),
        yaxis=axis(range=[lanes - 0.5, -0.5], showgrid=False, **rows),
        shapes=[between | {"y0": lane - 0.5, "y1": lane - 0.5} for lane in first_lanes.values()],
        barmode="overlay",
        showlegend=len(names) <= 2 * len(SERIES),
    )
    caption = "Each bar is one crew's shift."
    if left_out := len(set(roster.site.tolist())) - len(first_lanes):
        caption += f" The other {left_out:,} bases are in roster.csv."
    yield chart("shifts", "Shifts by base", caption, traces, axes)


def _bars(roster: Roster) -> tuple[list[tuple[int, int, float, float]], dict[int, int]]:
    """Each bar's row of the roster, lane, and first and last hour; and each base's first lane."""
    bars: list[tuple[int, int, float, float]] = []
    first_lanes, lanes = dict[int, int](), 0
    for site in np.unique(roster.site).tolist():
        if lanes >= MOST_LANES:
            break
        spans = []
        for row in np.flatnonzero(roster.site == site).tolist():
            start, hours = roster.start_s[row] / HOUR_S, roster.length_s[row] / HOUR_S
            own = [(start, min(start + hours, WEEK_HOURS), row)]
            own += [(0.0, start + hours - WEEK_HOURS, row)] * int(start + hours > WEEK_HOURS)
            spans += own * int(roster.ambulances[row])
        free_from: list[float] = []
        for start, end, row in sorted(spans):
            lane = next((at for at, hour in enumerate(free_from) if hour <= start), len(free_from))
            free_from[lane : lane + 1] = [end]
            bars.append((row, lanes + lane, start, end))
        first_lanes[site], lanes = lanes, lanes + len(free_from)
    return bars, first_lanes


def _steps(name: str, values: Floats, form: str, line: Trace) -> Trace:
    """A line that holds each hour's value until the next hour starts."""
    return {
        "name": name,
        "x": np.arange(WEEK_HOURS + 1),
        "y": np.append(values, values[-1]),
        "text": [*HOUR_NAMES, HOUR_NAMES[-1]],
        "mode": "lines",
        "line": {"shape": "hv", **line},
        "hovertemplate": f"%{{text}}: %{{y:{form}}}",
    }


def week_axis() -> Trace:
    """Each day's name stands at its noon, and the grid at the midnights."""
    return axis(
        range=[0, WEEK_HOURS],
        tickvals=12 + 24 * np.arange(7),
        ticktext=[day.title() for day in DAYS],
        showgrid=False,
        minor={"tickvals": 24 * np.arange(8), "showgrid": True, "gridcolor": RULE},
    )
