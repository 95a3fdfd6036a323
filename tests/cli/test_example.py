from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ambray
from ambray.cli.main import main
from ambray.io.instance_folder import fingerprint
from ambray.model.attainability import shortfalls
from ambray.model.plan import Plan
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator

INSTANCES = Path(__file__).parents[2] / "instances"


def example(name, folder):
    return CliRunner().invoke(main, ["example", name, str(folder)])


@pytest.mark.parametrize(
    ("name", "zones", "sites"),
    [("small", 30, 30), ("medium", 149, 48), ("large", 595, 218), ("tiered", 24, 12)],
)
def test_the_generator_gives_the_instances_that_are_checked_in(tmp_path, name, zones, sites):
    assert example(name, tmp_path).exit_code == 0
    city = ambray.load(tmp_path)
    assert city.travel_s.shape == (sites, zones)
    assert not shortfalls(city)
    assert fingerprint(city) == fingerprint(ambray.load(INSTANCES / name))


def test_a_country_has_real_places_their_credit_and_responses_that_vary(tmp_path):
    assert "Next: ambray plan" in example("nl", tmp_path).stdout
    country = ambray.load(tmp_path)
    at_every_site = Simulator(country, Plan.of(np.ones(len(country.sites))))
    response_s = at_every_site.run(draw_calls(country, Sample(0, "test", 1, 400))).response_s
    assert {"Amsterdam", "Groningen", "Maastricht"} <= set(country.sites.ids)
    assert "CC BY" in country.settings.credit
    assert np.bincount(response_s.astype(int)).max() < 0.02 * len(response_s)
    assert sum(zone.startswith("Amsterdam ") for zone in country.zones.ids) > 10
    assert not shortfalls(country)


def test_an_unknown_example_exits_2_and_writes_nothing(tmp_path):
    result = example("Atlantis", tmp_path / "city")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "ISO code" in result.stderr
