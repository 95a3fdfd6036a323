"""SPAB beside HiGHS on the printed model, its memory, and van Essen et al.'s experiment."""

import json
import math
import os
import resource
import sys
import threading
from contextlib import suppress
from typing import Any

import ambray
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.spab.solver.extensive import ExtensiveForm
from ambray.methods.spab.solver.network import build_costs
from benchmarks import harness
from benchmarks.harness import Measured, data, run_cases, table

COLUMNS = ["Solver", "Cost", "Bases", "Ambulances", "Proven bound", "Gap", "Seconds", "GB"]
HIGHS_BYTES = 12 * 10**9  # of address space, beyond which it fails rather than the machine


def run(job: str, name: str, hours: int, *options: object) -> Measured:
    harness.warm_up(job)
    return harness.ambray(job, data(f"instances/{name}"), "--hours", hours, *options)


def row(label: str, measured: Measured) -> list[object]:
    result = measured.result
    cost, bound, metrics = result["objective"], result["bound"], result["metrics"]
    return [
        label,
        "no plan" if cost is None else f"{cost:g}",
        metrics.get("bases", ""),
        metrics.get("ambulances", ""),
        "none" if bound is None else f"{bound:g}",
        f"{1 - bound / cost:.1%}" if cost and bound else "",
        f"{measured.seconds:.0f}",
        f"{measured.peak_gb:.2f}",
    ]


def delivered(metrics: dict[str, Any]) -> str:
    """The share of all simulated calls that met the regional standard."""
    regional = [each for each in metrics["standards"] if each["region"]]
    return f"{sum(each['share'] * each['calls'] for each in regional) / metrics['calls']:.1%}"


def spab(name: str, hours: int, limit_s: int) -> Measured:
    with harness.scratch() as out:
        return run("spab", name, hours, "--time-limit", limit_s, "--out", out)


def ambray_row(name: str, hours: int, limit_s: int, label: str = "Ambray") -> list[object]:
    return row(label, spab(name, hours, limit_s))


def highs_row(name: str, hours: int, limit_s: int) -> list[object]:
    """HiGHS has a process of its own, so that its memory is both measured and limited."""
    call = f"solve_printed({str(data(f'instances/{name}'))!r}, {hours}, {limit_s})"
    code = f"from benchmarks.spab import solve_printed; {call}"
    return row("HiGHS on the printed model", harness.measure(sys.executable, "-c", code))


def solve_printed(folder: str, hours: int, limit_s: int) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (HIGHS_BYTES, HIGHS_BYTES))
    sample = HourlySample.of(ambray.load(folder), hours, seed=0)
    costs = build_costs(sample.instance, sample.requirements, sample.scenarios, 1.0)
    result: dict[str, object] = {"objective": None, "bound": None, "metrics": {}}

    def report() -> None:
        print(json.dumps(result), flush=True)
        os._exit(0)

    # HiGHS does not look at its clock in every phase. Well past the limit, it has found nothing.
    threading.Timer(1.1 * limit_s + 10, report).start()
    with suppress(MemoryError):
        extensive = ExtensiveForm(sample.requirements, sample.scenarios, costs)
        solved = extensive.solve_printed(sample.required, limit_s)
        if math.isfinite(solved.bound):
            result["bound"] = costs.rounded_up(solved.bound)
        if solved.solution is not None:
            plan = solved.solution.ambulances
            result["objective"] = costs.of(plan)
            result["metrics"] = {"bases": int((plan > 0).sum()), "ambulances": int(plan.sum())}
    report()


def regions() -> None:
    rows = (solver("netherlands-10", 100, 60) for solver in (ambray_row, highs_row))
    table("SPAB on netherlands-10, 100 hours, limit 60 s", COLUMNS, rows)


def country() -> None:
    measured = spab("netherlands", 1000, 600)
    result = measured.result
    share = f"{result['runtime']['coordination_s'] / result['seconds']:.1%}"
    columns, rows = [*COLUMNS, "Coordination"], [[*row("Ambray", measured), share]]
    table("SPAB on netherlands, 1000 hours, limit 600 s", columns, rows)


def country_highs() -> None:
    rows = [highs_row("netherlands", 1000, 600)]
    table("The printed SPAB on netherlands, 1000 hours, limit 600 s", COLUMNS, rows)


def width() -> None:
    harness.warm_up("spab")
    rows = (
        harness.gain_row(name, wide, "spab", data(f"instances/{name}"), "--hours", hours)
        for name, hours, wide in (("netherlands-10", 100, 32), ("netherlands", 1000, 64))
    )
    table("What a wide SPAB would gain", harness.GAIN_COLUMNS, rows)


def clock() -> None:
    harness.warm_up("spab")
    command = "spab", data("instances/netherlands-10"), "--width", 32
    harness.clock_table("The wide SPAB on netherlands-10, on the clock", *command)


def stap() -> None:
    table("STAP on netherlands, 100 hours", COLUMNS, [row("STAP", run("stap", "netherlands", 100))])


def memory() -> None:
    table(
        "SPAB on netherlands by the size of the sample, limit 60 s",
        ["Hours", *COLUMNS[1:]],
        (ambray_row("netherlands", hours, 60, f"{hours:,}") for hours in (1000, 3000, 10_000)),
    )


def hours() -> None:
    def both(hours: int) -> list[object]:
        cells: list[object] = [f"{hours:,}"]
        for job in ("spab", "stap"):
            result = run(job, "netherlands-10", hours, "--time-limit", 10, "--relax").result
            metrics = result["metrics"]
            cells += [f"{metrics['bases']} + {metrics['ambulances']}"]
            cells += [f"{result['bound']:g}"] if job == "spab" else []
            cells += [delivered(metrics), f"{result['seconds']:.0f}"]
        return cells

    table(
        "SPAB beside STAP on netherlands-10, limit 10 s: bases + ambulances",
        ["Hours", "SPAB", "Bound", "Delivered", "Seconds", "STAP", "Delivered", "Seconds"],
        map(both, (10, 25, 50, 100, 250, 500, 1000)),
    )


def costs() -> None:
    def one(cost: int) -> list[object]:
        options = "--ambulance-cost", cost, "--time-limit", 20, "--serial"
        metrics = run("spab", "netherlands-10", 100, *options).result["metrics"]
        return [f"{cost:,}", metrics["bases"], metrics["ambulances"], delivered(metrics)]

    table(
        "SPAB on netherlands-10 by the cost of an ambulance, 100 hours, limit 20 s on one core",
        ["C", "Bases", "Ambulances", "Delivered"],
        map(one, (1, 1000)),
    )


if __name__ == "__main__":
    run_cases(regions, country, country_highs, width, clock, stap, memory, hours, costs)
