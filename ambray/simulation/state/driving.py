"""Where an ambulance is, and how long the dispatcher expects it to need to get somewhere."""

from ambray.compiled import step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.travel import steps as travel
from ambray.travel.interface import Position


@step
def travel_factor(sim: Simulation) -> float:
    return sim.layout.travel_factor[sim.clock[0].period]


@step
def origin_of(ambulance: Record) -> Position:
    return Position(ambulance.place, ambulance.x, ambulance.y, ambulance.z)


@step
def put_at(ambulance: Record, position: Position) -> None:
    ambulance.place, ambulance.x, ambulance.y, ambulance.z = position


@step
def idle_position(sim: Simulation, ambulance: Record) -> Position:
    now_s, goal = sim.clock[0].now_s, sim.drives.base_place[ambulance.base]
    if now_s >= ambulance.arrives_s:
        return travel.position_of(sim.drives, goal)
    done = (now_s - ambulance.left_s) / (ambulance.arrives_s - ambulance.left_s)
    return travel.on_the_way(sim.drives, origin_of(ambulance), goal, done)


@step
def in_reach(sim: Simulation, base: int, zone: int) -> bool:
    return sim.layout.in_reach[zone, base]


@step
def way_to(sim: Simulation, ambulance: Record, zone: int) -> tuple[float, float]:
    """The time before an idle ambulance can start for a zone, and its drive."""
    now_s, factor, drives = sim.clock[0].now_s, travel_factor(sim), sim.drives
    if now_s >= ambulance.arrives_s:
        return sim.rules.turnout_s, factor * drives.to_zone_s[zone, ambulance.base]
    if not drives.locates_on_road:
        return ambulance.arrives_s - now_s, factor * drives.to_zone_s[zone, ambulance.base]
    return 0.0, factor * travel.to_zone_s(drives, idle_position(sim, ambulance), zone)
