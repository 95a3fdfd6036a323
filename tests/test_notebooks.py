"""The notebooks run from top to bottom, in an empty folder, and are stored without outputs."""

from pathlib import Path

import nbclient
import nbformat
import pytest

import ambray

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
FIGURE = "application/vnd.plotly.v1+json"


@pytest.fixture
def run_notebook(tmp_path, monkeypatch):
    monkeypatch.delenv("AMBRAY_ADDRESS", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))  # where local jobs are kept
    monkeypatch.chdir(tmp_path)

    def run(name):
        notebook = nbclient.execute(nbformat.read(NOTEBOOKS / name, 4), cwd=str(tmp_path))
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert {FIGURE, "text/html"} <= {kind for each in outputs for kind in each.get("data", {})}

    return run


def test_the_first_plan_beats_todays_and_is_compared_with_it(run_notebook):
    run_notebook("1-first-plan.ipynb")
    today, rosa = (ambray.load_result(f"runs/{name}").metrics for name in ("today", "rosa"))
    assert rosa["simulated_response_s"] < today["simulated_response_s"]
    assert Path("runs/comparison.html").is_file()


@pytest.mark.xdist_group("ray")
def test_the_sweep_ends_with_its_largest_fleet_fetched(run_notebook):
    run_notebook("3-sweep-on-a-cluster.ipynb")
    assert ambray.load_result("runs/largest").plan.ambulances.sum() == 10


def test_the_call_log_leads_to_a_certified_roster(run_notebook):
    run_notebook("2-call-log-to-roster.ipynb")
    week = ambray.load_result("runs/roster")
    assert (week.status, week.roster.empty) == ("certified", False)


def test_notebooks_are_stored_without_outputs():
    cells = [cell for path in NOTEBOOKS.glob("*.ipynb") for cell in nbformat.read(path, 4).cells]
    assert cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
