"""Every view of one plan's map, as layers that the page's switches combine."""

from functools import cached_property
from typing import Any

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.report.bases import Bases
from ambray.report.map import markers
from ambray.report.map.outlines import shapes_of
from ambray.report.map.shading import WHOLE_DAY, ZoneMeasure
from ambray.report.map.streets import CREDIT_LABEL, street_shapes
from ambray.report.style import GREY, INK, Figure, Trace, escaped, layout, round_step
from ambray.travel.geometry import Points
from ambray.travel.road_tables import RoadTables

ALL_TIERS = ""
SCALE_BAR_SHARE = 0.2  # of the width in view, at most

_ZONE_SHAPE: Trace = {"type": "path", "layer": "below"}


class MapLayers:
    """Each class of zones is one shape, so a map of thousands is still a few paths to draw.

    As a trace it would not be: plotly makes an element for each closed part of a trace.
    """

    def __init__(
        self, instance: Instance, centres: Points, measures: list[ZoneMeasure], bases: Bases | None
    ) -> None:
        self._instance = instance
        self._shapes = shapes_of(instance.zones, centres)
        self._bases = bases
        self.measures = {measure.name: measure for measure in measures}
        plan_periods, tiers = (bases.plan.periods, bases.plan.tiers) if bases else ((), ())
        starts = {*plan_periods, *(start for each in measures for start in each.values)}
        starts.discard(WHOLE_DAY)
        self.periods = [WHOLE_DAY, *sorted(starts)] if len(starts) > 1 else [WHOLE_DAY]
        self.tiers = [ALL_TIERS, *tiers] if len(tiers) > 1 else [ALL_TIERS]

    def figure(self, measure: str, period: str, tier: str) -> Figure:
        """One view, whole. The page's script puts the same layers together in the same order."""
        shading = self._shading(self.measures[measure], period)
        fills = [
            fill["shape"] | {"path": "".join(self._shapes.cells[zone] for zone in fill["zones"])}
            for fill in shading["fills"]
        ]
        traces = [*shading["legend"], *self._backdrop, self._details(period)]
        return {
            "data": [*traces, *self._fleet(period, tier)],
            "layout": self._layout | {"shapes": [*fills, *self._layout["shapes"]]},
        }

    def layers(self) -> dict[str, Any]:
        """All views, by the position of each switch, with the zones' outlines stated only once."""
        return {
            "cells": self._shapes.cells,
            "shading": [
                [self._shading(measure, period) for period in self.periods]
                for measure in self.measures.values()
            ],
            "backdrop": self._backdrop,
            "details": [self._details(period) for period in self.periods],
            "fleet": [
                [self._fleet(period, tier) for tier in self.tiers] for period in self.periods
            ],
            "layout": self._layout,
            "scaleBarShare": SCALE_BAR_SHARE,
        }

    @property
    def has_real_outlines(self) -> bool:
        return self._shapes.are_real

    @property
    def aspect(self) -> float:
        """The first view's width over its height."""
        width, height = np.ptp(self._frame, axis=0)
        return float(width / height)

    @property
    def has_zones_out_of_view(self) -> bool:
        (low, high), centres = self._frame, self._shapes.centres
        return bool(((centres < low) | (centres > high)).any())

    @cached_property
    def _frame(self) -> Floats:
        """The two corners of the first view, which holds every base."""
        corners = [self._shapes.extent_of_demand(self._instance.zones.calls_per_hour)]
        if self._bases and (points := self._instance.sites.points):
            corners.append(self._shapes.place(points)[self._bases.plan.bases])
        return np.array([np.vstack(corners).min(axis=0), np.vstack(corners).max(axis=0)])

    def _shading(self, measure: ZoneMeasure, period: str) -> dict[str, list[Trace]]:
        """For each class, a swatch in the legend, and a shape with the zones that make its path."""
        seam = {"color": "white", "width": 0.6 if len(self._instance.zones) < 1000 else 0}
        group = {"legendgroup": "zones", "legendgrouptitle": {"text": escaped(measure.label)}}
        square = {"symbol": "square", "size": 15, "line": {"color": GREY, "width": 0.5}}
        legend: list[Trace] = []
        fills: list[Trace] = []
        for label, colour, zones in measure.members(period):
            swatch = {"x": [None], "mode": "markers", "marker": square | {"color": colour}}
            legend.append(group | swatch | {"name": label})
            if len(zones):
                shape = _ZONE_SHAPE | {"fillcolor": colour, "fillrule": "nonzero", "line": seam}
                fills.append({"shape": shape, "zones": zones.tolist()})
        return {"legend": legend, "fills": fills}

    @cached_property
    def _backdrop(self) -> list[Trace]:
        sites = [] if self._bases else markers.sites(self._instance.sites, self._shapes)
        return [*sites, *markers.hospitals(self._instance.hospitals, self._shapes)]

    def _details(self, period: str) -> Trace:
        """An invisible point in each zone, which carries what a hover shows."""
        zones = self._instance.zones
        lines, cells = ["<b>Zone %{customdata[0]}</b>"], [[escaped(each) for each in zones.ids]]
        if len(zones.regions) > 1:
            regions = [escaped(each) for each in zones.regions]
            lines.append("%{customdata[1]}")
            cells.append([regions[at] for at in zones.region])
        for measure in self.measures.values():
            lines.append(f"{escaped(measure.label)}: %{{customdata[{len(cells)}]}}")
            values = measure.during(period).tolist()
            cells.append([measure.text(each) if each < np.inf else "–" for each in values])
        x, y = np.rint(self._shapes.centres).astype(np.int64).T.tolist()
        return {
            "name": "Zone",
            "x": x,
            "y": y,
            "mode": "none",
            "hoveron": "points",
            "customdata": list(zip(*cells, strict=True)),
            "hovertemplate": "<br>".join(lines) + "<extra></extra>",
            "showlegend": False,
        }

    def _fleet(self, period: str, tier: str) -> list[Trace]:
        points = self._instance.sites.points
        if self._bases is None or points is None:
            return []
        at = self._shapes.place(points)
        changes = markers.changes(self._bases, at, period, tier)
        return [
            *changes,
            *markers.ranks(self._bases, at, tier),
            *markers.bases(self._bases, at, period, tier),
        ]

    @cached_property
    def _layout(self) -> dict[str, Any]:
        low, high = self._frame
        margin = 0.03 * (high - low)
        # The strip below the territory is for the scale bar.
        (west, south), (east, north) = (low - margin * [1, 3]).tolist(), (high + margin).tolist()
        borders = self._shapes.borders(self._instance.zones.region)
        bar, length = _scale_bar(west, east)
        outline = _ZONE_SHAPE | {"path": borders, "line": {"color": GREY, "width": 0.9}}
        roads = self._instance.travel_tables
        streets = (
            street_shapes(roads.streets, self._shapes) if isinstance(roads, RoadTables) else []
        )
        return layout(
            xaxis={"visible": False, "range": [west, east]},
            yaxis={"visible": False, "range": [south, north], "scaleanchor": "x"},
            margin={"l": 0, "r": 0, "t": 0, "b": 0},
            dragmode="pan",
            hoverdistance=150,
            legend={"y": 0.5, "itemclick": False, "itemdoubleclick": False},
            shapes=[*streets, outline, bar],
            annotations=[length, CREDIT_LABEL] if streets else [length],
        )


def _scale_bar(west: float, east: float) -> tuple[Trace, Trace]:
    """The bar and its label, drawn in the map's own metres, so true at any zoom."""
    metres = round_step(SCALE_BAR_SHARE * (east - west))
    start = west + 0.03 * (east - west)
    bar = {"type": "line", "x0": start, "x1": start + metres, "y0": 0.02, "y1": 0.02}
    label = {
        "text": f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m",
        "x": start + metres / 2,
        "y": 0.025,
        "yanchor": "bottom",
        "showarrow": False,
        "bgcolor": "rgba(255,255,255,0.7)",
    }
    line = {"color": INK, "width": 3}
    return bar | {"yref": "paper", "line": line}, label | {"yref": "paper"}
