import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A developer's own tuning file must not change a test.
os.environ["MFBC_TUNING"] = str(Path(__file__).parent / "no-such-tuning.json")
# A shell starts a background job with SIGINT ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of real graphs and published scores beside the checkout. Tests skip without it."""
    folder = Path(__file__).parent.parent.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("no ../shared beside the checkout")
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the cases of one MPI launch on one worker, so that no launch runs twice."""
    for item in items:
        if item.originalname == "test_on_ranks":
            item.add_marker(
                pytest.mark.xdist_group(
                    f"{item.path.parent.name}-{item.path.stem}-{item.callspec.params.get('size')}"
                )
            )
