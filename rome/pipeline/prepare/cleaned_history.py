"""The history that the models learn from: gaps filled, effects and anomalies taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, known_mean
from rome.common.cores import map_chunks
from rome.common.linalg import one_thread
from rome.pipeline.prepare.effects.adjustment import Adjustment
from rome.pipeline.prepare.effects.estimation import Effects, estimate_effects
from rome.pipeline.prepare.error_scale import ErrorScale
from rome.pipeline.prepare.outliers.anomalies import Anomaly
from rome.pipeline.prepare.outliers.cleaning import Cleaned, clean
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.search import max_anomalies
from rome.series.exogenous import ExogenousInputs
from rome.series.snapshot import Snapshot
from rome.series.spans import Span, cells_of
from rome.settings.schema import Settings
from rome.statespace.panel import window

# Origins with fewer cells than this are prepared in parallel. A larger hierarchy keeps the cores
# busy by itself, and two at once would double the memory.
_PARALLEL_CELLS = 1_000_000


@dataclass(frozen=True)
class SumThresholds:
    """When a change that cleaning makes to bottom series is large enough to matter in a sum."""

    # A correction of a smaller share of the sum does not count towards its recurrent anomalies.
    min_correction: float = 0.01
    # Level shifts that add up to a larger share of the sum's level are measured in the sum too.
    min_shift: float = 0.05


_SUMS = SumThresholds()


@dataclass(frozen=True, eq=False)
class Prepared:
    """One origin's history, ready to fit. Arrays have the rows and columns of the snapshot's."""

    snapshot: Snapshot
    # The cleaned history without its effects: NaN before a node starts, and zero if it has ended.
    adjusted: Floats
    known: Bools  # false where most of a value is a guess
    anomalies: dict[int, list[Anomaly]]  # by row
    effects: Effects | None

    @property
    def cleaned(self) -> Floats:
        """The cleaned history in the data's own unit, with its effects."""
        if self.effects is None:
            return self.adjusted
        restored = self.effects.adjustment.restore(self.adjusted)
        return np.where(self.at_zero[:, None], self.adjusted, restored)

    @cached_property
    def error_scale(self) -> ErrorScale | None:
        """What the effects do to the size of each step's error; None without effects."""
        return self.effects.adjustment.error_scale(self.adjusted) if self.effects else None

    @property
    def effect_parameters(self) -> Floats | float:
        """The number of parameters that each node's effects took from its own history."""
        return self.effects.adjustment.parameters if self.effects else 0.0

    def closed(self, horizon: int) -> Bools:
        """Mark the forecasts, nodes x steps, that are known to be zero."""
        closed = np.repeat(self.at_zero[:, None], horizon, axis=1)
        if self.effects:
            closed |= self.effects.adjustment.closed[:, -horizon:]
        return closed

    @property
    def at_zero(self) -> Bools:
        """A mask of the nodes that have closed, have ended, or were never anything but zero."""
        return np.count_nonzero(np.nan_to_num(self.adjusted), axis=1) == 0


def prepare(
    snapshots: Sequence[Snapshot],
    settings: Settings,
    exogenous: ExogenousInputs,
    ignored: Sequence[Span],
) -> list[Prepared]:
    """Clean the history of each origin, from nothing later than that origin."""

    def prepare_one(places: Ints) -> Prepared:
        return _prepare(snapshots[places[0]], settings, exogenous, ignored)

    threads = settings.cores if all(s.history.size < _PARALLEL_CELLS for s in snapshots) else 1
    with one_thread():
        return map_chunks(prepare_one, np.arange(len(snapshots)), 1, threads)


def _prepare(
    snapshot: Snapshot, settings: Settings, exogenous: ExogenousInputs, ignored: Sequence[Span]
) -> Prepared:
    """Estimate one origin's effects, and clean the bottom series and then their sums.

    A data error is so taken out of all its ancestors. And a lockdown that is lost in the noise of
    each small series shows in their sum, and is then taken out of them too.
    """
    missing = _unknown_or_ignored(snapshot, ignored)
    effects = estimate_effects(exogenous, snapshot, missing, settings)
    cleaner = _HierarchyCleaner(snapshot, effects, settings)
    bottom = cleaner.clean_bottom(missing)
    upper, recurrent = cleaner.clean_sums(bottom, missing)
    cleaner.pass_down_anomalies(upper, bottom, recurrent)
    return Prepared(
        snapshot,
        cleaner.adjusted_history(upper, bottom),
        cleaner.known_cells(bottom),
        cleaner.anomalies(upper, bottom),
        effects,
    )


