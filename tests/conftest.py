import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Keeps the tests off a cluster that the developer's shell points at.
os.environ.pop("AMBRAY_ADDRESS", None)
# Keeps AWS's libraries from asking a metadata service for a region or for credentials.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# The copies of the package that some tests make, and send to clusters, then share compiled code.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).resolve().parents[1] / ".numba_cache"))

# A background command starts with Ctrl-C ignored, and one under nohup with a hang-up ignored.
# Some tests send both.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

# With Numba, Ray and every test loaded, each full collection walks millions of objects.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """The manual's long examples go first, so that no core waits for one at the end."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real instances beside the checkout. Tests that use it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real instances are not beside this checkout")
    return folder
