"""After each publication a real PostgreSQL holds what the file holds, whatever it held before."""

import secrets
import shutil
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest
from psycopg.sql import SQL, Identifier

from rome.common.errors import InputError, RunError, TransientError
from rome.runs.mirror import update_mirror
from rome.runs.status import status_of
from rome.settings.schema import validate_settings
from rome.store.postgres import schema as schemas
from rome.store.relations import RELATIONS
from rome.store.workspace import Workspace
from tests.postgres import MARK, PASSWORD
from tests.running import background, run_steps, sales, settings_for, wait_until

WAITING = "SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock'"


class Target:
    """A schema of a test's own, which is first on the search path of the connection `own`."""

    def __init__(self, server, own):
        self.server, self.own, self.name = server, own, f'BI "{secrets.token_hex(4)}"; 100%s'
        self.quoted = Identifier(self.name).as_string()
        own.execute(f"SET search_path = {self.quoted}")

    def settings(self, **changes):
        return settings_for(
            **{"publish": self.server.url(), "publish_schema": self.name, **changes}
        )

    def publish(self, workspace="out", **changes):
        update_mirror(self.settings(workspace=workspace, **changes))

    def __call__(self, statement):
        cursor = self.own.execute(statement)
        return cursor.fetchall() if cursor.description else None

    def assert_equals(self, workspace="out"):
        """Every cell of every relation, exactly."""
        with duckdb.connect(f"{workspace}/forecasts.duckdb", read_only=True) as published:
            for name in RELATIONS:
                relation = published.sql(f"FROM {name}")
                columns = SQL(", ").join(map(Identifier, relation.columns)).as_string()
                copied = self(f"SELECT {columns} FROM {name}")
                assert Counter(map(repr, copied)) == Counter(map(repr, relation.fetchall())), name


@pytest.fixture
def target(postgres_server):
    with postgres_server.connect() as own:
        yield Target(postgres_server, own)


@pytest.fixture(scope="module")
def workspaces(tmp_path_factory):
    """One workspace as it was in November and in December, and another with other keys."""
    folder = tmp_path_factory.mktemp("workspaces")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        Path("plan.csv").write_text("period,region,change,note\n2025-01,North,+5%,A fair\n")
        history = sales()
        run_steps(history, origin="2024-11", backtest=1, paths=2, overrides="plan.csv")
        shutil.copytree("out", "november")
        history.loc[0, "sales"] += 1
        run_steps(history, intervals=[50], workspace=Path("out").rename("december"))
        other = history[history.region == "North"].rename(columns={"product": "item"})
        run_steps(other, hierarchy="item", workspace="other")
    return folder


@pytest.fixture(autouse=True)
def _copies(workspaces, _in_own_folder):
    for name in ("november", "december", "other"):
        Path(name).mkdir()
        shutil.copy(workspaces / name / "forecasts.duckdb", name)


def edit(workspace, statements):
    with duckdb.connect(f"{workspace}/forecasts.duckdb") as published:
        published.execute(statements)


def test_a_month_is_appended_under_the_users_views_and_grants(target):
    target.publish("november")
    target.assert_equals("november")
    target(f"""
        CREATE ROLE viewer LOGIN PASSWORD '{PASSWORD}';
        CREATE VIEW totals AS SELECT * FROM forecasts WHERE level = 'total';
        CREATE INDEX by_period ON forecasts (period);
        ALTER TABLE forecasts ADD COLUMN rounded float GENERATED ALWAYS AS (round(forecast)) STORED;
        CREATE TABLE budget AS SELECT 7 AS amount;
        GRANT USAGE ON SCHEMA {target.quoted} TO viewer;
        GRANT SELECT ON totals, forecasts TO viewer
    """)
    ((first,),) = target("SELECT DISTINCT xmin::text FROM actuals")

    target.publish("december")

    target.assert_equals("december")
    with target.server.connect("viewer") as viewer:
        for name in ("totals", "forecasts"):
            origins = viewer.execute(f"SELECT DISTINCT origin::text FROM {target.quoted}.{name}")
            assert origins.fetchall() == [("2024-12-01",)]
    assert target("SELECT amount, 'by_period'::regclass::text FROM budget") == [(7, "by_period")]
    assert target("SELECT count(lo_50), count(*) FROM forecast_history") == [(27, 54)]
    sent = target(f"SELECT DISTINCT period::text FROM actuals WHERE xmin != '{first}' ORDER BY 1")
    assert sent == [("2021-01-01",), ("2024-12-01",)], "the revised month, and the new one"
    assert target("SELECT count(DISTINCT xmin::text) FROM statement") == [(2,)]


