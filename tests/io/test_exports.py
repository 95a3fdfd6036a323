"""Travel times as routers export them, and an instance in any combination of forms."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from ambray.errors import InputError
from ambray.io.instance_folder import load
from tests.folders import SETTINGS, write_folder

ZONES = pd.DataFrame(
    {"id": ["01", "02", "03"], "lon": [5.1, 5.16, 5.12], "lat": [52.09, 52.1, 52.14]}
)
SITES = pd.DataFrame({"id": ["North", "Elm - South"], "lon": [5.11, 5.13], "lat": [52.13, 52.08]})
SECONDS = [[450, 480, 150], [240, 330, 660]]
PAIRS = pd.DataFrame(
    [
        (site, zone, SECONDS[i][j], i, j)
        for i, site in enumerate(SITES.id)
        for j, zone in enumerate(ZONES.id)
    ],
    columns=["site", "zone", "s", "i", "j"],
)


def columns(**cells):
    return pd.DataFrame(cells)


def matrix(pairs, corner, down="site", across="zone", unit_s=60):
    return (
        (pairs.pivot(index=down, columns=across, values="s") / unit_s)
        .rename_axis(corner)
        .reset_index()
    )


def waypoints(places):
    return [{"location": [lon, lat]} for lon, lat in zip(places.lon, places.lat, strict=True)]


def cells(start, end, time):
    return [{start: each.i, end: each.j} | time(each.s) for each in PAIRS.itertuples()]


TABLES = {
    "ArcGIS": lambda p: columns(
        Name=p.site + " - " + p.zone,
        OriginID=p.i + 1,
        DestinationID=p.j + 1,
        Total_TravelTime=p.s / 60,
        Total_Kilometers=5,
    ),
    "QNEAT3": lambda p: columns(
        origin_id=p.site, destination_id=p.zone, entry_cost=2, network_cost=p.s - 2, total_cost=p.s
    ),
    "r5py": lambda p: columns(from_id=p.site, to_id=p.zone, travel_time=p.s / 60),
    "ORS Tools": lambda p: columns(FROM_ID=p.site, TO_ID=p.zone, DURATION_H=p.s / 3600, DIST_KM=5),
    "all to all": lambda p: pd.concat(
        [
            columns(origin=p.site, destination=p.zone, seconds=p.s),
            columns(origin=p.zone, destination=p.site, seconds=p.s + 7),
        ]
    ),
    "a site removed": lambda p: pd.concat([p, p[:3].assign(site="Old")])[["site", "zone", "s"]],
    "a matrix": lambda p: matrix(p, "Station's drive in minutes"),
    "a matrix by zone": lambda p: matrix(p, "seconds", "zone", "site", 1),
}
RESPONSES = {
    "OSRM": {"durations": SECONDS, "sources": waypoints(SITES), "destinations": waypoints(ZONES)},
    "Valhalla": {"sources_to_targets": [cells("from_index", "to_index", lambda s: {"time": s})]},
    "Google's matrix": {
        "rows": [
            {"elements": [{"status": "OK", "duration": {"value": s}} for s in row]}
            for row in SECONDS
        ]
    },
    "Google's routes": cells("originIndex", "destinationIndex", lambda s: {"duration": f"{s}s"})[
        ::-1
    ],
}


def write(folder, travel, zones=ZONES, sites=SITES, files=""):
    texts = {"zones": zones.assign(calls_per_hour=1), "sites": sites}
    texts = {name: each.to_csv(index=False) for name, each in texts.items()}
    write_folder(folder, settings=f"{SETTINGS}[files]\n{files}\n", **texts)
    if isinstance(travel, pd.DataFrame):
        travel.to_csv(folder / "travel.csv", index=False)
    elif isinstance(travel, str):
        (folder / "travel.csv").write_text(travel)
    else:
        (folder / "travel.json").write_text(json.dumps(travel))
    return folder


def advice(folder):
    """The first setting that the refusal names."""
    with pytest.raises(InputError) as caught:
        load(folder)
    return re.search(r'([\w.]+ = "[^"]*") under \[files\]', str(caught.value))[1]


@pytest.mark.parametrize("name", [*TABLES, *RESPONSES])
def test_an_export_is_read_as_it_comes(tmp_path, caplog, name):
    travel = RESPONSES.get(name) or TABLES[name](PAIRS)
    assert load(write(tmp_path, travel)).travel_s == pytest.approx(np.array(SECONDS))
    assert ("not needed" in caplog.text) == (name in ("all to all", "a site removed"))


@given(st.integers(0, 2**32))
def test_any_combination_of_forms_gives_the_clean_instance(tmp_path_factory, seed):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("city")

    def one_of(*options):
        return options[rng.integers(len(options))]

    def placed(places):
        x, y = Transformer.from_crs(4326, 28992, always_xy=True).transform(places.lon, places.lat)
        lon, lat = places.lon.astype(str), places.lat.astype(str)
        position = one_of(
            {"Latitude": places.lat, "Longitude": places.lon},
            {"X": x, "Y": y},
            {"WKT": "POINT (" + lon + " " + lat + ")"},
            {"latlong": lat + "," + lon},
        )
        return columns(**position, **{one_of("id", "Name", "CODE"): places.id})

    pairs = PAIRS.sample(frac=1, random_state=rng).sort_values("site", ignore_index=True)
    pairs = pairs.assign(
        site=pairs.site.map(one_of(str, str.upper)),
        zone=pairs.zone.map(
            one_of(str, lambda each: str(int(each)), lambda each: str(float(each)))
        ),
    )
    travel = one_of(*(table(pairs) for table in TABLES.values()), *RESPONSES.values())
    write(folder, travel, placed(ZONES), placed(SITES), 'crs = "EPSG:28992"')
    for path in sorted(folder.glob("*.csv")):
        frame = pd.read_csv(path, dtype=str)
        text = frame.to_csv(
            index=False, sep=one_of(",", "\t", "|"), lineterminator=one_of("\n", "\r\n")
        )
        content = text.encode(one_of("utf-8", "utf-8-sig", "utf-16"))
        path.unlink()
        suffix, pack = one_of((".csv", bytes), (".CSV", bytes), (".csv.gz", gzip.compress))
        path.with_suffix(suffix).write_bytes(pack(content))
    instance = load(folder)
    assert (instance.sites.ids, instance.zones.ids) == (tuple(SITES.id), tuple(ZONES.id))
    assert instance.travel_s == pytest.approx(np.array(SECONDS))
    assert instance.zones.points.y == pytest.approx(ZONES.lat.to_numpy(), abs=1e-6)


def test_the_names_of_an_arcgis_export_beat_its_row_numbers(tmp_path):
    sites, pairs = SITES.assign(id=["2", "1"]), PAIRS.assign(site=(2 - PAIRS.i).astype(str))
    export = TABLES["ArcGIS"](pairs)
    assert load(write(tmp_path, export, sites=sites)).travel_s.tolist() == SECONDS
    setting = advice(write(tmp_path, export.drop(columns="Name"), sites=sites))
    folder = write(tmp_path, export.drop(columns="Name"), sites=sites, files=setting)
    assert load(folder).travel_s.tolist() == SECONDS


def test_pairs_beyond_a_cut_off_stop_until_they_are_called_unreachable(tmp_path):
    travel = TABLES["r5py"](PAIRS[:-1])
    folder = write(tmp_path, travel, files=advice(write(tmp_path, travel)))
    assert load(folder).travel_s.tolist() == [SECONDS[0], [240, 330, np.inf]]


def test_a_table_with_no_unit_stops_until_it_is_named(tmp_path):
    travel = columns(site=PAIRS.site, zone=PAIRS.zone, cost=PAIRS.s)
    assert (
        load(write(tmp_path, travel, files=advice(write(tmp_path, travel)))).travel_s.tolist()
        == SECONDS
    )


def test_a_site_that_the_router_never_had_does_not_borrow_its_neighbour(tmp_path):
    sites = pd.concat([SITES, columns(id=["NEW"], lon=5.145, lat=52.1)])
    with pytest.raises(InputError, match='no waypoint near site "NEW"'):
        load(write(tmp_path, RESPONSES["OSRM"], sites=sites))


@pytest.mark.parametrize(
    ("corner", "seconds"), [("to \\ from (minutes)", 900), ("from/to min", 300)]
)
def test_the_corner_of_a_square_matrix_gives_its_direction(tmp_path, corner, seconds):
    zones, travel = "id,calls_per_hour\nA,1\nB,1\n", f"{corner},A,B\nA,1,5\nB,15,1\n"
    assert (
        load(write_folder(tmp_path, zones=zones, sites=None, travel=travel)).travel_s[0, 1]
        == seconds
    )


def test_a_title_gives_the_unit_and_999_gets_a_warning(tmp_path, caplog):
    travel = "Drive times in minutes\nStation,01,02,03\nNorth,7.5,8,2.5\nElm - South,4,5.5,999\n"
    assert load(write(tmp_path, travel)).travel_s[0].tolist() == SECONDS[0]
    assert "If 999 stands for no route" in caplog.text
