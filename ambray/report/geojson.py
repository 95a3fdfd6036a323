"""Bases and zones as GeoJSON points, for QGIS or ArcGIS."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ambray.io.atomic import write_text
from ambray.io.result_file import plain
from ambray.model.outcome import Run
from ambray.report.bases import Bases
from ambray.report.values import columns, in_zone_order
from ambray.travel.geometry import Points

Row = tuple[int, dict[str, Any]]  # a place's position, and its properties


def write_geojson(run: Run, folder: Path) -> list[Path]:
    """Return the files written. GeoJSON is in degrees, so metres of an unknown grid give none."""
    layers = {"zones": (run.instance.zones.points, _zones(run))}
    if run.outcome.plan is not None:
        bases = Bases(run.instance, run.outcome.plan, run.outcome.tables)
        layers["bases"] = (run.instance.sites.points, _bases(bases))
    written = []
    for name, (points, rows) in layers.items():
        if points is not None and points.geographic:
            written.append(folder / f"{name}.geojson")
            write_text(written[-1], _collection(points, rows))
    return written


def _zones(run: Run) -> Iterator[Row]:
    zones, table = run.instance.zones, run.outcome.tables.get("zones")
    results = in_zone_order(table, run.instance).to_pydict() if columns(table, "zone") else {}
    for at, zone in enumerate(zones.ids):
        given = {
            "zone": zone,
            "region": zones.regions[zones.region[at]],
            "calls_per_hour": zones.calls_per_hour[at],
        }
        yield at, given | {name: each[at] for name, each in results.items() if name not in given}


def _bases(bases: Bases) -> Iterator[Row]:
    """Today's bases are listed too, so that a closure can be drawn."""
    plan, sites = bases.plan, bases.instance.sites
    values: dict[str, Any] = {
        "site": sites.ids,
        "ambulances": plan.by_site,
        "existing": sites.existing,
        "workload": bases.workload(),
    }
    for tier in plan.tiers or [""]:
        for period in plan.periods or [""]:
            name = "_".join(filter(None, ["ambulances", tier, period]))
            values[name] = bases.ambulances(period, tier)
    for at in np.flatnonzero(plan.by_site + sites.existing).tolist():
        yield at, {name: each[at] for name, each in values.items()}


def _collection(points: Points, rows: Iterable[Row]) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [points.x[at], points.y[at]]},
            "properties": properties,
        }
        for at, properties in rows
    ]
    return json.dumps(plain({"type": "FeatureCollection", "features": features})) + "\n"
