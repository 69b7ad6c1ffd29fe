"""Flags on reconciliation, fallback models, overrides, and the gaps that were filled."""

from collections.abc import Iterator

import numpy as np

from rome.calendars.reporting_periods import block_lengths
from rome.common.arrays import Floats
from rome.common.errors import and_list, counted
from rome.common.formatting import amount
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.overrides.plan import Plan
from rome.reconciliation.solution import Reconciliation
from rome.results import Flag

# A temporal aggregate is flagged only if it differs from its periods' sum by over this share.
_MIN_AGGREGATE_GAP = 0.2


def flag_at(
    snapshot: Snapshot,
    row: int,
    period: int | None,
    kind: str,
    detail: str,
    size: float,
    last: int | None = None,
) -> Flag:
    """Build a flag for the node in `row`, from `period` to `last`, with the magnitude of `size`."""
    nodes = snapshot.nodes
    node = nodes.deepest_node[row]
    when = None if period is None else snapshot.frequency.date(period)
    until = None if last is None or last == period else snapshot.frequency.date(last)
    return Flag(nodes.level_of[node], nodes.ids[node], when, kind, detail, abs(float(size)), until)


def forecast_flags(forecaster: Forecaster, result: Reconciliation, mint: Floats) -> Iterator[Flag]:
    """Flag set-aside base forecasts, fallbacks, and a solver that stopped short."""
    snapshot, base, final = forecaster.snapshot, forecaster.base_forecasts, result.forecasts
    for row, step in np.argwhere(result.flagged):
        was, now = base[row, step], final[row, step]
        detail = f"Base forecast {amount(was)}, published {amount(now)}"
        detail += f"; MinT would give {amount(mint[row, step])}."
        yield flag_at(snapshot, row, snapshot.origin + 1 + step, "set_aside", detail, was - now)
    at_zero = np.flatnonzero(forecaster.prepared.at_zero)
    ended = set(at_zero[snapshot.actuals_at(at_zero).any(axis=1)].tolist())
    models: dict[tuple[int, str], list[str]] = {}
    for row, model, reason in forecaster.base.fallbacks:
        models.setdefault((row, reason), []).append(model)
    for (row, reason), names in models.items():
        if row not in ended:
            detail = f"{reason} in place of {and_list(names)}."
            yield flag_at(snapshot, row, None, "fallback", detail, np.abs(final[row]).mean())
    if not result.converged:
        detail = f"The solver stopped after {result.iterations} iterations, short of its tolerance."
        yield flag_at(snapshot, snapshot.nodes.row[0], None, "not_converged", detail, 0.0)


def block_total_flags(forecaster: Forecaster, method: str) -> Iterator[Flag]:
    """Flag the temporal aggregates that the guard set aside, if far from their periods' sum."""
    snapshot = forecaster.snapshot
    names = {length: name for name, length in block_lengths(snapshot.frequency).items()}
    for length, aside in forecaster.reconcile_temporally(method).set_aside.items():
        direct, summed = forecaster.totals[length], forecaster.over_blocks(length)
        far = np.abs(direct - summed) > _MIN_AGGREGATE_GAP * np.abs(summed)
        for row, block in np.argwhere(aside & far):
            was, now = direct[row, block], summed[row, block]
            detail = f"The {names[length]} was forecast at {amount(was)}"
            detail += f", and its periods at {amount(now)}."
            first = snapshot.origin + 1 + block * length
            yield flag_at(
                snapshot, row, first, "total_set_aside", detail, was - now, first + length - 1
            )


def override_flags(snapshot: Snapshot, plan: Plan) -> Iterator[Flag]:
    """Flag each override that is in force, with the figure that the method gave."""
    for override, (detail, size) in zip(plan.overrides, plan.described(), strict=True):
        row, window = snapshot.nodes.row[override.node], override.window
        yield flag_at(snapshot, row, window.first, "override", detail, size, window.last)


def repair_flags(snapshot: Snapshot) -> Iterator[Flag]:
    """Flag unknown values and gaps in a series' life: once a kind, at the last period concerned."""
    frequency = snapshot.frequency
    values, start = snapshot.values, snapshot.observations.start
    first_bottom = len(snapshot.hierarchy) - len(values)
    for kind, cells, text in (
        (
            "unknown_value",
            snapshot.unknown,
            "{} unknown: interpolated for fitting, and not scored.",
        ),
        (
            "gap",
            snapshot.has(Status.ZEROED) & ~snapshot.has(Status.ENDED),
            "{} without a row, taken as zero.",
        ),
    ):
        for series in np.flatnonzero(cells.any(axis=1)).tolist():
            columns = np.flatnonzero(cells[series])
            detail = text.format(counted(len(columns), frequency.noun))
            size = np.abs(values[series]).mean()
            yield flag_at(snapshot, first_bottom + series, start + columns[-1], kind, detail, size)
