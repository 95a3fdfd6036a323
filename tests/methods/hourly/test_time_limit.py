"""A sample that is too large for the time limit is cut to its first hours."""

import pytest

import ambray
from tests.runtime.rig import interrupt
from tests.samples import city

JOBS = [(ambray.SpabSpec, "scenarios"), (ambray.StapSpec, "missions")]


@pytest.fixture(autouse=True)
def slow_drawing(monkeypatch):
    """A limit of 1000 s then has room for 20 hours."""
    monkeypatch.setattr("ambray.methods.hourly.spec.DRAWING_S", 50)
    monkeypatch.setattr("ambray.methods.spab.bounding.ITERATIONS", 300)


@pytest.mark.parametrize(("spec", "table"), JOBS)
def test_the_job_plans_for_the_hours_that_fit_and_says_so(spec, table):
    cut = ambray.solve(city(1), spec(hours=90, time_limit=1000, relax=True), serial=True)
    short = ambray.solve(city(1), spec(hours=20, relax=True), serial=True)

    assert cut.tables[table].equals(short.tables[table]) and cut.objective == short.objective
    assert cut.status == "time limit" != short.status
    assert "sample of 20 hours" in cut.headline
    assert any("only 20 of the 90 hours" in note for note in cut.notes)


@pytest.mark.parametrize(("spec", "table"), JOBS)
def test_a_resumed_run_keeps_the_sample_with_which_it_began(spec, table, tmp_path, monkeypatch):
    interrupt(city(1), spec(hours=90, time_limit=1000, relax=True), tmp_path, after=1)
    monkeypatch.setattr("ambray.methods.hourly.spec.DRAWING_S", 0)
    assert ambray.resume(tmp_path, serial=True).tables[table]["scenario"].max() == 19
