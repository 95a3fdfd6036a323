"""The tiers job on kolkata: the whole command, the cost of its limits, and its searches."""

from itertools import product
from typing import get_args

import numpy as np

import ambray
from ambray.methods.problem import Problem
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import SerialWorkers
from ambray.model.instance import Instance
from ambray.solvers.deadline import Deadline
from benchmarks import harness
from benchmarks.harness import Measured, data, run_cases, table

FLEET, BASES = "ALS=25,BLS=25,FRV=10", 28
SEEDS, BUDGET_S = range(3), 3.0


def tiers(*options: object) -> Measured:
    kolkata = data("instances/kolkata")
    with harness.scratch() as out:
        arguments = "--fleet", FLEET, "--bases", BASES, "--out", out, *options
        return harness.ambray("tiers", kolkata, *arguments)


def command() -> None:
    harness.warm_up("tiers")
    run = tiers("--time-limit", 120)
    metrics = run.result["metrics"]
    table(
        "tiers on kolkata, 60 vehicles and 28 bases, the whole command with --time-limit 120",
        [
            "Expected survivors a day",
            "Simulated, lists only",
            "Simulated",
            "Relocations",
            "Seconds",
            "GB",
        ],
        [
            [
                f"{metrics['survivors_per_day']:.2f}",
                f"{metrics['lists_only_survivors_per_day']:.1f}",
                f"{metrics['simulated_survivors_per_day']:.1f}",
                metrics["relocations"],
                f"{run.seconds:.0f}",
                f"{run.peak_gb:.2f}",
            ]
        ],
    )


def limits() -> None:
    harness.warm_up("tiers")
    metrics = tiers("--max-relocations", 12, "--same-bases", "--rounds", 3).result["metrics"]
    free = metrics["survivors_per_day"] + metrics["both_limits_cost_per_day"]
    costs = {
        "None": 0.0,
        "`--same-bases`": metrics["same_bases_cost_per_day"],
        "`--max-relocations 12`": metrics["relocation_limit_cost_per_day"],
        "Both": metrics["both_limits_cost_per_day"],
    }
    table(
        "What the limits cost on kolkata, after 3 rounds",
        ["Limit", "Expected survivors a day", "Cost"],
        ([name, f"{free - cost:.2f}", f"{cost:.2f}"] for name, cost in costs.items()),
    )
    print(f"\nUnder both, simulation gives {metrics['simulated_survivors_per_day']:.1f}.")


def searches() -> None:
    city = ambray.load(data("instances/kolkata"))
    peak = city.with_settings(periods=city.settings.periods[2:3])
    _trial(peak, start="milp", rounds=1)  # loads the compiled code
    _trial(peak, rounds=1, time_limit=None)
    choices = (get_args(TiersSpec.model_fields[name].annotation) for name in ("search", "start"))
    trials = {
        (search, start): np.array([_trial(peak, search=search, start=start, seed=s) for s in SEEDS])
        for search, start in product(*choices)
    }
    best = max(values.max() for values in trials.values())
    table(
        f"Starts and searches on kolkata at its 08:00 rates, {len(SEEDS)} seeds of {BUDGET_S:g} s",
        ["Search", "Start", "Mean first", "Mean final", "Best", "ARPD"],
        (
            [
                *pair,
                *(f"{value:.2f}" for value in (*values.mean(axis=0), values.max())),
                f"{1 - values[:, 1].mean() / best:.2%}",
            ]
            for pair, values in trials.items()
        ),
    )


def _trial(city: Instance, **options: object) -> tuple[float, float]:
    """The first and last objective of one chain on one core, without the final simulation."""
    common = {"fleet": FLEET, "bases": BASES, "chains": 1, "rounds": 1000, "time_limit": BUDGET_S}
    spec = TiersSpec(**common | options)
    method, workers = (
        Problem.checked(city, spec).method(Deadline(spec.time_limit)),
        SerialWorkers(city),
    )
    first = state = method.start(workers)
    while not method.done(state) and method.search_s > 0:
        state = method.step(state, workers)
    return method.progress(first)["objective"], method.progress(state)["objective"]


if __name__ == "__main__":
    run_cases(command, searches, limits)
