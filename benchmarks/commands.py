"""`rome check` against pandas, also on ten times the rows; and the start-up of quick commands."""

import argparse
import gzip
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, Measured, measure
from rome.hierarchy.formula import parse_formula


def best(command: list[object], repeats: int = 3) -> Measured:
    return min((measure(command) for _ in range(repeats)), key=lambda run: run.seconds)


def tenfold(source: Path, target: Path) -> None:
    """Ten copies of each series, with a digit before the second column and after the value.

    Exact copies would be taken for sums of each other.
    """
    with gzip.open(source, "rb") as file:
        header, *rows = file.readlines()
    with gzip.open(target, "wb", compresslevel=1) as file:
        file.write(header)
        for copy in range(10):
            marked = (row.replace(b",", b",%d" % copy, 1).rstrip() for row in rows)
            file.write(b"".join(b"%s%d\n" % (row, copy) for row in marked))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    data = parser.parse_args().data
    keys = list(parse_formula(data.hierarchy).keys)
    pivot = f"import pandas; pandas.read_csv({str(data.path)!r})"
    pivot += f".pivot(index={keys}, columns='month', values={data.value!r})"
    baseline, check = best([sys.executable, "-c", pivot]), best([*ROME, "check", *data.flags])
    print(
        f"pandas: {baseline}\nrome check: {check}: {check.seconds / baseline.seconds:.1f} times as "
        "long"
    )
    with TemporaryDirectory() as folder:
        larger = replace(data, path=Path(folder, "tenfold.csv.gz"))
        tenfold(data.path, larger.path)
        grown = measure([*ROME, "check", *larger.flags])
        print(
            f"ten times the rows: {grown}: {grown.seconds / check.seconds:.1f} times the time, "
            f"{grown.largest / check.largest:.1f} times the memory"
        )

        with duckdb.connect(f"{folder}/forecasts.duckdb") as published:
            published.execute("CREATE TABLE forecasts AS SELECT 1.5 AS forecast, today() AS period")
        baseline = best([sys.executable, "-c", "import duckdb, typer"], 5)
        for arguments in (["--help"], ["query", "FROM forecasts", "--workspace", folder]):
            seconds = best([*ROME, *arguments], 5).seconds
            print(
                f"rome {arguments[0]}: {seconds:.2f} s, {seconds / baseline.seconds:.1f} times "
                "importing duckdb and typer"
            )


if __name__ == "__main__":
    main()
