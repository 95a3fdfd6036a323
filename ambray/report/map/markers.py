"""The markers on the map: bases, ranks, moves from today's plan, hospitals and unused sites."""

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.places import Places
from ambray.report.bases import Bases, Move
from ambray.report.map.shapes import ZoneShapes
from ambray.report.style import BLUE, GREY, INK, Trace, escaped

MOST_NUMBERED_BASES = 40  # more than this leaves no room for a number in each
FEW_BASES = 20  # so few are drawn large even where each has one ambulance

# Diameters: the least, that of one ambulance unless discs would grow too large, and the largest.
NUMBERED_DISC_PX = (16, 16, 32)
PLAIN_DISC_PX = (5, 9, 14)
RING_PX = 26
HALO = ", ".join(["0 0 3px white"] * 4)  # keeps a label legible on any shade


def hospitals(places: Places, shapes: ZoneShapes) -> list[Trace]:
    size = 9 if len(places) < 30 else 7
    marker = {"symbol": "cross", "size": size, "color": "white", "line": _outline(INK, 1.2)}
    return _places("Hospital", places, shapes, marker)


def sites(places: Places, shapes: ZoneShapes) -> list[Trace]:
    return _places("Possible site", places, shapes, {"size": 4, "color": GREY})


def bases(fleet: Bases, at: Floats, period: str, tier: str) -> list[Trace]:
    """A disc for each base, whose area grows with its ambulances. `at` places the sites."""
    counts, busy = fleet.ambulances(period, tier), fleet.workload(period, tier)
    chosen = np.flatnonzero(counts)
    chosen = chosen[np.argsort(-counts[chosen], kind="stable")]  # small ones lie on top
    moving = len(fleet.plan.periods) > 1 and not period
    label = "Most ambulances at once" if moving else "Ambulances"
    details = []
    facts = zip(chosen, fleet.contents(chosen, period), fleet.ranks(chosen, tier), strict=True)
    for site, contents, own_ranks in facts:
        lines = [f"<b>Base {escaped(fleet.instance.sites.ids[site])}</b>"]
        lines.append(f"{label}: {escaped(contents)}")
        if own_ranks:
            lines.append(f"Ranks on the list: {escaped(own_ranks)}")
        if fleet.is_a_change:
            lines.append(f"Today: {fleet.instance.sites.existing[site]}")
        if np.isfinite(busy[site]):
            lines.append(f"Time busy: {busy[site]:.0%}")
        details.append("<br>".join(lines))

    most = max(1, int(fleet.plan.by_site.max()))
    numbered = len(fleet.plan.bases) <= (MOST_NUMBERED_BASES if most > 1 else FEW_BASES)
    least, usual, largest = NUMBERED_DISC_PX if numbered else PLAIN_DISC_PX
    sizes = np.maximum(least, min(usual, largest / np.sqrt(most)) * np.sqrt(counts[chosen]))
    discs = {"color": INK, "opacity": 1, "line": _outline("white", 1)}
    name = "Base" if most == 1 else "Base, sized by ambulances"
    trace = _trace(name, at[chosen], details, discs | {"size": sizes.round(1).tolist()})
    if numbered:
        numbers = [str(count) for count in counts[chosen]]
        font = {"color": "white", "size": 11, "weight": 600}
        trace |= {"mode": "markers+text", "text": numbers, "textfont": font}
    return [trace]


def ranks(fleet: Bases, at: Floats, tier: str) -> list[Trace]:
    """A ring around each post of a posting list, under its ranks."""
    if fleet.plan.posting is None:
        return []
    sites = fleet.plan.bases
    labels = np.array([escaped(each) for each in fleet.ranks(sites, tier)])
    sites, labels = sites[labels != ""], labels[labels != ""].tolist()
    ring = {"size": RING_PX, "symbol": "circle-open", "color": BLUE, "line": {"width": 2}}
    trace = _trace("Post, with its ranks on the list", at[sites], labels, ring)
    if len(sites) <= MOST_NUMBERED_BASES:
        font = {"color": INK, "size": 12, "weight": 600, "shadow": HALO}
        trace |= {"mode": "markers+text", "text": labels, "textfont": font}
    return [trace | {"textposition": "top center", "hoverinfo": "skip"}]


def changes(fleet: Bases, at: Floats, period: str, tier: str) -> list[Trace]:
    """The bases that close, and the moves: from today's plan, or else from the period before."""
    closures = _closures(fleet, at) if fleet.is_a_change else []
    if len(fleet.plan.periods) > 1:
        return _arrows("Move as the period starts", fleet.relocations(period, tier), at) + closures
    if fleet.is_a_change and not tier:
        return _arrows("Move from today's plan", fleet.moves(), at) + closures
    return closures


def _arrows(name: str, moves: list[Move], at: Floats) -> list[Trace]:
    if not moves:
        return []
    origins, destinations = at[np.transpose(moves)]
    # The head is part of the way along, where no base's disc hides it.
    stops = np.rint([origins, 0.4 * origins + 0.6 * destinations, destinations])
    x, y = ([at for arrow in axis for at in (*arrow, None)] for axis in stops.T.tolist())
    heads = {"symbol": "arrow", "angleref": "previous", "color": BLUE, "line": {"width": 0}}
    arrows = {
        "mode": "lines+markers",
        "x": x,
        "y": y,
        "line": _outline(BLUE, 1.8),
        "marker": heads | {"size": [0, 13, 0, 0] * len(moves), "opacity": 1},
        "hoverinfo": "skip",
    }
    return [_legend_entry(name) | arrows]


def _closures(fleet: Bases, at: Floats) -> list[Trace]:
    places = fleet.instance.sites
    closed = np.flatnonzero((places.existing > 0) & (fleet.plan.by_site == 0))
    details = [
        f"<b>Base {escaped(places.ids[site])}</b><br>Ambulances: 0<br>"
        f"Today: {places.existing[site]}"
        for site in closed
    ]
    ring = {"size": 9, "color": "white", "line": _outline(BLUE, 2)}
    return [_trace("Base that closes", at[closed], details, ring)] if details else []


def _places(name: str, places: Places, shapes: ZoneShapes, marker: Trace) -> list[Trace]:
    if places.points is None or not len(places):
        return []
    details = [f"<b>{name} {escaped(each)}</b>" for each in places.ids]
    return [_trace(name, shapes.place(places.points), details, marker)]


def _trace(name: str, at: Floats | Ints, details: list[str], marker: Trace) -> Trace:
    x, y = np.rint(at).astype(np.int64).T.tolist()
    return _legend_entry(name) | {
        "mode": "markers",
        "x": x,
        "y": y,
        "marker": marker,
        "hovertext": details,
        "hoverinfo": "text",
    }


def _legend_entry(name: str) -> Trace:
    return {"name": name, "legendgroup": "places", "legendgrouptitle": {"text": "Places"}}


def _outline(colour: str, width: float) -> Trace:
    return {"color": colour, "width": width}
