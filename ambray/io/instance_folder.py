"""An instance as a folder: instance.toml and its tables."""

import hashlib
import json
import re
from collections.abc import Callable
from functools import partial
from logging import INFO, WARNING
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io import outlines
from ambray.io.assembly import assemble, travel_times
from ambray.io.atomic import write_bytes, write_text
from ambray.io.dialect import FileSettings, log
from ambray.io.export import write_csv
from ambray.io.fresh_folder import fresh_folder
from ambray.io.road_file import ROAD_ACCESS, ROADS, with_saved_roads, write_roads
from ambray.io.tables import read_table, read_travel
from ambray.io.todays_service import todays_tables
from ambray.io.toml_file import as_toml, read_toml
from ambray.io.validation import validated
from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED, WHOLE_AREA, Places
from ambray.model.settings import Settings
from ambray.model.wording import listed
from ambray.travel.road_tables import RoadTables
from ambray.travel.zone_table import ZoneTable

SETTINGS = "instance.toml"
TABLES = ("zones", "sites", "hospitals", "travel", "roster", "posting")
SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".geojson", ".json", ".gpkg", ".shp"),
)
# Tables that Ambray cannot read, but must not pass over in silence.
OTHER_SUFFIXES = (
    *(".kml", ".kmz", ".gml", ".gpx", ".gdb", ".fgb", ".tab", ".dbf", ".sqlite", ".db", ".accdb"),
    *(".feather", ".arrow", ".npy", ".npz", ".mat", ".rds", ".pkl", ".numbers", ".xml", ".dat"),
)
ARCHIVES = (".zip", ".gz", ".bz2", ".xz")
# What the name of a file holds if it was meant to be one of the optional tables.
_MEANT_AS = {
    "zones": "zone|demand",
    "sites": "site|station|base|post|depot",
    "hospitals": "hospital",
    "travel": "travel|time|matrix|drive|duration|osrm|^od|_od",
}
SOMETIMES_SAVED = (
    "hospitals.csv",
    "travel.csv",
    "travel.parquet",
    ROADS,
    ROAD_ACCESS,
    "roster.csv",
    "posting.csv",
)
MOST_PAIRS_AS_CSV = 10_000


def load(
    path: str | PathLike[str], add_roads: Callable[[Instance], Instance] | None = None
) -> Instance:
    """Read and validate an instance folder. Raises InputError, with the file, row and cure.

    `add_roads` gives the instance its travel times, in place of any that the folder has.
    """
    folder = Path(path).expanduser()
    if folder.name == SETTINGS:
        folder = folder.parent
    if not (folder / SETTINGS).is_file():
        fault = f"has no {SETTINGS}" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{folder} {fault}. An instance is a folder with {SETTINGS} and zones.csv: "
            "`ambray example small DIR` writes one to start from."
        )
    file = read_toml(folder / SETTINGS)
    stated = file.content.pop("files", {})
    files = validated(FileSettings, stated, lambda key: file.where(("files", *key)))
    file.content.setdefault("name", folder.resolve().name)
    settings = file.validated(Settings)
    paths = {name: _table_path(folder, name) for name in TABLES}
    _report_unread(folder, paths)
    travel = paths.pop("travel")
    if paths["zones"] is None:
        raise InputError(f"{folder} has no zones.csv. Add it, with id and calls_per_hour.")
    dialect = files.dialect()
    tables = {name: read_table(path, dialect, name) for name, path in paths.items() if path}
    times = read_travel(travel, dialect) if travel and not add_roads else None
    if not add_roads and (folder / ROADS).exists():
        add_roads = partial(with_saved_roads, folder, partial(travel_times, times))
    return assemble(settings, **tables, travel=times, add_roads=add_roads)


