"""Cleaning many series: a quick screen of all, and a close look at the few that fail it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from threading import Lock
from types import MappingProxyType

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.anomalies import Anomaly, LevelShift
from rome.pipeline.prepare.outliers.one_series import clean_series
from rome.pipeline.prepare.outliers.prefilter import cleared
from rome.pipeline.prepare.outliers.screen import screen
from rome.pipeline.prepare.outliers.search import SEARCH
from rome.statespace.panel import starts

# A fault misleads the choice of model, which then hides the fault. So the suspects are first taken
# out on trial, and are then judged under the model that suits the series without them.
_ROUNDS = (SEARCH.suspect, SEARCH.accepted, SEARCH.accepted)
# The search is a loop in Python. Two threads in it pass the interpreter back and forth, and
# together take longer than one after the other.
_SEARCHING = Lock()


@dataclass(frozen=True)
class EligibilityThresholds:
    """Which series have enough history to be modelled and searched."""

    # Fewer non-zero values do not show what is normal, so the series is not searched.
    min_nonzero: int = 8
    # With fewer known values no model is fitted, and missing ones are interpolated linearly.
    min_known: int = 4
    # In a mostly zero series any sale stands out, so it is searched only if its largest value is
    # over this many times its fourth largest.
    intermittent_spike: float = 10.0


_ELIGIBLE = EligibilityThresholds()


@dataclass(eq=False)
class Cleaned:
    """Many series after cleaning: their imputed values, level shifts and anomalies."""

    filled: Floats  # the history, with what the models expected in its missing cells
    missing: Bools
    shifts: dict[int, list[LevelShift]] = field(default_factory=dict)  # by row, the oldest first
    anomalies: dict[int, list[Anomaly]] = field(default_factory=dict)

    def levelled(self, first: int = 0) -> Floats:
        """Return the columns from `first` on, with what came before a shift at the level after."""
        values = self.filled[:, first:].copy()
        self.level(values, first)
        return values

    def level(self, values: Floats, first: int = 0) -> None:
        """Do the same in place, to a copy of those columns."""
        for row, shifts in self.shifts.items():
            for shift in shifts:
                before = values[row, : max(shift.column - first, 0)]
                before[:] = before * shift.factor + shift.offset


def clean(
    history: Floats,
    missing: Bools,
    thresholds: FrequencyThresholds,
    threads: int,
    *,
    search: Bools | bool = False,
    shifts: Mapping[int, Sequence[int]] = MappingProxyType({}),
    zeros: Bools | bool = False,
) -> Cleaned:
    """Fill the `missing` cells, measure the given `shifts`, and `search` some rows for more.

    `history` is n x T, and NaN before a series starts. It had `zeros` before its effects were
    taken out.
    """
    start, columns = starts(history), np.arange(history.shape[1])
    started = ~np.isnan(history)
    # Where no cell is known, the missing ones are all there is.
    given = missing & started & (started & ~missing).any(axis=1, keepdims=True)
    cleaned, known = Cleaned(history.copy(), given), started & ~given
    for row in np.flatnonzero(cleaned.missing.any(axis=1)).tolist():
        gaps = cleaned.missing[row]
        cleaned.filled[row, gaps] = np.interp(
            columns[gaps], columns[known[row]], history[row, known[row]]
        )

    zeros = zeros | (history == 0)
    search = search & by_rows(_is_worth_a_search, history, known, zeros)
    count = known[:, -thresholds.window :].sum(axis=1)
    is_sparse = (zeros & known)[:, -thresholds.window :].sum(axis=1) > SEARCH.sparse_share * count
    modelled, caution = count >= _ELIGIBLE.min_known, np.where(is_sparse, SEARCH.sparse_factor, 1.0)
    start = np.maximum(start, len(columns) - thresholds.window)
    with _SEARCHING:
        _model(cleaned, modelled, search, caution, shifts, start, thresholds, threads)
    return cleaned


def _model(
    cleaned: Cleaned,
    modelled: Bools,
    search: Bools,
    caution: Floats,
    shifts: Mapping[int, Sequence[int]],
    start: Ints,
    thresholds: FrequencyThresholds,
    threads: int,
) -> None:
    """Clean the `modelled` rows in place. Each round starts from the series as they came.

    `caution` is each row's factor on the thresholds.
    """
    given = cleaned.missing.copy()
    as_came: dict[int, Floats] = {}
    must_model = given.any(axis=1) | np.isin(np.arange(len(given)), list(shifts))
    first = max(given.shape[1] - thresholds.window, 0)  # no model sees an earlier column
    rows = np.flatnonzero((search | must_model) & modelled)
    for attempt, threshold in enumerate(_ROUNDS):
        if not rows.size:
            break
        on_trial, again = attempt == 0, []
        so_far, known = cleaned.levelled(first)[rows], ~cleaned.missing[rows, first:]
        models = screen(
            so_far,
            known,
            start[rows] - first,
            caution[rows],
            thresholds,
            threads,
            cleaned=not on_trial,
        )
        searched = search[rows] & (models.suspect | (not on_trial))
        if on_trial:
            whole = searched & ~must_model[rows]
            searched &= ~cleared(so_far, models, whole, caution[rows], thresholds)
        for k, model in models.by_series(must_model[rows] | searched):
            row = int(rows[k])
            series = clean_series(
                as_came.setdefault(row, cleaned.filled[row].copy()),
                given[row],
                int(start[row]),
                model,
                thresholds,
                shifts=shifts.get(row, ()),
                threshold=threshold * caution[row] if searched[k] else None,
            )
            changed = _places(series.anomalies) != _places(cleaned.anomalies.get(row, []))
            # A suspect's gaps were filled on the most suspect scale, and not on the most likely.
            if (series.anomalies and changed) or (on_trial and must_model[row] and searched[k]):
                again.append(row)
            cleaned.filled[row], cleaned.missing[row] = series.filled, series.missing
            cleaned.shifts[row], cleaned.anomalies[row] = series.shifts, series.anomalies
        rows = np.array(sorted(again), dtype=np.int64)


def _is_worth_a_search(history: Floats, known: Bools, zeros: Bools) -> Bools:
    history = np.where(zeros & known, 0.0, history)
    has_enough = np.count_nonzero(np.nan_to_num(history), axis=1) >= _ELIGIBLE.min_nonzero
    return has_enough & ~_is_merely_intermittent(np.where(known, history, np.nan))


def _is_merely_intermittent(values: Floats) -> Bools:
    """Mark the series that are mostly zero, with no value far above their other large ones."""
    sizes = np.sort(np.nan_to_num(np.abs(values)), axis=1)
    mostly_zero = 2 * np.count_nonzero(sizes, axis=1) < np.sum(~np.isnan(values), axis=1)
    return mostly_zero & (sizes[:, -1] <= _ELIGIBLE.intermittent_spike * sizes[:, -4:][:, 0])


def _places(anomalies: Sequence[Anomaly]) -> list[tuple[str, int, int]]:
    return [(anomaly.kind, anomaly.first, anomaly.last) for anomaly in anomalies]
