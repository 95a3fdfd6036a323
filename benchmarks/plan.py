"""`ambray plan` on the real instances, with each plan checked by an independent simulator.

The run on netherlands-10 is part of benchmarks.methods.
"""

from pathlib import Path

import pandas as pd

from benchmarks import referee
from benchmarks.harness import (
    GAIN_COLUMNS,
    Measured,
    ambray,
    clock_table,
    data,
    gain_row,
    run_cases,
    scratch,
    table,
    warm_up,
)

COST_COLUMNS = (
    "Instance",
    "Limit",
    "Time",
    "Memory",
    "Status",
    "Bases + ambulances",
    "Calls in the certificate",
    "Referee: standards met",
    "Referee: narrowest margin",
)
POSTING_OPTIONS = "--ambulances 20", "--ambulances 17", "--ambulance-cost 100"
POSTING_COLUMNS = (
    "Options",
    "Time",
    "Status",
    "Home bases + ambulances",
    "Late",
    "List: bases + ambulances",
    "Late, with a 95% interval",
    "Extra driving a day",
)


def country() -> None:
    with scratch() as out:
        cheapest("netherlands", 600, 120_000_000, out)


def response() -> None:
    instance, limit_s = data("instances/montreal"), 120
    warm_up("plan")
    with scratch() as out:
        options = "--minimize", "response", "--ambulances", 60, "--time-limit", limit_s
        run = ambray("plan", instance, *options, "--out", out)
        verdict = referee.judge(instance, Path(out), 30_000_000)
    row = (
        "montreal",
        f"{limit_s} s",
        f"{run.seconds:.0f} s",
        f"{run.peak_gb:.2f} GB",
        f"{run.result['objective']:.2f} s",
        f"{verdict.response_s:.2f} ± {verdict.response_error_s:.2f} s",
    )
    columns = "Instance", "Limit", "Time", "Memory", "Mean response", "Referee ± standard error"
    table("Least mean response, 60 ambulances", columns, [row])


def posting() -> None:
    """Each list is then played by `ambray simulate`, with a seed that the search did not have."""
    instance, limit_s, rows = data("instances/utrecht"), 120, []
    ambray("plan", instance, "--posting", "--time-limit", 1, "--serial")  # which compiles
    for options in POSTING_OPTIONS:
        with scratch() as out:
            limits = "--time-limit", limit_s, "--out", out
            run = ambray("plan", instance, "--posting", *options.split(), *limits, memory=False)
            sample = "--scenarios", 400, "--seed", 1, "--serial"
            played = ambray("simulate", instance, out, *sample, memory=False).result["metrics"]
        metrics, (standard,) = run.result["metrics"], played["standards"]
        home = metrics["home_bases"]
        rows.append(
            (
                f"`{options}`",
                f"{run.seconds:.0f} s",
                run.result["status"],
                f"{home['bases']} + {home['ambulances']}",
                f"{home['late_share']:.2%}",
                f"{metrics['bases']} + {metrics['ambulances']}",
                f"{1 - standard['share']:.2%} ± {(standard['high'] - standard['low']) / 2:.2%}",
                f"{metrics['extra_driving_minutes']:.0f} min",
            )
        )
    table(f"Posting lists on utrecht, limit {limit_s} s", POSTING_COLUMNS, rows)


def width() -> None:
    warm_up("plan")
    rows = (
        gain_row(name, wide, "plan", data(f"instances/{name}"))
        for name, wide in (("netherlands-10", 32), ("netherlands", 64))
    )
    table("What a wide search for the least cost would gain", GAIN_COLUMNS, rows)


def clock() -> None:
    warm_up("plan")
    command = "plan", data("instances/netherlands-10"), "--width", 32, "--effort", 0.1
    clock_table("The wide search on netherlands-10 at effort 0.1, on the clock", *command)


def cheapest(name: str, limit_s: int, calls: int, out: str) -> tuple[Measured, referee.Verdict]:
    """Print the table of one run, whose plan the referee judges on so many calls."""
    instance = data(f"instances/{name}")
    warm_up("plan")
    run = ambray("plan", instance, "--time-limit", limit_s, "--out", out)
    verdict = referee.judge(instance, Path(out), calls)
    standards = verdict.standards
    margins = standards.share - standards.required
    narrowest, metrics = standards.loc[(margins / standards.error).idxmin()], run.result["metrics"]
    row = (
        name,
        f"{limit_s} s",
        f"{run.seconds:.0f} s",
        f"{run.peak_gb:.2f} GB",
        run.result["status"],
        f"{metrics['bases']} + {metrics['ambulances']} = {metrics['cost']:g}",
        f"{metrics['certificate_calls'] / 1e6:.0f} million",
        f"{(margins >= 0).sum()} of {len(margins)}",
        f"{narrowest.share:.3%} ± {narrowest.error:.3%} for {narrowest.required:.1%}",
    )
    table(f"Least cost on {name}", COST_COLUMNS, [row])
    rounds = pd.read_parquet(Path(out) / "iterations.parquet")
    firsts = rounds[rounds.certified].groupby("objective", sort=False).seconds.min()
    print("\nCertified costs:", ", ".join(f"{cost:g} at {s:.0f} s" for cost, s in firsts.items()))
    return run, verdict


if __name__ == "__main__":
    run_cases(country, response, posting, width, clock)
