import pytest

from ambray.methods import assessment


@pytest.fixture(scope="module", autouse=True)
def short_final_simulation():
    """Hundreds of these tests end with a simulation, and a tenth of its calls are enough."""
    usual = assessment.calls_a_second
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assessment, "calls_a_second", lambda *arguments: usual(*arguments) // 10)
        yield
