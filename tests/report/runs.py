"""Runs for the report's tests, and a way to read the page without a browser."""

import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pyarrow as pa

from ambray.methods.assessment import assess
from ambray.methods.workers import SerialWorkers
from ambray.model.outcome import Outcome, Run
from ambray.model.plan import Plan
from ambray.travel.geometry import Points
from tests.cities import random_city

MARKUP = "</script><b>x"
STANDARD = {"minutes": 8, "share": 0.9, "per": "region"}


def run_of(instance, plan, iterations=None, **outcome):
    outcome = Outcome(**{"status": "feasible", "headline": "The answer.", "plan": plan} | outcome)
    table = pa.table(iterations or {})
    return Run("example", {"seed": 0}, instance, outcome, table, 1.0, {}, "ambray example")


def simulated(instance, plan, promised=None, **outcome):
    found = assess(instance, plan, SerialWorkers(instance), seed=0, calls=20_000, promised=promised)
    parts = {"metrics": found.metrics, "tables": found.tables, "exhibits": found.exhibits}
    return run_of(instance, plan, **parts | outcome)


def town(**options):
    return random_city(**{"regions": 2, "hospitals": 1, "standard": [STANDARD]} | options)


def with_today(instance, existing):
    return replace(instance, sites=replace(instance.sites, existing=np.array(existing)))


def placed(instance, place):
    """The instance with `place(points)` for the points of its zones, sites and hospitals."""
    kinds = {kind: getattr(instance, kind) for kind in ("zones", "sites", "hospitals")}
    moved = {kind: replace(each, points=place(each.points)) for kind, each in kinds.items()}
    return replace(instance, **moved, given_travel_s=instance.travel_s)


def in_degrees(instance):
    return placed(instance, lambda at: Points(5 + at.x / 70_000, 52 + at.y / 110_000, True))


def shift_run():
    """Two tiers that stand at other sites by night than by day."""
    instance = town(
        priority=[{"name": "A", "share": 1, "tiers": ["ALS", "BLS"]}],
        period=[{"start": "00:00", "travel": 0.5}, {"start": "06:00", "travel": 2}],
    )
    night, day = [[1, 0, 0, 0, 0], [0, 2, 0, 0, 0]], [[0, 0, 1, 0, 0], [0, 1, 0, 1, 3]]
    plan = Plan(np.array([night, day]), tiers=("ALS", "BLS"), periods=("00:00", "06:00"))
    return simulated(instance, plan)


def run_named(name):
    """The instance, its standard, its first zone, site and hospital, and a region share a name."""
    instance = town(name=name, standard=[STANDARD | {"name": name}])
    renamed = {
        kind: replace(places, ids=(name, *places.ids[1:]))
        for kind in ("zones", "sites", "hospitals")
        for places in [getattr(instance, kind)]
    }
    renamed["zones"] = replace(renamed["zones"], regions=("other", name))
    return simulated(replace(instance, **renamed), Plan.of([2, 1, 0, 1, 0]), headline=name)


class Page(HTMLParser):
    """A page's visible `text`, its `tags`, and the JSON of its `figures`."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.figures, self._words, self._inside = set(), [], [], None
        self.feed(html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._inside = dict(attrs).get("type", tag)

    def handle_endtag(self, tag):
        self._inside = None

    def handle_data(self, data):
        if self._inside == "application/json":
            self.figures.append(json.loads(data))
        elif self._inside not in ("script", "style"):
            self._words.append(data)
