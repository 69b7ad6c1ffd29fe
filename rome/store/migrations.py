"""The parts of the warehouse's migrations that SQL cannot do.

They use the store's own readers, which know only the current tables. So they run after all the
files of sql/migrations, in the same transaction.
"""

from rome.common.duck import Connection
from rome.evaluation.metrics import mase_scales_of
from rome.store.loads import frequency_of
from rome.store.results import save_mase_scales
from rome.store.runs import find_runs, snapshot_of


def migrate_rows(connection: Connection, version: int) -> None:
    """Complete the migration of a warehouse that had the format `version`."""
    if version < 6:
        _add_mase_scales(connection)
        _flag_closures_as_ended(connection)


def _add_mase_scales(connection: Connection) -> None:
    """Compute the MASE scales of the runs before format 3, from the history that each one saw."""
    lacks_scales = "run_id IN (SELECT run_id FROM forecasts EXCEPT SELECT run_id FROM scales)"
    for record in find_runs(connection, lacks_scales):
        save_mase_scales(connection, record.run_id, mase_scales_of(snapshot_of(connection, record)))


def _flag_closures_as_ended(connection: Connection) -> None:
    """Turn a `level_shift` in a closure's first period into `ended` in the period before."""
    closure = "kind = 'level_shift' AND detail LIKE '%It is taken as closed.'"
    query = f"""
        SELECT DISTINCT run_id, load_id, period
        FROM (FROM flags WHERE {closure}) JOIN runs USING (run_id)
    """
    update = f"""
        UPDATE flags SET kind = 'ended', period = ?, last_period = NULL
        WHERE {closure} AND run_id = ? AND period = ?
    """
    for run_id, load_id, day in connection.execute(query).fetchall():
        frequency = frequency_of(connection, load_id)
        connection.execute(update, [frequency.date(int(frequency.periods(day)) - 1), run_id, day])
