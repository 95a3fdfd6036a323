"""Which of OpenStreetMap's ways an ambulance may drive, in which direction, and how fast."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ambray.errors import InputError
from ambray.model.wording import suggestion

Tags = Mapping[str, str]

# For a road that states no limit. All but the last two are values of the `highway` tag.
SPEEDS_KMH = {
    "motorway": 90.0,
    "motorway_link": 45.0,
    "trunk": 75.0,
    "trunk_link": 40.0,
    "primary": 60.0,
    "primary_link": 35.0,
    "secondary": 50.0,
    "secondary_link": 30.0,
    "tertiary": 40.0,
    "tertiary_link": 25.0,
    "unclassified": 30.0,
    "road": 25.0,
    "residential": 25.0,
    "living_street": 10.0,
    "service": 15.0,
    "busway": 40.0,
    "track": 10.0,
    "pedestrian": 10.0,
    "cycleway": 10.0,
    "footway": 5.0,
    "path": 5.0,
    "ferry": 20.0,
    "off_road": 15.0,  # the last stretch, between a place and its road
}
CLOSED_UNLESS_TAGGED = ("busway", "track", "pedestrian", "cycleway", "footway", "path")
SLOWEST_KMH, FASTEST_KMH = 1, 200
SHARE_OF_LIMIT = 0.8  # junctions, bends and traffic take the rest
UNPAVED_KMH = 25.0
FERRY_WAIT_S = 300.0

# From the most specific to the most general. The first that a way has decides.
ACCESS_KEYS = ("ambulance", "emergency", "motorcar", "motor_vehicle", "vehicle", "access")
KEYS = (
    *ACCESS_KEYS,
    *("highway", "route", "service", "junction", "motorroad", "tunnel", "area", "surface"),
    *("oneway", "oneway:emergency", "maxspeed", "maxspeed:forward", "maxspeed:backward"),
    *("duration", "ferry", "foot"),
)
BARRIERS = ("bollard", "block", "jersey_barrier", "cycle_barrier", "bus_trap")

_OPEN = {"yes", "designated", "permissive", "official", "destination", "delivery", "customers"}
_CLOSED = {"no", "private", "permit", "agricultural", "forestry", "military", "psv", "bus"}
_UNPAVED = {"unpaved", "gravel", "dirt", "earth", "ground", "grass", "sand", "mud"}
_KMH_IN_UNIT = {"mph": 1.609344, "knots": 1.852}
# Limits that are given by name, as in "DE:urban". Countries differ, and these are typical.
_NAMED_LIMITS_KMH = {
    "walk": 7,
    "living_street": 10,
    "urban": 50,
    "rural": 85,
    "nsl_single": 97,
    "nsl_dual": 113,
    "trunk": 100,
    "motorway": 120,
    "none": 140,
}


class RoadUse(NamedTuple):
    """How an ambulance can use a way. A closed direction has a speed of 0."""

    forward_kmh: float
    backward_kmh: float
    has_kerb: bool
    duration_s: float = 0.0  # of the whole way, in place of its length at those speeds
    wait_s: float = 0.0


def checked_speeds(speeds: Mapping[str, object]) -> dict[str, float]:
    """A user's speeds by class of road."""
    checked = {}
    for name, given in speeds.items():
        if name not in SPEEDS_KMH:
            cure = suggestion(str(name), SPEEDS_KMH)
            raise InputError(f'No class of road is named "{name}". {cure}')
        try:
            checked[name] = float(str(given))
        except ValueError:
            checked[name] = 0
        if not SLOWEST_KMH <= checked[name] <= FASTEST_KMH:
            raise InputError(
                f'The speed for {name} is "{given}". '
                f"Give kilometres an hour, from {SLOWEST_KMH} to {FASTEST_KMH}."
            )
    return checked


