"""ALDP beside HiGHS, the whole ROSA command, its variants, and how it scales."""

import numpy as np

import ambray
from ambray.io.job_file import JobFile
from ambray.solvers.aldp.mip import solve_printed
from ambray.solvers.aldp.problem import Aldp, SiteRules, SortedTimes
from ambray.solvers.aldp.solve import solve_aldp
from benchmarks import harness
from benchmarks.harness import Measured, data, run_cases, table, timed

AMBULANCES = 60
VARIANTS = "brm", "pssm", "qtssm", "e-qtssm"
LONG_SCENARIOS, PAIRS = 80_000, 3


def rosa(*options: object) -> Measured:
    return harness.ambray("rosa", data("instances/montreal"), "--ambulances", AMBULANCES, *options)


def aldp() -> None:
    city = ambray.load(data("instances/montreal"))

    def problem() -> Aldp:
        network = SortedTimes.of(city.response_s, city.zones.calls_per_hour)
        return Aldp(network, SiteRules.of(AMBULANCES, len(city.sites)), np.array([0.5, 0.25]))

    solve_aldp(problem())  # loads the compiled code
    runs = {
        "Ambray": timed(lambda: solve_aldp(problem())),
        "Ambray, exact": timed(lambda: solve_aldp(problem(), exact=True)),
        "HiGHS on the printed model": timed(lambda: solve_printed(problem())),
    }
    _, peer_s = runs["HiGHS on the printed model"]
    table(
        "ALDP on montreal, 60 ambulances, ξ = (0.5, 0.25)",
        ["Solver", "Cost", "Proven bound", "Seconds", "Times faster"],
        (
            [name, f"{found.cost:.3f}", f"{found.bound:.3f}", f"{s:.2f}", f"{peer_s / s:.0f}"]
            for name, (found, s) in runs.items()
        ),
    )


def variants() -> None:
    def row(*options: str) -> list[object]:
        with harness.scratch() as out:
            run = rosa(*options, "--out", out)
        metrics = run.result["metrics"]
        expected, simulated = metrics["expected_response_s"], metrics["simulated_response_s"]
        return [
            f"`{' '.join(options)}`",
            metrics["iterations"],
            f"{expected:.1f}",
            f"{simulated:.1f}",
            f"{simulated / expected - 1:+.1%}",
            f"{run.seconds:.1f}",
            f"{run.peak_gb:.2f}",
        ]

    harness.warm_up("rosa")
    choices = [("--variant", variant) for variant in reversed(VARIANTS)]
    table(
        "ROSA on montreal, 60 ambulances, the whole command",
        ["Options", "Iterations", "Expected (s)", "Simulated (s)", "Excess", "Seconds", "GB"],
        (row(*options) for options in [*choices, ("--as-published",)]),
    )


def published() -> None:
    """Lanzarone et al.'s five cases, each with every variant."""

    def row(name: str) -> list[object]:
        job = JobFile.read(harness.ROOT / "jobs" / f"rosa-{name}.toml")
        cells, counts = [], []
        for variant in VARIANTS:
            spec = ambray.RosaSpec(**job.options | {"variant": variant})
            result = ambray.solve(job.instance, spec, serial=True)
            first, metrics = result.iterations.iloc[0], result.metrics
            cells.append(metrics["simulated_response_s"] / metrics["expected_response_s"] - 1)
            counts.append(metrics["iterations"])
        cells.insert(0, first["objective"] / first["expected_response_s"] - 1)
        return [f"`rosa-{name}`", *(f"{each:+.1%}" for each in cells), max(counts)]

    table(
        "Lanzarone et al.'s experiments: the simulated response's excess over the expected",
        ["Job", "q = 0.5", *map(str.upper, VARIANTS), "Most iterations"],
        map(row, ("small-2", "small-3", "small", "medium", "large")),
    )


def workers() -> None:
    harness.warm_up("rosa")
    reference = rosa("--serial")

    def row(count: int, scenarios: int) -> list[object]:
        run = rosa("--workers", count, "--scenarios", scenarios)
        same = run.result["metrics"] == reference.result["metrics"]
        verdict = ("yes" if same else "NO") if scenarios == 500 else ""
        return [count, f"{scenarios:,}", f"{run.seconds:.1f}", f"{run.peak_gb:.2f}", verdict]

    table(
        "ROSA by workers and scenarios, the whole command",
        ["Workers", "Scenarios", "Seconds", "GB", "Figures equal `--serial`'s"],
        (row(*case) for case in [(1, 500), (2, 500), (3, 500), (2, 5000)]),
    )


def width() -> None:
    harness.warm_up("rosa")
    command = "rosa", data("instances/montreal"), "--ambulances", AMBULANCES, "--scenarios", 5000
    rows = [harness.gain_row("montreal", 32, *command)]
    table("What a wide ROSA would gain, 5,000 scenarios", harness.GAIN_COLUMNS, rows)


def clock() -> None:
    harness.warm_up("rosa")
    options = "--ambulances", AMBULANCES, "--scenarios", 5000, "--width", 32
    harness.clock_table("That wide ROSA on the clock", "rosa", data("instances/montreal"), *options)


def speed_up() -> None:
    """A simulation so long that Ray's start hardly counts. Pairs of runs show the noise."""
    city = data("instances/montreal")
    with harness.scratch() as plan:
        rosa("--scenarios", 1, "--as-published", "--serial", "--out", plan)
        harness.ambray("simulate", city, plan, "--scenarios", 40, "--serial")  # fills the cache
        command = "simulate", city, plan, "--scenarios", LONG_SCENARIOS, "--workers"

        def row(pair: int) -> list[object]:
            one, two = (harness.ambray(*command, count, memory=False) for count in (1, 2))
            seconds = f"{one.seconds:.1f}", f"{two.seconds:.1f}"
            at_work = one.result["seconds"] / two.result["seconds"]
            return [pair, *seconds, f"{one.seconds / two.seconds:.2f}", f"{at_work:.2f}"]

        table(
            f"Simulating {LONG_SCENARIOS:,} scenarios of 1000 hours, the whole command",
            ["Pair", "One worker (s)", "Two workers (s)", "Speed-up", "Without start and exit"],
            map(row, range(1, PAIRS + 1)),
        )


if __name__ == "__main__":
    run_cases(aldp, variants, published, workers, width, clock, speed_up)
