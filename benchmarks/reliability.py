"""The fleets that `ambray reliability` needs, beside those of the models that it improves on."""

from pathlib import Path

import numpy as np
import pandas as pd

from ambray import Instance
from benchmarks.harness import ambray, data, run_cases, scratch, table, warm_up

ALPHAS = (0.8, 0.9, 0.95, 0.99)
COLUMNS = ("Ambulances", "Status", "Weakest zone", "Proven at least", "Proof", "Seconds")


def swain() -> None:
    rows = ([alpha, *_planned("swain", "--minutes 5", "--alpha", alpha)] for alpha in ALPHAS)
    table("Reliability on swain, within 5 minutes", ["α", *COLUMNS], rows)


def montreal() -> None:
    rows = [[0.9, *_planned("montreal", "--minutes 8", "--alpha", 0.9)]]
    table("Reliability on montreal, within 8 minutes", ["α", *COLUMNS], rows)


def models() -> None:
    """The paper's comparison. `swain` gives the default's row."""
    rows = (
        [model, *_planned("swain", "--minutes 5", "--model", model)[:3]]
        for model in ("plscp", "q-plscp", "ball-lin", "ubul")
    )
    columns = ["Model", *COLUMNS[:3]]
    table("The one-shot models on swain, within 5 minutes at α = 0.9", columns, rows)


def published() -> None:
    """Kim and Lee's three experiments: simulation against the hypercube, the two loops, UBUL."""
    columns = ["Minutes", "α", "HYP-OPT", "SIM-OPT", "UBUL", "Simulation's mean error"]
    rows = (_published_row(minutes, alpha) for minutes in (5, 8) for alpha in (0.8, 0.9))
    table("Kim and Lee's experiments on swain", columns, rows)


def own_rules() -> None:
    """Each plan is simulated again by `ambray simulate`, with another seed."""
    columns = ["Seed", "Further rules", "α", "Ambulances", "Status", "Proven", "Delivered"]
    rows = map(_own_rules_row, range(6))
    table("Reliability with missions, priorities and periods", columns, rows)


def _published_row(minutes: int, alpha: float) -> list[object]:
    case = "reliability", data("instances/swain"), "--minutes", minutes, "--alpha", alpha
    cells = []
    with scratch() as out:
        for options in ("--evaluator hypercube", "--evaluator simulation", "--model ubul"):
            run = ambray(*case, *options.split(), "--as-published", "--serial", "--out", out)
            metrics = run.result["metrics"]
            cells.append(f"{metrics['ambulances']} ({metrics['min_reliability']:.1%})")
            if "simulation" in options:
                zones = pd.read_parquet(Path(out, "zones.parquet"))
                error = (zones.served / zones.calls - zones.reliability).abs().mean()
    return [minutes, alpha, *cells, f"{error:.4f}"]


def _own_rules_row(seed: int) -> list[object]:
    further = {
        "None": {},
        "A queue": {"dispatch": {"overflow": "queue"}},
        "Random drives, move-up": {
            "travel": {"speed_kmh": 50, "cv": 0.15},
            "dispatch": {"move_up": "mexclp"},
        },
    }
    name, alpha = list(further)[seed % 3], (0.8, 0.9)[seed % 2]
    with scratch() as folder:
        town, plan, check = (Path(folder, each) for each in ("town", "plan", "check"))
        _generated_town(seed, further[name]).save(town)
        run = ambray("reliability", town, "--alpha", alpha, "--serial", "--out", plan)
        ambray("simulate", town, plan, "--seed", 99, "--hours", 10_000, "--serial", "--out", check)
        delivered = pd.read_parquet(check / "zones.parquet").share_response.min()
    metrics = run.result["metrics"]
    shares = f"{metrics['min_reliability_low']:.1%}", f"{delivered:.1%}"
    return [seed, name, alpha, metrics["ambulances"], run.result["status"], *shares]


def _generated_town(seed: int, further: dict[str, object]) -> Instance:
    """Fifteen zones in a square of 12 km, each a site, and a hospital up to 15 km outside it."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 12_000, (2, 15))
    settings = {
        "travel": {"speed_kmh": 50},
        "mission": {"transport_share": 0.7, "handover_minutes": 20},
        "standard": [{"minutes": 10, "share": 0.9}],
        "priority": [
            {"name": "urgent", "share": 0.3, "transport_share": 0.95},
            {"name": "other", "share": 0.7, "scene_minutes": 20},
        ],
        "period": [
            {"start": "07:00", "demand": 1.5, "travel": 1.2},
            {"start": "20:00", "demand": 0.4},
        ],
    }
    return Instance.from_frames(
        zones={"id": range(15), "x": x, "y": y, "calls_per_hour": 3 * rng.dirichlet([2] * 15)},
        hospitals={"id": ["H"], "x": [rng.uniform(12_000, 27_000)], "y": [6000]},
        settings=settings | further,
    )


def _planned(instance: str, options: str, *more: object) -> list[object]:
    warm_up("reliability")
    run = ambray("reliability", data(f"instances/{instance}"), *options.split(), *more)
    metrics = run.result["metrics"]
    return [
        metrics["ambulances"],
        run.result["status"],
        f"{metrics['min_reliability']:.2%}",
        f"{metrics['min_reliability_low']:.2%}",
        metrics["proof"],
        f"{run.seconds:.0f}",
    ]


if __name__ == "__main__":
    run_cases(swain, montreal, models, published, own_rules)
