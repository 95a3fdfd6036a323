"""Which hospital takes a patient: the nearest."""

from ambray.compiled import step
from ambray.simulation.state.arrays import Simulation


@step
def choose_hospital(sim: Simulation, call: int) -> tuple[int, float]:
    """The hospital, and the drive to it before any factor."""
    zone = sim.calls.zone[call]
    return sim.layout.hospital[zone], sim.layout.hospital_drive_s[zone]
