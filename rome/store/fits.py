"""The warehouse's cache of fitted models, which spares later runs from fitting them again."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from rome.common.duck import Connection
from rome.store.tables import insert

_LOADS_KEPT = 18  # long enough for a monthly forecast's fits to serve a backtest a year later


@dataclass(frozen=True)
class FitCache:
    """Serialised forms, fits and old runs' errors by key, each stamped with its load."""

    connection: Connection
    load_id: int

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        """Return the cached payload of each of these keys that has one."""
        self.connection.register("wanted", pa.table({"key": pa.array(list(keys), pa.binary())}))
        query = "SELECT key, payload FROM fits SEMI JOIN wanted USING (key)"
        return dict(self.connection.execute(query).fetchall())

    def put(self, entries: list[tuple[bytes, bytes]]) -> None:
        """Store pairs of a key and a payload under the current load."""
        keys, payloads = zip(*entries, strict=True)
        rows = pa.table({"key": keys, "payload": payloads})
        insert(self.connection, "fits", rows, load_id=self.load_id)

    def prune(self) -> None:
        """Delete the entries that were stored more than `_LOADS_KEPT` loads ago."""
        self.connection.execute("DELETE FROM fits WHERE load_id < ?", [self.load_id - _LOADS_KEPT])
