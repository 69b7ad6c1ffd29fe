"""The history that the models learn from: holes filled; effects and the abnormal taken out."""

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
from rome.pipeline.prepare.outliers.search import rare
from rome.series.exogenous import ExogenousInputs
from rome.series.snapshot import Snapshot
from rome.series.spans import Span, cells_of
from rome.settings.schema import Settings
from rome.statespace.panel import window

_SMALL = 1_000_000  # cells
_NOTICED = 0.01  # of a sum
_FELT = 0.05  # of a parent's level: a child's shift that is this large is measured in it too


@dataclass(frozen=True, eq=False)
class Prepared:
    """An origin, ready to fit. Arrays have the rows and columns of the snapshot's."""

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
        """For each node, how many parameters its effects took from its own history."""
        return self.effects.adjustment.parameters if self.effects else 0.0

    def closed(self, horizon: int) -> Bools:
        """Rows x steps: what is known to be zero."""
        closed = np.repeat(self.at_zero[:, None], horizon, axis=1)
        if self.effects:
            closed |= self.effects.adjustment.closed[:, -horizon:]
        return closed

    @property
    def at_zero(self) -> Bools:
        """The nodes that have closed, have ended, or were never anything else."""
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

    # A large hierarchy keeps the cores busy by itself, and two at once would double the memory.
    threads = settings.cores if all(s.history.size < _SMALL for s in snapshots) else 1
    with one_thread():
        return map_chunks(prepare_one, np.arange(len(snapshots)), 1, threads)


def _prepare(
    snapshot: Snapshot, settings: Settings, exogenous: ExogenousInputs, ignored: Sequence[Span]
) -> Prepared:
    """The bottom series are cleaned first, and their sums then searched for what is left.

    A slip is so taken out of all its ancestors. And a lockdown that is lost in the noise of each
    small series shows in their sum, and is then taken out of them too.
    """
    repaired = snapshot.repaired
    thresholds = FrequencyThresholds(snapshot.frequency.season, snapshot.frequency.per_year)
    n_upper = len(snapshot.hierarchy) - len(repaired.values)
    sums, started = snapshot.hierarchy.summing_matrix[:n_upper], ~np.isnan(snapshot.history)
    search = ~snapshot.ended & settings.detect

    def summed(bottom: Floats) -> Floats:
        bottom = adjustment[n_upper:].restore(bottom) if adjustment else bottom
        totals = np.where(started[:n_upper], sums @ np.nan_to_num(bottom), np.nan)
        return adjustment[:n_upper].remove(totals) if adjustment else totals

    def guessed(holes: Bools) -> Bools:
        size = np.abs(np.nan_to_num(known_mean(bottom.filled, axis=1)))[:, None]
        return sums @ (size * holes) > sums @ (size * started[n_upper:]) / 2

    holes = repaired.unknown | (cells_of(ignored, repaired.observations) & ~repaired.ended)
    threads = settings.cores
    effects = estimate_effects(exogenous, snapshot, holes, settings)
    if effects and effects.estimated:  # no model then sees more
        thresholds = replace(thresholds, window=window(thresholds.season))
    adjustment, own = effects and effects.adjustment, snapshot.history[n_upper:]
    own = adjustment[n_upper:].remove(own) if adjustment else own
    bottom = clean(own, holes, thresholds, threads, search=search[n_upper:])
    reported = np.where(holes, bottom.filled, own)
    totals, untouched = summed(bottom.filled), summed(reported)
    habitual = _is_habit(totals, untouched)[:, None]
    totals = np.where(habitual, untouched, totals)
    upper = clean(
        totals,
        np.zeros(totals.shape, dtype=bool),
        thresholds,
        threads,
        search=search[:n_upper],
        shifts=_felt_shifts(snapshot, bottom, totals),
    )
    inherited = (sums.T @ upper.holes.astype(np.float64) > 0) & ~repaired.ended & ~bottom.holes
    if (rows := np.flatnonzero(inherited.any(axis=1))).size:
        columns = [[shift.column for shift in bottom.shifts.get(row, ())] for row in rows.tolist()]
        again = clean(
            bottom.filled[rows],
            inherited[rows] | bottom.holes[rows],
            thresholds,
            threads,
            shifts={k: found for k, found in enumerate(columns) if found},
        )
        bottom.filled[rows], bottom.holes[rows] = again.filled, again.holes
        upper.filled = np.where(habitual, upper.filled, summed(bottom.filled))

    history = np.vstack([upper.levelled(), bottom.levelled()])
    # An ended series is forecast as zero, and is certain.
    history[snapshot.ended[:, None] & started] = 0.0
    known = started & ~np.vstack([guessed(bottom.holes), bottom.holes])
    events = upper.events | {n_upper + row: found for row, found in bottom.events.items()}
    if adjustment:
        known &= ~adjustment.closed[:, adjustment.past]
        events = {row: _as_reported(found, adjustment, row) for row, found in events.items()}
    events = {row: found for row, found in sorted(events.items()) if found}
    return Prepared(snapshot, history, known, events, effects)


def _as_reported(events: list[Anomaly], adjustment: Adjustment, row: int) -> list[Anomaly]:
    """With the effects back in the sizes of what passed. A level has none."""
    found = []
    for event in events:
        periods = slice(event.first, event.last + 1)
        if event.kind == "level_shift":
            found.append(event)
        elif not adjustment.closed[row, periods].all():
            own = adjustment[row : row + 1]
            seen, usual = (
                own.restored(np.array(v), periods).mean() for v in (event.seen, event.usual)
            )
            found.append(replace(event, seen=seen if event.seen else 0.0, usual=usual))
    return found


def _is_habit(cleaned: Floats, reported: Floats) -> Bools:
    """The sums in which one series or another is often abnormal, and will go on being so."""
    touched = np.abs(cleaned - reported) > _NOTICED * np.abs(cleaned)
    runs = np.count_nonzero(np.diff(touched.astype(np.int8), prepend=0) == 1, axis=1)
    return runs > rare(cleaned.shape[1])


def _felt_shifts(snapshot: Snapshot, bottom: Cleaned, totals: Floats) -> dict[int, list[int]]:
    """For each sum, the columns at which its series shifted by enough to move it.

    Their sizes are not simply added up: a closed store's customers may have gone next door.
    """
    steps = np.zeros(bottom.filled.shape)
    for row, events in bottom.events.items():
        for event in events:
            if event.kind == "level_shift":
                steps[row, event.first] = event.seen - event.usual
    columns = np.flatnonzero(steps.any(axis=0))
    net = snapshot.hierarchy.summing_matrix[: len(totals)] @ steps[:, columns]
    felt = np.abs(net) > _FELT * np.abs(totals[:, columns - 1])
    return {row: columns[felt[row]].tolist() for row in np.flatnonzero(felt.any(axis=1)).tolist()}
