"""Cleaning many series: a quick screen of all, and a close look at the few that fail it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from threading import Lock
from types import MappingProxyType

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.outliers.anomalies import Anomaly, LevelShift
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.one_series import clean_series
from rome.pipeline.prepare.outliers.prefilter import cleared
from rome.pipeline.prepare.outliers.screen import screen
from rome.pipeline.prepare.outliers.search import OVERWHELMING, SUSPECT
from rome.pipeline.prepare.outliers.zero_runs import zero_runs
from rome.statespace.panel import launches

# A fault misleads the choice of model, which then hides the fault. So the suspects are first taken
# out on trial, and are then judged under the model that suits the series without them.
_ROUNDS = (SUSPECT, OVERWHELMING, OVERWHELMING)
_LEAST_PERIODS = 8
_FAR_ABOVE = 10.0  # times the fourth largest
# The search is a loop in Python. Two threads in it pass the interpreter back and forth, and
# together take longer than one after the other.
_SEARCHING = Lock()


@dataclass(eq=False)
class Cleaned:
    filled: Floats  # the history, with what the models expected in its holes
    holes: Bools
    shifts: dict[int, list[LevelShift]] = field(default_factory=dict)  # by row, the oldest first
    events: dict[int, list[Anomaly]] = field(default_factory=dict)

    def levelled(self) -> Floats:
        """With what came before each shift brought to the level after it."""
        values = self.filled.copy()
        for row, shifts in self.shifts.items():
            for shift in shifts:
                values[row, : shift.column] = (
                    values[row, : shift.column] * shift.factor + shift.offset
                )
        return values


def clean(
    history: Floats,
    holes: Bools,
    thresholds: FrequencyThresholds,
    threads: int,
    *,
    search: Bools | bool = False,
    shifts: Mapping[int, Sequence[int]] = MappingProxyType({}),
) -> Cleaned:
    """Fill the `holes`, measure the `shifts` at some columns, and `search` some rows for more.

    `history` is n x T, and NaN before a series starts.
    """
    start, columns = launches(history, thresholds.season), np.arange(history.shape[1])
    alive = np.where(columns >= start[:, None], history, np.nan)
    given = holes & ~np.isnan(alive)
    given[(given | np.isnan(alive)).all(axis=1)] = False  # with nothing else, they are all there is
    search = search & (np.count_nonzero(np.nan_to_num(alive), axis=1) >= _LEAST_PERIODS)
    cleaned = Cleaned(history.copy(), given.copy())

    silent = list(zero_runs(np.where(search[:, None], alive, np.nan), given, thresholds))
    pauses = [run for run in silent if run.end < len(columns)]
    closures = [run for run in silent if run.end == len(columns)]
    for row, first, end in pauses:
        cleaned.holes[row, first:end] = True
    for row, first, end in closures:
        usual = float(np.nanmean(alive[row, max(0, first - max(thresholds.season, 3)) : first]))
        cleaned.events[row] = [Anomaly("level_shift", first, first, 0.0, usual)]
        cleaned.shifts[row] = [LevelShift(end, 0.0, 0.0)]
    known = ~cleaned.holes & ~np.isnan(alive)
    for row in np.flatnonzero(cleaned.holes.any(axis=1)).tolist():
        gaps = cleaned.holes[row]
        cleaned.filled[row, gaps] = np.interp(
            columns[gaps], columns[known[row]], alive[row, known[row]]
        )

    search = search & ~_is_merely_intermittent(np.where(known, alive, np.nan))
    modelled = known[:, -thresholds.window :].sum(axis=1) >= 4
    modelled[[run.row for run in closures]] = False
    start = np.maximum(start, len(columns) - thresholds.window)
    with _SEARCHING:
        _model(cleaned, modelled, search, shifts, start, thresholds, threads)

    for row, first, end in pauses:
        usual = float(cleaned.filled[row, first:end][~given[row, first:end]].mean())
        cleaned.events.setdefault(row, []).append(Anomaly("shutdown", first, end - 1, 0.0, usual))
    return cleaned


def _model(
    cleaned: Cleaned,
    modelled: Bools,
    search: Bools,
    shifts: Mapping[int, Sequence[int]],
    start: Ints,
    thresholds: FrequencyThresholds,
    threads: int,
) -> None:
    """Clean the `modelled` rows in place. Each round starts from the series as they came."""
    history, given = cleaned.filled.copy(), cleaned.holes.copy()
    owed = given.any(axis=1) | np.isin(np.arange(len(history)), list(shifts))
    rows = np.flatnonzero((search | owed) & modelled)
    for attempt, threshold in enumerate(_ROUNDS):
        if not rows.size:
            break
        on_trial, again = attempt == 0, []
        so_far, known = cleaned.levelled()[rows], ~cleaned.holes[rows]
        models = screen(so_far, known, start[rows], thresholds, threads, cleaned=not on_trial)
        looking = search[rows] & (models.suspect | (not on_trial))
        if on_trial:
            looking &= ~cleared(so_far, models, looking & ~owed[rows], thresholds)
        for k, model in models.each(owed[rows] | looking):
            row = int(rows[k])
            found = clean_series(
                history[row],
                given[row],
                int(start[row]),
                model,
                thresholds,
                shifts=shifts.get(row, ()),
                threshold=threshold if looking[k] else None,
            )
            changed = _places(found.events) != _places(cleaned.events.get(row, []))
            # A suspect's holes were filled on the most suspect scale, and not on the most likely.
            if (found.events and changed) or (on_trial and owed[row] and looking[k]):
                again.append(row)
            cleaned.filled[row], cleaned.holes[row] = found.filled, found.holes
            cleaned.shifts[row], cleaned.events[row] = found.shifts, found.events
        rows = np.array(sorted(again), dtype=np.int64)


def _is_merely_intermittent(values: Floats) -> Bools:
    """Mostly zero, and with no value far above the other large ones: any sale would stand out."""
    sizes = np.sort(np.nan_to_num(np.abs(values)), axis=1)
    mostly_zero = 2 * np.count_nonzero(sizes, axis=1) < np.sum(~np.isnan(values), axis=1)
    return mostly_zero & (sizes[:, -1] <= _FAR_ABOVE * sizes[:, -4:][:, 0])


def _places(events: Sequence[Anomaly]) -> list[tuple[str, int, int]]:
    return [(event.kind, event.first, event.last) for event in events]
