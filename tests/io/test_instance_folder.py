import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.errors import InputError
from ambray.io.instance_folder import fingerprint, load, save
from ambray.model.places import UNLIMITED
from tests.cities import random_city
from tests.folders import SETTINGS, ZONES, write_folder

SECONDS = [[60, 120, 180], [240, 300, np.inf]]
PAIRS = "S1,007,{}\nS1,B,{}\nS1,C,{}\nS2,007,{}\nS2,B,{}\nS2,C,unreachable\n"
LONG = "site,zone,seconds\n" + PAIRS.format(60, 120, 180, 240, 300)
HOSPITAL_STANDARD = SETTINGS + '[[standard]]\nminutes = 45\nshare = 0.9\nuntil = "hospital"\n'


def test_straight_lines_give_the_times_and_ids_keep_their_zeros(tmp_path):
    instance = load(write_folder(tmp_path))
    assert instance.zones.ids == ("007", "B", "C")
    assert instance.travel_s == pytest.approx(np.array([[0, 500, 1000], [1000, 500, 0]]))


def test_without_sites_each_zone_is_one(tmp_path):
    assert load(write_folder(tmp_path, sites=None)).sites.ids == ("007", "B", "C")


def test_empty_cells_of_a_site_take_their_defaults(tmp_path):
    text = "id,x,y,existing,capacity,cost\nS1,0,0,,,\nS2,1,1,2,3,0.5\n"
    sites = load(write_folder(tmp_path, sites=text)).sites
    assert [*sites.existing, *sites.capacity, *sites.cost] == [0, 2, UNLIMITED, 3, 1, 0.5]


def test_a_yearly_rate_is_converted(tmp_path):
    instance = load(write_folder(tmp_path, zones="id,x,y,Calls per year\nA,0,0,4380\n"))
    assert instance.zones.calls_per_hour == 0.5


def test_a_zone_names_a_weekly_profile_of_the_settings(tmp_path):
    zones = "id,x,y,calls_per_hour,profile\nA,0,0,1,Town\nB,0,900,1,\n"
    assert load(write_folder(tmp_path, zones=zones)).zones.profile == ()
    settings = f"{SETTINGS}[demand.profiles]\ntown = {[1, 2] * 84}\n"
    save(load(write_folder(tmp_path, zones=zones, settings=settings)), tmp_path / "saved")
    assert load(tmp_path / "saved").zones.profile == ("town", "")
    with pytest.raises(InputError, match=r'row 2: profile is "Tow".*no such profile.*town'):
        load(write_folder(tmp_path, zones=zones.replace("Town", "Tow"), settings=settings))


def test_a_misspelt_optional_column_is_pointed_out(tmp_path, caplog):
    load(write_folder(tmp_path, sites="id,x,y,capacty\nS1,0,0,1\n"))
    assert 'Did you mean "capacity"?' in caplog.text


def test_settings_may_have_a_byte_order_mark_and_windows_line_ends(tmp_path):
    settings = "\ufeff" + SETTINGS.replace("\n", "\r\n")
    assert load(write_folder(tmp_path, settings=settings)).settings.service.minutes == 45


def test_the_files_table_settles_the_decimal_mark(tmp_path):
    settings, zones = SETTINGS + '[files]\ndecimal = ","\n', "id;x;y;calls_per_hour\nA;0;0;1,500\n"
    assert load(write_folder(tmp_path, settings=settings, zones=zones)).zones.calls_per_hour == 1.5


@pytest.mark.parametrize(
    "travel",
    [
        LONG,
        LONG.replace("S1,007", "s1,7.0"),
        LONG.replace("S1,B,120", "\uff331,B.,\uff11\uff12\uff10"),
        "From,To,Travel time (min)\n" + PAIRS.format(1, 2, 3, 4, 5),
        "site,C,007,B\nS2,inf,240,300\nS1,180,60,120\n",
        ",007,B,C\nS1,60,120,180\nS2,240,300,inf\n",
        "minutes,S2,S1\n007,4,1\nB,5,2\nC,unreachable,3\n",
        '{"code": "Ok", "durations": [[60, 120, 180], [240, 300, null]]}',
    ],
)
def test_travel_times_are_the_same_in_every_layout(tmp_path, travel):
    assert load(write_folder(tmp_path, travel=travel)).travel_s.tolist() == SECONDS


