"""Flags for what was kept from the models: abnormal periods, and those that the user named."""

from collections.abc import Iterator, Sequence

import numpy as np

from rome.common.formatting import amount
from rome.pipeline.flags.forecasts import flag_at
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.prepare.outliers.anomalies import Anomaly
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds
from rome.pipeline.results import Flag
from rome.series.snapshot import Snapshot
from rome.series.spans import Span

_LATELY = 3  # periods: an event as recent as this explains an odd last value


def history_flags(prepared: Prepared, ignored: Sequence[Span]) -> Iterator[Flag]:
    """What was kept from the models, and last values that look like slips."""
    snapshot, repaired = prepared.snapshot, prepared.snapshot.repaired
    observations, values = repaired.observations, repaired.values
    start, first_bottom = observations.start, len(snapshot.hierarchy) - len(values)
    for row, events in prepared.anomalies.items():
        for event in events:
            detail, size = _worded(event, snapshot), event.seen - event.usual
            yield flag_at(
                snapshot, row, start + event.first, event.kind, detail, size, start + event.last
            )
    for series in np.flatnonzero(repaired.slips).tolist():
        row = first_bottom + series
        if _is_explained(prepared, row):
            continue
        if not any(e.last >= values.shape[1] - _LATELY for e in prepared.anomalies.get(row, ())):
            latest, usual = values[series, -1], np.median(values[series, -13:-1])
            detail = (
                f"The last value is {amount(latest)}, against a usual {amount(usual)}. "
                "If it is a slip, correct it: "
                "it reaches every level alike, so reconciliation cannot see it."
            )
            yield flag_at(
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
            yield flag_at(snapshot, row, first, "ignored", detail, size, last)


def _is_explained(prepared: Prepared, row: int) -> bool:
    """Whether a holiday, a promotion or the like had a large effect on the last value."""
    if prepared.effects is None:
        return False
    adjustment, last = prepared.effects.adjustment, prepared.adjusted.shape[1] - 1
    return bool(adjustment.closed[row, last] or abs(np.log(adjustment.factor[row, last])) > 0.2)


def _when(snapshot: Snapshot, first: int, last: int) -> str:
    label = snapshot.frequency.label
    return label(first) if first == last else f"{label(first)} to {label(last)}"


def _worded(event: Anomaly, snapshot: Snapshot) -> str:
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
    undecided = FrequencyThresholds(
        snapshot.frequency.season, snapshot.frequency.per_year
    ).undecided
    treated = "do not follow it yet" if event.last - event.first < undecided else "have seen it"
    return (
        f"{found} It is too early to tell a slip from a shift, and the models {treated}. "
        "Correct a slip, and pin what you know with an override."
    )
