"""Every name that has been released still exists, takes its arguments, and documents them."""

import inspect
import re
from functools import reduce

import pytest

import ambray

WHERE = "workers serial address verbose on_progress"
EVERY_SPEC = "seed time_limit demand_factor"

# Add to these lists with each release, and never take from them.
CALLABLES = {
    "load": "path",
    "fit": "calls where columns sites hospitals zones travel resolution speed_kmh crs timezone "
    "date_order encoding decimal name quiet",
    "Instance.from_frames": "zones sites hospitals travel settings keys",
    "Instance.save": "folder",
    "solve": f"instance spec out {WHERE}",
    "resume": f"run old_instance {WHERE}",
    "connect": "address token verbose",
    "Client.submit": "instance spec workers out",
    "Client.sweep": "instance spec workers grid",
    "Client.job": "job_id",
    "Client.jobs": "",
    "Client.close": "",
    "Job.status": "",
    "Job.progress": "",
    "Job.logs": "",
    "Job.stop": "",
    "Job.wait": "timeout_s on_progress",
    "Job.result": "timeout_s on_progress",
    "Job.fetch": "out",
    "Result.map": "period tier colour",
    "Result.plot": "kind",
    "Result.save": "folder",
    "load_result": "folder",
}
SPECS = {
    "CoverSpec": "model ambulances minutes max_moves sweep fixed busy_fraction alpha",
    "HypercubeSpec": "plan minutes overflow approximate",
    "PlanSpec": "close extra_handover_minutes minimize ambulances fleet max_moves ambulance_cost "
    "relocate curve effort",
    "ReliabilitySpec": "minutes alpha evaluator model as_published",
    "RosaSpec": "ambulances variant scenarios hours list_length max_missions_per_hour "
    "initial_busy_fraction tolerance max_iterations exact as_published",
    "SimulateSpec": "close extra_handover_minutes plan scenarios hours overflow move_up engine "
    "replay where records",
    "SpabSpec": "hours ambulance_cost relax as_published",
    "StapSpec": "hours ambulance_cost relax demand bases_only bases",
    "TiersSpec": "fleet bases ranks max_per_site max_workload max_relocations same_bases "
    "survival_intercept survival_slope_per_minute fallback_weight erlang_load start search rounds "
    "chains",
}
PROPERTIES = {
    "Instance": "name size",
    "Result": "job status headline notes objective bound seconds metrics plan dispatch zones "
    "iterations tables",
}
RELEASED = CALLABLES | {name: f"{options} {EVERY_SPEC}" for name, options in SPECS.items()}


def public(name):
    return reduce(getattr, name.split("."), ambray)


def parameters(name):
    found = public(name)
    if name.endswith("Spec"):
        return set(found.model_fields)
    return set(inspect.signature(found).parameters) - {"self"}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_takes_its_released_arguments(name):
    assert parameters(name) >= set(RELEASED[name].split())


FUNCTIONS = [name for name in ambray.__all__ if name.islower() or name.endswith("Spec")]


@pytest.mark.parametrize("name", sorted({*RELEASED, *FUNCTIONS}))
def test_a_docstring_explains_each_argument_and_what_is_returned(name):
    text = inspect.getdoc(public(name))
    arguments = text.partition("Args:\n")[2].partition("\n\n")[0]
    assert set(re.findall(r"^    \**(\w+): \S", arguments, re.MULTILINE)) == parameters(name)
    if not name.endswith("Spec"):
        returns = inspect.signature(public(name)).return_annotation is not None
        assert ("Returns:" in text) == returns


@pytest.mark.parametrize("owner", PROPERTIES)
def test_released_properties_exist_and_are_documented(owner):
    names = PROPERTIES[owner].split()
    undocumented = {name for name in names if not getattr(public(owner), name).__doc__}
    assert undocumented <= {"name"}  # which needs no explanation


def test_the_errors_keep_their_bases_and_exit_statuses():
    errors = [ambray.AmbrayError, ambray.InputError, ambray.InfeasibleError]
    assert [error.exit_status for error in errors] == [1, 2, 3]
    assert all(issubclass(error, ambray.AmbrayError) and error.__doc__ for error in errors)
    assert issubclass(ambray.InputError, ValueError)
