"""A stored search for a roster, stopped during a test. Never rewrite it: add another."""

import shutil
from pathlib import Path

import ambray


def test_a_search_that_was_stopped_during_a_test_resumes_to_a_certified_roster(tmp_path):
    run = shutil.copytree(Path(__file__).parent / "stopped-roster", tmp_path / "run")
    result = ambray.resume(run, serial=True)
    assert result.status == "certified"
    assert result.roster.ambulances.sum() == result.metrics["shifts"]
    assert result.metrics["constant"]["standards_met"] == len(result.metrics["standards"])
