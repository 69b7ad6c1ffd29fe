"""The start and the end of a run: storing its input, and recording how it went."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from hashlib import blake2b

from rome.common.errors import RunError, cannot_write
from rome.common.memory import release_unused
from rome.evaluation.record import RunRecord, Summary
from rome.problem import Problem
from rome.runs.intake import Intake
from rome.runtime.estimates import refuse_too_large
from rome.settings.approximations import rivals
from rome.settings.schema import Settings
from rome.store import runs
from rome.store.fits import FitCache
from rome.store.loads import latest_load, save_load
from rome.store.publishing import publish, publish_runs
from rome.store.results import save_nodes, summarise
from rome.store.runs import save_lives, save_statement, snapshot_of
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace

log = logging.getLogger("rome")
# With the data, the events, the lifecycle and the overrides, these settings decide a run's results.
_RESULT_SETTINGS = {
    *("gaps", "horizon", "models", "base_model", "reselect", "nonnegative"),
    *("detect", "ignore", "holidays", "drivers", "available"),
    *("year_start", "dated_by", "aggregate", "temporal"),
    *("method", "p", "quantile", "proportions", "middle"),
    *("backtest", "intervals", "paths", "seed"),
    *("share_effects", "covariance_rank", "interval_paths"),
}


class Run:
    """An open run and its input.

    It has slots and is no dataclass, so that Prefect neither searches nor serialises its arrays.
    """

    __slots__ = ("is_new", "problem", "run_id", "settings", "workspace")

    def __init__(self, run_id: str, problem: Problem, *, is_new: bool) -> None:
        self.run_id, self.problem, self.is_new = run_id, problem, is_new
        self.settings, self.workspace = problem.settings, Workspace(problem.settings.workspace)

    def summary(self) -> Summary:
        """Read the record, accuracy and flags that are stored for this run so far."""
        with open_warehouse(self.workspace) as connection:
            return summarise(connection, self.run_id)


def begin(intake: Intake, kind: str, flow_run_id: str | None = None) -> Run:
    """Store the data and open a run; or find the run that already has these results."""
    refuse_too_large(intake.problem)
    settings = intake.problem.settings
    workspace = Workspace(settings.workspace)
    with open_warehouse(workspace) as connection:
        outdated = latest_load(connection)[1] != intake.stored_digest
    if outdated:  # another run has stored a load since the reading
        intake = Intake(settings, intake, intake.kind)
    problem, statement = intake.problem, intake.statement
    with open_warehouse(workspace) as connection:
        for line in (*problem.notes, statement.sentence, f"{problem}."):
            log.info(line)
        runs.settle_runs(connection, workspace, runs.KILLED)
        load_id = save_load(
            connection, intake.observations, settings.hierarchy or "", str(settings.data)
        )
        record = runs.new_record(settings, kind, flow_run_id).of(problem)
        record = replace(record, load_id=load_id, fingerprint=_fingerprint(record, problem))
        latest = runs.latest_run(connection, kind)
        candidates = [latest] if latest else []
        if latest and latest.origin and _is_backfill(record, latest.origin):
            record = replace(record, kind="backfill")
            candidates = runs.earlier_runs(connection, latest.origin)
        for run in candidates:
            if run.fingerprint == record.fingerprint:
                return Run(run.run_id, problem, is_new=False)
        save_nodes(connection, problem.snapshot.nodes)
        FitCache(connection, load_id).prune()
        runs.add_run(connection, record)
        save_statement(connection, record.run_id, statement)
        save_lives(connection, record.run_id, problem.snapshot.lives, problem.snapshot.frequency)
    release_unused()
    return Run(record.run_id, problem, is_new=True)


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
        if isinstance(error, OSError):
            path = error.filename2 or error.filename or workspace.root
            reason = cannot_write(path, error, "Check the disk and its free space, and try again.")
        # Where the disk is full this fails too, and the next run closes the record.
        with suppress(Exception), open_warehouse(workspace, wait=True) as connection:
            if flow_run_id and not runs.find_runs(
                connection, "prefect_flow_run_id = ?", flow_run_id
            ):
                runs.settle_runs(connection, workspace, runs.KILLED)
                runs.add_run(connection, runs.new_record(settings, "forecast", flow_run_id))
            runs.settle_runs(connection, workspace, reason)
            publish_runs(connection, workspace)
        if isinstance(error, OSError):
            raise RunError(reason) from error
        raise


def republish(workspace: Workspace) -> None:
    """Rebuild the published file from the warehouse, with no new run."""
    workspace.require(workspace.warehouse)
    with open_warehouse(workspace) as connection:
        runs.settle_runs(connection, workspace, runs.KILLED)
        if latest := runs.latest_run(connection):
            publish(connection, workspace, snapshot_of(connection, latest))


def _is_backfill(record: RunRecord, latest: date) -> bool:
    """Tell whether a forecast was asked for at an origin before the `latest` one published."""
    asked_for = record.kind == "forecast" and record.setting("origin") is not None
    return asked_for and record.origin is not None and record.origin < latest


def _fingerprint(record: RunRecord, problem: Problem) -> str:
    """Return a hash that two runs share only if their results must be the same."""
    settings = problem.settings.model_dump_json(include=_RESULT_SETTINGS)
    settings += repr(rivals(problem.settings, len(problem.snapshot.hierarchy)))
    settings += "".join(model.recipe for model in problem.models)
    if not all(model.reproducible for model in problem.models):
        settings += record.run_id  # so that no other run passes for this one
    digest = blake2b(f"{record.data_digest}{settings}{record.versions}".encode(), digest_size=16)
    digest.update(repr(problem.exogenous.events).encode())
    digest.update(repr(problem.overrides).encode())
    digest.update(repr(list(problem.snapshot.lives)).encode())
    return digest.hexdigest()
