"""The chart of each standard: simulated coverage by region, against the promise and the rule."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

from ambray.model.outcome import Run
from ambray.model.settings import Standard
from ambray.model.wording import percent
from ambray.report.charts import Chart, chart, vertical_lines
from ambray.report.style import BLUE, GREY, SERIES, SYMBOLS, VERMILION, Trace, axis, escaped, layout
from ambray.report.values import share_text
from ambray.report.verdicts import ShareVerdict, StandardResult, interval_text, verdicts

ROW_PX, FRAME_PX = 22, 130
WHOLE_AREA = "Whole area"


def coverage(run: Run) -> Iterator[Chart]:
    for number, verdict in enumerate(verdicts(run), 1):
        rows = _rows([verdict])
        met = [place for place in verdict.places if place.met]
        missed = [place for place in verdict.places if not place.met]
        traces = [
            _promises(verdict.places, rows),
            _dots("Simulated: met", met, rows, {"color": BLUE}),
            _dots("Simulated: not met", missed, rows, {"color": VERMILION, "symbol": "square"}),
        ]
        kind = "coverage" if number == 1 else f"coverage_{number}"
        yield from _chart(kind, verdict, rows, traces)


def coverage_compared(runs: Mapping[str, Run]) -> Iterator[Chart]:
    """A chart for each standard that any run was held to, with a marker for each run."""
    by_standard: dict[Standard, dict[str, ShareVerdict]] = {}
    for name, run in runs.items():
        for verdict in verdicts(run):
            by_standard.setdefault(verdict.standard, {})[name] = verdict
    looks = dict(zip(runs, zip(cycle(SERIES), cycle(SYMBOLS)), strict=False))
    for judged in by_standard.values():
        rows = _rows(list(judged.values()))
        traces = [
            _dots(name, verdict.places, rows, {"color": looks[name][0], "symbol": looks[name][1]})
            for name, verdict in judged.items()
        ]
        yield from _chart("coverage", next(iter(judged.values())), rows, traces)


def _rows(judged: list[ShareVerdict]) -> dict[str | None, int]:
    """The row of each region that had calls, the worst at the top."""
    places = [place for verdict in judged for place in verdict.places if place.share is not None]
    places.sort(key=lambda place: place.share or 0)
    return {region: row for row, region in enumerate(dict.fromkeys(p.region for p in places))}


def _dots(
    name: str, places: Sequence[StandardResult], rows: dict[str | None, int], marker: Trace
) -> Trace:
    known = [(place, place.share) for place in places if place.share is not None]
    return {
        "name": escaped(name),
        "x": [share for _, share in known],
        "y": [rows[place.region] for place, _ in known],
        "mode": "markers",
        "marker": marker | {"size": 8},
        "error_x": {
            "array": [place.high - share for place, share in known],
            "arrayminus": [share - place.low for place, share in known],
            "color": marker["color"],
            "thickness": 1.2,
            "width": 4,
        },
        "hoverinfo": "text",
        "hovertext": [
            f"<b>{escaped(place.region or WHOLE_AREA)}</b><br>{escaped(name)}<br>"
            f"{share_text(share)} ({interval_text(place)})"
            for place, share in known
        ],
    }


def _promises(places: Sequence[StandardResult], rows: dict[str | None, int]) -> Trace:
    made = [place for place in places if place.promised is not None and place.region in rows]
    return {
        "name": "Promised by the model",
        "x": [place.promised for place in made],
        "y": [rows[place.region] for place in made],
        "mode": "markers",
        "marker": {"symbol": "diamond-open", "size": 9, "color": GREY, "line": {"width": 1.5}},
        "hovertemplate": "Promised: %{x:.1%}<extra></extra>",
    }


def _chart(
    kind: str, verdict: ShareVerdict, rows: dict[str | None, int], traces: list[Trace]
) -> Iterator[Chart]:
    traces = [trace for trace in traces if trace["x"]]
    if not traces:
        return
    required = verdict.standard.share
    shares = [required, *(share for trace in traces for share in trace["x"])]
    margin = max(0.01, 0.08 * (max(shares) - min(shares)))
    names = [escaped(region or WHOLE_AREA) for region in rows]
    axes = layout(
        height=FRAME_PX + ROW_PX * len(rows),
        xaxis=axis(
            tickformat=".1~%",
            range=[min(shares) - margin, min(max(shares) + margin, 1 + margin / 4)],
        ),
        yaxis=axis(tickvals=list(rows.values()), ticktext=names, range=[len(rows) - 0.4, -0.6]),
        showlegend=True,
        legend={"orientation": "h", "xref": "container", "x": 0, "yref": "container", "y": 0},
        **vertical_lines({required: f"Required: {percent(required)}"}),
    )
    caption = "The share of simulated calls that were in time, with its 95% interval."
    yield chart(kind, verdict.title, caption, traces, axes)
