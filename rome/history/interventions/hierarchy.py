"""Cleaning a hierarchy: its bottom series first, and then their sums.

`prepare` calls the steps of `HierarchyCleaner` in the order in which they stand here.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints, by_rows, known_mean
from rome.history.backcasting.backcast import Backcast, backcast
from rome.history.backcasting.demand import departures
from rome.history.backcasting.turnover import find_mergers, with_turnover
from rome.history.effects.adjustment import Adjustment
from rome.history.effects.estimation import Effects
from rome.history.interventions.cleaning import Cleaned, clean
from rome.history.interventions.detection import Anomaly, max_anomalies
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.status.last_period import booked_share
from rome.history.thresholds import FrequencyThresholds
from rome.settings.schema import Settings
from rome.statespace import window


@dataclass(frozen=True)
class SumThresholds:
    """When a change that cleaning makes to bottom series is large enough to matter in a sum."""

    # A correction of a smaller share of the sum does not count towards its recurrent anomalies.
    min_correction: float = 0.01
    # Level shifts that add up to a larger share of the sum's level are measured in the sum too.
    min_shift: float = 0.05


_SUMS = SumThresholds()


class HierarchyCleaner:
    """The steps that clean one origin's like-for-like hierarchy, on values without their effects.

    `snapshot` is the like-for-like demand of `reported`.
    `upper` stands for the sums, which are the first rows, and `bottom` for the bottom series.
    """

    def __init__(
        self, reported: Snapshot, snapshot: Snapshot, effects: Effects | None, settings: Settings
    ) -> None:
        self._departed, self._departed_sales = departures(reported)
        self._launched = ~snapshot.has(Status.BEFORE_DATA | Status.BACKCAST)
        self._snapshot, self._threads = snapshot, settings.cores
        self._n_upper = n_upper = len(snapshot.hierarchy) - len(snapshot.values)
        self._sums = snapshot.hierarchy.summing_matrix[:n_upper]
        started = snapshot.started
        self._started = snapshot.hierarchy.any_in(started)
        self._backcast_rows: Ints = np.empty(0, dtype=np.int64)
        self._search = ~snapshot.ended_nodes & settings.detect

        thresholds = FrequencyThresholds.of(snapshot.frequency)
        if effects and effects.estimated:  # no model then sees more
            thresholds = replace(thresholds, window=window(thresholds.season))
        self._thresholds = thresholds

        self._adjustment = adjustment = effects.adjustment if effects else None
        history = np.where(started, snapshot.values, np.nan)
        self._bottom_history = adjustment[n_upper:].remove(history) if adjustment else history

    def complete_last_period(self) -> float:
        """Scale up a last period that is only partly booked, and return the share that was."""
        values = self._bottom_history
        booked = booked_share(values, self._thresholds.season)
        if booked < 1:
            self._bottom_history = np.column_stack([values[:, :-1], values[:, -1] / booked])
        return booked

    def clean_bottom(self) -> Cleaned:
        """Fill the bottom series' unknown cells and shutdowns, and take their anomalies out.

        A series is searched only since its launch and in its season, once it has enough history.
        """
        snapshot, history, launched = self._snapshot, self._bottom_history, self._launched
        alive = launched | ~launched.any(axis=1, keepdims=True)
        shutdowns, off_sale = snapshot.has(Status.SHUTDOWN), snapshot.off_sale
        missing = snapshot.unknown | shutdowns | off_sale
        is_too_young = snapshot.young & (launched.sum(axis=1) < self._thresholds.own_evidence)
        search = self._search[self._n_upper :] & ~is_too_young
        since_launch = history if alive.all() else np.where(alive, history, np.nan)
        mergers = find_mergers(
            since_launch,
            snapshot.observations.labels,
            self._departed,
            self._departed_sales,
            self._thresholds.lasting,
        )
        shifts = {row: [merger.first] for row, merger in mergers.items() if search[row]}
        bottom = clean(
            since_launch,
            missing,
            self._thresholds,
            self._threads,
            search=search,
            shifts=shifts,
            zeros=self._zeros(slice(self._n_upper, None)) if self._adjustment else False,
        )
        for row in shifts:
            bottom.anomalies.setdefault(row, []).append(mergers[row])
        np.copyto(bottom.filled, history, where=off_sale)
        for row in np.flatnonzero((shutdowns & bottom.missing).any(axis=1)).tolist():
            columns = np.flatnonzero(shutdowns[row])
            expected = float(bottom.filled[row, columns].mean())
            shutdown = Anomaly("shutdown", int(columns[0]), int(columns[-1]), 0.0, expected)
            bottom.anomalies.setdefault(row, []).append(shutdown)
        return bottom

    def backcast(self, bottom: Cleaned) -> Backcast:
        """Backcast the young series from their cleaned siblings, in place."""
        snapshot, launched = self._snapshot, self._launched
        known = launched & ~bottom.missing
        if not snapshot.young.any():
            return backcast(bottom.filled, known, snapshot)
        known &= ~snapshot.closed_days[:, : known.shape[1]]
        values = bottom.levelled()
        values[~launched] = np.nan
        # A series that has ended has no effects of its own, so the total's stand in.
        effects = self._adjustment[:1].past_scale if self._adjustment else 1.0
        values[snapshot.has_ended] = np.nan
        values[self._departed] = self._departed_sales / effects
        young = backcast(values, known, snapshot)
        self._backcast_rows = young.rows
        bottom.filled[young.rows] = young.values
        bottom.missing[young.rows[young.errors > 0]] = False
        for row in young.rows.tolist():
            bottom.shifts.pop(row, None)
        return young

    def clean_sums(self, bottom: Cleaned) -> tuple[Cleaned, Bools]:
        """Sum the cleaned bottom series, and search the sums for the anomalies that are left.

        Also return a mask, sums x 1, of the sums whose series have recurrent anomalies. Those
        anomalies will go on, so they stay in the sum.
        """
        reported = np.where(self._snapshot.unknown, bottom.filled, self._bottom_history)
        reported[self._backcast_rows] = bottom.filled[self._backcast_rows]
        reported_totals = self._summed(reported)
        del reported
        totals = self._summed(bottom.filled)
        recurrent = _has_recurrent_anomalies(totals, reported_totals)[:, None]
        np.copyto(totals, reported_totals, where=recurrent)
        del reported_totals
        totals = self._with_turnover(totals, bottom)
        upper = clean(
            totals,
            np.zeros(totals.shape, dtype=bool),
            self._thresholds,
            self._threads,
            search=self._search[: self._n_upper],
            shifts=_inherited_shifts(self._snapshot, bottom, totals),
            zeros=self._zeros(slice(self._n_upper)),
        )
        return upper, recurrent

    def pass_down_anomalies(self, upper: Cleaned, bottom: Cleaned, recurrent: Bools) -> None:
        """Take the sums' abnormal periods out of their series too, and sum again, in place."""
        in_a_sum = self._sums.T.astype(bool) @ upper.missing
        inherited = in_a_sum & ~self._snapshot.ended_nodes[self._n_upper :, None] & ~bottom.missing
        rows = np.flatnonzero(inherited.any(axis=1))
        if not rows.size:
            return
        shifts = [[shift.column for shift in bottom.shifts.get(row, ())] for row in rows.tolist()]
        refilled = clean(
            bottom.filled[rows],
            inherited[rows] | bottom.missing[rows],
            self._thresholds,
            self._threads,
            shifts={k: columns for k, columns in enumerate(shifts) if columns},
        )
        bottom.filled[rows], bottom.missing[rows] = refilled.filled, refilled.missing
        totals = self._with_turnover(self._summed(bottom.filled), bottom)
        upper.filled = np.where(recurrent, upper.filled, totals)

    def adjusted_history(self, upper: Cleaned, bottom: Cleaned) -> Floats:
        """Return the cleaned history of all nodes, each brought to its latest level."""
        history = np.vstack([upper.filled, bottom.filled])
        upper.level(history[: self._n_upper])
        bottom.level(history[self._n_upper :])
        return history

    def known_cells(self, bottom: Cleaned, young: Backcast) -> Bools:
        """Mark the cells that were observed and open. A sum needs half its size observed."""
        size = np.abs(np.nan_to_num(by_rows(partial(known_mean, axis=1), bottom.filled)))[:, None]
        sums, started, missing = self._sums, self._started, bottom.missing.copy()
        missing[young.rows] |= young.imputed
        imputed = sums @ (size * missing) > sums @ (size * started[self._n_upper :]) / 2
        known = started & ~np.vstack([imputed, missing])
        if self._adjustment:
            known &= ~self._adjustment.closed[:, self._adjustment.past]
        return known

    def anomalies(self, upper: Cleaned, bottom: Cleaned) -> dict[int, list[Anomaly]]:
        """Return the anomalies of each node that has any, by row, in the data's own unit."""
        by_row = upper.anomalies | {
            self._n_upper + row: anomalies for row, anomalies in bottom.anomalies.items()
        }
        if self._adjustment:
            by_row = {row: _as_reported(by_row[row], self._adjustment, row) for row in by_row}
        return {row: anomalies for row, anomalies in sorted(by_row.items()) if anomalies}

    def _zeros(self, rows: slice) -> Bools:
        """Mark these nodes' open periods without a sale, which adjusting or imputing may hide."""
        snapshot, adjustment = self._snapshot, self._adjustment
        sold = snapshot.hierarchy.any_in(snapshot.values != 0, rows)
        return ~(sold | adjustment.closed[rows, adjustment.past]) if adjustment else ~sold

    def _with_turnover(self, totals: Floats, bottom: Cleaned) -> Floats:
        """Allow in the sums for launches and ends that only move sales, or that keep recurring."""
        departed, n_upper = self._departed, self._n_upper
        rows = self._backcast_rows[self._launched[self._backcast_rows, -1]]  # not the planned ones
        if not (departed.size or rows.size):
            return totals
        adjustment, values = self._adjustment, bottom.filled[rows]
        values = adjustment[n_upper + rows].restore(values) if adjustment else values
        scale = adjustment[:n_upper].past_scale if adjustment else 1.0
        added = self._sums[:, rows] @ (values * ~self._launched[rows]) / scale
        removed = self._sums[:, departed] @ np.nan_to_num(self._departed_sales) / scale
        return by_rows(partial(with_turnover, thresholds=self._thresholds), totals, added, removed)

    def _summed(self, bottom: Floats) -> Floats:
        """Sum adjusted bottom series: put their effects back, add, and remove the sums' effects."""
        adjustment, n_upper = self._adjustment, self._n_upper

        def restored(rows: slice) -> list[Floats]:
            values = (
                adjustment[n_upper:][rows].restore(bottom[rows]) if adjustment else bottom[rows]
            )
            return [np.where(np.isnan(values), 0.0, values)]

        (totals,) = self._snapshot.hierarchy.sums_of(restored, bottom.shape[1])
        totals[~self._started[:n_upper]] = np.nan
        return adjustment[:n_upper].remove(totals) if adjustment else totals


