"""The cache of model forms and fits."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from rome.common.duck import Connection
from rome.store.warehouse import insert

_LOADS_KEPT = 18  # long enough for a monthly forecast's fits to serve a backtest a year later


@dataclass(frozen=True)
class FitCache:
    connection: Connection
    load_id: int

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        self.connection.register("wanted", pa.table({"key": pa.array(list(keys), pa.binary())}))
        query = "SELECT key, payload FROM fits SEMI JOIN wanted USING (key)"
        return dict(self.connection.execute(query).fetchall())

    def put(self, entries: list[tuple[bytes, bytes]]) -> None:
        keys, payloads = zip(*entries, strict=True)
        rows = pa.table({"key": keys, "payload": payloads})
        insert(self.connection, "fits", rows, load_id=self.load_id)

    def prune(self) -> None:
        self.connection.execute("DELETE FROM fits WHERE load_id < ?", [self.load_id - _LOADS_KEPT])
