"""What a run flags for attention."""

from collections.abc import Iterator, Sequence

import numpy as np

from rome.common.arrays import Floats
from rome.common.errors import counted
from rome.common.formatting import amount
from rome.core.descriptions import model_names
from rome.core.forecaster import Forecaster
from rome.core.preparation import Prepared
from rome.core.results import Flag
from rome.core.snapshot import Snapshot
from rome.models.abnormal.events import UNDECIDED, Event
from rome.reconciliation.results import Reconciliation
from rome.series.spans import Span

_LATELY = 3  # periods: an event as recent as this explains an odd last value


def _flag(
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


def forecast_findings(
    forecaster: Forecaster, result: Reconciliation, mint: Floats, overrides: Floats | None
) -> Iterator[Flag]:
    snapshot, base, final = forecaster.snapshot, forecaster.base.forecasts, result.forecasts
    for row, step in np.argwhere(result.flagged):
        was, now = base[row, step], final[row, step]
        detail = f"Base forecast {amount(was)}, published {amount(now)}"
        detail += f"; MinT would give {amount(mint[row, step])}."
        yield _flag(snapshot, row, snapshot.origin + 1 + step, "set_aside", detail, was - now)
    for row, step in np.argwhere(~np.isnan(overrides)) if overrides is not None else ():
        was, now = base[row, step], final[row, step]
        detail = f"Pinned at {amount(now)}; the base forecast is {amount(was)}."
        yield _flag(snapshot, row, snapshot.origin + 1 + step, "override", detail, was - now)
    closed = forecaster.prepared.at_zero & (np.nansum(np.abs(snapshot.history), axis=1) > 0)
    models: dict[tuple[int, str], list[str]] = {}
    for row, model, reason in forecaster.base.fallbacks:
        models.setdefault((row, reason), []).append(model)
    for (row, reason), names in models.items():
        if not (snapshot.ended[row] or closed[row]):
            detail = f"{reason[0].upper()}{reason[1:]} in place of {model_names(names)}."
            yield _flag(snapshot, row, None, "fallback", detail, np.abs(final[row]).mean())
    if not result.converged:
        detail = f"The solver stopped after {result.iterations} iterations, short of its tolerance."
        yield _flag(snapshot, snapshot.nodes.row[0], None, "not_converged", detail, 0.0)


def data_findings(snapshot: Snapshot) -> Iterator[Flag]:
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
                text.format(counted(len(columns), frequency.unit)),
                np.abs(values[series]).mean(),
            )
            yield _flag(snapshot, first_bottom + series, start + columns[-1], kind, detail, size)
    for series in np.flatnonzero(repaired.ended[:, -1]).tolist():
        last = int(np.argmax(repaired.ended[series])) - 1
        detail = f"No value since {frequency.label(start + last)}: forecast as zero."
        yield _flag(
            snapshot, first_bottom + series, start + last, "ended", detail, values[series, last]
        )


def history_findings(prepared: Prepared, ignored: Sequence[Span]) -> Iterator[Flag]:
    """What was kept from the models, and last values that look like slips."""
    snapshot, repaired = prepared.snapshot, prepared.snapshot.repaired
    observations, values = repaired.observations, repaired.values
    start, first_bottom = observations.start, len(snapshot.hierarchy) - len(values)
    for row, events in prepared.events.items():
        for event in events:
            detail, size = _worded(event, snapshot), event.seen - event.usual
            yield _flag(
                snapshot, row, start + event.first, event.kind, detail, size, start + event.last
            )
    for series in np.flatnonzero(repaired.slips).tolist():
        row = first_bottom + series
        if not any(e.last >= values.shape[1] - _LATELY for e in prepared.events.get(row, ())):
            latest, usual = values[series, -1], np.median(values[series, -13:-1])
            detail = (
                f"The last value is {amount(latest)}, against a usual {amount(usual)}. "
                "If it is a slip, correct it: "
                "it reaches every level alike, so reconciliation cannot see it."
            )
            yield _flag(
                snapshot, row, snapshot.origin, "unusual_last_value", detail, latest - usual
            )
    for span in ignored:
        columns, chosen = np.flatnonzero(span.periods(observations)), span.series(observations)
        if not columns.size:
            continue
        first, last = start + int(columns[0]), start + int(columns[-1])
        detail = f"The models did not learn from {_when(snapshot, first, last)}, as `ignore` asks."
        rows = first_bottom + np.flatnonzero(chosen) if span.labels else snapshot.nodes.row[:1]
        for row in rows.tolist():
            size = np.abs(np.nan_to_num(snapshot.history[row, columns])).mean()
            yield _flag(snapshot, row, first, "ignored", detail, size, last)


def _when(snapshot: Snapshot, first: int, last: int) -> str:
    label = snapshot.frequency.label
    return label(first) if first == last else f"{label(first)} to {label(last)}"


def _worded(event: Event, snapshot: Snapshot) -> str:
    start = snapshot.repaired.observations.start
    when = _when(snapshot, start + event.first, start + event.last)
    seen, usual = amount(event.seen), amount(event.usual)
    if event.kind == "level_shift":
        sequel = (
            "The forecasts start from the new level." if event.seen else "It is taken as closed."
        )
        return f"The level moved from {usual} to {seen} as of {when}. {sequel}"
    verb = "was" if event.first == event.last else "averaged"
    found = f"{when} {verb} {seen}, against an expected {usual}."
    if event.kind != "unusual_last_value":
        return f"{found} The models did not learn from it."
    treated = "do not follow it yet" if event.last - event.first < UNDECIDED else "have seen it"
    return (
        f"{found} It is too early to tell a slip from a shift, and the models {treated}. "
        "Correct a slip, and pin what you know with an override."
    )
