"""report.html: one file that holds its scripts and its data, and so opens with no network."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from markupsafe import Markup

from ambray.io.atomic import write_text
from ambray.model.outcome import Run
from ambray.report import comparison
from ambray.report.coverage import coverage_compared
from ambray.report.map.shading import on_one_scale
from ambray.report.overview import Overview
from ambray.report.playback import playback
from ambray.report.templating import render
from ambray.simulation.calls import Calls


def write_report(
    runs: Sequence[Run], path: Path, names: Sequence[str] | None = None, logged: Calls | None = None
) -> None:
    """Report on one run, or compare several. They are called by `names`, or else by their jobs.

    One run's replay shows a day of the `logged` calls, if there are any, in place of drawn ones.
    """
    views = [Overview(run) for run in runs]
    if len(views) == 1:
        day = playback(views[0].run, logged)
        page = render("report.html", view=views[0], playback=day, plotly=plotly_script())
    else:
        titles = _distinct(names or [run.job for run in runs])
        page = _comparison(dict(zip(titles, views, strict=True)))
    write_text(path, page)


def _comparison(views: dict[str, Overview]) -> str:
    runs = {name: view.run for name, view in views.items()}
    shown = on_one_scale([view.measures for view in views.values()])
    common, differences = comparison.split_assumptions(views)
    return render(
        "comparison.html",
        headline=comparison.headline(views),
        table=comparison.side_by_side(views),
        charts=[*coverage_compared(runs), *comparison.response_curves(runs)],
        views=views,
        maps={name: views[name].map_layers(own) for name, own in zip(views, shown, strict=True)},
        assumptions=common,
        differences=differences,
        plotly=plotly_script(),
    )


def _distinct(names: Sequence[str]) -> list[str]:
    if len(set(names)) == len(names):
        return list(names)
    return [f"{number}. {name}" for number, name in enumerate(names, 1)]


def plotly_script() -> Markup:
    return Markup(files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"))
