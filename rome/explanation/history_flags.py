"""What a run reports of the history's preparation.

`history_flags` names the periods that the models did not learn from. `effects_table` gives the
estimated effects, and `driver_flags` warns of drivers without one and of extrapolated plans.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rome.common.errors import counted
from rome.common.formatting import amount
from rome.explanation.forecast_flags import flag_at
from rome.history.effects.estimation import DriverFindings
from rome.history.interventions.detection import Anomaly
from rome.history.preparation import Prepared
from rome.history.snapshot import Snapshot
from rome.history.status.cells import PublishedStatus, published
from rome.history.status.last_period import unusual_last_values
from rome.history.thresholds import FrequencyThresholds
from rome.results import Flag
from rome.series.side_inputs import Span

_EFFECT_COLUMNS = ["series_id", "kind", "name", "change", "effect", "description"]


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
    snapshot = prepared.snapshot
    observations, values = snapshot.observations, snapshot.values
    start, first_bottom = observations.start, len(snapshot.hierarchy) - len(values)
    for row, anomalies in prepared.anomalies.items():
        for anomaly in anomalies:
            detail, size = _describe(anomaly, snapshot), anomaly.observed - anomaly.expected
            first, last = start + anomaly.first, start + anomaly.last
            yield flag_at(snapshot, row, first, anomaly.kind, detail, size, last)
    on_sale = published(snapshot.status[:, values.shape[1] - 1]) == PublishedStatus.ON_SALE
    for series in np.flatnonzero(unusual_last_values(snapshot) & on_sale).tolist():
        row = first_bottom + series
        if _is_explained(prepared, row):
            continue
        recent = values.shape[1] - _EXPLAINED.recent_periods
        if not any(anomaly.last >= recent for anomaly in prepared.anomalies.get(row, ())):
            latest, usual = values[series, -1], np.median(values[series, -13:-1])
            detail = (
                f"The last value is {amount(latest)}, against a usual {amount(usual)}. "
                "If it is a data error, correct it: "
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
        history = snapshot.history_at(rows, slice(columns[0], columns[-1] + 1))
        for row, sizes in zip(rows.tolist(), np.abs(np.nan_to_num(history)), strict=True):
            yield flag_at(snapshot, row, first, "ignored", detail, sizes.mean(), last)


def effects_table(prepared: Prepared) -> pd.DataFrame:
    """Tabulate the effects, a row for each node and effect. A node that is at zero has none."""
    nodes, rows = prepared.snapshot.nodes, []
    selling = ~prepared.at_zero
    for effect in prepared.effects.sizes if prepared.effects else ():
        for node in np.flatnonzero((np.isfinite(effect.sizes) & selling)[nodes.row]).tolist():
            row = nodes.row[node]
            what = effect.kind, effect.name, effect.change
            rows.append((nodes.ids[node], *what, effect.sizes[row], effect.describe(row)))
    return pd.DataFrame(rows, columns=_EFFECT_COLUMNS)


def driver_flags(prepared: Prepared) -> Iterator[Flag]:
    """Flag each driver that shows no effect, and each plan outside the past range."""
    snapshot = prepared.snapshot
    for driver in prepared.effects.drivers if prepared.effects else ():
        if not driver.has_effect:
            detail = f"The driver {driver.name!r} has shown no effect, so its plan changes nothing."
            yield flag_at(
                snapshot, int(snapshot.nodes.row[0]), snapshot.origin, "no_effect", detail, 0
            )
        yield from _unusual_plans(driver, snapshot)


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
    start = snapshot.observations.start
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
        f"{comparison} This may be a data error or a lasting change, and the models {treated}. "
        "Correct the data, or set an override."
    )


def _unusual_plans(driver: DriverFindings, snapshot: Snapshot) -> Iterator[Flag]:
    """Flag each series at the first step at which its driver is capped, or else extrapolated."""
    values, observations = snapshot.values, snapshot.observations
    first_bottom = len(snapshot.hierarchy) - len(values)
    cells = driver.outside if driver.has_effect else driver.capped
    for series in np.flatnonzero(cells.any(axis=1)).tolist():
        is_capped = driver.capped[series].any()
        steps = np.flatnonzero((driver.capped if is_capped else cells)[series])
        value = observations.drivers[driver.name][series, values.shape[1] + steps[0]]
        detail = (
            f"The driver {driver.name!r} is {value:g}, {'far ' * int(is_capped)}outside the "
            f"history of any series ({counted(len(steps), 'such period')}). "
            f"Its effect is {'capped' if is_capped else 'extrapolated'}. "
            "If it is a mistake, correct it."
        )
        period, size = snapshot.origin + 1 + int(steps[0]), np.abs(values[series]).mean()
        yield flag_at(snapshot, first_bottom + series, period, "unusual_driver", detail, size)
