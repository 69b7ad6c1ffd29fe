"""What a run prints when it ends."""

import os
import shlex
import textwrap
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import get_args

from rome.calendars.reporting_periods import aggregated, over_the_next
from rome.cli.output import say
from rome.common.errors import counted, warnings_in
from rome.common.formatting import amount
from rome.evaluation.record import RunRecord, Summary
from rome.history.interventions.detection import Kind
from rome.models.loading import base_model_names
from rome.report.changes import CHANGES, ChangeGroup, read_changes, tally
from rome.report.tables import text_table
from rome.runs.run import Run
from rome.store.results import read_forecasts
from rome.store.warehouse import open_warehouse

_MOST_FLAGS = 3  # flags to spell out under each heading; the relation `flags` has them all


def recap(run: Run) -> None:
    """Print what a run did: its method, its backtest, its largest flags and its warnings."""
    summary = run.summary()
    record, settings = summary.record, run.settings
    is_backtest = record.kind == "backtest"
    if not run.is_new:
        say(f"Nothing new: run {run.run_id} has the same data and settings.")
    if not is_backtest:
        say(
            f"Run {run.run_id}: {counted(settings.horizon, 'step')} after {record.origin}, "
            f"{record.method} on {record.base_model}."
        )
    if record.kind == "backfill":
        say(
            "Its origin is before the latest run's, so it is in forecast_history, and `forecasts` "
            "is unchanged."
        )
    if record.choice:
        say(record.choice)
    for model in base_model_names(run.problem.models) if is_backtest else [str(record.base_model)]:
        if table := summary.table(model):
            say(
                f"\nBacktest RMSE of {model}, all steps, and each method's change against it "
                "(lower is better):"
            )
            say(text_table(list(table[0]), [list(row.values()) for row in table]))
    if changes := _changes(run, record):
        say(f"\nChanging series: {tally(changes)}. The largest of each kind:")
        for group in changes:
            say(f"  {group.changes[0].series_id}\n    {group.changes[0].detail}")
    _print_flags(summary)
    for note in warnings_in(run.problem.notes):
        say(f"\n{note}")


def in_brief(run: Run) -> None:
    """Print the total's forecast, a count of the changes, and the largest flag of other kinds."""
    summary, snapshot, aggregate = run.summary(), run.problem.snapshot, run.settings.aggregate
    with open_warehouse(run.workspace) as connection:
        forecasts = read_forecasts(connection, summary.record)
    total = float(aggregated(forecasts.forecast[forecasts.ids.index("total")], aggregate))
    steps = counted(run.settings.horizon, snapshot.frequency.noun)
    origin = snapshot.frequency.label(snapshot.origin)
    say(f"\nData to {origin}: {over_the_next(steps, aggregate)} is {amount(total)}.")
    if changes := _changes(run, summary.record):
        say(f"  Changing series: {tally(changes)}.")
    only_counted = {*CHANGES} - {"ended"}  # an end may be rome's own finding, so it is named
    named = [flag for flag in summary.flags if flag.series_id and flag.kind not in only_counted]
    for flag in {flag.kind: flag for flag in reversed(named)}.values():
        say(f"  {flag.kind}, {flag.series_id}:")
        say(textwrap.indent(textwrap.fill(flag.detail, 96), "    "))


def where_to_look(run: Run) -> None:
    """Print where a run's forecasts, report and MLflow record are, and a query to try."""
    record = run.summary().record
    is_backtest = record.kind == "backtest"
    workspace = shlex.quote(_relative(run.workspace.root))
    say(f"\n{'Accuracy' if is_backtest else 'Forecasts':<10} {_relative(run.workspace.published)}")
    if not is_backtest:
        say(f"Report     {_relative(run.workspace.report(run.run_id))}")
    if record.mlflow_run_id:
        remote = os.environ.get("MLFLOW_TRACKING_URI")
        say(
            "MLflow     "
            + ("at MLFLOW_TRACKING_URI" if remote else f"rome ui --workspace {workspace}")
        )
    sql = "SELECT period, forecast, lo_80, hi_80 FROM forecasts WHERE level = 'total'"
    if is_backtest:
        sql = "FROM accuracy WHERE level = 'total' AND metric = 'rmse'"
    say(f'Try        rome query --workspace {workspace} "{sql}"')


def _changes(run: Run, record: RunRecord) -> list[ChangeGroup]:
    """Count a run's new, replaced, unavailable and ended series, and read the largest of each."""
    assert record.origin is not None
    with open_warehouse(run.workspace) as connection:
        return read_changes(connection, run.run_id, record.origin, most=1)


def _print_flags(summary: Summary) -> None:
    aside = [flag for flag in summary.flags if flag.kind == "set_aside"]
    if aside:
        largest = list({flag.series_id: flag for flag in reversed(aside)}.values())
        largest.sort(key=lambda flag: -flag.magnitude)
        say(
            f"\nThe guard set aside {counted(len(aside), 'base forecast')} of "
            f"{counted(len(largest), 'series')}. The largest:"
        )
        for flag in largest[:_MOST_FLAGS]:
            say(f"  {flag.series_id}, {flag.period}\n    {flag.detail}")
    if abnormal := [flag for flag in summary.flags if flag.kind in get_args(Kind)]:
        series = counted(len({flag.series_id for flag in abnormal}), "series")
        say(f"\nAbnormal history, in {series}. The largest:")
        for flag in abnormal[:_MOST_FLAGS]:
            say(f"  {flag.series_id}\n    {flag.detail}")
    for flag in summary.flags:
        if flag.kind in ("live_accuracy", "not_converged"):
            say(f"\nWarning, level {flag.level}: {flag.detail}")
    told = ("set_aside", *CHANGES)
    if others := Counter(flag.kind for flag in summary.flags if flag.kind not in told):
        say(
            "\nAlso in `flags`: "
            + ", ".join(f"{count:,} {kind}" for kind, count in others.items())
            + "."
        )


def _relative(path: Path) -> str:
    """Write a path briefly, with the slashes that every shell takes without quotes."""
    with suppress(ValueError):
        return path.relative_to(Path.cwd()).as_posix()
    return path.as_posix()