@pytest.mark.parametrize(("corner", "from_a_to_b"), [("seconds", 200), ("zone", 900)])
def test_a_square_matrix_runs_from_rows_unless_its_corner_says_zone(tmp_path, corner, from_a_to_b):
    tables = {
        "zones": "id,calls_per_hour\nA,1\nB,1\n",
        "travel": f"{corner},A,B\nA,0,200\nB,900,0\n",
    }
    assert load(write_folder(tmp_path, sites=None, **tables)).travel_s[0, 1] == from_a_to_b


def test_a_matrix_of_short_times_with_no_unit_gets_a_warning(tmp_path, caplog):
    load(write_folder(tmp_path, travel="site,007,B,C\nS1,1,2,3\nS2,4,5,6\n"))
    assert "names no unit" in caplog.text


def test_osrm_waypoints_are_matched_by_position_in_any_order(tmp_path):
    zones = "id,lon,lat,calls_per_hour\nA,5.0,52,1\nB,5.2,52,1\n"
    response = {
        "durations": [[900], [300]],
        "sources": [{"location": [5.2001, 52]}, {"location": [5.0001, 52]}],
        "destinations": [{"location": [5.05, 52.0001]}],
    }
    write_folder(tmp_path, zones=zones, sites="id,lon,lat\nS,5.05,52\n")
    (tmp_path / "travel.json").write_text(json.dumps(response))
    assert load(tmp_path).travel_s.tolist() == [[300, 900]]
    write_folder(tmp_path, zones=zones + "C,6,52,1\n", sites="id,lon,lat\nS,5.05,52\n")
    with pytest.raises(InputError, match='no waypoint near zone "C"'):
        load(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zones": None}, "has no zones.csv"),
        ({"zones": "id,x,y\nA,0,0\n"}, 'zones.csv has no column "calls_per_hour"'),
        ({"zones": ZONES.replace("calls_per", "cals_per")}, 'Rename "cals_per_hour"'),
        ({"zones": ZONES + "B,1,1,1\n"}, 'zones.csv, row 5: id is "B". Row 3 has that id'),
        ({"zones": ZONES + "D,1,1,-2\n"}, 'row 5: calls_per_hour is "-2". Give a number'),
        ({"zones": ZONES + "D,1,1,\n"}, "row 5: calls_per_hour is empty"),
        ({"zones": ZONES + "D,,1,1\n"}, "row 5: x is empty"),
        ({"zones": "id,x,y,calls_per_hour\nA,0,0,0\n"}, "no demand"),
        ({"zones": "id,calls_per_hour\nA,1\n"}, "zones.csv has no coordinates"),
        ({"zones": "id,lon,lat,calls_per_hour\nA,37.7,-122.4,1\n"}, "longitude swapped"),
        ({"sites": "id,lon,lat\nS,5,52\n"}, "the same kind of coordinates"),
        ({"sites": "id,x,y,existing\nS,0,0,1.5\n"}, "row 2.*whole number"),
        ({"sites": "id,x,y,existing,capacity\nS,0,0,3,2\n"}, "more than the site's capacity"),
        ({"travel": LONG.replace("S2,B", "S3,B")}, 'travel.csv, row 6: site is "S3"'),
        ({"travel": LONG.replace(",120", ",-120")}, 'row 3: seconds is "-120"'),
        ({"travel": LONG.replace(",120", ",")}, "row 3: seconds is empty"),
        ({"travel": LONG.replace("S1,B,120\n", "")}, 'no time from site "S1" to zone "B"'),
        ({"travel": LONG + "S1,B,5\n"}, "row 8.*Row 3 has the same site and zone"),
        ({"travel": LONG.replace("seconds", "time")}, 'names no unit.*travel_unit = "seconds"'),
        ({"travel": "site,007,B,D\nS1,1,2,3\n"}, 'a column is headed "D"'),
        ({"settings": SETTINGS.replace("kmh", "kph")}, 'line 2.*Did you mean "speed_kmh"'),
        ({"settings": "speed_kmh = 4\n" + SETTINGS}, r"line 1.*belongs under \[travel\]"),
        ({"settings": SETTINGS.replace("45", "4,5")}, "line 5.*decimal point"),
        ({"settings": SETTINGS + "[[standard]]\nminutes = 8\nshare = 90\n"}, "line 8: share is 90"),
        ({"settings": SETTINGS + "[[standard]]\nminutes = 8\n"}, "line 6: share is missing"),
        ({"settings": SETTINGS + '[[priority]]\nname = "A"\nshare = 0.5\n'}, "sum to 0.5"),
        ({"settings": SETTINGS + '[[period]]\nstart = "8am"\n'}, 'such as "08:00"'),
        ({"settings": SETTINGS + '[[period]]\nstart = "00:00"\ndemand = 0\n'}, "no demand"),
        ({"settings": SETTINGS + '[dispatch]\nmove_up = "mexclp"\n'}, "Add a ..standard"),
        ({"settings": "[service]\nminutes = 45\n"}, "Set speed_kmh"),
        ({"settings": HOSPITAL_STANDARD}, "no hospitals. Add hospitals.csv"),
        ({"settings": HOSPITAL_STANDARD, "hospitals": "id\nH\n"}, "hospitals.csv has no coord"),
        ({"settings": "travel.speed_kmh = 9\nmission.transport_share = 1\n"}, "no hospitals"),
    ],
)
def test_a_fault_is_named_with_its_file_row_and_cure(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load(write_folder(tmp_path, **change))


def test_a_missing_folder_and_twin_tables_are_refused(tmp_path):
    with pytest.raises(InputError, match="is not a folder"):
        load(tmp_path / "nowhere")
    (write_folder(tmp_path) / "zones.parquet").touch()
    with pytest.raises(InputError, match="Keep one of them"):
        load(tmp_path)


def test_too_many_pairs_are_refused_before_the_matrix_exists(tmp_path):
    zones = "id,x,y,calls_per_hour\n" + "".join(f"{at},0,0,1\n" for at in range(10_001))
    with pytest.raises(InputError, match="100,020,001 pairs; the limit is 100,000,000"):
        load(write_folder(tmp_path, zones=zones, sites=None))


def test_loading_a_plain_folder_needs_no_heavy_library(tmp_path):
    script = "import sys, ambray; ambray.load(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, write_folder(tmp_path)], text=True
    )
    assert not {"pandas", "scipy", "numba", "ray"} & set(loaded.split())


