"""Whether a fitted instance predicts real calls, and plans that its log never saw.

The error is the largest difference, in points, between the real and the simulated share of calls
reached within any limit from 4 to 30 minutes. Nothing here reads the fit's own backtest.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ambray
from benchmarks import harness
from benchmarks.harness import data, run_cases, scratch, table
from benchmarks.known_world import World, error_points, responses_s

MEDICAL = {"Call Type": ["Medical Incident"], "Unit Type": ["MEDIC", "PRIVATE"]}
LOG_WEEKS, TRUTH_WEEKS = 8, 40
TODAY = 55  # ambulances in the known world


def real_logs() -> None:
    def rows() -> Iterator[list[str]]:
        for name, log in (("San Francisco", _san_francisco()), ("Brussels", _brussels())):
            middle = log.received.min() + (log.received.max() - log.received.min()) / 2
            earlier, later = log[log.received < middle], log[log.received >= middle]
            stem = name.lower().replace(" ", "-")
            fitted = ambray.fit(earlier, sites=data(f"calls/{stem}-stations.csv"), quiet=True)
            model = _simulated(fitted, "existing")
            if "station" in log:
                timed = (
                    log.on_scene.notna().groupby(log.station).mean().loc[lambda s: s > 0.5].index
                )
                earlier, later = (each[each.station.isin(timed)] for each in (earlier, later))
                model = model[model.site.isin(timed)]
            yield [name, "All", *_errors(earlier, later, model)]
            for priority, own in later.groupby("priority"):
                if len(own) >= 100:
                    before, drawn = (each[each.priority == priority] for each in (earlier, model))
                    yield [name, priority, *_errors(before, own, drawn)]

    columns = ["Log", "Priority", "Calls", "Model's error", "First half's"]
    table("Fitted on the first half of a real log, and compared with the second", columns, rows())


def known_world() -> None:
    world = World.from_instance(data("instances/montreal-week"))
    plans = {
        f"Today's {TODAY} ambulances": world.spread_fleet(TODAY),
        f"{TODAY - 7} ambulances": world.spread_fleet(TODAY - 7),
        f"{TODAY + 15} ambulances": world.spread_fleet(TODAY + 15),
        f"{TODAY} at six bases": world.spread_fleet(TODAY, bases=6),
    }
    fits = _fits(world)

    def row(name: str, fleet: np.ndarray) -> list[str]:
        real_s = responses_s(world.log(fleet, TRUTH_WEEKS, seed=1))
        plan = pd.DataFrame({"site": world.sites.id, "ambulances": fleet})
        errors = (error_points(real_s, _simulated(each, plan).response_s) for each in fits.values())
        return [name, f"{np.mean(real_s <= 480):.1%}", *(f"{each:.1f}" for each in errors)]

    columns = ["Plan", "Really within 8 min", *fits]
    table("A known world: error in points", columns, (row(*each) for each in plans.items()))


def certified_plan() -> None:
    world = World.from_instance(data("instances/montreal-week"))

    def rows() -> Iterator[list[str]]:
        for name, fitted in _fits(world).items():
            result = ambray.solve(fitted, ambray.PlanSpec(effort=0.3), serial=True)
            fleet = result.plan.groupby("site").ambulances.sum()
            fleet = fleet.reindex(world.sites.id.astype(str), fill_value=0).to_numpy()
            log = world.log(fleet, TRUTH_WEEKS, seed=1)
            for standard in fitted.settings.standards:
                own = log[log.priority == standard.priority] if standard.priority else log
                real_s = responses_s(own)
                share = np.mean(real_s <= standard.limit_s)
                yield [name, fleet.sum(), result.status, standard, f"{share:.1%}"]

    columns = ["Log", "Ambulances", "Status", "Standard", "Really delivered"]
    table("A known world: the plan for the fitted instance", columns, rows())


def seconds() -> None:
    where = [f"--where={column}={','.join(values)}" for column, values in MEDICAL.items()]

    def row(stem: str, *options: str) -> list[str]:
        log, sites = data(f"calls/{stem}.csv"), data(f"calls/{stem}-stations.csv")
        with scratch() as folder:
            run = harness.ambray("fit", log, "--sites", sites, *options, "--out", Path(folder))
        return [stem, run.result["backtest"]["verdict"], f"{run.seconds:.1f}", f"{run.peak_gb:.2f}"]

    rows = (row(*each) for each in (["san-francisco", *where], ["brussels"]))
    table("The whole command, with its backtest", ["Log", "Verdict", "Seconds", "Peak GB"], rows)


def _fits(world: World) -> dict[str, ambray.Instance]:
    """The fit is given the sites, but not which of them have ambulances."""
    log = world.log(world.spread_fleet(TODAY), LOG_WEEKS)
    logs = {"With stations": log, "Without": log.drop(columns="station")}
    return {name: ambray.fit(each, sites=world.sites, quiet=True) for name, each in logs.items()}


def _simulated(instance: ambray.Instance, plan: object) -> pd.DataFrame:
    spec = ambray.SimulateSpec(plan=plan, scenarios=20, hours=4 * 168, records=True)
    return ambray.solve(instance, spec, serial=True).tables["calls"]


def _errors(earlier: pd.DataFrame, later: pd.DataFrame, model: pd.DataFrame) -> list[str]:
    real_s = responses_s(later)
    errors = (error_points(real_s, each) for each in (model.response_s, responses_s(earlier)))
    return [f"{len(real_s):,}", *(f"{each:.1f}" for each in errors)]


def _san_francisco() -> pd.DataFrame:
    log = pd.read_csv(data("calls/san-francisco.csv"), dtype=str)
    log = log[log[list(MEDICAL)].isin(MEDICAL).all(axis=1)].drop(columns=list(MEDICAL))
    steps = ["received", "dispatched", "en_route", "on_scene", "transport", "hospital", "available"]
    log.columns = ["call", "unit", "priority", *steps, "location"]
    return log.assign(
        **{step: pd.to_datetime(log[step], format="%m/%d/%Y %I:%M:%S %p") for step in steps}
    )


def _brussels() -> pd.DataFrame:
    return pd.read_csv(data("calls/brussels.csv"), parse_dates=["received", "on_scene"])


if __name__ == "__main__":
    run_cases(real_logs, known_world, certified_plan, seconds)
