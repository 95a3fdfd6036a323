"""The zones that a log's calls fall in: H3 cells, the log's own, or those of a table."""

from itertools import repeat

import numpy as np
from h3.api import basic_int as h3

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io.calls.log import CallLog
from ambray.io.calls.positions import far_off
from ambray.model.ids import locate
from ambray.model.places import Places
from ambray.travel.geometry import Points

FINEST = 8  # cells of 0.74 km², which an ambulance crosses in about two minutes
MOST_CELLS = 1500
FEWEST_CALLS_A_CELL = 3
SAMPLE_CALLS = 50_000
STEP_DEGREES = 1e-4
NEIGHBOURS = 7  # a hexagon and those around it
PRIOR_CALLS = 1.0  # what a zone's neighbourhood counts for, beside its own calls


def h3_zones(points: Points, resolution: int | None) -> tuple[Places, Ints]:
    """The cells that have calls, at their centres; and each call's position in them."""
    if not points.geographic:
        raise InputError(
            "The log's coordinates are projected. Name their system, as in --crs EPSG:28992."
        )
    if resolution is None:
        resolution = _resolution(points[:: max(1, len(points.x) // SAMPLE_CALLS)])
    cells, zone = np.unique(_cells(points, resolution), return_inverse=True)
    ids = tuple(map(h3.int_to_str, cells.tolist()))
    return Places(ids, _centres(cells)), zone


def own_zones(log: CallLog) -> tuple[Places, Ints]:
    """The zones that the log names, placed amid their calls if it has coordinates too."""
    assert log.zone is not None
    texts, codes = log.zone
    ids = tuple(sorted({texts[code] for code in np.unique(codes)}))
    zone = locate(texts, ids)[codes]
    if log.points is None:
        return Places(ids, None), zone
    sound = ~far_off(log.points)
    located = np.bincount(zone[sound], minlength=len(ids))
    if not located.all():
        raise InputError(
            f'No call of zone "{ids[located.argmin()]}" has coordinates. '
            "Give the zones' positions with --zones."
        )
    x, y = (
        np.bincount(zone[sound], each[sound]) / located for each in (log.points.x, log.points.y)
    )
    # On a grid, since the middle of a zone with one call would be that patient's address.
    if log.points.geographic:
        return Places(ids, _centres(_cells(Points(x, y, True), FINEST))), zone
    return Places(ids, Points(x.round(-3), y.round(-3), False)), zone


def smoothed_shares(zones: Places, zone: Ints) -> Floats:
    """Each zone's share of the calls. A quiet zone's is drawn towards its neighbours'.

    This is the posterior mean under a gamma prior round the neighbourhood's mean count.
    """
    counts = np.bincount(zone, minlength=len(zones))
    around = np.full(len(zones), counts.mean())
    if (nearest := neighbours(zones)) is not None:
        around = np.maximum(counts[nearest].mean(axis=1), PRIOR_CALLS / NEIGHBOURS)
    weights = (counts + PRIOR_CALLS) * around / (around + PRIOR_CALLS)
    return weights / weights.sum()


def neighbours(zones: Places) -> Ints | None:
    """For each zone, itself and those round it; or None if that cannot be told."""
    if zones.points is None or len(zones) <= NEIGHBOURS:
        return None
    from scipy.spatial import KDTree

    space = zones.points.in_space()
    return KDTree(space).query(space, NEIGHBOURS)[1]


def _resolution(sample: Points) -> int:
    """The finest resolution that gives at most `MOST_CELLS` cells, with enough calls in each."""
    for resolution in range(FINEST, 0, -1):
        cells = len(np.unique(_cells(sample, resolution)))
        is_sparse = resolution == FINEST and len(sample.x) < FEWEST_CALLS_A_CELL * cells
        if cells <= MOST_CELLS and not is_sparse:
            return resolution
    return 0


def _cells(points: Points, resolution: int) -> Ints:
    # H3 takes one point at a time, so calls within about ten metres are looked up once.
    across, up = (np.round(each / STEP_DEGREES).astype(np.int64) for each in (points.x, points.y))
    _, first, which = np.unique(across * 2**32 + up, return_index=True, return_inverse=True)
    lon, lat = ((each[first] * STEP_DEGREES).data for each in (across, up))
    return np.fromiter(map(h3.latlng_to_cell, lat, lon, repeat(resolution)), np.int64)[which]


def _centres(cells: Ints) -> Points:
    lat, lon = np.array([h3.cell_to_latlng(cell) for cell in cells.tolist()]).round(6).T
    return Points(lon, lat, geographic=True)