def road_use(tags: Tags, own_speeds: Mapping[str, float]) -> RoadUse | None:
    """None for a way that is no road. A user's own speed for a class overrides its limits."""
    kind = "ferry" if tags.get("route") == "ferry" else tags.get("highway", "")
    allowed = _access(tags)
    if kind == "ferry":
        for_cars = "foot" not in tags or tags.get("ferry") in SPEEDS_KMH.keys() - {"footway"}
        if not (for_cars if allowed is None else allowed):
            return None
    elif kind in CLOSED_UNLESS_TAGGED:
        # `access=yes` on a footpath invites no vehicle.
        allowed = _access(tags, ACCESS_KEYS[:-1])
        if not (kind == "busway" if allowed is None else allowed):
            return None
    elif kind not in SPEEDS_KMH or tags.get("area") == "yes":
        return None
    forward, backward = (
        is_open * (allowed is not False) * (own_speeds.get(kind) or _speed_kmh(tags, kind, side))
        for is_open, side in zip(_directions(tags), ("forward", "backward"), strict=True)
    )
    if kind == "ferry":
        duration_s = 0.0 if kind in own_speeds else _duration_s(tags.get("duration", ""))
        return RoadUse(forward, backward, False, duration_s, FERRY_WAIT_S)
    is_motorway = kind.startswith("motorway") or tags.get("motorroad") == "yes"
    return RoadUse(forward, backward, not is_motorway and tags.get("tunnel") != "yes")


def blocks_the_road(tags: Tags) -> bool:
    """Whether a node with one of the BARRIERS stops an ambulance."""
    can_be_lowered = tags.get("bollard") in ("rising", "removable", "foldable", "flexible")
    return not (_access(tags, ACCESS_KEYS[:2]) or can_be_lowered or _access(tags))


def _access(tags: Tags, keys: tuple[str, ...] = ACCESS_KEYS) -> bool | None:
    """Whether the tags let an ambulance in, or None if they do not say."""
    for key in keys:
        values = {value.strip() for value in tags.get(key, "").split(";")}
        if values & _OPEN or "emergency" in values:
            return True
        if key == "emergency" and "no" not in values:
            if values == {"private"} or tags.get("service") == "emergency_access":
                return True
        elif values & _CLOSED:
            return False
    return None


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = tags.get("highway") == "motorway" or tags.get("junction") in (
        "roundabout",
        "circular",
    )
    oneway = tags.get("oneway:emergency") or tags.get("oneway") or ("yes" if implied else "no")
    if oneway == "reversible":  # by the time of day, so neither direction can be relied on
        return False, False
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def _speed_kmh(tags: Tags, kind: str, side: str) -> float:
    limit = limit_kmh(tags.get(f"maxspeed:{side}", "")) or limit_kmh(tags.get("maxspeed", ""))
    speed = SHARE_OF_LIMIT * limit if limit else SPEEDS_KMH[kind]
    return min(speed, UNPAVED_KMH) if tags.get("surface") in _UNPAVED else speed


def limit_kmh(maxspeed: str) -> float | None:
    """Read "50", "30 mph", "DE:zone30" or "FR:urban". Of several, as in "50;70", the lowest."""
    limits = []
    for text in re.split(r"[;|]", maxspeed.lower()):
        if number := re.search(r"(\d+(?:[.,]\d+)?)\s*(mph|knots)?", text):
            unit = number[2] or ("mph" if text.strip().startswith(("gb:", "uk:")) else "")
            limits.append(float(number[1].replace(",", ".")) * _KMH_IN_UNIT.get(unit, 1))
        else:
            limits.append(_NAMED_LIMITS_KMH.get(text.rpartition(":")[2].strip(), 0))
    return min((each for each in limits if SLOWEST_KMH <= each <= FASTEST_KMH), default=None)


def _duration_s(duration: str) -> float:
    """Read minutes, "hh:mm", "hh:mm:ss" or "PT1H30M". Anything else is 0."""
    if re.fullmatch(r"\d{1,4}", duration):
        return 60.0 * int(duration)
    parts = re.fullmatch(r"(\d+):(\d+)(?::(\d+))?", duration) or re.fullmatch(
        r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", duration
    )
    hours, minutes, seconds = map(float, parts.groups("0")) if parts else (0, 0, 0)
    return 3600 * hours + 60 * minutes + seconds
