import atexit
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

from rome.common.environment import collect_garbage_seldom

# Before Prefect is imported: the tests must not touch the user's own servers or profile.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "MLFLOW_"))]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="rome-prefect-")
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
os.environ["PREFECT_RUNNER_POLL_FREQUENCY"] = os.environ["PREFECT_WORKER_QUERY_SECONDS"] = "2"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start a hundred processes
collect_garbage_seldom()
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        servers = {"prefect_server", "postgres_server"} & {*item.fixturenames}
        if servers or item.path.parent.name == "flows":
            item.add_marker(pytest.mark.server)
        if item.originalname == "test_the_python_program":  # tests/released is never edited
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fresh_imports(monkeypatch, tmp_path):
    """Forget the modules that a test imports from its own folder."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """One real server and one MLflow store, for this process and those that it starts."""
    from rome.flows.server import prefect_api
    from tests.running import free_port

    with prefect_api(free_port()) as url, pytest.MonkeyPatch.context() as patch:
        home = Path(os.environ["PREFECT_HOME"])
        with closing(sqlite3.connect(home / "prefect.db")) as database:
            database.execute("VACUUM INTO ?", [str(home / "empty.db")])
        patch.setenv("PREFECT_API_URL", url)
        patch.setenv(
            "MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db"
        )
        yield url


@pytest.fixture
def prefect_home(prefect_server):
    """For a server of a test's own. Its database is empty, and has been migrated already."""
    home = Path("home").absolute()
    home.mkdir()
    shutil.copy(Path(os.environ["PREFECT_HOME"], "empty.db"), home / "prefect.db")
    return {"PREFECT_HOME": str(home)}


@pytest.fixture(scope="session")
def postgres_server():
    from tests.postgres import INITDB, running_postgres

    if not INITDB:
        pytest.skip("PostgreSQL's server is not installed")
    with running_postgres(fsync="off") as server:
        yield server


@pytest.fixture
def real_data():
    from tests.running import DATA

    if not DATA.is_dir():
        pytest.skip("the public data sets are absent: set ROME_TEST_DATA to their folder")
    return DATA
