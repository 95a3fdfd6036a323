"""roads.bin: an instance's road tables, with the places that they were worked out for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io.atomic import replacing
from ambray.io.export import write_csv
from ambray.io.packing import pack, unpack
from ambray.model.drives import road_access
from ambray.model.ids import quoted
from ambray.model.instance import Instance
from ambray.model.places import Places
from ambray.travel.road_tables import RoadTables

ROADS, ROAD_ACCESS = "roads.bin", "road_access.csv"
SAME_PLACE_M = 25.0  # a spreadsheet may round the coordinates


@dataclass(frozen=True)
class _RoadFile:
    """Stored under its fields' names, like all that it holds. A new field needs a default."""

    zones: Places
    hospitals: Places
    sites: Places
    tables: RoadTables


def write_roads(instance: Instance, tables: RoadTables, folder: Path) -> list[Path]:
    """Write the tables, and a list for the user of how each place met the roads."""
    zones, hospitals, sites = (Places(each.ids, each.points) for each in _places(instance))
    with replacing(folder / ROADS) as scratch, pa.output_stream(scratch, "zstd") as stream:
        stream.write(pack(_RoadFile(zones, hospitals, sites, tables)))
    kinds = road_access(instance)
    columns = {
        "kind": [each.kind for each in kinds for _ in each.ids],
        "id": [name for each in kinds for name in each.ids],
        "moved_m": tables.moved_m.astype(np.int64),
        "connected": np.concatenate([each.connected for each in kinds]),
    }
    write_csv(pa.table(columns), folder / ROAD_ACCESS)
    return [folder / ROADS, folder / ROAD_ACCESS]


def with_saved_roads(
    folder: Path, read_travel: Callable[[Places, Places], Floats | None], instance: Instance
) -> Instance:
    """Places may since have been sorted or removed, but not added or moved."""
    cure = (
        "Work out the times again with `ambray roads INSTANCE EXTRACT --out DIR`, "
        f"or remove {ROADS} and travel.parquet to do without the roads."
    )
    try:
        with pa.input_stream(folder / ROADS, "zstd") as stream:
            saved = unpack(stream.read(), _RoadFile)
    except (OSError, EOFError, ValueError, KeyError, BadZipFile):
        raise InputError(
            f"{folder / ROADS} is damaged, or is from a later Ambray. {cure}"
        ) from None

    found, first = [], 0
    nouns = "zone", "hospital", "site"
    for noun, now, before in zip(nouns, _places(instance), _places(saved), strict=True):
        at, fault = _positions(now, before)
        if fault:
            raise InputError(f"{folder}: the {noun} {fault} since the roads were added. {cure}")
        found.append((at, first + at))
        first += len(before)
    (zones, _, sites), numbers = zip(*found, strict=True)

    site_zone_s = read_travel(saved.sites, saved.zones)
    if site_zone_s is None:
        raise InputError(f"{folder} has {ROADS}, but has lost its travel.parquet. {cure}")
    tables = saved.tables
    if not np.array_equal(places := np.concatenate(numbers), np.arange(first)):
        tables, site_zone_s = tables.of_places(places), site_zone_s[np.ix_(sites, zones)]
    return replace(instance, given_travel_s=site_zone_s, travel_tables=tables)


def _places(source: Instance | _RoadFile) -> tuple[Places, Places, Places]:
    return source.zones, source.hospitals, source.sites


def _positions(now: Places, before: Places) -> tuple[Ints, str | None]:
    """Where each place was in the saved order, or else what has happened to one of them."""
    position = {name: at for at, name in enumerate(before.ids)}
    at = np.array([position.get(name, -1) for name in now.ids], np.int64)
    if not len(at):
        return at, None
    if at.min() < 0:
        return at, f"{quoted(now.ids[at.argmin()])} has been added or renamed"
    if now.points is None or before.points is None or not now.points.geographic:
        return at, f"{quoted(now.ids[0])} has lost its longitude and latitude"
    moved_m = now.points.paired_m(before.points[at])
    if moved_m.max() > SAME_PLACE_M:
        return at, f"{quoted(now.ids[moved_m.argmax()])} has moved by {moved_m.max():,.0f} m"
    return at, None