def test_one_series_has_no_key_columns(target):
    history = sales(regions=["North"], products=["Skis"])[["month", "sales"]]
    run_steps(history, hierarchy=None, workspace="alone")
    target.publish("alone")
    target.assert_equals("alone")
    assert target("SELECT series_id, count(*) FROM forecasts GROUP BY series_id") == [("total", 3)]


@pytest.fixture
def replicated(target):
    """Every table of the database is in a publication, as for change data capture."""
    target("CREATE PUBLICATION everything FOR ALL TABLES")
    yield
    target("DROP PUBLICATION everything")


@pytest.mark.usefixtures("replicated")
@pytest.mark.parametrize("identity", [None, "DEFAULT"], ids=["new tables", "tables of 0.3"])
def test_the_second_month_reaches_a_replicated_database(target, identity):
    target.publish("november")
    for table in (*RELATIONS, "rome_checksums") if identity else ():
        target(f"ALTER TABLE {table} REPLICA IDENTITY {identity}")
    target("ALTER TABLE runs ADD PRIMARY KEY (run_id), REPLICA IDENTITY DEFAULT")

    target.publish("december")

    target.assert_equals("december")
    assert target("SELECT relreplident FROM pg_class WHERE oid = 'runs'::regclass") == [("d",)]


@pytest.mark.parametrize(
    ("sqlstate", "is_outage"), [("55000", False), ("54000", False), ("57P01", True)]
)
def test_only_an_outage_is_called_one(target, sqlstate, is_outage):
    target.publish("november")
    target(f"""
        CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN RAISE SQLSTATE ''{sqlstate}''; END';
        CREATE TRIGGER failing BEFORE DELETE ON forecasts EXECUTE FUNCTION fail()
    """)
    with pytest.raises(RunError, match=sqlstate) as caught:
        target.publish("december")
    assert isinstance(caught.value, TransientError) == is_outage
    assert ("server is up" in str(caught.value)) == is_outage


def test_nothing_new_writes_nothing(target):
    versions = " UNION ".join(f"SELECT xmin::text FROM {n}" for n in (*RELATIONS, "rome_checksums"))
    target.publish("december")
    before = target(versions)
    target.publish("december")
    assert target(versions) == before and len(before) == 1


def test_a_later_releases_relations_and_columns_are_carried(target):
    target.publish("november")
    edit(
        "november",
        """ALTER TABLE forecast_history ADD COLUMN share DOUBLE DEFAULT 0.25;
        CREATE TABLE edges AS SELECT run_id, unnest(
            ['nan', 'inf', '-inf', '5e-324', '1.7976931348623157e308', '0.30000000000000004', NULL]
        )::DOUBLE AS x FROM runs""",
    )
    target.publish("november")
    target.assert_equals("november")
    assert repr([x for (x,) in target("SELECT x FROM edges ORDER BY x")]) == (
        "[-inf, 5e-324, 0.30000000000000004, 1.7976931348623157e+308, inf, nan, None]"
    )


@pytest.mark.parametrize(
    "damage",
    [
        "DROP SCHEMA {schema} CASCADE",
        "DROP TABLE forecast_history, rome_checksums",
        f"TRUNCATE {', '.join(RELATIONS)}",
        """DELETE FROM forecast_history WHERE step = 2;
        UPDATE actuals SET actual = 0 WHERE level = 'total';
        INSERT INTO forecasts SELECT * FROM forecasts LIMIT 1;
        INSERT INTO flags (kind) VALUES ('stray');
        ALTER TABLE outlook DROP COLUMN total;
        ALTER TABLE components DROP COLUMN value, ADD COLUMN value float""",
    ],
    ids=["no schema", "no table", "emptied", "edited"],
)
def test_what_was_lost_or_changed_on_the_server_is_put_right(target, damage):
    target.publish("december")
    target(damage.format(schema=target.quoted))
    target.publish("december")
    target.assert_equals("december")


