import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from censal_service.settings import Settings
from censal_service.store.database import Database
from tests.service.harness import scratch_postgres, serving

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
hypothesis_settings.load_profile("seeded")

# Searching the libraries and the collected tests for garbage would take a tenth of the run.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def reference():
    """The folder that holds `cases/` and `data/`."""
    if not os.environ.get("CENSAL_REFERENCE_DIR"):
        pytest.skip("CENSAL_REFERENCE_DIR is not set")
    return Path(os.environ["CENSAL_REFERENCE_DIR"]).resolve()


@pytest.fixture
def postgres_url():
    """An empty database of its own."""
    if not os.environ.get("CENSAL_TEST_POSTGRES_URL"):
        pytest.skip("CENSAL_TEST_POSTGRES_URL is not set")
    with scratch_postgres(os.environ["CENSAL_TEST_POSTGRES_URL"]) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/censal.db"


@pytest.fixture(params=["sqlite", "postgres"])
def any_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def database(any_url):
    database = Database(any_url)
    database.migrate()
    yield database
    database.close()


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """A service that the tests share. A test must not count on its database being empty."""
    settings = Settings(database_url=f"sqlite:///{tmp_path_factory.mktemp('shared')}/censal.db")
    with serving(settings) as client:
        yield client
