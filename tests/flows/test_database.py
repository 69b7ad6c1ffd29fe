"""Reading from a real PostgreSQL server, and never giving its password away."""

import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest

import rome as library
from rome.common.errors import NotArrivedError, warnings_in
from rome.reading.grid import databases
from rome.settings.file import load_settings
from rome.settings.schema import validate_settings
from tests.postgres import MARK, PASSWORD
from tests.reading.tables import read, values_of
from tests.running import (
    DATA,
    ROME,
    background,
    files_holding,
    free_port,
    numbers,
    rome,
    sales,
    wait_until,
    without,
)


@pytest.fixture(scope="module")
def postgres(postgres_server):
    """A connection to the server, with the table mart."Sales"."""
    with postgres_server.connect() as own:
        own.execute("CREATE SCHEMA mart; CREATE SEQUENCE counter")
        columns = "month date, region text, product text, sales numeric, more jsonb, id uuid"
        store(own, 'mart."Sales"', columns, sales().assign(more='{"a": 1}', id="a" * 32))
        yield own
        own.execute("DROP SCHEMA mart CASCADE; DROP SEQUENCE counter")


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


def series_from(url, table, **settings):
    return read(validate_settings({"data": url}).data, table=table, **settings)


def test_a_timestamptz_moves_no_sale_to_another_day_in_silence(postgres):
    days = "generate_series('2024-03-25'::timestamp, '2024-04-14', '1 day') AS day"
    midnights = f"""SELECT day AT TIME ZONE 'Europe/Paris' AS month, 'a' AS region,
        extract(day FROM day) AS sales FROM {days}"""
    utc, paris = (
        url_of(postgres, query=f"?options=-cTimeZone={z}") for z in ("UTC", "Europe/Paris")
    )
    with pytest.raises(library.InputError, match=r"midnight.*`timezone`"):
        series_from(utc, midnights)
    for url, zone in ((utc, "Europe/Paris"), (paris, None)):
        observations, notes = series_from(url, midnights, timezone=zone)
        assert observations.frequency.label(observations.start) == "2024-03-25"
        assert observations.values[0, 0] == 25 and not warnings_in(notes)
    any_time = midnights.replace("day AT", "(day + extract(day FROM day) * interval '7 min') AT")
    with pytest.raises(library.InputError, match=r"database's time zone.*`timezone`"):
        series_from(utc, any_time, duplicates="sum")


def test_an_infinite_date_matters_only_as_a_period(postgres):
    endless = "SELECT *, 'infinity'::date AS till, '-infinity'::timestamptz FROM mart.\"Sales\""
    assert from_database(url_of(postgres), endless).digest == from_database(url_of(postgres)).digest
    dated = "VALUES ('2024-01-01'::date, 'a', 1), ('2024-02-01', 'a', 2), ('infinity', 'a', 3)"
    with pytest.raises(library.InputError, match="row 3: 'infinity' cannot be read as a date"):
        series_from(url_of(postgres), f"SELECT * FROM ({dated}) AS t (month, region, sales)")


def test_sql_ascii_and_an_at_sign_in_the_name_and_the_query(postgres):
    postgres.execute(
        "CREATE DATABASE \"old@erp\" ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0"
    )
    postgres.execute(f"CREATE ROLE \"ann@corp.example\" LOGIN PASSWORD '{MARK}'")
    place = f"127.0.0.1:{postgres.info.port}/old@erp"
    rows = "SELECT make_date(2024, k, 1) AS month, 'Süd' AS region, k AS sales"
    for url in (
        f"postgresql://analyst:{PASSWORD}@{place}",
        f"postgresql://{place}?user=ann@corp.example&password={MARK}",
    ):
        observations, _ = series_from(url, f"{rows} FROM generate_series(1, 3) AS k")
        assert values_of(observations) == {"Süd": [1, 2, 3]}


