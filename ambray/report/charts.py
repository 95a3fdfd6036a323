"""The charts of a run. Each yields nothing where the run lacks its data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ambray.io.result_file import plain
from ambray.model.outcome import Run
from ambray.report.bases import Bases
from ambray.report.style import (
    BLUE,
    INK,
    VERMILION,
    Figure,
    Trace,
    axis,
    escaped,
    layout,
)
from ambray.report.values import columns, gap

MOST_NAMED_BASES = 40
MOST_MARKED_ITERATIONS = 40
LABEL_PX = 14


@dataclass(frozen=True, eq=False)
class Chart:
    kind: str  # as `Result.plot` names it
    title: str
    caption: str
    figure: Figure


def histogram(run: Run) -> Iterator[Chart]:
    found = columns(run.outcome.tables.get("response_times"), "from_s", "to_s", "calls")
    if found is None:
        return
    start, end, calls = found[0] / 60, found[1] / 60, found[2]
    width = end[0] - start[0]  # the last bin holds the whole tail, and is drawn like the others
    shares = calls / calls.sum()
    bars = {
        "type": "bar",
        "x": start + width / 2,
        "y": shares,
        "width": 0.92 * width,
        "marker": {"color": BLUE},
        "hoverinfo": "text",
        "hovertext": [
            f"{a:.3g} to {b:.3g} min: {share:.1%} of calls<br>Within {b:.3g} min: {within:.1%}"
            for a, b, share, within in zip(start, end, shares, np.cumsum(shares), strict=True)
        ],
    }
    axes = layout(
        xaxis=axis("Response time (minutes)", rangemode="tozero", showgrid=False),
        yaxis=axis("Share of served calls", tickformat=".0%"),
        **standard_lines(run),
    )
    caption = f"Of {int(calls.sum()):,} simulated calls that an ambulance answered."
    if end[-1] - start[-1] > 1.5 * width:
        caption += " The last bar holds all the slower ones."
    yield chart("response", "Response times", caption, [bars], axes)


def workload(bases: Bases) -> Iterator[Chart]:
    busy, counts = bases.workload(), bases.plan.by_site
    sites = np.flatnonzero(np.isfinite(busy))
    if not len(sites):
        return
    sites = sites[np.argsort(-busy[sites], kind="stable")]
    names = [escaped(bases.instance.sites.ids[site]) for site in sites]
    bars = {
        "type": "bar",
        "y": busy[sites],
        "marker": {"color": BLUE, "line": {"width": 0}},
        "hoverinfo": "text",
        "hovertext": [
            f"<b>Base {name}</b><br>Ambulances: {counts[site]}<br>Time busy: {busy[site]:.0%}"
            for name, site in zip(names, sites, strict=True)
        ],
    }
    ticks: Trace = {"showticklabels": False}
    if len(sites) <= MOST_NAMED_BASES:
        ticks = {"tickvals": np.arange(len(sites)), "ticktext": names, "tickfont": {"size": 10}}
        ticks["autotickangles"] = [0, 90]  # slanted names of unequal length run into each other
    axes = layout(
        xaxis=axis(
            "Bases, busiest first", showgrid=False, range=[-0.6, max(len(sites), 5) - 0.4], **ticks
        ),
        yaxis=axis("Time busy", tickformat=".0%", range=[0, 1.02]),
        bargap=0.15 if len(sites) < 100 else 0,
    )
    caption = f"The busiest base's ambulances spend {busy[sites[0]]:.0%} of their time on calls."
    yield chart("workload", "Workload by base", caption, [bars], axes)


def convergence(run: Run) -> Iterator[Chart]:
    count = run.iterations.num_rows
    steps = (columns(run.iterations, "iteration") or [np.arange(1, count + 1)])[0]
    lines = []
    for name, label, colour, dash in (
        ("objective", "Objective", BLUE, "solid"),
        ("bound", "Proven bound", VERMILION, "dash"),
    ):
        found = columns(run.iterations, name)
        if found and np.isfinite(values := found[0].astype(float)).any():
            lines.append(
                {
                    "name": label,
                    "x": steps,
                    "y": values,
                    "mode": "lines+markers" if count <= MOST_MARKED_ITERATIONS else "lines",
                    "line": {"color": colour, "dash": dash},
                    "hovertemplate": "%{y:,.6~g}",
                }
            )
    if count < 2 or not lines:
        return
    name, span = run.outcome.objective_name, _span([line["y"] for line in lines])
    axes = layout(
        xaxis=axis("Iteration", showgrid=False, dtick=1 if count < 12 else None),
        yaxis=axis(escaped(name[:1].upper() + name[1:]), **span),
        hovermode="x unified",
    )
    caption = "The objective after each iteration of the job's loop."
    if (share := gap(run)) is not None:
        caption = f"The search ended with a gap of {share:.2%} to its proven bound."
    yield chart("convergence", "Convergence", caption, lines, axes)


def _span(lines: list[Any]) -> Trace:
    """A range that leaves out the first bounds, if they are so weak as to hide the last gap."""
    objective, *bounds = (each[np.isfinite(each)] for each in lines)
    if not bounds:
        return {}
    shown = np.append(objective, bounds[0][-1])
    room = np.ptp(shown) / 4
    hides = room > 0 and np.ptp(np.append(shown, bounds[0])) > 8 * room
    return {"range": [shown.min() - room, shown.max() + room]} if hides else {}


def standard_lines(run: Run) -> Trace:
    """A vertical line at each standard's time, for a chart of response times."""
    standards = run.instance.settings.standards
    minutes = sorted(
        {each.minutes for each in standards if each.until == "scene" and each.times_the_response}
    )
    return vertical_lines({each: f"{each:g} min" for each in minutes})


def vertical_lines(labels: Mapping[float, str]) -> Trace:
    """The part of a layout that marks places on the x axis with labelled lines."""
    line = {"color": INK, "width": 1.2, "dash": "dot"}
    span = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": line}
    above = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    return {
        "shapes": [span | {"x0": x, "x1": x} for x in labels],
        # On up to three levels, so that the labels of lines that lie close do not overlap.
        "annotations": [
            above | {"x": x, "text": text, "yshift": LABEL_PX * (at % 3)}
            for at, (x, text) in enumerate(labels.items())
        ],
        "margin": {"l": 8, "r": 24, "t": 10 + LABEL_PX * min(3, len(labels) or 1), "b": 8},
    }


def chart(kind: str, title: str, caption: str, traces: list[Trace], axes: Trace) -> Chart:
    return Chart(kind, title, caption, plain({"data": traces, "layout": axes}))
