"""Generated instances and plans that mix every part of the simulator, and calls made by hand."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from ambray.model.plan import NO_SITE, Plan
from ambray.model.roster import Roster
from ambray.simulation.calls import NOT_TRANSPORTED, Calls
from ambray.travel.geometry import Points
from tests.cities import random_city

PERIODS = [
    {"start": "02:00", "demand": 0.5, "travel": 0.75},
    {"start": "08:30", "demand": 1.5, "travel": 1.25},
    {"start": "17:00"},
]
PRIORITIES = [
    {"name": "A", "share": 0.3, "tiers": ["ALS", "BLS"], "scene_minutes": 25},
    {"name": "B", "share": 0.5, "tiers": ["BLS"], "service_minutes": 20, "transport_share": 0.1},
    {"name": "C", "share": 0.2},
]
WITH_CARS = [PRIORITIES[0] | {"first_responders": ["car"]}, *PRIORITIES[1:]]
SHIFTS = [
    {"hours": 8, "break_minutes": 30},
    {"hours": 3, "break_minutes": 60, "break_window_hours": (0, 2)},
]


@st.composite
def cases(draw, realistic):
    """An instance, a plan for it, and options for the simulator."""

    def maybe(value, otherwise=None):
        return value if draw(st.booleans()) else otherwise

    def part(value, otherwise):
        return maybe(value, otherwise) if realistic else otherwise

    seed = draw(st.integers(0, 10**6))
    rng = np.random.default_rng(seed)
    zones, sites = int(rng.integers(1, 12)), int(rng.integers(1, 7))
    steps = {
        "transport_share": 0.6,
        "handover_minutes": 15,
        "dispatch_on_return": maybe(True, False),
        "bays": maybe(1),
    }
    mission = part(steps, None)
    service = {"distribution": draw(st.sampled_from(["constant", "exponential", "lognormal"]))}
    if not mission:
        service |= {"minutes": 40, "includes_travel": maybe(True, False)}
    priorities = part(maybe(PRIORITIES, WITH_CARS), [])
    dispatch = {"overflow": maybe("queue", "lose"), "move_up": part("mexclp", "home")}
    dispatch |= {"take_over": part(True, False), "move_up_minutes": part(60, None)}
    if priorities:
        dispatch |= {"divert": maybe(True, False), "reserve": maybe(1, 0)}
    own = {"id": "H0", "handover_minutes": 40, "bays": 2, "priorities": ["A"] * bool(priorities)}
    city = random_city(
        seed,
        zones=zones,
        sites=sites,
        hospitals=2,
        calls_per_hour=draw(st.sampled_from([1.0, 4.0, 10.0])),
        travel={"speed_kmh": 30, "fixed_s": maybe(20, 0), "cv": part(0.3, 0)},
        response=maybe({"handling_s": 45, "turnout_s": 60}, {}),
        service=service,
        mission=mission,
        dispatch=dispatch,
        hospital=maybe([own], []) if mission else [],
        shift=maybe(SHIFTS, []),
        demand={"hour_of_week": maybe(tuple(rng.integers(0, 3, 168).tolist()))},
        standard=[{"minutes": 9, "share": 0.9}],
        priority=priorities,
        period=part(PERIODS, []),
    )
    if maybe(True):
        # Round times make ties, and a third of the pairs are unreachable.
        travel_s = rng.choice([0, 300, 300, 600, np.inf, np.inf], (sites, zones))
        city = replace(city, given_travel_s=travel_s)
        if maybe(True):
            city = replace(city, sites=replace(city.sites, points=None))
    plan = random_plan(city, rng, tiers=maybe(True), periods=maybe(True), ranks=maybe(2, 0))
    if part(True, False):
        plan = random_roster(city, rng, plan.tiers)
    if part(True, False) and not plan.periods and city.sites.points:
        plan = replace(plan, posting=rng.integers(0, sites, (len(plan.tiers) or 1, 6)))
    if maybe(True):
        city = replace(city, sites=replace(city.sites, capacity=plan.by_site))
    return city, plan, {"reach_s": maybe(700, np.inf), "lists_only": realistic and seed % 10 == 1}


def random_plan(city, rng, *, tiers=False, periods=False, ranks=0):
    tiers = city.settings.tiers if tiers else ()
    periods = tuple(each.start for each in city.settings.periods) if periods else ()
    shape = len(periods) or 1, len(tiers) or 1
    ambulances = rng.choice([0, 0, 1, 1, 2, 4], (*shape, len(city.sites)))
    ambulances[0, 0, 0] = 1
    lists = None
    if ranks:
        sites = np.arange(NO_SITE, len(city.sites))
        lists = rng.permuted(np.tile(sites, (*shape, len(city.zones), 1)), axis=3)[..., :ranks]
    return Plan(ambulances, lists, tiers, periods)


def random_roster(city, rng, tiers=()):
    rows = 20 * len(city.sites)
    roster = Roster.of(
        site=rng.integers(0, len(city.sites), rows),
        start_s=3600 * rng.integers(0, 168, rows),
        length_s=3600
        * rng.choice([3, 8, 8, 12, 24, 168], rows, p=[0.2, 0.2, 0.2, 0.2, 0.18, 0.02]),
        ambulances=rng.integers(1, 3, rows),
        tier=rng.integers(0, len(tiers) or 1, rows),
        tiers=tiers,
    )
    return Plan.of_roster(roster, len(city.sites))


def road(zones, sites, hospitals=(), **settings):
    """Places at so many metres along a straight road, driven at 10 m a second."""

    def along(places, metres):
        return replace(places, points=Points(np.array(metres, float), np.zeros(len(metres)), False))

    if "mission" in settings:
        settings["service"] = {}
    sizes = {"zones": len(zones), "sites": len(sites), "hospitals": len(hospitals)}
    city = random_city(travel={"speed_kmh": 36}, **sizes, **settings)
    return replace(
        city,
        zones=replace(along(city.zones, zones), calls_per_hour=np.ones(len(zones))),
        sites=along(city.sites, sites),
        hospitals=along(city.hospitals, hospitals),
    )


def calls_at(times_s, *, zone=0, priority=0, service_s=600, handover_s=NOT_TRANSPORTED):
    """One scenario from Monday 00:00, without a warm-up."""

    def column(values, dtype):
        return np.full(len(times_s), values, dtype)

    return Calls(
        first=np.array([0, len(times_s)]),
        start_s=np.zeros(1),
        open_s=np.zeros(1),
        end_s=np.array([times_s[-1] + 1.0]),
        time_s=column(times_s, np.float64),
        zone=column(zone, np.int32),
        priority=column(priority, np.int32),
        service_s=column(service_s, np.float32),
        handover_s=column(handover_s, np.float32),
        drive_factor=np.ones((1, 3), np.float32),
    )
