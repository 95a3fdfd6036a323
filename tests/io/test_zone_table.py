"""Loading and saving a table between all zones."""

import pytest

import ambray
from ambray.io.instance_folder import fingerprint
from ambray.model.drives import drive_sources

MATRIX = "minutes,C,A,B\nA,3,0,2\nB,5,4,0\nC,0,6,7\n"
PAIRS = "from,to,minutes\nA,A,0\nA,B,2\nA,C,3\nB,A,4\nB,B,0\nB,C,5\nC,A,6\nC,B,7\nC,C,0\n"
MISSION = "[mission]\ntransport_share = 0.5\nhandover_minutes = 10\n"


def load(folder, **files):
    usual = {
        "zones": "id,x,y,calls_per_hour\nA,0,0,1\nB,1500,0,1\nC,3000,0,1\n",
        "sites": "id,x,y\nB,1500,0\n",
        "hospitals": "id,x,y\nC,3000,0\n",
        "travel": MATRIX,
    }
    (folder / "instance.toml").write_text(files.pop("settings", MISSION))
    for name, text in (usual | files).items():
        if text:
            (folder / f"{name}.csv").write_text(text)
    return ambray.load(folder)


@pytest.mark.parametrize(
    "files",
    [{}, {"travel": PAIRS}, {"sites": "id\nB\n", "hospitals": "id\nC\n"}],
    ids=["matrix", "pairs", "no coordinates"],
)
def test_it_times_every_drive_with_rows_as_origins_and_is_saved_whole(tmp_path, files, caplog):
    city = load(tmp_path, **files)
    city.save(tmp_path / "saved")
    for each in (city, saved := ambray.load(tmp_path / "saved")):
        assert (each.travel_s / 60).tolist() == [[4, 0, 5]]
        assert (each.hospital_drive_s / 60).tolist() == [3, 5, 0]
        assert each.travel.seconds("hospital", "site").item() == 7 * 60
    assert fingerprint(saved) == fingerprint(city)
    assert not caplog.records


def test_a_missing_pair_is_refused_even_if_it_starts_at_no_site(tmp_path):
    with pytest.raises(ambray.InputError, match=r'no time from.*"C" to zone "B"'):
        load(tmp_path, travel=PAIRS.replace("C,B,7\n", ""))


def test_a_hospital_at_no_zone_leaves_its_drives_straight_and_says_so(tmp_path, caplog):
    settings = f"travel.speed_kmh = 36\n{MISSION}"
    city = load(tmp_path, hospitals="id,x,y\nH,3000,0\n", settings=settings)
    assert city.hospital_drive_s.tolist() == [300, 150, 0]
    assert 'hospital "H" has no zone\'s id' in caplog.text
    assert "Every other drive is a straight line at 36 km/h." in drive_sources(city)


def test_where_every_zone_is_a_site_a_stated_speed_keeps_the_other_drives_straight(tmp_path):
    assert load(tmp_path, sites=None).hospital_drive_s.tolist() == [180, 300, 0]
    with_speed = load(tmp_path, sites=None, settings=f"travel.speed_kmh = 36\n{MISSION}")
    assert with_speed.hospital_drive_s.tolist() == [300, 150, 0]


def test_utrecht_is_as_late_as_an_independent_simulator_finds(shared_data):
    spec = ambray.SimulateSpec(plan="existing")
    result = ambray.solve(shared_data / "instances" / "utrecht", spec, serial=True)
    assert 1 - result.metrics["standards"][0]["share"] == pytest.approx(0.099, abs=0.003)
