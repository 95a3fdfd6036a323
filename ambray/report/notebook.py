"""How instances, jobs and results show themselves in a notebook."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ambray.errors import InputError
from ambray.model.instance import Instance
from ambray.model.outcome import Run
from ambray.model.wording import suggestion
from ambray.report.assumptions import assumptions
from ambray.report.charts import Chart
from ambray.report.overview import Overview
from ambray.report.style import Figure, escaped
from ambray.report.templating import render

if TYPE_CHECKING:
    from plotly import graph_objects

MAP_HEIGHT_PX, CHART_HEIGHT_PX, TITLE_PX = 600, 360, 50


def instance_html(instance: Instance) -> str:
    return render("card.html", title=f"Instance {instance.name}", facts=assumptions(instance))


def job_html(title: str, facts: Mapping[str, object]) -> str:
    shown = [(name, _text(value)) for name, value in facts.items() if value is not None]
    return render("card.html", title=title, facts=shown)


def run_html(run: Run) -> str:
    return render("result.html", run=run, view=Overview(run))


def map_figure(
    run: Run, *, period: str | None = None, tier: str | None = None, colour: str | None = None
) -> "graph_objects.Figure":
    """The report's map. By default: the whole day, all tiers, and its first colouring."""
    map_layers = Overview(run).map_layers()
    if map_layers is None:
        raise InputError(
            f"{run.instance.name} has no coordinates, so it has no map. "
            "Give zones.csv the columns lon and lat, or x and y."
        )
    figure = map_layers.figure(
        _chosen("colour", colour, map_layers.measures),
        _chosen("period", period, map_layers.periods),
        _chosen("tier", tier, map_layers.tiers),
    )
    return _wrapped(figure).update_layout(height=MAP_HEIGHT_PX)


def plot_figure(run: Run, kind: str | None = None) -> "graph_objects.Figure":
    """One of the report's charts; by default the first."""
    view = Overview(run)
    charts = {chart.kind: chart for chart in (*view.charts, *view.cause_charts)}
    if not charts:
        raise InputError(f"This run of {run.job} has no simulation and no iterations to plot.")
    return chart_figure(charts[_chosen("chart", kind, charts)])


def chart_figure(chart: Chart) -> "graph_objects.Figure":
    figure = _wrapped(chart.figure)
    return figure.update_layout(
        title={"text": escaped(chart.title), "x": 0.01, "y": 1, "pad": {"t": 12}},
        height=(figure.layout.height or CHART_HEIGHT_PX) + TITLE_PX,
        margin={"t": figure.layout.margin.t + TITLE_PX},
        # Above the plot, a legend of several lines would cover the title.
        legend={"yref": "container", "y": 0, "yanchor": "bottom"},
    )


def _chosen(what: str, asked: str | None, choices: Iterable[str]) -> str:
    choices = list(choices)
    if asked is None:
        return choices[0]
    if asked not in choices:
        named = [choice for choice in choices if choice]
        cure = suggestion(str(asked), named) if named else f"Leave {what} out."
        raise InputError(f'This run has no {what} "{asked}". {cure}')
    return asked


def _wrapped(figure: Figure) -> "graph_objects.Figure":
    # Imported only now: a result's table needs none of plotly's classes.
    from plotly import graph_objects

    return graph_objects.Figure(figure).update_layout(template="none")


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value[:8])) + (", …" if len(value) > 8 else "")
    return f"{value:,.6g}" if isinstance(value, float) else str(value)
