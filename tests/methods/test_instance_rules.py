import pytest

import ambray
from ambray.methods.instance_rules import rules_in_use
from ambray.model.plan import Plan
from ambray.model.settings import Dispatch, Settings
from tests.cities import random_city
from tests.running import outcome_of

STANDARD = [{"minutes": 20, "share": 0.8}]
RULES = {
    "missions": {"service": {}, "mission": {}},
    "a queue": {"dispatch": {"overflow": "queue"}},
    "move-up": {"dispatch": {"move_up": "mexclp"}},
    "random variation in times": {"travel": {"speed_kmh": 40, "cv": 0.2}},
    "tiers": {"priority": [{"name": "all", "share": 1, "tiers": ["ALS"]}]},
    "changes by time of day": {"period": [{"start": "08:00"}, {"start": "20:00"}]},
}


def town(**settings):
    return random_city(zones=5, sites=2, calls_per_hour=0.5, standard=STANDARD, **settings)


def omissions(outcome):
    return [note for note in outcome.notes if "leaves out" in note]


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_that_a_model_leaves_out_is_named_and_voids_its_proof(rule):
    outcome = outcome_of(town(**RULES[rule]), ambray.CoverSpec(model="lscp"))
    (note,) = omissions(outcome)
    assert rule in note
    assert rule in outcome.headline
    assert "ambray plan" in note
    assert outcome.status == "feasible"


def test_a_plain_service_gets_no_note_and_keeps_its_proof():
    priorities = [{"name": "a", "share": 0.5, "service_minutes": 30}, {"name": "b", "share": 0.5}]
    city = town(name="plain", log={}, priority=priorities, response={"turnout_s": 30})
    outcome = outcome_of(city, ambray.CoverSpec(model="lscp"))
    assert (outcome.status, omissions(outcome)) == ("optimal", [])


def test_a_job_names_only_the_rules_that_it_does_not_honour():
    city = town(**RULES["a queue"], **RULES["missions"])
    plan = Plan.of([1, 1])
    (note,) = omissions(outcome_of(city, ambray.HypercubeSpec(plan=plan)))
    assert "missions" in note
    assert "ambray simulate" in note
    assert not omissions(outcome_of(city, ambray.SimulateSpec(plan=plan, scenarios=2, hours=10)))


def test_a_setting_that_is_added_later_is_a_rule_of_its_own():
    class LaterDispatch(Dispatch):
        by_air: bool = False

    settings = Settings(service={"minutes": 45}, dispatch=LaterDispatch(by_air=True))
    assert [rule.name for rule in rules_in_use(settings)] == ["the setting dispatch.by_air"]
