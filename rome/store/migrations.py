"""The parts of the warehouse's migrations that SQL cannot do.

They use the store's own readers, which know only the current tables. So they run after all the
files of sql/migrations, in the same transaction.
"""

from rome.common.duck import Connection
from rome.evaluation.metrics import mase_scales_of
from rome.store.results import save_mase_scales
from rome.store.runs import find_runs, snapshot_of


def migrate_rows(connection: Connection, version: int) -> None:
    """Complete the migration of a warehouse that had the format `version`."""
    if version < 6:
        _add_mase_scales(connection)


def _add_mase_scales(connection: Connection) -> None:
    """Compute the MASE scales of the runs before format 3, from the history that each one saw."""
    lacks_scales = "run_id IN (SELECT run_id FROM forecasts EXCEPT SELECT run_id FROM scales)"
    for record in find_runs(connection, lacks_scales):
        save_mase_scales(connection, record.run_id, mase_scales_of(snapshot_of(connection, record)))