def _unknown_or_ignored(snapshot: Snapshot, ignored: Sequence[Span]) -> Bools:
    """Mark the bottom cells that nothing may be learnt from."""
    repaired = snapshot.repaired
    return repaired.unknown | (cells_of(ignored, repaired.observations) & ~repaired.ended)


class _HierarchyCleaner:
    """The steps that clean one origin's hierarchy, on values without their effects.

    `upper` stands for the sums, which are the first rows, and `bottom` for the bottom series.
    """

    def __init__(self, snapshot: Snapshot, effects: Effects | None, settings: Settings) -> None:
        self._snapshot, self._threads = snapshot, settings.cores
        self._n_upper = n_upper = len(snapshot.hierarchy) - len(snapshot.repaired.values)
        self._sums = snapshot.hierarchy.summing_matrix[:n_upper]
        self._started = ~np.isnan(snapshot.history)
        self._search = ~snapshot.ended & settings.detect

        thresholds = FrequencyThresholds(snapshot.frequency.season, snapshot.frequency.per_year)
        if effects and effects.estimated:  # no model then sees more
            thresholds = replace(thresholds, window=window(thresholds.season))
        self._thresholds = thresholds

        self._adjustment = adjustment = effects.adjustment if effects else None
        history = snapshot.history[n_upper:]
        self._bottom_history = adjustment[n_upper:].remove(history) if adjustment else history

    def clean_bottom(self, missing: Bools) -> Cleaned:
        """Fill the `missing` cells of the bottom series, and take their anomalies out."""
        search = self._search[self._n_upper :]
        return clean(self._bottom_history, missing, self._thresholds, self._threads, search=search)

    def clean_sums(self, bottom: Cleaned, missing: Bools) -> tuple[Cleaned, Bools]:
        """Sum the cleaned bottom series, and search the sums for the anomalies that are left.

        Also return a mask, sums x 1, of the sums whose series have recurrent anomalies. Those
        anomalies will go on, so they stay in the sum.
        """
        reported = np.where(missing, bottom.filled, self._bottom_history)
        totals, reported_totals = self._summed(bottom.filled), self._summed(reported)
        recurrent = _has_recurrent_anomalies(totals, reported_totals)[:, None]
        totals = np.where(recurrent, reported_totals, totals)
        upper = clean(
            totals,
            np.zeros(totals.shape, dtype=bool),
            self._thresholds,
            self._threads,
            search=self._search[: self._n_upper],
            shifts=_inherited_shifts(self._snapshot, bottom, totals),
        )
        return upper, recurrent

    def pass_down_anomalies(self, upper: Cleaned, bottom: Cleaned, recurrent: Bools) -> None:
        """Take the sums' abnormal periods out of their series too, and sum again, in place."""
        in_a_sum = self._sums.T @ upper.missing.astype(np.float64) > 0
        inherited = in_a_sum & ~self._snapshot.repaired.ended & ~bottom.missing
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
        upper.filled = np.where(recurrent, upper.filled, self._summed(bottom.filled))

    def adjusted_history(self, upper: Cleaned, bottom: Cleaned) -> Floats:
        """Return the cleaned history of all nodes, each brought to its latest level."""
        history = np.vstack([upper.levelled(), bottom.levelled()])
        # An ended series is forecast as zero, and is certain.
        history[self._snapshot.ended[:, None] & self._started] = 0.0
        return history

    def known_cells(self, bottom: Cleaned) -> Bools:
        """Mark the cells that were observed and open. A sum needs half its size observed."""
        size = np.abs(np.nan_to_num(known_mean(bottom.filled, axis=1)))[:, None]
        sums, started = self._sums, self._started
        imputed = sums @ (size * bottom.missing) > sums @ (size * started[self._n_upper :]) / 2
        known = started & ~np.vstack([imputed, bottom.missing])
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

    def _summed(self, bottom: Floats) -> Floats:
        """Sum adjusted bottom series: put their effects back, add, and remove the sums' effects."""
        adjustment, n_upper = self._adjustment, self._n_upper
        bottom = adjustment[n_upper:].restore(bottom) if adjustment else bottom
        totals = np.where(self._started[:n_upper], self._sums @ np.nan_to_num(bottom), np.nan)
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
    steps = np.zeros(bottom.filled.shape)
    for row, anomalies in bottom.anomalies.items():
        for anomaly in anomalies:
            if anomaly.kind == "level_shift":
                steps[row, anomaly.first] = anomaly.observed - anomaly.expected
    columns = np.flatnonzero(steps.any(axis=0))
    net = snapshot.hierarchy.summing_matrix[: len(totals)] @ steps[:, columns]
    material = np.abs(net) > _SUMS.min_shift * np.abs(totals[:, columns - 1])
    return {
        row: columns[material[row]].tolist()
        for row in np.flatnonzero(material.any(axis=1)).tolist()
    }
