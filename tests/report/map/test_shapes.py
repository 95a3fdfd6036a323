import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.report.map.shapes import ZoneShapes
from ambray.travel.geometry import Points


def corners_of(path):
    return np.array([corner.split(",") for corner in path.strip("MZ").split("L")], int)


def grid(side):
    x, y = np.meshgrid(1000.0 * np.arange(side), 1000.0 * np.arange(side))
    return Points(x.ravel(), y.ravel(), False)


@pytest.mark.parametrize(("lon", "lat"), [(5, 52), (179.9, -17), (-150, 70), (30, 0)])
def test_distances_on_the_map_are_those_on_the_globe(lon, lat):
    east, north = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 20))
    points = Points((lon + east + 180) % 360 - 180, lat + north, True)
    x, y = ZoneShapes(points).centres.T
    on_the_map = np.hypot(x[:, None] - x, y[:, None] - y)
    assert on_the_map == pytest.approx(points.distances_m(points), rel=1e-3)
    assert np.corrcoef(x, east)[0, 1] > 0.99
    assert np.corrcoef(y, north)[0, 1] > 0.99


def test_a_zone_inside_a_grid_is_drawn_as_its_square():
    corners = set(map(tuple, corners_of(ZoneShapes(grid(5)).cells[12])))
    assert corners == {(1500, 1500), (1500, 2500), (2500, 1500), (2500, 2500)}


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), min_size=1, max_size=25))
def test_each_cell_surrounds_its_zone_and_comes_no_nearer_to_another(places):
    centres = 500.0 * np.array(places) + [155_000, 463_000]
    for centre, cell in zip(centres, ZoneShapes(Points(*centres.T, False)).cells, strict=True):
        corners = corners_of(cell)
        nearest = np.linalg.norm(corners[:, None] - centres, axis=2).min(axis=1)
        assert np.linalg.norm(corners - centre, axis=1) == pytest.approx(nearest, abs=2)
        rays = (corners - centre) @ [1, 1j]
        assert abs(np.angle(np.roll(rays, 1) / rays).sum()) == pytest.approx(2 * np.pi)


def test_a_border_runs_between_regions_and_not_within_one():
    points = grid(6)
    strokes = ZoneShapes(points).borders((points.x > 2500).astype(int)).split("M")[1:]
    inland = np.array([e for e in map(corners_of, strokes) if e.min() > 0 and e.max() < 5000])
    assert (inland[..., 0] == 2500).all()
    assert np.ptp(inland[..., 1], axis=1).sum() == 4000


@pytest.mark.parametrize(("far_calls", "east"), [(0.1, 4000), (1, 50_000)])
def test_the_map_opens_without_a_far_zone_only_if_it_has_hardly_any_calls(far_calls, east):
    town = grid(5)
    shapes = ZoneShapes(Points(np.append(town.x, 50_000), np.append(town.y, 0), False))
    low, high = shapes.extent_of_demand(np.append(np.ones(25), far_calls))
    assert (low < 0).all() and east < high[0] < east + 2000 and 4000 < high[1] < 6000
