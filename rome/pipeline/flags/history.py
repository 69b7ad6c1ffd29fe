"""Flags for what was kept from the models: abnormal periods, and those that the user named."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.formatting import amount
from rome.pipeline.flags.forecasts import flag_at
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.anomalies import Anomaly
from rome.pipeline.results import Flag
from rome.series.snapshot import Snapshot
from rome.series.spans import Span


@dataclass(frozen=True)
class ExplanationThresholds:
    """When an unusual last value already has an explanation, and needs no flag of its own."""

    # An anomaly within this many periods of the end has been flagged, and explains it.
    recent_periods: int = 3
    # So does a holiday, event or driver whose effect on the logarithm is larger than this.
    log_effect: float = 0.2


_EXPLAINED = ExplanationThresholds()


def history_flags(prepared: Prepared, ignored: Sequence[Span]) -> Iterator[Flag]:
    """Flag the anomalies, last values that may be data errors, and the `ignored` spans."""
    snapshot, repaired = prepared.snapshot, prepared.snapshot.repaired
    observations, values = repaired.observations, repaired.values
    start, first_bottom = observations.start, len(snapshot.hierarchy) - len(values)
    for row, anomalies in prepared.anomalies.items():
        for anomaly in anomalies:
            detail, size = _describe(anomaly, snapshot), anomaly.observed - anomaly.expected
            first, last = start + anomaly.first, start + anomaly.last
            yield flag_at(snapshot, row, first, anomaly.kind, detail, size, last)
    for series in np.flatnonzero(repaired.unusual_last_values).tolist():
        row = first_bottom + series
        if _is_explained(prepared, row) or prepared.statuses.past[series, -1]:
            continue
        recent = values.shape[1] - _EXPLAINED.recent_periods
        if not any(anomaly.last >= recent for anomaly in prepared.anomalies.get(row, ())):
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
            size = np.abs(np.nan_to_num(snapshot.history_at(np.array([row]))[0, columns])).mean()
            yield flag_at(snapshot, row, first, "ignored", detail, size, last)


def _is_explained(prepared: Prepared, row: int) -> bool:
    """Return whether a holiday, a promotion or the like had a large effect on the last value."""
    if prepared.effects is None:
        return False
    adjustment, last = prepared.effects.adjustment, prepared.adjusted.shape[1] - 1
    return bool(
        adjustment.closed[row, last]
        or abs(np.log(adjustment.factor[row, last])) > _EXPLAINED.log_effect
    )


def _when(snapshot: Snapshot, first: int, last: int) -> str:
    label = snapshot.frequency.label
    return label(first) if first == last else f"{label(first)} to {label(last)}"


def _describe(anomaly: Anomaly, snapshot: Snapshot) -> str:
    start = snapshot.repaired.observations.start
    when = _when(snapshot, start + anomaly.first, start + anomaly.last)
    observed, expected = amount(anomaly.observed), amount(anomaly.expected)
    if anomaly.kind == "level_shift":
        sequel = "The forecasts start from the new level."
        return f"The level moved from {expected} to {observed} as of {when}. {sequel}"
    verb = "was" if anomaly.first == anomaly.last else "averaged"
    comparison = f"{when} {verb} {observed}, against an expected {expected}."
    if anomaly.kind != "unusual_last_value":
        return f"{comparison} The models did not learn from it."
    undecided = FrequencyThresholds.of(snapshot.frequency).undecided
    treated = "do not follow it yet" if anomaly.last - anomaly.first < undecided else "have seen it"
    return (
        f"{comparison} It is too early to tell a slip from a shift, and the models {treated}. "
        "Correct a slip, and pin what you know with an override."
    )
