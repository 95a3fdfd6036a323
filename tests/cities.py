"""Small instances for tests, built straight from arrays."""

import numpy as np

from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED, Places, Sites, Zones
from ambray.model.settings import Settings
from ambray.travel.geometry import Points


def random_city(
    seed=0,
    *,
    zones=12,
    sites=5,
    hospitals=0,
    regions=1,
    calls_per_hour=3.0,
    side_m=10_000,
    **settings,
):
    """Points scattered over a square. Further keywords are tables of instance.toml."""
    rng = np.random.default_rng(seed)

    def places(prefix, count):
        points = Points(rng.uniform(0, side_m, count), rng.uniform(0, side_m, count), False)
        return tuple(f"{prefix}{at}" for at in range(count)), points

    zone_ids, zone_points = places("Z", zones)
    strip = np.argsort(np.argsort(zone_points.x)) * regions // zones
    rates = calls_per_hour * rng.dirichlet(np.full(zones, 2.0))
    defaults = {"travel": {"speed_kmh": 40}, "service": {"minutes": 45}}
    return Instance(
        Settings(**defaults | settings),
        Zones(zone_ids, zone_points, rates, strip, tuple(f"R{at}" for at in range(regions))),
        Sites(*places("S", sites), np.zeros(sites, int), np.full(sites, UNLIMITED), np.ones(sites)),
        Places(*places("H", hospitals)),
    )
