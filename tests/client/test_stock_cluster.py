"""A cluster that has only Ray. `make test-ray` makes one, and names its Python in STOCK_PYTHON."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import ambray
from ambray.client.cluster_libraries import NOT_FOR_JOBS
from ambray.runtime import local_cluster
from ambray.runtime.token import new_token
from tests.runtime.rig import ROOT, SMALL, starts_ray

SPEC = ambray.RosaSpec(ambulances=5, scenarios=5)

needs_stock = pytest.mark.skipif("STOCK_PYTHON" not in os.environ, reason="no STOCK_PYTHON")


@contextmanager
def stock_cluster(tmp_path, **environment):
    # The nodes get only the files that start them, and those go before any job comes.
    starter = tmp_path / "starter"
    starter.mkdir()
    (starter / "ambray").symlink_to(Path(ambray.__file__).parent)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local_cluster, "check_embedded_ray", lambda: None)  # it would see no Ray
        patch.setattr(sys, "executable", os.environ["STOCK_PYTHON"])
        patch.setattr(sys, "path", [str(starter)])
        for name, value in environment.items():
            patch.setenv(name, value)
        cluster = local_cluster.LocalCluster(token := new_token(), cpus=1, port=0)
    with cluster, ambray.connect(cluster.jobs_address, token=token) as client:
        (starter / "ambray").unlink()
        yield client


@starts_ray
@needs_stock
def test_ray_installs_the_libraries_once_and_the_job_runs(tmp_path, caplog):
    with stock_cluster(tmp_path) as client:
        there = client.submit(SMALL, SPEC).result()
    assert there.plan.equals(ambray.solve(SMALL, SPEC, serial=True).plan)
    assert caplog.text.count("Ray installs them") == 1


@starts_ray
@needs_stock
def test_without_a_package_index_the_submission_says_what_is_missing(tmp_path):
    with stock_cluster(tmp_path, PIP_NO_INDEX="1", PIP_FIND_LINKS="") as client:
        with pytest.raises(ambray.InputError, match=r"lacks .*numba.*could not install"):
            client.submit(SMALL, SPEC)
        assert client.jobs() == []


def test_no_job_imports_a_library_that_clusters_are_not_given():
    script = f"""
import sys
sys.modules.update(dict.fromkeys({NOT_FOR_JOBS!r}))
import ambray.report.geojson, ambray.report.page, ambray.runtime.submission
from ambray.methods import catalog
for job in catalog.jobs():
    catalog.method_type(catalog.spec_type(job).model_construct())
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
