import atexit
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from rome.common.environment import collect_garbage_seldom

# Before Prefect is imported: the tests must not touch the user's own servers or profile.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "MLFLOW_"))]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="rome-prefect-")
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
os.environ["PREFECT_RUNNER_POLL_FREQUENCY"] = os.environ["PREFECT_WORKER_QUERY_SECONDS"] = "1"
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
    items.sort(key=lambda item: item.name != "test_commands")  # the longest must not start last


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
def empty_databases(tmp_path_factory):
    """The folder of an empty prefect.db and mlflow.db, which are migrated once for all workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "empty"
    folder.mkdir(exist_ok=True)
    return folder


def _save(database, folder):
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("VACUUM INTO ?", [str(folder / database.name)])


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory, empty_databases):
    """One real server and one MLflow store, for this process and those that it starts."""
    from rome.flows.server import prefect_api
    from tests.running import free_port

    databases = [Path(os.environ["PREFECT_HOME"], "prefect.db")]
    databases += [store := tmp_path_factory.mktemp("store") / "mlflow.db"]

    def open_store():
        from rome.tracking import MlflowClient

        MlflowClient(f"sqlite:///{store}")

    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        with FileLock(empty_databases / "lock"):
            is_first = not (empty_databases / store.name).exists()
            for database in () if is_first else databases:
                shutil.copy(empty_databases / database.name, database)
            url = stack.enter_context(prefect_api(free_port(), open_store))
            for database in databases if is_first else ():
                _save(database, empty_databases)
        patch.setenv("PREFECT_API_URL", url)
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{store}")
        yield url


@pytest.fixture
def prefect_home(prefect_server, empty_databases):
    """For a server of a test's own. Its database is empty, and has been migrated already."""
    home = Path("home").absolute()
    home.mkdir()
    shutil.copy(empty_databases / "prefect.db", home)
    return {"PREFECT_HOME": str(home)}


@pytest.fixture
def workspace_mlflow(prefect_server, empty_databases, monkeypatch):
    """Log to the store in the workspace `out`, as by default. It has been migrated already."""
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    Path("out").mkdir(exist_ok=True)
    shutil.copy(empty_databases / "mlflow.db", "out")


@pytest.fixture(scope="session")
def mlflow_server(prefect_server, empty_databases, tmp_path_factory):
    """The URL of a real MLflow server, with the allowed hosts of the compose file."""
    from tests.running import background, compose_services, free_port, listens, wait_until

    folder, port = tmp_path_factory.mktemp("mlflow"), free_port()
    shutil.copy(empty_databases / "mlflow.db", folder)
    hosts = compose_services()["mlflow"]["command"].partition("--allowed-hosts")[2].split()[0]
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--workers", 1]
    command += ["--port", port, "--allowed-hosts", hosts]  # not its own port, as through a tunnel
    command += ["--backend-store-uri", f"sqlite:///{folder}/mlflow.db"]
    # With docker on its PATH, the server would contact it.
    env = os.environ | {"PATH": str(Path(sys.executable).parent)}
    with background(command, folder / "log", cwd=folder, env=env):
        wait_until(lambda: listens(port))
        yield f"http://127.0.0.1:{port}"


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