def _as_reported(anomalies: list[Anomaly], adjustment: Adjustment, row: int) -> list[Anomaly]:
    """Put the effects back into the sizes of transient anomalies, and drop those on closed days.

    A level shift stays as it is, since a level has no effects.
    """
    reported = []
    for anomaly in anomalies:
        periods = slice(anomaly.first, anomaly.last + 1)
        if anomaly.kind == "level_shift":
            reported.append(anomaly)
        elif not adjustment.closed[row, periods].all():
            node = adjustment[row : row + 1]
            observed, expected = (
                node.restored(np.array(v), periods).mean()
                for v in (anomaly.observed, anomaly.expected)
            )
            reported.append(
                replace(anomaly, observed=observed if anomaly.observed else 0.0, expected=expected)
            )
    return reported


def _has_recurrent_anomalies(cleaned: Floats, reported: Floats) -> Bools:
    """Mark the sums in which one series or another is often abnormal, and will go on being so."""
    touched = np.abs(cleaned - reported) > _SUMS.min_correction * np.abs(cleaned)
    runs = np.count_nonzero(np.diff(touched.astype(np.int8), prepend=0) == 1, axis=1)
    return runs > max_anomalies(cleaned.shape[1])


def _inherited_shifts(snapshot: Snapshot, bottom: Cleaned, totals: Floats) -> dict[int, list[int]]:
    """Return, for each sum, the columns at which its series shifted by enough to move it.

    Their sizes are not simply added up: a closed store's customers may have gone next door.
    """
    steps = sparse.dok_array(bottom.filled.shape)
    for row, anomalies in bottom.anomalies.items():
        for anomaly in anomalies:
            if anomaly.kind == "level_shift" and row in bottom.shifts:
                steps[row, anomaly.first] = anomaly.observed - anomaly.expected
    columns = np.unique(steps.nonzero()[1])
    net = (snapshot.hierarchy.summing_matrix[: len(totals)] @ steps.tocsc()[:, columns]).toarray()
    material = np.abs(net) > _SUMS.min_shift * np.abs(totals[:, columns - 1])
    return {
        row: columns[material[row]].tolist()
        for row in np.flatnonzero(material.any(axis=1)).tolist()
    }
