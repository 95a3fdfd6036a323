"""What the page says of late calls, and whose calls its replay holds."""

from dataclasses import replace

from click.testing import CliRunner

import ambray
from ambray.cli.main import main
from ambray.model.plan import Plan
from ambray.report.page import write_report
from tests.folders import SETTINGS, write_folder
from tests.report.runs import Page, simulated
from tests.simulation.cases import road

FIVE_MINUTES = [{"minutes": 5, "share": 0.9}]


def page_of(run, folder):
    write_report([run], folder / "report.html")
    return Page((folder / "report.html").read_text("utf-8"))


def test_the_page_names_the_lever_that_would_help(tmp_path):
    city = road([0, 9000], [0], standard=FIVE_MINUTES)
    text = page_of(simulated(city, Plan.of([12])), tmp_path).text
    assert "For 100% of the late calls, no base is near enough, most often in zone Z1." in text
    assert "What would help is a base" in text


def test_without_coordinates_there_are_causes_and_no_replay(tmp_path):
    city = road([0], [0], standard=FIVE_MINUTES)
    city = replace(city, given_travel_s=city.travel_s, zones=replace(city.zones, points=None))
    page = page_of(simulated(city, Plan.of([1])), tmp_path)
    assert "What would help is another ambulance" in page.text
    assert "button" not in page.tags


def test_real_calls_are_in_the_replay_only_on_request_and_with_a_warning(tmp_path):
    town = write_folder(tmp_path / "town", settings=SETTINGS, sites="id,x,y,existing\nS1,0,0,2\n")
    log = tmp_path / "calls.csv"
    log.write_text("received,zone\n2024-03-05 01:02:03,B\n2024-03-05 10:00:00,007\n")
    spec = ambray.SimulateSpec(plan="existing", replay=log)
    ambray.solve(town, spec, serial=True, out=tmp_path / "run")

    def replay():
        page = Page((tmp_path / "run" / "report.html").read_text("utf-8"))
        [day] = (each for each in page.figures if "tracks" in each)
        return day["calls"][::5], "This file holds the time and zone of real calls" in page.text

    seconds, warns = replay()
    assert 3723 not in seconds
    assert not warns
    done = CliRunner().invoke(main, ["report", str(tmp_path / "run"), "--calls", str(log)])
    assert "holds the time and zone of real calls" in " ".join(done.stdout.split())
    assert replay() == ([3723, 36_000], True)