@given(seed=st.integers(0, 99), zones=st.sampled_from([1, 9, 2600]), with_travel=st.booleans())
def test_a_saved_instance_loads_exactly(tmp_path_factory, seed, zones, with_travel):
    rng, profile = np.random.default_rng(seed), {"hour_of_week": np.linspace(0.1, 2, 168).tolist()}
    standard = {"minutes": 8, "share": 0.9, "per": "region"}
    city = random_city(
        seed, zones=zones, sites=4, hospitals=seed % 2, demand=profile, standard=[standard]
    )
    sites = replace(city.sites, ids=("=1+1", "-2", "'@x", "Ünï"), cost=rng.random(4))
    travel_s = np.where(rng.random((4, zones)) < 0.1, np.inf, 600 * rng.random((4, zones)))
    city = replace(city, sites=sites, given_travel_s=travel_s if with_travel else None)
    save(city, folder := tmp_path_factory.getbasetemp() / "saved again and again")
    again = load(folder)
    assert (again.settings, again.sites.ids) == (city.settings, city.sites.ids)
    assert np.array_equal(again.travel_s, city.travel_s)
    assert np.array_equal(again.zones.calls_per_hour, city.zones.calls_per_hour)
    assert fingerprint(again) == fingerprint(city)


def test_the_fingerprint_changes_with_any_value():
    city = random_city()
    changed = [
        city.with_demand(1 + 1e-12),
        city.with_settings(name="other"),
        replace(city, given_travel_s=city.travel_s),
        replace(city, sites=replace(city.sites, capacity=np.arange(5))),
    ]
    assert len({fingerprint(each) for each in [city, *changed]}) == 5


def test_the_real_instances_load_with_no_warning(shared_data, caplog):
    loaded = {path.name: load(path) for path in (shared_data / "instances").iterdir()}
    assert loaded["netherlands"].travel_s.shape == (223, 4046)
    assert loaded["sf-tracts"].zones.ids[0] == "060816029.00"
    assert not caplog.text
