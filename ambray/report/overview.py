"""A run at a glance: its key figures, its charts, its map and how it was made."""

from functools import cached_property

from ambray.methods.command import as_text
from ambray.model.outcome import Run
from ambray.model.standards import StandardBase
from ambray.report import charts, late_causes
from ambray.report.assumptions import Fact, assumptions
from ambray.report.bases import Bases
from ambray.report.charts import Chart
from ambray.report.coverage import coverage
from ambray.report.map.layers import MapLayers
from ambray.report.map.shading import ZoneMeasure, measures
from ambray.report.sweeps import sweep_charts
from ambray.report.values import as_simulated, duration_text, gap, metric, share_text
from ambray.report.verdicts import PlaceResult, Verdict, all_verdicts
from ambray.report.week import week_charts

_METRICS = (
    ("Paid hours a week", "paid_hours", "{:,.0f}".format),
    ("Overtime hours", "overtime_hours", "{:,.0f}".format),
    ("Mean response", "simulated_response_s", duration_text),
    ("Time busy", "busy_fraction", "{:.0%}".format),
    ("Calls lost", "lost_share", "{:.2%}".format),
    ("Lowest reliability", "min_reliability", share_text),
    ("Survivors a day, simulated", "simulated_survivors_per_day", "{:,.1f}".format),
)


class Overview:
    """What the page and the notebooks show of one run."""

    def __init__(self, run: Run) -> None:
        self.run = as_simulated(run)

    @cached_property
    def bases(self) -> Bases | None:
        plan, tables = self.run.outcome.plan, self.run.outcome.tables
        return None if plan is None else Bases(self.run.instance, plan, tables)

    @cached_property
    def verdicts(self) -> list[Verdict[StandardBase, PlaceResult]]:
        return all_verdicts(self.run)

    @cached_property
    def measures(self) -> list[ZoneMeasure]:
        return measures(self.run.instance, self.run.outcome)

    @cached_property
    def key_figures(self) -> dict[str, str]:
        figures = {}
        if (plan := self.run.outcome.plan) is not None:
            at_once = plan.ambulances.any(axis=1).sum(axis=1).max()
            figures = {"Ambulances": f"{plan.fleet:,}", "Bases": f"{len(plan.bases):,}"}
            if at_once < len(plan.bases):
                figures["Bases at a time"] = f"{at_once:,}"
        for label, name, text in _METRICS:
            if (value := metric(self.run, name)) is not None:
                figures[label] = text(value)
        return figures

    @cached_property
    def charts(self) -> list[Chart]:
        run = self.run
        workload = charts.workload(self.bases) if self.bases else ()
        later = [*sweep_charts(run), *charts.convergence(run)]
        return [*coverage(run), *week_charts(run), *charts.histogram(run), *workload, *later]

    @cached_property
    def cause_charts(self) -> list[Chart]:
        return late_causes.cause_charts(self.run)

    @property
    def advice(self) -> str | None:
        return late_causes.advice(self.run)

    def map_layers(self, shown: list[ZoneMeasure] | None = None) -> MapLayers | None:
        """None for an instance without coordinates."""
        instance = self.run.instance
        if instance.zones.points is None:
            return None
        return MapLayers(instance, instance.zones.points, shown or self.measures, self.bases)

    @property
    def assumptions(self) -> list[Fact]:
        return assumptions(self.run.instance)

    @property
    def provenance(self) -> list[Fact]:
        run, outcome = self.run, self.run.outcome
        facts = [("Outcome", f"{outcome.status}, after {run.seconds:,.1f} s")]
        if outcome.objective is not None:
            facts.append(("Objective", f"{outcome.objective_name}: {outcome.objective:,.6g}"))
        if outcome.bound is not None:
            apart = "" if (share := gap(run)) is None else f", a gap of {share:.2%}"
            facts.append(("Proven bound", f"{outcome.bound:,.6g}{apart}"))
        given = {name: as_text(value) for name, value in run.spec.items() if value is not None}
        options = [f"{name}={text}" for name, text in given.items() if text]
        versions = [f"{name} {version}" for name, version in run.versions.items()]
        facts += [("Options", ", ".join(options)), ("Versions", ", ".join(versions))]
        return [(topic, text) for topic, text in facts if text]
