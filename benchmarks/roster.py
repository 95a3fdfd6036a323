"""`ambray roster` on the real instances, with an independent simulator's check of each roster."""

import shutil
import sys
from pathlib import Path

import pandas as pd

from benchmarks.harness import ambray, data, measure, run_cases, scratch, table, warm_up
from benchmarks.roster_referee import judge_roster

COLUMNS = (
    "Limit",
    "Time",
    "Processor time",
    "Memory",
    "Status",
    "Paid hours",
    "Overtime",
    "Vehicles",
    "Constant fleet's paid hours",
    "Referee: paid hours",
    "Referee: standards met",
    "Referee: narrowest margin",
)
COMPARED = {
    "paid_hours": ("Paid hours", "{:,.0f}"),
    "vehicles": ("Vehicles", "{}"),
    "bases": ("Bases", "{}"),
    "late_share": ("Calls late", "{:.1%}"),
    "worst_hour_share": ("In time in the worst hour", "{:.1%}"),
}


def montreal() -> None:
    _cheapest("montreal-week", data("instances/montreal-week"), 300, 10_000_000)


def regions() -> None:
    """Ten Dutch regions, with the weekly profile of montreal-week."""
    week = (data("instances/montreal-week") / "instance.toml").read_text()
    profile = week[week.index("[demand]") : week.index("[[standard]]")]
    with scratch() as folder:
        instance = Path(shutil.copytree(data("instances/netherlands-10"), Path(folder) / "week"))
        settings = instance / "instance.toml"
        settings.chmod(0o644)
        settings.write_text(f"{settings.read_text()}\n{profile}")
        _cheapest("netherlands-10 with a weekly profile", instance, 600, 20_000_000)


def brussels() -> None:
    """From a call log to a roster, beside the roster that the log shows."""
    log, stations = data("calls/brussels.csv"), data("calls/brussels-stations.csv")
    with scratch() as folder:
        fitted, sites = Path(folder) / "brussels", Path(folder) / "stations.csv"
        # Without today's fleet, the fit infers a roster from the log's units.
        pd.read_csv(stations).drop(columns="existing").to_csv(sites, index=False)
        measure(sys.executable, "-m", "ambray", "fit", log, "--sites", sites, "--out", fitted)
        metrics = ambray("roster", fitted, memory=False).result["metrics"]
    rows = [
        (name, *(form.format(figures[key]) for key, (_, form) in COMPARED.items()))
        for name, figures in (
            ("Today, as inferred from the log", metrics["today"]),
            ("The best constant fleet", metrics["constant"]),
            ("ambray roster", metrics),
        )
    ]
    table("A roster for Brussels", ["", *(label for label, _ in COMPARED.values())], rows)


def _cheapest(name: str, instance: Path, limit_s: int, calls: int) -> None:
    warm_up("roster")
    with scratch() as out:
        run = ambray("roster", instance, "--time-limit", limit_s, "--out", out)
        verdict = judge_roster(instance, Path(out) / "roster.csv", calls)
    standards, metrics = verdict.standards, run.result["metrics"]
    margins = standards.share - standards.required
    narrowest = standards.loc[(margins / standards.error).idxmin()]
    row = (
        f"{limit_s} s",
        f"{run.seconds:.0f} s",
        f"{run.result['runtime']['work_s']:.0f} s",
        f"{run.peak_gb:.2f} GB",
        run.result["status"],
        f"{metrics['paid_hours']:,.1f}",
        f"{metrics['overtime_hours']:,.1f}",
        metrics["vehicles"],
        f"{metrics['constant']['paid_hours']:,.0f}",
        f"{verdict.paid_hours:,.1f}",
        f"{(margins >= 0).sum()} of {len(margins)}",
        f"{narrowest.share:.3%} ± {narrowest.error:.3%} for {narrowest.required:.1%}",
    )
    table(f"The cheapest roster for {name}", COLUMNS, [row])


if __name__ == "__main__":
    run_cases(montreal, regions, brussels)