def save(instance: Instance, folder: str | PathLike[str]) -> None:
    """Write a folder that loads as exactly this instance. It replaces one saved there."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for name, columns in _columns(instance).items():
        written.append(folder / f"{name}.csv")
        write_csv(pa.table(columns), written[-1])
    if instance.given_travel_s is not None:
        written.append(_write_travel(instance, instance.given_travel_s, folder))
    if isinstance(instance.travel_tables, RoadTables):
        written += write_roads(instance, instance.travel_tables, folder)
    for stale in {folder / name for name in SOMETIMES_SAVED} - set(written):
        stale.unlink(missing_ok=True)
    write_text(folder / SETTINGS, as_toml(_content(instance.settings)))


def save_new(instance: Instance, folder: str | PathLike[str]) -> None:
    """Save to a folder that the user named, unless that would overwrite their own files."""
    with fresh_folder(Path(folder).expanduser()) as scratch:
        save(instance, scratch)


def fingerprint(instance: Instance) -> str:
    """A SHA-256 of the instance's content, which does not depend on its files' format."""
    content = [_content(instance.settings), _columns(instance)]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
    if instance.given_travel_s is not None:
        digest.update(np.ascontiguousarray(instance.given_travel_s, "<f8").data)
    for array in instance.travel_tables.arrays() if instance.travel_tables else ():
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _table_path(folder: Path, name: str) -> Path | None:
    found = [path for path in sorted(folder.iterdir()) if _table_name(path) == name]
    # An archive may have been left beside the file that was unpacked from it.
    found = [path for path in found if path.suffix.lower() not in ARCHIVES] or found
    if len(found) > 1:
        raise InputError(f"{folder} has {listed(path.name for path in found)}. Keep one of them.")
    return found[0] if found else None


def _table_name(path: Path) -> str | None:
    """Such as "zones" for Zones.csv.gz, or None for a file that is no table."""
    name = Path(path.name.lower())
    is_packed = name.suffix in ARCHIVES
    name = Path(name.stem) if is_packed else name
    return name.stem if name.suffix in SUFFIXES else name.name if is_packed else None


def _report_unread(folder: Path, paths: dict[str, Path | None]) -> None:
    """Name every table that is not read. It is a warning if one seems meant for an absent table."""
    for path in sorted(folder.iterdir()):
        name = _table_name(path)
        if path.suffix.lower() in OTHER_SUFFIXES and not _is_beside_a_shapefile(path):
            level = WARNING if paths.get(path.stem.lower(), path) is None else INFO
            log.log(level, f"{path} is not read. To use it, export it as CSV or GeoPackage.")
        if not name or path.name == ROAD_ACCESS or path in paths.values() or not path.is_file():
            continue
        if name.startswith((".", "~$", "readme", "licen")):
            continue
        absent = (table for table in reversed(_MEANT_AS) if paths[table] is None)
        if meant := next((table for table in absent if re.search(_MEANT_AS[table], name)), None):
            log.warning(
                f"{path} is not read, and the instance has no {meant} table. "
                f"To use it as one, name it {meant}{path.name[len(name) :]}."
            )
        else:
            log.info(f"{path} is not read: the tables are named {listed(TABLES)}.")


def _is_beside_a_shapefile(path: Path) -> bool:
    return any(
        path.with_name(path.name.partition(".")[0] + end).exists() for end in (".shp", ".SHP")
    )


def _content(settings: Settings) -> dict[str, Any]:
    content = settings.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    for at, standard in enumerate(settings.standards):
        content["standard"][at] = {"name": standard.name} | content["standard"][at]
    return {"format": settings.format, "name": settings.name} | content


def _columns(instance: Instance) -> dict[str, dict[str, list[Any]]]:
    """The tables but travel's, without the columns that hold only their default."""
    zones, sites = _located(instance.zones), _located(instance.sites)
    zones["calls_per_hour"] = instance.zones.calls_per_hour.astype(float).tolist()
    if instance.zones.regions != (WHOLE_AREA,):
        zones["region"] = [instance.zones.regions[at] for at in instance.zones.region]
    if any(instance.zones.profile):
        zones["profile"] = [name or None for name in instance.zones.profile]
    if instance.zones.outlines:
        zones[outlines.HEADER] = list(instance.zones.outlines)
    if instance.sites.existing.any():
        sites["existing"] = instance.sites.existing.tolist()
    if (instance.sites.capacity < UNLIMITED).any():
        capacity = instance.sites.capacity.tolist()
        sites["capacity"] = [each if each < UNLIMITED else None for each in capacity]
    if (instance.sites.cost != 1).any():
        sites["cost"] = instance.sites.cost.astype(float).tolist()
    hospitals = {"hospitals": _located(instance.hospitals)} if len(instance.hospitals) else {}
    today = {name: table.to_pydict() for name, table in todays_tables(instance).items()}
    return {"zones": zones, "sites": sites} | hospitals | today


def _located(places: Places) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {"id": list(places.ids)}
    if (points := places.points) is not None:
        across, up = ("lon", "lat") if points.geographic else ("x", "y")
        columns |= {across: points.x.astype(float).tolist(), up: points.y.astype(float).tolist()}
    return columns


def _write_travel(instance: Instance, seconds: Floats, folder: Path) -> Path:
    from pyarrow.parquet import write_table

    tables, origins, ends = instance.travel_tables, instance.sites.ids, ["site", "zone"]
    if isinstance(tables, ZoneTable):
        seconds, origins, ends = tables.seconds, instance.zones.ids, ["from", "to"]
    origin, zone = np.indices(seconds.shape, np.int32).reshape(2, -1)
    pairs = pa.table(
        {
            ends[0]: pa.DictionaryArray.from_arrays(origin, list(origins)),
            ends[1]: pa.DictionaryArray.from_arrays(zone, list(instance.zones.ids)),
            "seconds": seconds.astype(float, copy=False).ravel(),
        }
    )
    if len(pairs) <= MOST_PAIRS_AS_CSV and not isinstance(tables, RoadTables):
        write_csv(pairs, path := folder / "travel.csv")
    else:
        write_table(pairs, content := pa.BufferOutputStream(), use_dictionary=ends)
        write_bytes(path := folder / "travel.parquet", content.getvalue().to_pybytes())
    return path
