"""The main roads and the water of an extract, made light enough for a report's map."""

from collections import defaultdict

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.io.roads.osm_file import Tags, WayBlock
from ambray.travel.geometry import Points
from ambray.travel.road_tables import Streets, lines_in

MOST_POINTS = 90_000  # about 1 MB of a report
CELLS_ACROSS = 1500  # a line keeps one point in each cell of a grid over the territory

# In order of importance. The last ones are left out of a map that would be too heavy.
MINOR_LAYERS = ("secondary", "tertiary", "street")
LAYERS = ("highway", "coast", "main", "lake", "river", *MINOR_LAYERS)
_LAYER_OF = {
    **dict.fromkeys(("motorway", "trunk"), "highway"),
    **dict.fromkeys(("residential", "unclassified", "living_street"), "street"),
    **dict.fromkeys(("water", "riverbank"), "lake"),
    **{name: name for name in ("river", "secondary", "tertiary")},
    "primary": "main",
    "coastline": "coast",
}


class StreetLines:
    """Collects lines from blocks of ways."""

    def __init__(self, places: Points) -> None:
        self._corners = places.corners()
        width, height = np.ptp(self._corners, axis=0)
        stretch = 1 / max(np.cos(np.radians(self._corners[:, 1].mean())), 0.01)
        across = max(width / stretch, height, 0.01)
        self._margin = 0.25 * across
        self._cell = np.array([stretch, 1]) * across / CELLS_ACROSS
        self._lines: dict[str, list[Floats]] = defaultdict(list)

    def add(self, block: WayBlock) -> None:
        layers = np.array([_layer(tags) for tags in block.tag_sets])
        for layer in set(layers.tolist()) - {""}:
            self._add(layer, block, (layers == layer)[block.tag_set[block.way]])

    def add_shores(self, block: WayBlock) -> None:
        self._add("lake", block, np.ones(len(block.way), np.bool_))

    def finish(self) -> Streets:
        layers, room = {}, MOST_POINTS
        for layer in LAYERS:
            lines = np.vstack([np.empty((0, 2)), *self._lines[layer]])
            if len(lines) and layer not in MINOR_LAYERS:
                lines = self._simplified(lines, least_cells=4 if layer == "lake" else 0)
            if 0 < (count := np.isfinite(lines[:, 0]).sum()) <= room:
                layers[layer], room = lines, room - count
            elif count and layer in MINOR_LAYERS:  # lesser roads would hang loose
                break
        return layers

    def _add(self, layer: str, block: WayBlock, chosen: Bools) -> None:
        points = Points(block.lon, block.lat, geographic=True)
        at = np.flatnonzero(chosen & points.near_box(self._corners, self._margin))
        if len(at):
            ends = np.r_[(np.diff(at) > 1) | (np.diff(block.way[at]) != 0), True]
            lon_lat = np.column_stack([block.lon[at], block.lat[at]])
            self._lines[layer].append(self._thinned(lon_lat, ends))

    def _thinned(self, lon_lat: Floats, ends: Bools) -> Floats:
        """Lines that lie end to end, as a layer with one point in each cell that they pass."""
        moves = np.r_[True, np.diff(np.floor(lon_lat / self._cell), axis=0).any(axis=1)]
        kept = ends | np.roll(ends, 1) | moves
        return np.insert(lon_lat[kept], np.flatnonzero(ends[kept]) + 1, np.nan, axis=0)

    def _simplified(self, layer: Floats, least_cells: int) -> Floats:
        """A road is mapped as many short ways, whose ends would be most of its points."""
        lines = _joined(lines_in(layer))
        lines = [each for each in lines if (np.ptp(each, axis=0) > least_cells * self._cell).any()]
        if not lines:
            return layer[:0]
        ends = np.zeros(sum(map(len, lines)), np.bool_)
        ends[np.cumsum([len(each) for each in lines]) - 1] = True
        return self._thinned(np.concatenate(lines), ends)


def _layer(tags: Tags) -> str:
    kind = tags.get("highway") or tags.get("waterway") or tags.get("natural", "")
    return _LAYER_OF.get(kind, "")


def _joined(lines: list[Floats]) -> list[Floats]:
    """Join the lines that meet end to end. That closes a lake's shore."""
    meeting: dict[bytes, list[int]] = defaultdict(list)
    for at, line in enumerate(lines):
        meeting[line[0].tobytes()].append(at)
        meeting[line[-1].tobytes()].append(at)
    left, joined = dict(enumerate(lines)), []
    while left:
        parts = [left.popitem()[1]]
        for _ in ("one end", "the other"):
            while following := [at for at in meeting[parts[-1][-1].tobytes()] if at in left]:
                line = left.pop(following[0])
                is_forward = line[0].tobytes() == parts[-1][-1].tobytes()
                parts.append(line[1:] if is_forward else line[-2::-1])
            parts = [np.concatenate(parts)[::-1]]
        joined.append(parts[0])
    return joined
