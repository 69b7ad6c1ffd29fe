"""The history that the models learn from: holes filled; effects and the abnormal taken out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.common.arrays import Bools, Floats, known_mean
from rome.common.cores import map_chunks
from rome.common.linalg import one_thread
from rome.core.effects.adjustment import Adjustment
from rome.core.effects.estimation import Effects, estimate_effects
from rome.core.problem import Problem
from rome.core.snapshot import Snapshot
from rome.models.abnormal.cleaning import Cleaned, clean
from rome.models.abnormal.events import Event
from rome.models.abnormal.rhythm import Rhythm
from rome.models.abnormal.search import rare
from rome.models.bank.fitting import window
from rome.series.spans import cells_of

_SMALL = 1_000_000  # cells
_NOTICED = 0.01  # of a sum
_FELT = 0.05  # of a parent's level: a child's shift that is this large is measured in it too


class Prepared:
    """An origin, ready to fit. Arrays have the rows and columns of the snapshot's.

    It has slots and is no dataclass, so that Prefect neither searches nor serialises its arrays.
    """

    __slots__ = ("effects", "events", "history", "known", "snapshot")

    def __init__(
        self,
        snapshot: Snapshot,
        history: Floats,
        known: Bools,
        events: dict[int, list[Event]],
        effects: Effects | None,
    ) -> None:
        self.snapshot = snapshot
        self.history = history  # NaN before a node starts, and all zero for one that has ended
        self.known = known  # false where most of a value is a guess
        self.events = events  # by row
        self.effects = effects  # which have been taken out of the history

    @property
    def with_effects(self) -> Floats:
        """The history with its effects put back."""
        if self.effects is None:
            return self.history
        restored = self.effects.adjustment.restore(self.history)
        return np.where(self.at_zero[:, None], self.history, restored)

    def closed(self, horizon: int) -> Bools:
        """Rows x steps: what is known to be zero."""
        closed = np.repeat(self.at_zero[:, None], horizon, axis=1)
        if self.effects:
            closed |= self.effects.adjustment.closed[:, -horizon:]
        return closed

    @property
    def at_zero(self) -> Bools:
        """The nodes that have closed, have ended, or were never anything else."""
        return np.count_nonzero(np.nan_to_num(self.history), axis=1) == 0


def prepare(problem: Problem, snapshots: Sequence[Snapshot]) -> list[Prepared]:
    # A large hierarchy keeps the cores busy by itself, and two at once would double the memory.
    threads = problem.settings.cores if problem.snapshot.history.size < _SMALL else 1
    with one_thread():
        origins = np.arange(len(snapshots))
        return map_chunks(lambda own: _prepare(problem, snapshots[own[0]]), origins, 1, threads)


def _prepare(problem: Problem, snapshot: Snapshot) -> Prepared:
    """The bottom series are cleaned first, and their sums then searched for what is left.

    A slip is so taken out of all its ancestors. And a lockdown that is lost in the noise of each
    small series shows in their sum, and is then taken out of them too.
    """
    settings, repaired = problem.settings, snapshot.repaired
    rhythm = Rhythm(snapshot.frequency.season, snapshot.frequency.per_year)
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

    holes = repaired.unknown | (cells_of(problem.ignored, repaired.observations) & ~repaired.ended)
    threads = settings.cores
    effects = estimate_effects(problem.influences, snapshot, holes, settings)
    if effects and effects.estimated:  # no model then sees more
        rhythm = replace(rhythm, window=window(rhythm.season))
    adjustment, own = effects and effects.adjustment, snapshot.history[n_upper:]
    own = adjustment[n_upper:].remove(own) if adjustment else own
    bottom = clean(own, holes, rhythm, threads, search=search[n_upper:])
    reported = np.where(holes, bottom.filled, own)
    totals, untouched = summed(bottom.filled), summed(reported)
    habitual = _is_habit(totals, untouched)[:, None]
    totals = np.where(habitual, untouched, totals)
    upper = clean(
        totals,
        np.zeros(totals.shape, dtype=bool),
        rhythm,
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
            rhythm,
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


def _as_reported(events: list[Event], adjustment: Adjustment, row: int) -> list[Event]:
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
