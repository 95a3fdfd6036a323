"""Where an ambulance is, and how long the dispatcher expects it to need to get somewhere."""

from ambray.compiled import shared_step, signed, step, unsigned
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.status import TO_SCENE
from ambray.travel import steps as travel
from ambray.travel.interface import Position


@step
def travel_factor(sim: Simulation) -> float:
    return sim.layout.travel_factor[unsigned(sim.clock[0].period)]


@step
def origin_of(ambulance: Record) -> Position:
    return Position(ambulance.place, ambulance.x, ambulance.y, ambulance.z)


@step
def put_at(ambulance: Record, position: Position) -> None:
    ambulance.place, ambulance.x, ambulance.y, ambulance.z = position


@step
def position_now(sim: Simulation, ambulance: Record) -> Position:
    """Of an ambulance that is idle, or on its way to a call."""
    now_s, goal = sim.clock[0].now_s, sim.drives.base_place[unsigned(ambulance.base)]
    if ambulance.status == TO_SCENE:
        goal = signed(sim.calls.zone[ambulance.call])
    if now_s >= ambulance.arrives_s:
        return travel.position_of(sim.drives, goal)
    if now_s <= ambulance.left_s:
        return origin_of(ambulance)
    done = (now_s - ambulance.left_s) / (ambulance.arrives_s - ambulance.left_s)
    return travel.on_the_way(sim.drives, origin_of(ambulance), goal, done)


@step
def time_at_base_s(sim: Simulation, ambulance: Record, turnout_s: float) -> float:
    """When an ambulance can start from its base; or -1 if it starts from the road, at once."""
    now_s = sim.clock[0].now_s
    if ambulance.status == TO_SCENE:
        return ambulance.left_s - now_s if now_s < ambulance.left_s else -1.0
    if now_s >= ambulance.arrives_s:
        return turnout_s
    return -1.0 if sim.drives.locates_on_road else ambulance.arrives_s - now_s


@step
def drive_to_s(sim: Simulation, ambulance: Record, zone: int, from_base: bool) -> float:
    """The travel time to a zone in this period."""
    if from_base:
        return travel_factor(sim) * sim.drives.to_zone_s[zone, ambulance.base]
    return travel_factor(sim) * travel.to_zone_s(sim.drives, position_now(sim, ambulance), zone)


@step
def expected_s(sim: Simulation, ambulance: Record, zone: int) -> float:
    """The time by which the dispatcher compares ambulances."""
    lead_s = time_at_base_s(sim, ambulance, sim.rules.turnout_s)
    return max(lead_s, 0.0) + sim.rules.drive_scale * drive_to_s(sim, ambulance, zone, lead_s >= 0)


shared_expected_s = shared_step(expected_s.py_func)  # for the rules that ask less often
