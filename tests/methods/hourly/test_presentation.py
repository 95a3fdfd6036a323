import re
import shlex

import pytest
from click.testing import CliRunner

import ambray
from ambray.cli.main import main
from ambray.io import instance_folder
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.stap.spec import StapSpec
from tests.running import outcome_of
from tests.samples import city


def suggested(notes):
    (command,) = [note.partition(", run: ")[2] for note in notes if ", run: " in note]
    return shlex.split(command)


@pytest.mark.parametrize(
    "spec", [SpabSpec(hours=10, as_published=True), StapSpec(hours=10), StapSpec(bases_only=True)]
)
def test_the_first_sentence_has_the_promise_and_the_delivery(spec):
    outcome = outcome_of(city(1, [{"minutes": 6, "share": 0.8}], sites=8, calls_per_hour=5), spec)
    (entry,) = outcome.metrics["standards"]
    first = outcome.headline.partition(". ")[0]
    assert re.findall(r"[\d.]+%", first) == [f"{entry['promised']:.1%}", f"{entry['share']:.1%}"]


def test_the_suggested_command_meets_the_standard_that_the_plan_missed(tmp_path):
    folder = tmp_path / "my city"
    folder.mkdir()
    instance_folder.save(city(1, [{"minutes": 6, "share": 0.8}], sites=4, calls_per_hour=3), folder)
    spec = SpabSpec(hours=10, as_published=True, demand_factor=1.5, ambulance_cost=2)
    result = ambray.solve(folder, spec, serial=True)
    assert not result.metrics["standards"][0]["met"]

    words = suggested(result.notes)
    assert words[:3] == ["ambray", "plan", str(folder)]
    assert words[3:] == ["--demand-factor", "1.5", "--ambulance-cost", "2"]
    planned = CliRunner().invoke(main, [*words[1:], "--serial", "--effort", "0.05", "--json"])
    assert '"status": "certified"' in planned.stdout


def test_a_standard_that_no_plan_can_meet_gets_a_command_for_the_same_fleet():
    outcome = outcome_of(city(0, [{"minutes": 60, "share": 1}], sites=1), StapSpec(hours=3))
    fleet = str(outcome.plan.fleet)
    assert suggested(outcome.notes)[3:] == ["--minimize", "late", "--ambulances", fleet]
