"""The tiers job on kolkata: the whole command, the cost of its limits, and its searches."""

from itertools import product, starmap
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


def tiers(*options: object, fleet: str = FLEET, bases: int = BASES) -> Measured:
    kolkata = data("instances/kolkata")
    with harness.scratch() as out:
        arguments = "--fleet", fleet, "--bases", bases, "--out", out, *options
        return harness.ambray("tiers", kolkata, *arguments)


def command() -> None:
    harness.warm_up("tiers")

    def row(*options: str) -> list[object]:
        run = tiers("--time-limit", 120, *options)
        metrics = run.result["metrics"]
        kinds = "", "simulated_", "lists_only_"
        return [
            "`--as-published`" if options else "Default",
            *(f"{metrics[f'{kind}survivors_per_day']:.1f}" for kind in kinds),
            metrics["relocations"],
            f"{run.seconds:.0f}",
            f"{run.peak_gb:.2f}",
        ]

    table(
        "Survivors a day on kolkata, 60 vehicles and 28 bases, the whole command with limit 120 s",
        ["Model", "Promised", "Simulated", "Simulated, lists only", "Relocations", "Seconds", "GB"],
        (row(*options) for options in ([], ["--as-published"])),
    )


def resources() -> None:
    """Nadar et al.'s section 6.6, by their model."""

    def row(fleet: str, bases: int) -> list[object]:
        options = "--rounds", 1, "--chains", 1, "--as-published", "--serial"
        metrics = tiers(*options, fleet=fleet, bases=bases).result["metrics"]
        shares = (f"{metrics[name]:.1%}" for name in ("expected_answered_share", "busy_fraction"))
        return [
            fleet,
            bases,
            f"{metrics['survivors_per_day']:.1f}",
            *shares,
            metrics["relocations"],
        ]

    cases = [("ALS=15,BLS=15,FRV=6", BASES), (FLEET, BASES), ("ALS=35,BLS=35,FRV=14", BASES)]
    table(
        "The paper's model on kolkata by fleet and bases, after one round of one chain",
        ["Fleet", "Bases", "Survivors a day", "Answered", "Simulated time busy", "Relocations"],
        starmap(row, [*cases, (FLEET, 20), (FLEET, 32)]),
    )


def limits() -> None:
    harness.warm_up("tiers")
    options = "--max-relocations", 12, "--same-bases", "--rounds", 3, "--as-published"
    metrics = tiers(*options).result["metrics"]
    free = metrics["survivors_per_day"] + metrics["both_limits_cost_per_day"]
    costs = {
        "None": 0.0,
        "`--same-bases`": metrics["same_bases_cost_per_day"],
        "`--max-relocations 12`": metrics["relocation_limit_cost_per_day"],
        "Both": metrics["both_limits_cost_per_day"],
    }
    table(
        "What the limits cost on kolkata by the paper's model, after 3 rounds",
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
    spec = TiersSpec(**common | options, as_published=True)
    method, workers = (
        Problem.checked(city, spec).method(Deadline(spec.time_limit)),
        SerialWorkers(city),
    )
    first = state = method.start(workers)
    while not method.done(state) and method.search_s > 0:
        state = method.step(state, workers)
    return method.progress(first)["objective"], method.progress(state)["objective"]


if __name__ == "__main__":
    run_cases(command, searches, limits, resources)
