"""The replay on the report's map, as the numbers that playback.js draws."""

from typing import Any

import numpy as np

from ambray.arrays import Floats
from ambray.model.outcome import Run
from ambray.model.settings import DAY_S
from ambray.model.week import DAY_NAMES
from ambray.report.map.shapes import ZoneShapes
from ambray.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION
from ambray.simulation import status
from ambray.simulation.calls import Calls
from ambray.simulation.playback import Waypoint, play_day

NEVER = -1
# Each kind has a shape as well as a colour.
KINDS = (
    ("Idle", GREEN, "disc", (status.AT_POST, status.TO_POST)),
    ("To the scene", ORANGE, "triangle", (status.TO_SCENE,)),
    ("On scene", PURPLE, "square", (status.ON_SCENE,)),
    (
        "To or at hospital",
        BLUE,
        "diamond",
        (status.TO_HOSPITAL, status.WAITING_FOR_BAY, status.HANDING_OVER),
    ),
    ("On a break or driving back", GREY, "disc", (status.ON_BREAK, status.RETURNING)),
)
MOVING = status.TO_POST, status.TO_SCENE, status.TO_HOSPITAL, status.RETURNING


def playback(run: Run, logged: Calls | None = None) -> dict[str, Any] | None:
    """None for a run without a plan, or whose places are not all on the map."""
    instance, plan = run.instance, run.outcome.plan
    if plan is None or instance.zones.points is None or instance.sites.points is None:
        return None
    shapes = ZoneShapes(instance.zones.points)
    hospitals = np.zeros((len(instance.hospitals), 2))
    if instance.hospitals.points is not None:
        hospitals = shapes.place(instance.hospitals.points)
    places = np.vstack([shapes.centres, hospitals, shapes.place(instance.sites.points)])
    if (day := play_day(instance, plan, places, run.spec.get("seed") or 0, logged)) is None:
        return None

    def seconds(times_s: Floats) -> Floats:
        return np.nan_to_num(times_s - day.start_s, nan=NEVER)

    calls = seconds(day.call_s), seconds(day.reached_s), seconds(day.late_s)
    tracks = [_cut(track, day.start_s, day.end_s) for track in day.tracks]
    seen = {int(each) for track in tracks for each in track[:, 1]}
    return {
        "day": DAY_NAMES[int(day.start_s // DAY_S) % 7],
        "startSecond": int(day.start_s % DAY_S),
        "seconds": int(day.end_s - day.start_s),
        "isReal": logged is not None,
        "kinds": [
            {"label": label, "colour": colour, "shape": shape, "statuses": statuses}
            for label, colour, shape, statuses in KINDS
            if seen & set(statuses)
        ],
        "moving": MOVING,
        "lateColour": VERMILION,
        # Flat, for size: a second, a status, x and y for each waypoint.
        "tracks": [_whole(track) for track in tracks if track[:, 1].any()],
        # Likewise: the seconds of the call, of the arrival and of turning late, and x and y.
        "calls": _whole(np.column_stack([*calls, places[day.zone]])),
    }


def _cut(track: list[Waypoint], start_s: float, end_s: float) -> Floats:
    """The waypoints of the day, with the one before it and the one after."""
    rows = np.array(track)
    low, high = np.searchsorted(rows[:, 0], [start_s, end_s], side="right")
    return rows[max(0, low - 1) : high + 1] - [start_s, 0, 0, 0]


def _whole(rows: Floats) -> list[int]:
    return np.rint(rows).astype(np.int64).ravel().tolist()
