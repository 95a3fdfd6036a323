"""A stored search for a posting list, under a share and a mean. Never rewrite it: add another."""

import shutil
from pathlib import Path

import ambray


def test_a_search_that_was_stopped_with_a_certified_list_resumes_to_one(tmp_path):
    run = shutil.copytree(Path(__file__).parent / "stopped-posting", tmp_path / "run")
    result = ambray.resume(run, serial=True)
    assert result.status == "certified"
    assert len(result.posting) == result.metrics["ambulances"]
    assert result.metrics["mean_standards"][0]["required_s"] == 180
