"""The simulator's speed: each kernel against SimPy, and the whole path from draws to sums."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ambray.io.instance_folder import load
from ambray.methods import sampling
from ambray.methods.workers import SerialWorkers
from ambray.model.instance import Instance
from ambray.model.places import Places
from ambray.model.plan import NO_SITE, Plan
from ambray.model.roster import Roster
from ambray.model.settings import Settings
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.travel.geometry import Points
from benchmarks.harness import data, run_cases, table

AMBULANCES = 60
REPEATS = 3


def engines() -> None:
    city = load(data("instances/montreal"))
    cases = [
        ("As in the paper", city, spread(city, AMBULANCES)),
        ("Realistic day, returning home", *realistic(city, "home")),
        ("Realistic day, with move-up", *realistic(city, "mexclp")),
        ("Every rule on", *with_every_rule(city)),
    ]
    columns = ["Case", "SimPy, calls/s", "Kernel, calls/s", "Ratio", "Same ambulance"]
    table("The engines on montreal, 60 ambulances", columns, (race(*case) for case in cases))


def whole_path() -> None:
    columns = ["Instance", "Ambulances", "Drawing", "Kernel", "Kernel and sums", "All, fresh calls"]
    table("Millions of calls a second on one core", columns, stages())


def late_causes() -> None:
    def row(name: str, city: Instance, plan: Plan) -> list[str]:
        sample = Sample(0, "benchmark", scenarios=20, hours=1008)
        simulate = partial(sampling.simulate, city, plan, SerialWorkers(city), sample, keep=False)
        totals = simulate(extras=Extras(causes=True))
        without, counting = (
            least_seconds(partial(simulate, extras=Extras(causes=c))) for c in (False, True)
        )
        return [
            name,
            f"{totals.late_by_zone.sum() / totals.calls:.0%}",
            f"{counting / without - 1:.0%}",
        ]

    city = load(data("instances/montreal"))
    cases = [
        ("As in the paper", city, spread(city, AMBULANCES)),
        ("Realistic day, returning home", *realistic(city, "home")),
        ("Every rule on", *with_every_rule(city)),
    ]
    columns = ["Case", "Late calls", "Added time"]
    table("Counting the causes of late calls", columns, (row(*case) for case in cases))


def race(name: str, city: Instance, plan: Plan) -> list[str]:
    calls = draw_calls(city, Sample(0, "benchmark", scenarios=1, hours=400))
    slow, fast = (Simulator(city, plan, engine=engine) for engine in ("simpy", "compiled"))
    same = np.mean(slow.run(calls).ambulance == fast.run(calls).ambulance)
    slow_rate = len(calls.time_s) / least_seconds(partial(slow.run, calls))
    calls = draw_calls(city, Sample(0, "benchmark", scenarios=20, hours=1000))
    rate = len(calls.time_s) / least_seconds(partial(fast.run, calls))
    return [name, f"{slow_rate:,.0f}", f"{rate:,.0f}", f"{rate / slow_rate:.0f}", f"{same:.2%}"]


def stages() -> Iterator[list[str]]:
    for name, ambulances, scenarios in (("montreal", AMBULANCES, 200), ("netherlands", 260, 60)):
        city = load(data(f"instances/{name}"))
        sample = Sample(0, "benchmark", scenarios, hours=1000)
        rates = stage_rates(city, spread(city, ambulances), sample)
        yield [name, str(ambulances), *(f"{rate / 1e6:.1f}" for rate in rates)]


def stage_rates(city: Instance, plan: Plan, sample: Sample) -> list[float]:
    blocks, simulator = sample.split(sampling.block_size(city, sample)), Simulator(city, plan)
    drawn = [draw_calls(city, block) for block in blocks]
    simulate = partial(sampling.simulate, city, plan, SerialWorkers(city), sample)
    works = [
        lambda: [len(draw_calls(city, block)) for block in blocks],
        lambda: [len(simulator.run(calls)) for calls in drawn],
        simulate,
        partial(simulate, keep=False),
    ]
    return [sum(len(calls.time_s) for calls in drawn) / least_seconds(work) for work in works]


def least_seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        work()
        seconds.append(time.process_time() - started)
    return min(seconds)


def spread(city: Instance, ambulances: int) -> Plan:
    """Ambulances in proportion to the calls that are nearest to each site."""
    calls = np.bincount(city.travel_s.argmin(axis=0), city.calls_per_s, len(city.sites))
    so_far = np.rint(ambulances * np.cumsum(calls) / calls.sum())
    return Plan.of(np.diff(so_far, prepend=0))


def realistic(city: Instance, move_up: str) -> tuple[Instance, Plan]:
    """The city with every realistic part on, and a plan with two tiers and two periods."""
    settings = Settings(
        travel=city.settings.travel.model_copy(update={"cv": 0.25}),
        response={"handling_s": 45, "turnout_s": 45},
        service={"distribution": "lognormal", "scene_minutes": 25},
        mission={"transport_share": 0.7, "handover_minutes": 40},
        dispatch={"overflow": "queue", "move_up": move_up},
        demand={"hour_of_week": 1 + 0.3 * np.sin(np.arange(168) * np.pi / 12)},
        standard=city.settings.standards,
        priority=[
            {"name": "A", "share": 0.4, "tiers": ["ALS", "BLS"], "scene_minutes": 30},
            {"name": "B", "share": 0.6, "tiers": ["BLS", "ALS"]},
        ],
        period=[
            {"start": "07:00", "travel": 1.1},
            {"start": "22:00", "demand": 0.8, "travel": 0.9},
        ],
    )
    sites = city.sites.points
    hospitals = Places(city.sites.ids[::20], Points(sites.x[::20], sites.y[::20], sites.geographic))
    fleets = [[spread(city, count).by_site for count in tiers] for tiers in ((24, 36), (20, 30))]
    plan = Plan(np.array(fleets), None, settings.tiers, ("07:00", "22:00"))
    return replace(city, settings=settings, hospitals=hospitals), plan


def with_every_rule(city: Instance) -> tuple[Instance, Plan]:
    """The realistic day with a roster, breaks, a posting list and all of the control room."""
    city, _ = realistic(city, "home")
    content = city.settings.model_dump(by_alias=True)
    content["dispatch"] |= {"divert": True, "take_over": True, "reserve": 1}
    content["mission"]["bays"] = 3
    content["priority"][0]["first_responders"] = ["car"]
    content["hospital"] = [
        {"id": city.hospitals.ids[0], "handover_minutes": 25, "priorities": ["A"]}
    ]
    content["shift"] = [{"hours": 12, "break_minutes": 30}]
    city = replace(city, settings=Settings(**content))

    fleets = np.array([spread(city, count).by_site for count in (24, 36, 6)])
    tier, site = (np.repeat(each, 14) for each in np.nonzero(fleets))
    start_s = 3600.0 * (12 * np.arange(len(site)) + 6 + site % 3)
    shifts = site, start_s, np.full(len(site), 12 * 3600.0), fleets[tier, site]
    plan = Plan.of_roster(Roster.of(*shifts, tier, city.settings.tiers), len(city.sites))
    posting = np.full((len(fleets), 36), NO_SITE)
    for ranks, fleet in zip(posting, fleets, strict=True):
        ranks[: fleet.sum()] = np.repeat(np.arange(len(fleet)), fleet)
    return city, replace(plan, posting=posting)


if __name__ == "__main__":
    run_cases(engines, whole_path, late_causes)
