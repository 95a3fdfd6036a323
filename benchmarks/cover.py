"""The covering models against known optima, against spopt, and against their own promises."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from ambray import CoverSpec, load, solve
from benchmarks.harness import ambray, data, run_cases, scratch, table, timed


def pmed() -> None:
    """OR-Library's problems, each written as an instance folder and given to the command."""
    lines = data("pmed/pmedopt.txt").read_text().splitlines()[1:]
    optima = dict(line.split() for line in lines if line.strip())

    def rows() -> Iterator[list[object]]:
        for name in (name for name in optima if (data("pmed") / f"{name}.txt").exists()):
            with scratch() as folder:
                nodes, medians = _write_instance(data(f"pmed/{name}.txt"), Path(folder))
                run = ambray("cover", folder, "--model", "p-median", "--ambulances", medians)
            found = f"{run.result['objective'] * nodes:.0f}"
            status, seconds = run.result["status"], f"{run.seconds:.1f}"
            yield [name, nodes, medians, found, optima[name], status, seconds]

    columns = ["Problem", "Nodes", "p", "Found", "Published", "Status", "Seconds"]
    table("The p-median on OR-Library's problems", columns, rows())


def spopt() -> None:
    """Both get the instance in memory. Ambray's time includes the simulation of its plan."""
    try:
        import pulp
        from spopt.locate import PMedian
    except ImportError:
        print('Skipped: spopt is absent. Install it with pip install -e ".[bench]".')
        return
    city = load(data("instances/montreal"))
    demand = city.zones.calls_per_hour
    command = ambray("cover", data("instances/montreal"), "--model=p-median", "--ambulances=60")
    ours, our_s = timed(lambda: solve(city, CoverSpec(model="p-median", ambulances=60)))
    theirs, their_s = timed(
        lambda: PMedian.from_cost_matrix(city.response_s.T, demand, 60).solve(
            pulp.HiGHS(msg=False), results=False
        )
    )
    rows = [
        ("spopt with HiGHS", theirs.problem.objective.value() / demand.sum(), their_s),
        ("`ambray.solve`", ours.metrics["expected_response_s"], our_s),
        ("`ambray cover`, start to exit", command.result["objective"], command.seconds),
    ]
    table(
        "The p-median on montreal, 60 sites",
        ["Solver", "Mean response (s)", "Seconds", "Times as fast"],
        ([name, f"{mean:.3f}", f"{s:.1f}", f"{their_s / s:.0f}"] for name, mean, s in rows),
    )


def promises() -> None:
    """Morohosi and Furuta's experiment: what each model promises, and what it delivers."""
    montreal = data("instances/montreal")
    cases = [(model, "load") for model in ("mclp", "p-median", "q-malp", "mexclp")]
    cases += [("mexclp", "recursive"), ("mexclp", "simulated")]

    def rows() -> Iterator[list[object]]:
        for model, busy in cases:
            options = "--model", model, "--busy-fraction", busy, "--ambulances", 50
            run = ambray("cover", montreal, *options)
            metrics = run.result["metrics"]
            assumed = f"`{busy}`: {q:.2f}" if (q := metrics.get("assumed_busy_fraction")) else ""
            shares = (f"{metrics[f'{kind}_coverage']:.1%}" for kind in ("promised", "simulated"))
            status, seconds = run.result["status"], f"{run.seconds:.1f}"
            yield [model, assumed, status, metrics["bases"], *shares, seconds]

    columns = ["Model", "Busy fraction", "Status", "Bases", "Promised", "Simulated", "Seconds"]
    table("Calls reached within 8 minutes on montreal, 50 ambulances", columns, rows())


def _write_instance(problem: Path, folder: Path) -> tuple[int, int]:
    """Every node is a zone and a site, and the travel times are the shortest paths."""
    (nodes, _, medians), *edges = np.loadtxt(problem, dtype=int)
    lengths = np.zeros((nodes, nodes))
    for start, end, length in edges:  # where an edge repeats, the last one counts
        lengths[start - 1, end - 1] = lengths[end - 1, start - 1] = length
    ids = [f"N{node + 1}" for node in range(nodes)]
    travel = {"site": np.repeat(ids, nodes), "zone": np.tile(ids, nodes)}
    travel["seconds"] = shortest_path(lengths).ravel()
    pd.DataFrame(travel).to_csv(folder / "travel.csv", index=False)
    pd.DataFrame({"id": ids, "calls_per_hour": 0.01}).to_csv(folder / "zones.csv", index=False)
    (folder / "instance.toml").write_text("format = 1\n[service]\nminutes = 45\n")
    return int(nodes), int(medians)


if __name__ == "__main__":
    run_cases(pmed, spopt, promises)
