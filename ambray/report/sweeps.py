"""The charts of runs that try several values: fleet sizes, limits on moves, or a client's grid."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ambray.model.outcome import Run
from ambray.model.wording import percent
from ambray.report.charts import Chart, chart
from ambray.report.style import BLUE, GREY, INK, SERIES, SYMBOLS, Trace, axis, escaped, layout
from ambray.report.values import columns

MOST_TICKS = 12
# By table: its column of values, the name of that axis, and the chart's title.
COVER_SWEEPS = {
    "sweep": ("max_moves", "Moves allowed from today's plan", "Moves against coverage"),
    "busy_fractions": (
        "assumed_busy_fraction",
        "Busy fraction assumed",
        "Assumption against coverage",
    ),
}


def sweep_charts(run: Run) -> list[Chart]:
    return [*fleet_curve(run), *cover_sweeps(run)]


def fleet_curve(run: Run) -> Iterator[Chart]:
    """What each further ambulance buys, for a run that tried several fleet sizes."""
    standards = run.instance.settings.standards
    name, label, form = ("response_s", "Mean response (s)", ",.4~g")
    if standards:
        name, label, form = ("late_share", "Calls late", ".2~%")
    if found := columns(run.outcome.tables.get("curve"), "ambulances", name):
        lines = [_line("Simulated", found[0], found[1], form, BLUE)]
        if len(standards) == 1:
            allowed = standards[0].allowed_loss
            rule = {"color": INK, "width": 1.2, "dash": "dot"}
            level = _line(
                f"Allowed: {percent(allowed)}", found[0], allowed + 0 * found[1], form, INK
            )
            lines.append(level | {"mode": "lines", "line": rule, "hoverinfo": "skip"})
        axes = layout(xaxis=_counts("Ambulances", found[0]), yaxis=axis(label, tickformat=form))
        caption = "The best plan found for each size of fleet, on the same calls."
        yield chart("curve", "Fleet size against performance", caption, lines, axes)


def cover_sweeps(run: Run) -> Iterator[Chart]:
    """The promise and the delivery of each plan that `cover` tried."""
    for kind, (across, label, title) in COVER_SWEEPS.items():
        names = across, "simulated_coverage", "promised_coverage"
        if (found := columns(run.outcome.tables.get(kind), *names)) is None:
            continue
        x, simulated, promised = (each.astype(float) for each in found)
        lines = [_line("Simulated", x, simulated, ".1~%", BLUE)]
        if np.isfinite(promised).any():
            lines.append(_line("The model's promise", x, promised, ".1~%", GREY, "square"))
        xaxis = _counts(label, x) if kind == "sweep" else axis(label)
        yaxis = axis("Calls in time", tickformat=".1~%")
        if kind == "busy_fractions":  # its promise ranges so widely as to flatten the other line
            room = max(np.ptp(simulated), 0.02) / 2
            yaxis["range"] = [simulated.min() - room, min(1.002, simulated.max() + room)]
        axes = layout(xaxis=xaxis, yaxis=yaxis)
        yield chart(kind, title, "Each point is the model's best plan for that value.", lines, axes)


def grid_chart(table: Mapping[str, Sequence[Any]], options: Sequence[str], measure: str) -> Chart:
    """A measure against the first option, with a line for each combination of the others."""
    across, rows = options[0], dict[str, list[int]]()
    for at in range(len(table[across])):
        others = ", ".join(f"{name} {table[name][at]}" for name in options[1:])
        rows.setdefault(others, []).append(at)
    are_numbers = all(type(each) in (int, float) for each in table[across])
    x = np.array([each if are_numbers else escaped(str(each)) for each in table[across]])
    y, lines = np.array(table[measure], float), []
    for at, (name, own) in enumerate(rows.items()):
        order = np.array(own)[np.argsort(x[own], kind="stable")] if are_numbers else own
        look = SERIES[at % len(SERIES)], SYMBOLS[at % len(SYMBOLS)]
        line = _line(escaped(name), x[order], y[order], ",.4~g", *look)
        lines.append(line | {"mode": "lines+markers" if are_numbers else "markers"})
    axes = layout(xaxis=_counts(escaped(across), x), yaxis=axis(escaped(measure)))
    return chart("grid", f"{measure} by {across}", "", lines, axes)


def _line(name: str, x: Any, y: Any, form: str, colour: str, symbol: str = "circle") -> Trace:
    return {
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines+markers",
        "line": {"color": colour},
        "marker": {"symbol": symbol, "size": 7},
        "hovertemplate": f"%{{x}}: %{{y:{form}}}",
    }


def _counts(title: str, values: Any) -> Trace:
    """An axis with a tick at each value, if there is room."""
    distinct = np.unique(values)
    return axis(title, **({"tickvals": distinct} if len(distinct) <= MOST_TICKS else {}))
