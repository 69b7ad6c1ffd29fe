"""What a run flags in its forecasts and in its repairs."""

from collections.abc import Iterator

import numpy as np

from rome.calendars.reporting_periods import block_lengths, block_sums
from rome.common.arrays import Floats
from rome.common.errors import and_list, counted
from rome.common.formatting import amount
from rome.pipeline.problem import Problem
from rome.pipeline.reconcile.budgets import budgets_among
from rome.pipeline.reconcile.forecaster import Forecaster
from rome.pipeline.reconcile.solvers.results import Reconciliation
from rome.pipeline.results import Flag
from rome.series.snapshot import Snapshot

_FAR = 0.2


def flag_at(
    snapshot: Snapshot,
    row: int,
    period: int | None,
    kind: str,
    detail: str,
    size: float,
    last: int | None = None,
) -> Flag:
    nodes = snapshot.nodes
    node, when = nodes.namesake[row], None if period is None else snapshot.frequency.date(period)
    until = None if last is None or last == period else snapshot.frequency.date(last)
    return Flag(nodes.level_of[node], nodes.ids[node], when, kind, detail, abs(float(size)), until)


def forecast_flags(
    forecaster: Forecaster, result: Reconciliation, mint: Floats, overrides: Floats | None
) -> Iterator[Flag]:
    snapshot, base, final = forecaster.snapshot, forecaster.base.forecasts, result.forecasts
    for row, step in np.argwhere(result.flagged):
        was, now = base[row, step], final[row, step]
        detail = f"Base forecast {amount(was)}, published {amount(now)}"
        detail += f"; MinT would give {amount(mint[row, step])}."
        yield flag_at(snapshot, row, snapshot.origin + 1 + step, "set_aside", detail, was - now)
    for row, step in np.argwhere(~np.isnan(overrides)) if overrides is not None else ():
        was, now = base[row, step], final[row, step]
        detail = f"Pinned at {amount(now)}; the base forecast is {amount(was)}."
        yield flag_at(snapshot, row, snapshot.origin + 1 + step, "override", detail, was - now)
    events = forecaster.prepared.anomalies
    closed = {row for row in events for e in events[row] if e.kind == "level_shift" and not e.seen}
    models: dict[tuple[int, str], list[str]] = {}
    for row, model, reason in forecaster.base.fallbacks:
        models.setdefault((row, reason), []).append(model)
    for (row, reason), names in models.items():
        if not (snapshot.ended[row] or row in closed):
            detail = f"{reason} in place of {and_list(names)}."
            yield flag_at(snapshot, row, None, "fallback", detail, np.abs(final[row]).mean())
    if not result.converged:
        detail = f"The solver stopped after {result.iterations} iterations, short of its tolerance."
        yield flag_at(snapshot, snapshot.nodes.row[0], None, "not_converged", detail, 0.0)


def block_total_flags(forecaster: Forecaster, method: str) -> Iterator[Flag]:
    """The forecasts of blocks that the guard set aside, where they were far from their periods'."""
    snapshot = forecaster.snapshot
    names = {length: name for name, length in block_lengths(snapshot.frequency).items()}
    for length, aside in forecaster.in_time(method).set_aside.items():
        own, summed = forecaster.totals[length], block_sums(forecaster.unscaled, length)
        for row, block in np.argwhere(aside & (np.abs(own - summed) > _FAR * np.abs(summed))):
            was, now = own[row, block], summed[row, block]
            detail = f"The {names[length]} was forecast at {amount(was)}"
            detail += f", and its periods at {amount(now)}."
            first = snapshot.origin + 1 + block * length
            yield flag_at(
                snapshot, row, first, "total_set_aside", detail, was - now, first + length - 1
            )


def budget_flags(problem: Problem, before: Floats) -> Iterator[Flag]:
    snapshot = problem.snapshot
    for pin in budgets_among(problem.overrides):
        row, first = snapshot.nodes.row[pin.node], snapshot.repaired.observations.start
        was = np.nansum(np.r_[snapshot.history[row], before[row]][np.array(pin.periods) - first])
        detail = f"{pin.label} pinned at {amount(pin.value)}; it would have been {amount(was)}."
        yield flag_at(
            snapshot, row, pin.periods[0], "override", detail, was - pin.value, pin.periods[-1]
        )


def repair_flags(snapshot: Snapshot) -> Iterator[Flag]:
    """One finding of each kind for a series, dated by the last period that it concerns."""
    repaired, frequency = snapshot.repaired, snapshot.frequency
    values, start = repaired.values, repaired.observations.start
    first_bottom = len(snapshot.hierarchy) - len(values)
    for kind, cells, text in (
        (
            "unknown_value",
            repaired.unknown,
            "{} unknown: interpolated for fitting, and not scored.",
        ),
        ("gap", repaired.zeroed, "{} without a row, taken as zero."),
    ):
        for series in np.flatnonzero(cells.any(axis=1)).tolist():
            columns = np.flatnonzero(cells[series])
            detail, size = (
                text.format(counted(len(columns), frequency.noun)),
                np.abs(values[series]).mean(),
            )
            yield flag_at(snapshot, first_bottom + series, start + columns[-1], kind, detail, size)
    for series in np.flatnonzero(repaired.ended[:, -1]).tolist():
        last = int(np.argmax(repaired.ended[series])) - 1
        detail = f"No value since {frequency.label(start + last)}: forecast as zero."
        yield flag_at(
            snapshot, first_bottom + series, start + last, "ended", detail, values[series, last]
        )
