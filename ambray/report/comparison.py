"""Several runs side by side."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np

from ambray.model.outcome import Exhibit, Run
from ambray.model.wording import listed
from ambray.report.assumptions import Fact
from ambray.report.charts import Chart, chart, standard_lines
from ambray.report.overview import Overview
from ambray.report.style import SERIES, axis, escaped, layout
from ambray.report.values import columns

DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def headline(views: Mapping[str, Overview]) -> str:
    """Which runs meet their standards, and which of those needs the fewest ambulances."""
    judged = {name: view for name, view in views.items() if view.verdicts}
    if not judged:
        return f"{len(views)} runs, side by side."
    fleets = {
        f"“{name}”": view.bases.plan.fleet
        for name, view in judged.items()
        if view.bases and all(verdict.met for verdict in view.verdicts)
    }
    if not fleets:
        return f"None of these {len(views)} runs meets every standard in simulation."
    if len(fleets) == 1:
        return f"Of these {len(views)} runs, only {listed(fleets)} meets every standard."
    fewest = min(fleets.values())
    leanest = listed(name for name, fleet in fleets.items() if fleet == fewest)
    return (
        f"Of these {len(views)} runs, {len(fleets)} meet every standard. "
        f"The fewest ambulances among them, {fewest:,}, are in {leanest}."
    )


def side_by_side(views: Mapping[str, Overview]) -> Exhibit:
    """A column for each run, and a row for each figure that any of them has."""
    cells = [_figures(view) for view in views.values()]
    labels = dict.fromkeys(label for run in cells for label in run)
    rows = [[label, *(run.get(label, "–") for run in cells)] for label in labels]
    return Exhibit("Key figures", ["", *views], rows)


def split_assumptions(views: Mapping[str, Overview]) -> tuple[list[Fact], dict[str, list[Fact]]]:
    """Those that all the runs share, and the rest of each run's own."""
    facts = {name: view.assumptions for name, view in views.items()}
    first, *others = facts.values()
    common = [fact for fact in first if all(fact in own for own in others)]
    return common, {name: [f for f in own if f not in common] for name, own in facts.items()}


def response_curves(runs: Mapping[str, Run]) -> Iterator[Chart]:
    lines = []
    for (name, run), colour, dash in zip(runs.items(), cycle(SERIES), cycle(DASHES)):
        if found := columns(run.outcome.tables.get("response_times"), "from_s", "calls"):
            start_s, calls = found
            lines.append(
                {
                    "name": escaped(name),
                    "x": start_s / 60,
                    "y": (np.cumsum(calls) - calls) / calls.sum(),
                    "mode": "lines",
                    "line": {"color": colour, "dash": dash},
                    "hovertemplate": "%{y:.1%} within %{x:.3~g} min",
                }
            )
    if lines:
        axes = layout(
            xaxis=axis("Response time (minutes)"),
            yaxis=axis("Served calls reached by then", tickformat=".0%"),
            showlegend=True,
            legend={"x": 1, "xanchor": "right", "y": 0.03},
            **standard_lines(next(iter(runs.values()))),
        )
        yield chart("response", "Response times", "A higher curve is a faster plan.", lines, axes)


def _figures(view: Overview) -> dict[str, str]:
    run = view.run
    figures = {"Job": run.job, "Instance": run.instance.name, "Outcome": run.outcome.status}
    for verdict in view.verdicts:
        worst = verdict.worst
        extreme = f"{verdict.extreme} " if len(verdict.places) > 1 else ""
        figures[verdict.title] = verdict.word + (f" ({extreme}{worst.brief})" if worst else "")
    return figures | view.key_figures
