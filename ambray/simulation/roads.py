"""Straight-line drives from places for which an instance lists no travel times."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.places import Places
from ambray.travel.geometry import EARTH_RADIUS_M


class Roads(NamedTuple):
    """Places as x, y and z in metres, so that one formula serves the plane and the globe.

    A chord of 100 km is a metre shorter than its arc.
    """

    known: bool  # False without coordinates or a speed; every straight drive then takes no time
    pace_s_per_m: float
    fixed_s: float
    site: Floats
    zone: Floats
    hospital: Floats  # by zone: its nearest
    hospital_drive_s: Floats  # by zone

    @classmethod
    def of(cls, instance: Instance) -> "Roads":
        travel = instance.settings.travel
        site, zone = _cartesian(instance.sites), _cartesian(instance.zones)
        hospital, hospital_drive_s = zone, np.zeros(len(zone))
        if instance.settings.mission and any(each.transport_share for each in instance.priorities):
            hospital = _cartesian(instance.hospitals)[instance.nearest_hospital]
            hospital_drive_s = instance.hospital_drive_s
        if not (travel.speed_kmh and instance.sites.points and instance.zones.points):
            return cls(False, 0.0, 0.0, site, zone, hospital, hospital_drive_s)
        pace, fixed_s = 3.6 / travel.speed_kmh, float(travel.fixed_s)
        return cls(True, pace, fixed_s, site, zone, hospital, hospital_drive_s)


def _cartesian(places: Places) -> Floats:
    points = places.points
    if points is None:
        return np.zeros((len(places), 3))
    if not points.geographic:
        return np.column_stack([points.x, points.y, np.zeros(len(places))])
    lon, lat = np.radians(points.x), np.radians(points.y)
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return EARTH_RADIUS_M * unit
