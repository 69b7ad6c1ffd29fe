"""Publishing two months to PostgreSQL, against a plain COPY of the same relations.

The baseline loads CSV files that are already written into empty tables, in one transaction. The
server is a new one on this machine, with its default settings.
"""

import argparse
import shutil
import time
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, measure
from rome.common.duck import literal
from rome.runs.mirror import update_mirror
from rome.settings.schema import Settings
from rome.store.relations import RELATIONS
from rome.store.workspace import Workspace
from tests.postgres import running_postgres


def two_months(data: Dataset) -> list[Workspace]:
    """A workspace as it was after each of the last two origins. They are kept for a rerun."""
    folder = Path(__file__).with_name("results") / f"publishing-{data.name}"
    months = [Workspace(folder / name) for name in ("first", "second")]
    if not months[0].root.exists():
        snapshot = data.snapshot()
        run = [*ROME, "run", *data.flags, "--models", "bank", "--backtest", 0]
        run += ["--workspace", months[1].root]
        measure([*run, "--origin", snapshot.frequency.date(snapshot.origin - 1)])
        shutil.copytree(months[1].root, months[0].root)
        measure(run)
    return months


def export(workspace: Workspace, folder: Path) -> int:
    """Write each relation as a CSV file, and count their rows."""
    folder.mkdir()
    rows = 0
    with workspace.read_published() as published:
        for name in RELATIONS:
            cells = "* REPLACE ('{}' AS notes)" if name == "runs" else "*"  # its one list
            to = f"{literal(folder / name)} (FORMAT csv, HEADER false)"
            rows += published.execute(f"COPY (SELECT {cells} FROM {name}) TO {to}").fetchall()[0][0]
    return rows


def plain_copy(server: psycopg.Connection, folder: Path) -> None:
    with server.transaction(), server.cursor() as cursor:
        cursor.execute("CREATE SCHEMA plain")
        for name in RELATIONS:
            cursor.execute(f"CREATE TABLE plain.{name} (LIKE rome.{name})")
            statement = f"COPY plain.{name} FROM STDIN (FORMAT csv)"
            with cursor.copy(statement) as copy, (folder / name).open("rb") as file:
                while block := file.read(2**17):
                    copy.write(block)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    months, seconds = two_months(args.data), defaultdict(list)
    with TemporaryDirectory() as name, running_postgres() as postgres, postgres.connect() as server:
        files = [Path(name, month.root.name) for month in months]
        rows = [export(month, folder) for month, folder in zip(months, files, strict=True)]
        first, second = (Settings(workspace=m.root, publish=postgres.url()) for m in months)

        def timed(case, function, *arguments):
            server.execute("CHECKPOINT")  # so that no case pays for the writes of the one before
            started = time.perf_counter()
            function(*arguments)
            seconds[case].append(time.perf_counter() - started)
            server.execute("DROP SCHEMA IF EXISTS plain CASCADE")

        for _ in range(args.repeats):
            timed("The first month", update_mirror, first)
            timed(0, plain_copy, server, files[0])
            timed("The next month", update_mirror, second)
            timed(1, plain_copy, server, files[1])
            timed("Nothing new", update_mirror, second)
            server.execute("TRUNCATE rome.rome_checksums")
            timed("Every row replaced", update_mirror, second)
            server.execute("DROP SCHEMA rome CASCADE")
    plain = [min(seconds.pop(month)) for month in (0, 1)]
    for k, (case, own) in enumerate(seconds.items()):
        month = min(k, 1)
        print(
            f"{case:<20}{min(own):5.1f} s: {min(own) / plain[month]:.2f} times a plain COPY of "
            f"{rows[month]:,} rows, which takes {plain[month]:.1f} s"
        )


if __name__ == "__main__":
    main()
