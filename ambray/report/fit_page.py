"""fit.html: the backtest of a fitted instance, today's fleet, and all that the fit chose."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from ambray.arrays import Floats
from ambray.calibration.backtest import LIMITS_S, Busy, Reached
from ambray.calibration.demand import as_datetime
from ambray.calibration.presentation import FitSummary
from ambray.io.atomic import write_text
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.roster import DAYS
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.report.bases import Bases
from ambray.report.charts import Chart, chart
from ambray.report.map.layers import MapLayers
from ambray.report.map.shading import measures
from ambray.report.page import plotly_script
from ambray.report.style import GREY, INK, SERIES, VERMILION, Trace, axis, escaped, layout
from ambray.report.templating import render

MOST_CHARTS_OF_A_KIND = 12
SECTIONS = {"priority": "By priority", "hour": "By time of day", "area": "By area"}


def write_fit_page(instance: Instance, summary: FitSummary, path: Path) -> None:
    """The page holds only shares and means over many calls, and no record of a single one."""
    comparison, sections = summary.comparison, {}
    if comparison:
        sections["The backtest"] = [_reached(comparison.groups[0]), *_busy(comparison.busy)]
        for kind, title in SECTIONS.items():
            groups = [each for each in comparison.groups if each.kind == kind]
            sections[title] = [_reached(each) for each in groups[:MOST_CHARTS_OF_A_KIND]]
    plan, points = Plan.existing(instance), instance.zones.points
    bases = Bases(instance, Plan.of(instance.sites.existing), {})
    page = render(
        "fit.html",
        instance=instance,
        summary=summary,
        split=comparison and f"{as_datetime(comparison.split_s):%Y-%m-%d}",
        sections={title: charts for title, charts in sections.items() if charts},
        week=[_demand(instance), _on_duty(plan)],
        map_layers=points and MapLayers(instance, points, measures(instance, None), bases),
        plotly=plotly_script(),
    )
    write_text(path, page)


def _reached(group: Reached) -> Chart:
    axes = layout(
        xaxis=axis("Minutes from the call"),
        yaxis=axis("Calls reached by then", tickformat=".0%", range=[0, 1.02]),
        hovermode="x unified",
    )
    caption = (
        f"On {group.calls:,} calls, the model is at most {group.error_points:.1f} points off. "
        f"The first half is {group.log_change_points:.1f} off."
    )
    return chart("backtest", group.name, caption, _three_lines(LIMITS_S / 60, group, ".1%"), axes)


def _busy(busy: Busy | None) -> Iterator[Chart]:
    if busy is None:
        return
    axes = layout(
        xaxis=axis("Hour of the day", dtick=3, range=[0, 24]),
        yaxis=axis("Ambulances on a call", rangemode="tozero"),
        hovermode="x unified",
    )
    caption = (
        f"The real service kept {np.nanmean(busy.real):,.1f} busy on average, "
        f"and the model {busy.model.mean():,.1f}."
    )
    lines = _three_lines(np.linspace(0.5, 23.5, 24), busy, ",.1f")
    yield chart("busy", "Ambulances busy", caption, lines, axes)


def _three_lines(x: Floats, compared: Reached | Busy, form: str) -> list[Trace]:
    lines = (
        ("Real, second half", compared.real, {"color": INK, "width": 2.5}),
        ("Model", compared.model, {"color": VERMILION, "width": 2.5, "dash": "dash"}),
        ("Real, first half", compared.earlier, {"color": GREY, "width": 1.2, "dash": "dot"}),
    )
    common = {"x": x, "mode": "lines", "hovertemplate": f"%{{y:{form}}}"}
    return [common | {"name": name, "y": y.round(3), "line": line} for name, y, line in lines]


def _demand(instance: Instance) -> Chart:
    names = sorted(set(instance.zones.profile)) or ["All zones"]
    rates = [week.demand * rates.sum() for week, rates in instance.weeks]
    caption = "The fitted rate in each hour of the week."
    if len(names) > 1:
        caption += " Each profile is a group of zones, named for when it stands out."
    return _weekly("demand", "Calls an hour", caption, names, rates)


def _on_duty(plan: Plan) -> Chart:
    crews = np.full(WEEK_HOURS, plan.fleet)
    if plan.roster:
        crews = plan.roster.on_duty(HOUR_S * (np.arange(WEEK_HOURS) + 0.5)).sum(axis=0)
    caption = f"Today's fleet, with {plan.mean_on_duty:,.1f} on duty on average."
    return _weekly("on_duty", "Ambulances on duty", caption, ["On duty"], [crews.astype(float)])


def _weekly(
    kind: str, title: str, caption: str, names: Sequence[str], values: Sequence[Floats]
) -> Chart:
    lines = [
        {
            "name": escaped(name),
            "y": each.round(3),
            "mode": "lines",
            "line": {"color": colour, "shape": "hv", "width": 1.5},
            "hovertemplate": "%{y:,.3~g}<extra></extra>",
        }
        for name, each, colour in zip(names, values, cycle(SERIES))
    ]
    days: Trace = {"tickvals": 24 * np.arange(7), "ticktext": [day.title() for day in DAYS]}
    axes = layout(xaxis=axis(**days), yaxis=axis(title, rangemode="tozero"))
    return chart(kind, title, caption, lines, axes)
