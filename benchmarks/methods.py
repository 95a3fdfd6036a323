"""Every method's cost, promise and delivered coverage, on the same instance."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import referee
from benchmarks.harness import ambray, data, run_cases, scratch, table, warm_up
from benchmarks.plan import cheapest

STANDARD = "response"  # 97% within 13 minutes, in each region
LIMIT_S = 15
COLUMNS = (
    "Command",
    "Bases + ambulances",
    "Promised",
    "Delivered",
    "Worst region",
    "Regions at 97%",
    "Mean response",
)


def comparison() -> None:
    with scratch() as out:
        run, verdict = cheapest("netherlands-10", 120, 60_000_000, out)
        first = _row("plan", run.result, verdict, out)
    metrics = run.result["metrics"]
    others = _others(data("instances/netherlands-10"), metrics["bases"], metrics["ambulances"])
    table("Every method on netherlands-10", COLUMNS, chain([first], others))


def _others(instance: Path, bases: int, fleet: int) -> Iterator[tuple[str, ...]]:
    # Methods that must be given a fleet get that plan's, or its bases if they put one at a site.
    for command in (
        "spab",
        "stap",
        "reliability --minutes 15 --alpha 0.97",
        f"cover --model mexclp --ambulances {fleet}",
        f"cover --model q-malp --alpha 0.97 --ambulances {fleet}",
        f"cover --model mclp --ambulances {bases}",
        f"cover --model p-median --ambulances {bases}",
        "cover --model lscp --minutes 15",
        "rosa --ambulances 60 --scenarios 50",
        f"tiers --fleet {fleet} --bases {bases} --as-published",
    ):
        job, *options = command.split()
        warm_up(job)
        with scratch() as out:
            run = ambray(job, instance, *options, "--time-limit", LIMIT_S, "--serial", "--out", out)
            yield _row(command, run.result, referee.judge(instance, Path(out), 2_000_000), out)


def _row(
    command: str, result: dict[str, Any], verdict: referee.Verdict, out: str
) -> tuple[str, ...]:
    plan = pd.read_csv(Path(out) / "plan.csv")
    regions = verdict.standards[verdict.standards.name == STANDARD]
    bases, fleet = plan.site.nunique(), int(plan.ambulances.sum())
    return (
        f"`{command}`",
        f"{bases} + {fleet} = {bases + fleet}",
        _promise(result["metrics"]["standards"]),
        f"{np.average(regions.share, weights=regions.calls):.1%}",
        f"{regions.share.min():.1%}",
        f"{(regions.share >= regions.required).sum()} of {len(regions)}",
        f"{verdict.response_s:.0f} s",
    )


def _promise(standards: list[dict[str, Any]]) -> str:
    """Over all regions. What `plan` promises is its certificate's lower bounds."""
    own = [each for each in standards if each["name"] == STANDARD]
    shares = [each["low"] if "certified" in each else each.get("promised") for each in own]
    if None in shares:
        return "none"
    return f"{np.average(shares, weights=[each['calls'] for each in own]):.1%}"


if __name__ == "__main__":
    run_cases(comparison)
