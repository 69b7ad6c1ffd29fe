"""Reading small tables in tests."""

from pathlib import Path

from rome.history.snapshot import Snapshot
from rome.reading.propose.proposal import propose
from rome.reading.series.history import read_observations
from rome.settings.schema import Settings


def read(source, **settings):
    """Text or bytes are saved as a file first."""
    if isinstance(source, str | bytes):
        Path("sales.csv").write_bytes(source.encode() if isinstance(source, str) else source)
        source = Path("sales.csv")
    return read_observations(
        source, Settings(**{"time": "month", "value": "sales", "hierarchy": "region", **settings})
    )


def table(values, *, dates=None, delimiter=",", **more):
    """Long text with the series `a`, and any more by name. A value of None has no row."""
    lines = [("month", "region", "sales")]
    for name, row in {"a": values, **more}.items():
        months = dates or [f"{2020 + k // 12}-{k % 12 + 1:02}" for k in range(len(row))]
        lines += [
            (month, name, str(value))
            for month, value in zip(months, row, strict=True)
            if value is not None
        ]
    return "".join(delimiter.join(line) + "\n" for line in lines)


def values_of(observations):
    return {
        "/".join(labels): row.tolist()
        for labels, row in zip(observations.labels, observations.values, strict=True)
    }


def proposed(source, **settings):
    """What `rome init` would propose, with the series that it then reads."""
    if isinstance(source, str):
        Path("sales.csv").write_text(source, encoding="utf-8")
        source = Path("sales.csv")
    return propose(Settings(data=source, **settings))


def snapshot_of(observations, gaps):
    return Snapshot.at(observations, observations.end, gaps)
