"""The step that scores earlier runs against the actuals of this one."""

from collections.abc import Iterator, Sequence

import numpy as np

from rome.arrays import Floats
from rome.evaluate.live import Published, drifted, score_live
from rome.pipeline.run import Run, snapshot_of
from rome.pipeline.snapshot import Snapshot
from rome.store import results
from rome.store.connection import Connection
from rome.store.runs import RunRecord, earlier_runs
from rome.store.warehouse import open_warehouse
from rome.summary import own_accuracy


def score(run: Run) -> None:
    now, horizon = run.snapshot(), run.settings.horizon
    origin = now.frequency.date(now.origin)
    with open_warehouse(run.workspace) as connection:
        earlier = earlier_runs(connection, origin)
        if not earlier:
            return
        table, recent = score_live(_published(connection, earlier, now, horizon), horizon)
        results.save_accuracy(connection, run.run_id, "live", table)
        # The previous run's backtest has not seen the periods in question.
        backtest = own_accuracy(
            earlier[-1], results.read_accuracy(connection, earlier[-1].run_id), "backtest"
        )
        rmse = backtest[backtest.metric == "rmse"]
        flags = [
            results.Flag(level, None, origin, "live_accuracy", detail, size)
            for level, size, detail in drifted(
                recent, dict(zip(rmse.level, rmse.value, strict=True)), horizon
            )
        ]
        results.save_flags(connection, run.run_id, flags)


def _published(
    connection: Connection, earlier: Sequence[RunRecord], now: Snapshot, horizon: int
) -> Iterator[Published]:
    for record in earlier:
        then, stored = snapshot_of(connection, record), results.read_forecasts(connection, record)
        place = {name: k for k, name in enumerate(stored.ids)}
        order = np.array([place[name] for name in then.nodes.ids])
        outcome = now.outcome(then, horizon)
        outcome.actual[:, len(stored.periods) :] = np.nan
        yield Published(
            base_model=str(record.base_model),
            method=str(record.method),
            age=now.origin - then.origin,
            forecast=_resized(stored.forecast[order], horizon),
            base=_resized(stored.base[order], horizon),
            intervals={
                level: (_resized(lower[order], horizon), _resized(upper[order], horizon))
                for level, (lower, upper) in stored.intervals.items()
            },
            outcome=outcome,
        )


def _resized(values: Floats, horizon: int) -> Floats:
    """An earlier run may have had another horizon."""
    return np.pad(values[:, :horizon], ((0, 0), (0, max(0, horizon - values.shape[1]))))
