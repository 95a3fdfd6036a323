import secrets

import pytest
from pyarrow import fs

import ambray
from ambray import InputError
from ambray.client.solve import resume, solve
from tests.cities import random_city
from tests.runtime.drill import DrillSpec, expected_total
from tests.runtime.rig import essence, know_the_drill


@pytest.fixture(params=["file", "memory"])
def uri(request, tmp_path):
    """A folder on disk, and one in a store that is not a disk."""
    if request.param == "file":
        return (tmp_path / "run").as_uri()
    pytest.importorskip("fsspec")
    return f"fsspec+memory://{secrets.token_hex(4)}/run"


def test_a_run_at_a_uri_is_checkpointed_resumed_and_read_there(uri, monkeypatch):
    def crash(row):
        if row["iteration"] == 3:
            raise RuntimeError

    know_the_drill(monkeypatch)
    with pytest.raises(RuntimeError):
        solve(random_city(), DrillSpec(), out=uri, serial=True, on_progress=crash)
    steps = []
    resumed = resume(uri, serial=True, on_progress=lambda row: steps.append(row["iteration"]))

    assert (steps, resumed.objective) == ([4, 5], expected_total(5))
    assert essence(ambray.load_result(uri)) == essence(resumed)


def test_a_second_run_at_a_uri_leaves_nothing_of_the_first_instance(uri):
    solve(random_city(hospitals=2), DrillSpec(), serial=True).save(uri)
    solve(random_city(), DrillSpec(iterations=2), serial=True).save(uri)
    back = ambray.load_result(uri)
    assert (back.objective, len(back._run.instance.hospitals)) == (expected_total(2), 0)


def test_a_uri_that_holds_something_else_is_left_alone(uri):
    store, root = fs.FileSystem.from_uri(uri)
    store.create_dir(root)
    with store.open_output_stream(f"{root}/plan.csv") as file:
        file.write(b"mine")

    with pytest.raises(InputError, match="something other than an Ambray run"):
        solve(random_city(), DrillSpec(), out=uri, serial=True)
    with pytest.raises(InputError, match=r"no run at|not a run folder"):
        ambray.load_result(uri)
    assert [each.size for each in store.get_file_info(fs.FileSelector(root))] == [4]
