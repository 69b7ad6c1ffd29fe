"""Reading from a real PostgreSQL server, and never giving its password away."""

import os
import shutil
import signal
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import duckdb
import pandas as pd
import psycopg
import pytest

import rome as library
from rome.common.errors import NotArrivedError
from rome.pipeline.read.grid import databases
from rome.settings.schema import validate_settings
from tests.reading import read
from tests.running import (
    DATA,
    ROME,
    background,
    free_port,
    numbers,
    query,
    rome,
    sales,
    wait_until,
    without,
)

MARK = "sw0rdf1sh"
PASSWORD = f"p@ss/{MARK}#?"


@pytest.fixture(scope="module")
def postgres():
    """A connection to a server of its own, with the table mart."Sales"."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    if not found[0]:
        pytest.skip("PostgreSQL's server is not installed")
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        (folder / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, **user)
        options = ["-U", "analyst", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8"]
        subprocess.run(
            [found[0], "-N", "-D", "data", *options],
            cwd=folder,
            check=True,
            capture_output=True,
            **user,
        )
        server = [Path(found[0]).with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-k", ""]

        def connection():
            with suppress(psycopg.OperationalError):
                place = f"host=127.0.0.1 port={port} user=analyst dbname=postgres"
                return psycopg.connect(place, password=PASSWORD, autocommit=True)

        with (
            background([*server, "-p", port], folder / "log", cwd=folder, **user),
            wait_until(connection) as own,
        ):
            own.execute("CREATE SCHEMA mart; CREATE SEQUENCE counter")
            columns = "month date, region text, product text, sales numeric, more jsonb, id uuid"
            store(own, 'mart."Sales"', columns, sales().assign(more='{"a": 1}', id="a" * 32))
            yield own


def store(connection, name, columns, frame):
    connection.execute(f"CREATE TABLE {name} ({columns})")
    with connection.cursor().copy(f"COPY {name} FROM STDIN (FORMAT csv)") as copy:
        copy.write(frame.to_csv(index=False, header=False))


def url_of(connection, login=f":{PASSWORD}", query=""):
    return f"postgresql://analyst{login}@127.0.0.1:{connection.info.port}/postgres{query}"


def from_database(url, table="mart.Sales"):
    source = validate_settings({"data": url}).data
    return read(source, table=table, hierarchy="region * product")[0]


def test_tables_queries_and_each_way_to_give_the_password(postgres, monkeypatch):
    expected = read(sales(), hierarchy="region * product")[0].digest
    everything = """SELECT * FROM mart."Sales" WHERE region LIKE '%th';"""
    monkeypatch.setattr(databases, "_BATCH", 50)
    for url in (
        url_of(postgres),
        url_of(postgres, f":{quote(PASSWORD, safe='')}"),
        url_of(postgres, "", f"?password={quote(PASSWORD)}"),
    ):
        assert from_database(url).digest == from_database(url, everything).digest == expected
    for name in ("ROME_DATABASE_PASSWORD", "PGPASSWORD"):
        with monkeypatch.context() as patch:
            patch.setenv(name, PASSWORD)
            assert from_database(url_of(postgres, "")).digest == expected


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("postgresql://me@db:5432/erp?password=a@b", "postgresql://me@db:5432/erp"),
        ("postgresql://db:5432/erp?user=me&PWD=a@b&x=1", "postgresql://db:5432/erp?user=me&x=1"),
        ("postgresql://me:a@b@db:5432/erp?x=1", "postgresql://me@db:5432/erp?x=1"),
    ],
)
def test_an_at_sign_in_a_password_stays_in_it(url, address):
    source = validate_settings({"data": url}).data
    assert (source.address, source.password) == (address, "a@b")


@pytest.mark.parametrize(
    ("login", "table", "message"),
    [
        (f":not{MARK}", "mart.Sales", "refused the login"),
        (f":{PASSWORD}", "mart.Sale", "Did you mean 'mart.Sales'"),
        (f":{PASSWORD}", "SELECT nothing", '"nothing" does not exist'),
        (f":{PASSWORD}", "SELECT nextval('counter')", "read-only"),
    ],
)
def test_refusals_name_the_cause_and_no_password(postgres, login, table, message):
    with pytest.raises(library.InputError, match=message) as caught:
        from_database(url_of(postgres, login), table)
    assert MARK not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_lost_connection_is_tried_again(postgres, monkeypatch, caplog):
    monkeypatch.setattr(databases, "_PAUSES", (0,))
    slow = 'SELECT s.* FROM mart."Sales" s, pg_sleep(1)'
    cut = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(from_database, url_of(postgres), slow)
        wait_until(lambda: postgres.execute(cut).fetchall(), 20, every=0.02)
        assert reading.result().values.shape == (4, 48)
    assert "Trying again" in caplog.text
    with pytest.raises(NotArrivedError, match="Cannot reach"):
        from_database(f"postgresql://analyst:{MARK}@127.0.0.1:{free_port()}/postgres")


def test_init_leaves_the_password_out(postgres):
    said = rome("init", url_of(postgres), "--table", "mart.Sales").stdout
    assert MARK not in said + Path("rome.toml").read_text()
    env = os.environ | {"ROME_DATABASE_PASSWORD": PASSWORD}
    assert "4 bottom series" in rome("check", env=env).stdout


def test_a_scheduled_run_publishes_what_the_file_gives_and_no_password(postgres, prefect_home):
    """On tourism, where the public data are at hand."""
    frame, value, hierarchy = sales(), "sales", "region * product"
    if DATA.is_dir():
        frame = pd.read_csv(DATA / "tourism_monthly.csv.gz")
        value, hierarchy = "nights", "state/zone/region * purpose"
    kinds = {"month": "date", value: "numeric"}
    store(postgres, "history", ", ".join(f"{n} {kinds.get(n, 'text')}" for n in frame), frame)
    frame.to_csv("history.csv", index=False)
    settings = {
        "time": "month",
        "value": value,
        "hierarchy": hierarchy,
        "models": "bank",
        "backtest": 0,
    }
    Path("rome.toml").write_text('lag = 1000\nworkspace = "out"\ntable = "history"')
    flags = [part for name, own in settings.items() for part in (f"--{name}", own)]
    env = without("PREFECT_API_URL", "MLFLOW_TRACKING_URI") | {
        **prefect_home,
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "DEBUG",
        "PREFECT_SERVER_API_AUTH_STRING": "admin:letmein",
    }

    with background(
        [*ROME, "serve", url_of(postgres), *flags, "--port", free_port()], env=env
    ) as process:
        wait_until(
            lambda: Path("out/forecasts.duckdb").exists() and query("FROM runs").mlflow_run_id[0],
            every=0.5,
        )
        os.killpg(process.pid, signal.SIGINT)
        process.wait(90)

    order = ["series_id", "period"]
    expected = library.forecast("history.csv", **settings).forecasts.sort_values(order)
    for name in ("forecast", "lo_80", "hi_95"):
        assert numbers()[name].tolist() == pytest.approx(expected[name].tolist(), rel=1e-9)
    written = {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for path in Path("out").glob("*.duckdb"):  # their text is compressed
        with duckdb.connect(path, read_only=True) as database:
            for (table,) in database.sql("SHOW TABLES").fetchall():
                written[f"{path} {table}"] = repr(database.table(table).fetchall()).encode()

    def holding(text):
        return {name.removesuffix("-wal") for name, content in written.items() if text in content}

    assert holding(MARK.encode()) == set()
    assert holding(b"postgresql://analyst@") >= {
        "home/prefect.db",
        "out/mlflow.db",
        "out/warehouse.duckdb runs",
    }
