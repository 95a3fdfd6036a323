"""The main roads and the water on the map of an instance that has roads."""

import numpy as np

from ambray.arrays import Floats
from ambray.report.map.shapes import ZoneShapes
from ambray.report.style import GREY, Trace
from ambray.travel.geometry import Points
from ambray.travel.road_tables import CREDIT, Streets, lines_in

WATER, SHORE = "#b4d5ea", "#4f93c0"

# From the bottom up. Roads are translucent, so that the colour of a zone still shows.
_LINES = {
    "river": (SHORE, 0.8),
    "lake": (SHORE, 0.5),
    "coast": (SHORE, 1.2),
    "street": ("rgba(22,38,58,0.2)", 0.5),
    "tertiary": ("rgba(22,38,58,0.25)", 0.6),
    "secondary": ("rgba(22,38,58,0.35)", 0.8),
    "main": ("rgba(22,38,58,0.45)", 1.1),
    "highway": ("rgba(22,38,58,0.6)", 1.6),
}

CREDIT_LABEL: Trace = {
    "text": CREDIT,
    **{"xref": "paper", "x": 1, "xanchor": "right"},
    **{"yref": "paper", "y": 0, "yanchor": "bottom"},
    "showarrow": False,
    "font": {"size": 10, "color": GREY},
    "bgcolor": "rgba(255,255,255,0.7)",
}


def street_shapes(streets: Streets, zones: ZoneShapes) -> list[Trace]:
    """One shape for each layer, and one more that fills the lakes whose whole shore is known."""
    shapes = []
    for layer, (colour, width) in _LINES.items():
        if layer not in streets:
            continue
        lines = lines_in(_placed(streets[layer], zones))
        shape = {"type": "path", "layer": "below", "line": {"color": colour, "width": width}}
        if layer == "lake" and (rings := [each for each in lines if (each[0] == each[-1]).all()]):
            filled = {"fillcolor": WATER, "fillrule": "evenodd", "line": {"width": 0}}
            shapes.append(shape | filled | {"path": _path(rings)})
        shapes.append(shape | {"path": _path(lines)})
    return shapes


def _placed(layer: Floats, zones: ZoneShapes) -> Floats:
    placed, known = layer.copy(), ~np.isnan(layer[:, 0])
    placed[known] = zones.place(Points(layer[known, 0], layer[known, 1], geographic=True)).round()
    return placed


def _path(lines: list[Floats]) -> str:
    return "".join(
        "M" + "L".join(f"{x},{y}" for x, y in line.astype(np.int64).tolist()) for line in lines
    )
