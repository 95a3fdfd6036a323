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

# A shell starts a background command with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real instances beside the checkout. Tests that use it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real instances are not beside this checkout")
    return folder
