import json
import re

import pytest
from click.testing import CliRunner

from ambray.cli.main import main
from tests.folders import SETTINGS, write_folder

UTRECHT = "A,5.12,52.09,1\nB,5.2,52.1,1\n"
IN_UTRECHT, ONE_SITE = "id,lon,lat,calls_per_hour\n" + UTRECHT, "id,lon,lat\nN,5.1,52.1\n"
PER_REGION = SETTINGS + '[[standard]]\nminutes = 10\nshare = 0.9\nper = "region"\n'


def check(folder, *options):
    return CliRunner().invoke(main, ["check", str(folder), *options])


def test_the_load_is_the_rate_times_the_busy_time_from_the_nearest_site(tmp_path):
    result = check(write_folder(tmp_path), "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["load"] == pytest.approx((1.5 * 2700 + 0.25 * 3200) / 3600)


def test_a_standard_out_of_reach_exits_3_and_names_the_zone(tmp_path):
    settings = SETTINGS + "[[standard]]\nminutes = 8\nshare = 0.9\n"
    result = check(write_folder(tmp_path, settings=settings))
    assert result.exit_code == 3
    assert "85.7%" in result.stdout
    assert "Add a site near zone B" in result.stderr


def test_a_zone_with_no_route_is_named_as_plain_text(tmp_path):
    zones = "id,calls_per_hour\n[red]A,1\nB,1\n"
    travel = "seconds,[red]A,B\nS1,inf,60\nS2,inf,90\n"
    result = check(write_folder(tmp_path, zones=zones, travel=travel))
    assert "No site reaches 1 zone: [red]A." in result.stdout


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zones": "id,x,y,calls_per_hour\n" + UTRECHT, "sites": None}, "look like degrees"),
        ({"zones": "id,lat,lon,calls_per_hour\n" + UTRECHT, "sites": None}, "look swapped"),
        (
            {"zones": "id,lon,lat,calls_per_hour\n" + UTRECHT, "sites": "id,lon,lat\nS,52.1,5.1\n"},
            "look swapped in the sites",
        ),
        ({"settings": SETTINGS.replace("36", "3600")}, "implausible speed"),
        ({"travel": "seconds,007,B,C\nS1,1,8,16\nS2,16,8,1\n"}, "minutes read as seconds"),
        ({"travel": "seconds,007,B,C\nS1,0,0,0\nS2,0,0,0\n"}, "travel times are zero"),
        ({"travel": "seconds,007,B,C\nS1,0,6500,13000\nS2,13000,6500,0\n"}, "distances in metres"),
        ({"travel": "site,zone,distance_km\nS1,007,1\n"}, "distance"),
        ({"zones": "id,x,y,calls_per_hour\nA,435,5771,1\nB,452,5760,1\n", "sites": None}, "kilom"),
        ({"zones": IN_UTRECHT, "sites": ONE_SITE + "E,52.1,5.16\n"}, 'row 3: the site "E"'),
        ({"zones": IN_UTRECHT, "sites": ONE_SITE + "E,0,0\n"}, "0/0 means no position"),
        ({"roster": "site,day,start,hours,ambulances\n"}, "roster.csv has no rows"),
        ({"settings": SETTINGS.replace("36", "5e-324")}, "line 2: speed_kmh"),
        ({"zones": "id\nA\n"}, 'no column "calls_per_hour"'),
    ],
)
def test_a_likely_mistake_exits_2(tmp_path, change, message):
    result = check(write_folder(tmp_path, **change))
    assert result.exit_code == 2
    assert message in result.stderr


def test_it_says_what_it_read_and_what_it_did_not(tmp_path):
    travel = "Origin,Destination,Minutes,Note\nS1,007,1,\nS1,B,9,x\nS1,C,17,\n"
    write_folder(tmp_path, sites="id,x,y\nS1,0,0\n", travel=travel, notes="a,b\n1,2\n")
    said = check(tmp_path).stdout
    for words in ('"Origin" as site', '"Minutes" as minutes', 'Not read: "Note"', "sites to zones"):
        assert words in said
    assert "notes.csv is not read" in said


@pytest.mark.parametrize("name", ["travel_times.csv", "travel.dbf"])
def test_a_table_that_seems_meant_for_the_instance_gets_a_warning(tmp_path, name):
    (write_folder(tmp_path) / name).write_text("site,zone,minutes\n")
    result = check(tmp_path, "--json")
    assert f"{name} is not read" in result.stderr
    assert json.loads(result.stdout)["warnings"] == [result.stderr.strip()]


def test_regions_under_another_header_stop_until_it_is_named(tmp_path):
    zones = "id,x,y,calls_per_hour,district\nA,0,0,1,West\nB,900,0,1,west\nC,0,900,1,East\n"
    refusal = check(write_folder(tmp_path, zones=zones, settings=PER_REGION))
    assert refusal.exit_code == 2
    advice = re.search(r"say (.*) under", refusal.stderr)[1]
    result = check(write_folder(tmp_path, zones=zones, settings=f"{PER_REGION}[files]\n{advice}"))
    assert "It has 2 regions" in result.stdout
    assert '"west" and "West" are taken to be one' in result.stderr


def test_a_job_repeats_the_doubts_and_closes_a_site_whose_id_has_a_comma(tmp_path, caplog):
    sites = 'id,lat,lon,existing\n"Elm Road, North",5.1,52.1,2\nS,5.2,52.1,3\n'
    write_folder(tmp_path, zones="id,lat,lon,calls_per_hour\n" + UTRECHT, sites=sites)
    options = ["--close", "elm road, North", "--serial", "--scenarios", "2", "--hours", "50"]
    result = CliRunner().invoke(main, ["simulate", str(tmp_path), "existing", *options])
    assert "Closing Elm Road, North takes 2 ambulances" in result.stdout
    assert "look swapped" in caplog.text


@pytest.mark.parametrize("factor", ["5e-324", "1e308"])
def test_a_demand_factor_out_of_its_range_is_refused(tmp_path, factor):
    arguments = ["cover", str(write_folder(tmp_path)), "--demand-factor", factor]
    result = CliRunner().invoke(main, arguments)
    assert (result.exit_code, result.stderr.split()[0]) == (2, "--demand-factor")