def test_labels_and_keys_stay_text(target):
    labels = ["'); DROP TABLE runs; --", 'a "b", \\N\t$1 %s {0}', "x\n\\.\ny", "Süd 🚲", "a\0b"]
    long, odd = "é" * 40, "Bob's; %s {0}"
    frame = sales(24, regions=labels, products=["NULL"]).rename(columns={"region": odd})
    frame = frame.assign(**{f"{long}1": "a", f"{long}2": "b", "x" * 70: "c", "xmin": "d"})
    frame.to_parquet("odd.parquet")
    run_steps(data="odd.parquet", hierarchy=f"{odd}/product/{long}1/{long}2/{'x' * 70}/xmin")
    notes = ['say "a\\b", {c}', "NULL", ""]
    with duckdb.connect("out/forecasts.duckdb") as published:
        published.execute("UPDATE runs SET notes = ?", [[*notes, "a\0b"]])
        stored = published.sql(f"SELECT DISTINCT \"{odd}\" FROM forecasts WHERE level != 'total'")
        stored = {label for (label,) in stored.fetchall()}

    target.publish()

    keys = f'"{odd}", product, "{long[:29]}_key", "{long[:29]}_key2", {"x" * 70}, xmin_key, note'
    rows = target(f"SELECT DISTINCT {keys} FROM forecasts WHERE xmin_key IS NOT NULL")
    assert {labels[0], "a\0b"} < stored
    assert set(rows) == {(s.replace("\0", r"\x00"), "NULL", *"abcd", "") for s in stored}
    assert target("SELECT notes FROM runs") == [([*notes, r"a\x00b"],)]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("DROP TABLE flags; CREATE TABLE flags AS SELECT 'ours' AS kind", "did not make.*flags"),
        ("DROP TABLE status; CREATE VIEW status AS SELECT 1", "did not make.*status"),
        ("ALTER TABLE flags RENAME CONSTRAINT rome_format_1 TO rome_format_2", "a newer rome"),
        ("ALTER TABLE actuals ALTER actual TYPE float4", "'actual'.*real.*Rename or drop it"),
    ],
)
def test_tables_that_are_not_as_rome_made_them_are_left_alone(target, change, said):
    target.publish("november")
    target(change)
    everything = [f"SELECT * FROM {name}" for name in RELATIONS]
    before = [*map(target, everything)]
    with pytest.raises(RunError, match=said):
        target.publish("december")
    assert [*map(target, everything)] == before


@pytest.mark.parametrize("intruder", ["other", "november"], ids=["another", "restored"])
def test_a_workspace_replaces_no_run_that_it_lacks_until_it_is_told_to(target, intruder):
    target.publish("december")
    with pytest.raises(RunError, match="holds runs that this workspace does not") as caught:
        target.publish(intruder)
    target.assert_equals("december")

    target(str(caught.value).partition("run there: ")[2].partition("\n")[0])
    target.publish(intruder)
    target.assert_equals(intruder)


def test_of_two_publishers_at_once_the_second_waits_and_is_refused(target):
    target(f"CREATE SCHEMA {target.quoted}")
    with ThreadPoolExecutor() as pool, target.server.connect() as blocker:
        with blocker.transaction(force_rollback=True):
            blocker.execute(f"CREATE TABLE {target.quoted}.statement ()")
            first = pool.submit(target.publish, "december")
            wait_until(lambda: len(target(WAITING)) == 1, 30, every=0.02)
            second = pool.submit(target.publish, "other")
            wait_until(lambda: len(target(WAITING)) == 2, 30, every=0.02)
        first.result()
        with pytest.raises(RunError, match="holds runs that this workspace does not"):
            second.result()
    target.assert_equals("december")


