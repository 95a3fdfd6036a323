"""`ambray roads`, and the folder that it writes."""

import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ambray
from ambray.cli.main import main
from ambray.io.instance_folder import fingerprint, save
from tests.maps import road, town, write_map

RING = [road((0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0), oneway="yes")]
PLACES = [(600, 0), (1000, 800), (-600, 300)], [(100, 0), (1000, 500)], [(0, 500)]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def folder(tmp_path):
    """It holds an extract, and an instance with no speed of its own."""
    save(town(*PLACES), tmp_path / "plain")
    (tmp_path / "plain" / "instance.toml").write_text("mission.transport_share = 1\n")
    write_map(tmp_path / "map.osm", RING)
    return tmp_path


@pytest.fixture
def routed(folder):
    result = run("roads", folder / "plain", folder / "map.osm", "--out", folder / "routed")
    assert result.exit_code == 0, result.output
    return folder / "routed"


def test_the_folder_needs_the_extract_no_more_and_says_how_places_met_the_roads(folder, routed):
    in_python = ambray.add_roads(folder / "plain", folder / "map.osm")
    (folder / "map.osm").unlink()

    assert fingerprint(ambray.load(routed)) == fingerprint(in_python)
    pairs = pd.read_parquet(routed / "travel.parquet").set_index(["site", "zone"])["seconds"]
    assert pairs["S0"].tolist() == [50, 170, 360 + 144]
    moved_m = pd.read_csv(routed / "road_access.csv", index_col="id")["moved_m"]
    assert moved_m.to_dict() == {"Z0": 0, "Z1": 0, "Z2": 600, "H0": 0, "S0": 0, "S1": 0}
    assert "1 zone, Z2 (600 m)" in run("check", routed).stdout


def test_a_speed_is_given_by_class(folder):
    options = "--speed", "residential=72", "--out", folder / "fast"
    run("roads", folder / "plain", folder / "map.osm", *options)
    assert ambray.load(folder / "fast").travel_s[0, 0] == 25


def test_nothing_is_written_after_a_fault(folder):
    (folder / "map.osm").write_bytes((folder / "map.osm").read_bytes()[:300])
    result = run("roads", folder / "plain", folder / "map.osm", "--out", folder / "routed")
    assert result.exit_code == 2
    assert "Download it again" in result.stderr
    assert not (folder / "routed").exists()


def test_places_may_be_sorted_or_removed_afterwards(routed):
    before = ambray.load(routed).travel
    pd.read_csv(routed / "zones.csv").iloc[[2, 0]].to_csv(routed / "zones.csv", index=False)
    pd.read_csv(routed / "sites.csv").iloc[[1]].to_csv(routed / "sites.csv", index=False)
    after, kept = ambray.load(routed).travel, {"zone": [2, 0], "site": [1], "hospital": [0]}
    for origin in kept:
        for goal in kept:
            expected = before.seconds(origin, goal)[np.ix_(kept[origin], kept[goal])]
            assert after.seconds(origin, goal).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("sites.csv", lambda old: old.replace(b"S1", b"S9"), '"S9" has been added or renamed'),
        ("hospitals.csv", lambda old: b"id,lon,lat\nH0,10.01,0\n", '"H0" has moved by'),
        ("roads.bin", lambda old: old[: len(old) // 2], "damaged"),
        ("roads.bin", lambda old: b"", "damaged"),
    ],
)
def test_times_that_no_longer_fit_the_places_are_refused_until_worked_out_again(
    folder, routed, name, change, message
):
    (routed / name).write_bytes(change((routed / name).read_bytes()))
    with pytest.raises(ambray.InputError, match=f"{message}.*ambray roads"):
        ambray.load(routed)
    assert run("roads", routed, folder / "map.osm", "--out", folder / "again").exit_code == 0


def test_the_example_log_is_fitted_on_its_own_roads(tmp_path):
    run("example", "calls", tmp_path)
    places = {name: tmp_path / f"{name}.csv" for name in ("sites", "hospitals")}
    calls = pd.read_csv(tmp_path / "calls.csv")[:1500]
    ambray.fit(calls, **places, roads=tmp_path / "roads.osm").save(tmp_path / "fitted")

    city = ambray.load(tmp_path / "fitted")
    assert city.travel_tables.source == "roads.osm"
    simulated = ambray.solve(city, ambray.SimulateSpec(plan="existing", scenarios=5), serial=True)
    response = pd.to_datetime(calls["On scene"]) - pd.to_datetime(calls["Received"])
    logged_s = response.groupby(calls["Incident"]).min().dt.total_seconds().mean()
    assert simulated.metrics["simulated_response_s"] == pytest.approx(logged_s, rel=0.05)


def test_a_run_folder_holds_the_roads_and_its_report_credits_them(folder, routed):
    ambray.solve(
        routed, ambray.SimulateSpec(plan="existing", hours=50), out=folder / "run", serial=True
    )
    shutil.rmtree(routed)
    assert ambray.load(folder / "run" / "instance").hospital_drive_s[0] == 290
    assert "© OpenStreetMap contributors" in (folder / "run" / "report.html").read_text("utf-8")
