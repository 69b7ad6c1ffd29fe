"""The start and the end of a run: storing its input, and recording how it went."""

import json
import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b
from importlib.metadata import version

import numpy as np

from rome.errors import RunError, counted
from rome.methods import DEFAULT_METHOD
from rome.pipeline.intake import take_in
from rome.pipeline.snapshot import Snapshot
from rome.settings import Settings
from rome.store import runs
from rome.store.connection import Connection
from rome.store.fits import FitCache
from rome.store.loads import read_load, save_load
from rome.store.publishing import publish_runs
from rome.store.results import save_nodes
from rome.store.runs import RunRecord
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace

log = logging.getLogger("rome")

_PACKAGES = ("rome-forecast", "statsforecast", "numpy", "scipy", "duckdb")
# With the data and the overrides, these settings decide a run's results.
_DECISIVE = {
    *("gaps", "horizon", "models", "base_model", "reselect", "nonnegative"),
    *("method", "p", "quantile", "proportions", "middle"),
    *("backtest", "compare", "intervals", "paths", "seed"),
}


@dataclass(frozen=True)
class Run:
    """What the steps pass each other. The rest is in the warehouse."""

    run_id: str
    settings: Settings
    is_new: bool = True

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.settings.workspace)

    def record(self) -> RunRecord:
        with open_warehouse(self.workspace) as connection:
            return runs.get_run(connection, self.run_id)

    def snapshot(self) -> Snapshot:
        return _own_snapshot(self.workspace, self.run_id)


def snapshot_of(connection: Connection, record: RunRecord) -> Snapshot:
    """A run's input, rebuilt from the loads."""
    assert record.load_id is not None and record.origin is not None
    observations = read_load(connection, record.load_id)
    origin = int(observations.frequency.periods(record.origin))
    return Snapshot.at(observations, origin, record.setting("gaps"))


@lru_cache(maxsize=1)
def _own_snapshot(workspace: Workspace, run_id: str) -> Snapshot:
    with open_warehouse(workspace) as connection:
        return snapshot_of(connection, runs.get_run(connection, run_id))


def begin(settings: Settings, kind: str, flow_run_id: str | None = None) -> Run:
    """Store the data and open a run; or find the run that already has these results."""
    intake, workspace = take_in(settings), Workspace(settings.workspace)
    snapshot, record = intake.snapshot, _new_record(settings, kind, flow_run_id)
    digest, origin = snapshot.repaired.observations.digest, snapshot.frequency.date(snapshot.origin)
    decisive = digest + settings.model_dump_json(include=_DECISIVE) + record.versions
    pinned = (
        b"" if intake.overrides is None else np.nan_to_num(intake.overrides, nan=np.inf).tobytes()
    )
    fingerprint = blake2b(decisive.encode() + pinned, digest_size=16).hexdigest()
    for note in intake.notes:
        log.info(note)
    log.info(
        f"{counted(len(snapshot.nodes.row), 'node')} in {len(snapshot.nodes.formula.levels)} "
        "levels, "
        f"{counted(len(snapshot.past), snapshot.frequency.unit)} to "
        f"{snapshot.frequency.label(snapshot.origin)}."
    )
    with open_warehouse(workspace) as connection:
        runs.settle_runs(connection, workspace, "The run was killed before it ended.")
        load_id = save_load(
            connection, intake.observations, str(settings.hierarchy), str(settings.data)
        )
        latest = runs.latest_run(connection, kind)
        candidates = [latest] if latest else []
        if (
            kind == "forecast"
            and settings.origin
            and latest
            and latest.origin
            and origin < latest.origin
        ):
            record = replace(record, kind="backfill")
            candidates = runs.earlier_runs(connection, latest.origin)
        for run in candidates:
            if run.fingerprint == fingerprint:
                return Run(run.run_id, settings, is_new=False)
        record = replace(
            record,
            run_id=f"{origin}-{record.run_id}",
            origin=origin,
            load_id=load_id,
            notes=intake.notes,
            data_digest=digest,
            fingerprint=fingerprint,
        )
        save_nodes(connection, snapshot.nodes)
        FitCache(connection, load_id).prune()
        runs.add_run(connection, record)
    return Run(record.run_id, settings)


def _new_record(settings: Settings, kind: str, flow_run_id: str | None) -> RunRecord:
    return RunRecord(
        run_id=secrets.token_hex(4),
        kind=kind,
        started_at=runs.now(),
        settings=settings.model_dump_json(),
        versions=json.dumps({name: version(name) for name in _PACKAGES}),
        interval_levels=list(settings.levels),
        notes=[],
        base_model=settings.base_model or settings.base_models[-1],
        method=DEFAULT_METHOD if settings.method == "auto" else settings.method,
        prefect_flow_run_id=flow_run_id,
    )


@contextmanager
def recording_failure(settings: Settings, flow_run_id: str | None = None) -> Iterator[None]:
    """If the block fails, put the reason in `runs`. The published forecasts stay as they are.

    With a `flow_run_id`, a failure before any run was opened gets a row too.
    """
    workspace = Workspace(settings.workspace)
    try:
        yield
    except BaseException as error:
        reason = str(error) or (
            "Interrupted." if isinstance(error, KeyboardInterrupt) else repr(error)
        )
        # Where the disk is full this fails too, and the next run closes the record.
        with suppress(Exception), open_warehouse(workspace, wait=True) as connection:
            if flow_run_id and not runs.find_runs(
                connection, "prefect_flow_run_id = ?", flow_run_id
            ):
                runs.settle_runs(connection, workspace, "The run was killed before it ended.")
                runs.add_run(connection, _new_record(settings, "forecast", flow_run_id))
            runs.settle_runs(connection, workspace, reason)
            publish_runs(connection, workspace)
        if isinstance(error, OSError):
            raise RunError(
                f"Cannot write to {workspace.root}: {error}. Free some space, and run again."
            ) from error
        raise