def test_a_kill_during_publication_leaves_the_last_run_whole(target):
    target.publish("november")
    values = {
        "workspace": "december",
        "publish": target.server.url(),
        "publish_schema": target.name,
    }
    program = (
        "from rome.runs.mirror import update_mirror; from rome.settings.schema import Settings\n"
        f"update_mirror(Settings(**{values}))"
    )
    target("SET lock_timeout = '5s'")
    with target.server.connect() as blocker, blocker.transaction():
        blocker.execute(f"LOCK TABLE {target.quoted}.status IN SHARE MODE")  # the last to be loaded
        with background([sys.executable, "-c", program]):
            ((pid,),) = wait_until(lambda: target(WAITING), 60)
            written = f"SELECT relation::regclass::text FROM pg_locks WHERE pid = {pid}"
            assert ("forecasts",) in target(f"{written} AND mode = 'RowExclusiveLock'")
            target.assert_equals("november")  # so a reader neither waits nor sees half a run
    wait_until(lambda: not target(written), 30)
    target.assert_equals("november")
    assert status_of(Workspace(Path("december"))).is_mirror_behind

    target.publish("december")
    target.assert_equals("december")
    assert not status_of(Workspace(Path("december"))).is_mirror_behind


def test_a_long_reader_keeps_its_snapshot_and_holds_up_only_a_new_column(target, monkeypatch):
    monkeypatch.setattr(schemas, "_ALTER_TIMEOUT", "50ms")
    target.publish("november")
    with target.own.transaction():
        target("SELECT FROM forecasts")
        with pytest.raises(TransientError, match="Another session holds"):
            target.publish("december")  # it has the new column lo_50
    for table in ("forecasts", "forecast_history", "outlook"):
        target(f"ALTER TABLE {table} ADD lo_50 float, ADD hi_50 float")
    with target.own.transaction():
        target("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT FROM forecasts")
        target.publish("december")
        target.assert_equals("november")
    target.assert_equals("december")


def test_a_role_needs_only_its_schema(target):
    target(f"CREATE ROLE modest LOGIN PASSWORD '{PASSWORD}'; CREATE SCHEMA {target.quoted}")
    url = target.server.url(f"modest:{PASSWORD}") + "?options=-cDateStyle=German"
    with pytest.raises(RunError, match="USAGE and CREATE on the schema"):
        target.publish("november", publish=url)
    target(f"GRANT USAGE, CREATE ON SCHEMA {target.quoted} TO modest")
    for month in ("november", "december"):
        target.publish(month, publish=url)
    target.assert_equals("december")
    assert target("SELECT count(DISTINCT xmin::text) FROM actuals") == [(2,)]


def test_the_environments_password_goes_to_no_second_login(target, monkeypatch):
    url, elsewhere = target.server.url("analyst"), target.server.url("reader", "erp")
    monkeypatch.setenv("ROME_DATABASE_PASSWORD", PASSWORD)
    for source in ("sales.csv", "sqlite:///erp.db", target.server.url("analyst", "erp")):
        target.publish("other", publish=url, data=source)
    with pytest.raises(RunError, match=r"no password supplied.*PGPASSWORD"):
        target.publish("other", publish=url, data=elsewhere)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    target.publish("other", publish=url, data=elsewhere)


@pytest.mark.parametrize(
    ("login", "query", "said"),
    [
        (f"analyst:not{MARK}", "", "password authentication failed"),
        ("analyst", f"?password=not{MARK}", "password authentication failed"),
        (f"analyst:{MARK}", "?sslmodus=require", "sslmodus"),
        (f"analyst:{MARK}", "?host=127.0.0.1&port=high", "port"),
    ],
)
def test_a_refusal_is_final_and_has_no_password(target, login, query, said):
    with pytest.raises(RunError, match=said) as caught:
        target.publish("other", publish=target.server.url(login) + query)
    assert not isinstance(caught.value, TransientError)
    assert caught.value.__context__.__context__ is None
    assert MARK not in str(caught.value) + Path("other/publish.json").read_text()


@pytest.mark.parametrize(
    "values",
    [
        {"publish": f"mysql://me:{MARK}@127.0.0.1/bi"},
        {"publish": f"host=127.0.0.1 password={MARK}"},
        {"publish": f"postgresql://me:{MARK}/bi"},
        {"publish": [f"postgresql://me:{MARK}@127.0.0.1/bi"]},
        {"publish": f"postgresql://me@127.0.0.1/bi?sslpassword={MARK}"},
        *({"publish_schema": name} for name in ("", "é" * 32, "pg_rome", "a\0b")),
    ],
)
def test_bad_settings_are_refused_without_being_repeated(values):
    with pytest.raises(InputError, match=r"publish|URL") as caught:
        validate_settings(values)
    assert MARK not in str(caught.value)