@pytest.mark.parametrize(
    ("kind", "labels"), [("numeric", ["1", "1.5"]), ("numeric(4, 2)", ["1.00", "1.50"])]
)
def test_a_numeric_key_has_one_spelling_in_all_batches(postgres, monkeypatch, kind, labels):
    monkeypatch.setattr(databases, "_BATCH", 2)
    rows = "VALUES (2021, 1, 1), (2022, 1, 2), (2023, 1.0, 3), (2023, 1.5, 4)"
    table = f"SELECT month, key::{kind} AS region, sales FROM ({rows}) AS t (month, key, sales)"
    assert [*values_of(series_from(url_of(postgres), table)[0])] == labels


def test_a_timeout_after_the_first_row_is_not_tried_again(postgres, caplog):
    slow = "SELECT k, pg_sleep((k > 1)::int * 5) FROM generate_series(1, 2) AS k"
    with pytest.raises(library.InputError, match="statement_timeout") as caught:
        from_database(url_of(postgres, query="?options=-cstatement_timeout=1000"), slow)
    assert not isinstance(caught.value, NotArrivedError) and "Trying again" not in caplog.text


def test_a_percent_sign_in_a_tables_name(postgres):
    postgres.execute('CREATE TABLE "growth%" AS SELECT * FROM mart."Sales"')
    assert from_database(url_of(postgres), "growth%").values.shape == (4, 48)


def test_sqlites_file_is_found_from_the_settings_file():
    Path("a@b").mkdir()
    with closing(sqlite3.connect("a@b/erp.db")) as database:
        sales().to_sql("growth%", database, index=False)
    rome("init", "sqlite:///a@b/erp.db", "--config", "a@b/rome.toml")
    assert 'data = "sqlite:///erp.db"' in Path("a@b/rome.toml").read_text()
    source = load_settings(Path("a@b/rome.toml"), {}).data
    assert read(source, hierarchy="region * product")[0].values.shape == (4, 48)


def test_init_leaves_the_password_out(postgres):
    said = rome("init", url_of(postgres), "--table", "mart.Sales").stdout
    assert MARK not in said + Path("rome.toml").read_text()
    env = os.environ | {"ROME_DATABASE_PASSWORD": PASSWORD}
    assert "4 bottom series" in rome("check", env=env).stdout


def test_a_scheduled_run_publishes_what_the_file_gives_and_no_password(
    postgres, prefect_home, workspace_mlflow
):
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
    Path("rome.toml").write_text(
        'lag = 1000\nworkspace = "out"\ntable = "history"\n'
        f'publish = "{url_of(postgres, "")}"\npublish_schema = "scheduled"'
    )
    flags = [part for name, own in settings.items() for part in (f"--{name}", own)]
    env = without("PREFECT_API_URL") | {
        **prefect_home,
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "DEBUG",
        "PREFECT_SERVER_API_AUTH_STRING": "admin:letmein",
    }

    with background(
        [*ROME, "serve", url_of(postgres), *flags, "--port", free_port()], env=env
    ) as process:
        made = "SELECT to_regclass('scheduled.runs')"
        wait_until(lambda: postgres.execute(made).fetchone()[0], every=0.5)
        os.killpg(process.pid, signal.SIGINT)
        process.wait(90)

    order = ["series_id", "period"]
    expected = library.forecast("history.csv", **settings).forecasts.sort_values(order)
    for name in ("forecast", "lo_80", "hi_95"):
        assert numbers()[name].tolist() == pytest.approx(expected[name].tolist(), rel=1e-9)
    copied = "SELECT forecast FROM scheduled.forecasts ORDER BY forecast"
    assert [value for (value,) in postgres.execute(copied)] == sorted(numbers().forecast)
    assert files_holding(MARK) == set()
    assert files_holding("postgresql://analyst@") >= {
        "home/prefect.db",
        "out/mlflow.db",
        "out/warehouse.duckdb runs",
    }
