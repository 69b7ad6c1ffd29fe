"""Replacing the outliers and missing values of many series, and measuring their level shifts.

`clean` screens all the series, and passes the suspect ones to `_clean_series`. That classifies each
candidate of the search, drops those that are seasonal or small, and imputes the rest by their
expected values under the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from threading import Lock
from types import MappingProxyType

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows
from rome.history.interventions.detection import (
    SEARCH,
    Anomaly,
    Kind,
    LevelShift,
    OutlierCandidate,
    find_candidates,
    intervention_sizes,
)
from rome.history.interventions.screening import SelectedModel, cleared, screen
from rome.history.thresholds import FrequencyThresholds
from rome.statespace import from_scale, starts, to_scale


@dataclass(frozen=True)
class AnomalyThresholds:
    """How a significant anomaly is judged and removed, by its size."""

    # A smaller share of the expected level is not worth a flag, however smooth the series.
    min_change: float = 0.1
    # A shift up by more than this factor is taken out by adding, and not by multiplying: a history
    # further below its new level says nothing of its season.
    max_rescaling: float = 4.0
    # The same limit for a series modelled in logarithms, whose season is in proportion.
    max_log_rescaling: float = 20.0


_ANOMALY = AnomalyThresholds()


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

# An outlier biases the choice of model, which then masks it. So suspect values are first removed
# provisionally, and then tested under the model that fits the series without them.
_ROUNDS = (SEARCH.suspect, SEARCH.accepted, SEARCH.accepted)
# The search is a loop in Python. Two threads in it pass the interpreter back and forth, and
# together take longer than one after the other.
_SEARCHING = Lock()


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
        """Rescale what came before each shift, in place. `values` start at column `first`."""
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
    search = search & by_rows(_is_searchable, history, known, zeros)
    count = known[:, -thresholds.window :].sum(axis=1)
    is_sparse = (zeros & known)[:, -thresholds.window :].sum(axis=1) > SEARCH.sparse_share * count
    modelled, strictness = (
        count >= _ELIGIBLE.min_known,
        np.where(is_sparse, SEARCH.sparse_factor, 1.0),
    )
    start = np.maximum(start, len(columns) - thresholds.window)
    with _SEARCHING:
        _clean_in_rounds(cleaned, modelled, search, strictness, shifts, start, thresholds, threads)
    return cleaned


def _clean_in_rounds(
    cleaned: Cleaned,
    modelled: Bools,
    search: Bools,
    strictness: Floats,
    shifts: Mapping[int, Sequence[int]],
    start: Ints,
    thresholds: FrequencyThresholds,
    threads: int,
) -> None:
    """Clean the `modelled` rows in place. Each round starts from the original series.

    `strictness` is each row's factor on the thresholds.
    """
    given = cleaned.missing.copy()
    originals: dict[int, Floats] = {}
    must_model = given.any(axis=1) | np.isin(np.arange(len(given)), list(shifts))
    first = max(given.shape[1] - thresholds.window, 0)  # no model sees an earlier column
    rows = np.flatnonzero((search | must_model) & modelled)
    for attempt, threshold in enumerate(_ROUNDS):
        if not rows.size:
            break
        is_first_round, again = attempt == 0, []
        so_far, known = cleaned.levelled(first)[rows], ~cleaned.missing[rows, first:]
        models = screen(
            so_far,
            known,
            start[rows] - first,
            strictness[rows],
            thresholds,
            threads,
            cleaned=not is_first_round,
        )
        searched = search[rows] & (models.suspect | (not is_first_round))
        if is_first_round:
            whole = searched & ~must_model[rows]
            searched &= ~cleared(so_far, models, whole, strictness[rows], thresholds)
        for k, model in models.by_series(must_model[rows] | searched):
            row = int(rows[k])
            series = _clean_series(
                originals.setdefault(row, cleaned.filled[row].copy()),
                given[row],
                int(start[row]),
                model,
                thresholds,
                shifts=shifts.get(row, ()),
                threshold=threshold * strictness[row] if searched[k] else None,
            )
            changed = _places(series.anomalies) != _places(cleaned.anomalies.get(row, []))
            # A suspect's gaps were filled on the most suspect scale, and not on the most likely.
            if (series.anomalies and changed) or (
                is_first_round and must_model[row] and searched[k]
            ):
                again.append(row)
            cleaned.filled[row], cleaned.missing[row] = series.filled, series.missing
            cleaned.shifts[row], cleaned.anomalies[row] = series.shifts, series.anomalies
        rows = np.array(sorted(again), dtype=np.int64)


def _is_searchable(history: Floats, known: Bools, zeros: Bools) -> Bools:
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


@dataclass(frozen=True, eq=False)
class _CleanedSeries:
    """One series after cleaning: its imputed values, level shifts and anomalies."""

    filled: Floats
    missing: Bools
    shifts: list[LevelShift]
    anomalies: list[Anomaly]


def _clean_series(
    history: Floats,
    given: Bools,
    start: int,
    model: SelectedModel,
    thresholds: FrequencyThresholds,
    *,
    shifts: Sequence[int],
    threshold: float | None,
) -> _CleanedSeries:
    """Find one series' anomalies from `start` on, and impute them and the `given` cells.

    `given` marks the cells already known to be missing, which hold a finite value. `threshold` is
    the t statistic that an anomaly needs. Without one, none is sought.
    """
    edges = [column - start for column in shifts if start < column < len(history)]
    series = _SeriesCleaner(history, given, start, model, thresholds, edges)
    candidates = series.find_candidates(threshold) if threshold else []
    result = series.without(candidates)
    pairs = zip(candidates, result.anomalies, strict=True)
    accepted = [candidate for candidate, anomaly in pairs if series.is_material(anomaly)]
    return result if len(accepted) == len(candidates) else series.without(accepted)


@dataclass(frozen=True, eq=False)
class _SeriesCleaner:
    """The steps that clean one series under its selected model."""

    history: Floats
    given: Bools
    start: int
    model: SelectedModel
    thresholds: FrequencyThresholds
    edges: Sequence[int]  # of the shifts that are given, counted from `start`

    @cached_property
    def _unit(self) -> float:
        return float(np.abs(self.history[self.start :]).mean()) or 1.0

    @cached_property
    def _values(self) -> Floats:
        """The values on the model's scale, which was chosen for the series once cleaned."""
        scaled = self.history[self.start :] / self._unit
        least = {1.0: -np.inf, 0.5: 0.0, 0.0: 1e-3 * np.median(np.abs(scaled)) or 1e-6}
        return to_scale(np.maximum(scaled, least[self.model.power]), self.model.power)

    def find_candidates(self, threshold: float) -> list[OutlierCandidate]:
        """Search for the candidates that pass `threshold`, and drop those that recur yearly."""
        model, given = self.model, self.given[self.start :]
        candidates = find_candidates(
            model.whitening,
            model.precision,
            self._values,
            given,
            self.edges,
            self.thresholds,
            threshold,
        )
        # Everything that is too recent to classify is one anomaly.
        recent = len(self._values) - self.thresholds.lasting
        since = min((c.first for c in candidates if c.lasts and c.first > recent), default=np.inf)
        candidates = [c for c in candidates if c.first < since or (c.lasts and c.first == since)]
        return [candidate for candidate in candidates if not self._is_seasonal(candidate)]

    def _is_seasonal(self, candidate: OutlierCandidate) -> bool:
        thresholds = self.thresholds
        kind, first, end = _span(candidate, self.start, thresholds)
        if (
            kind == "level_shift"
            and thresholds.season == thresholds.per_year
            and len(self._values) >= 2 * thresholds.season
        ):
            return False  # the model has allowed for the season
        known = np.where(self.given, np.nan, self.history)
        return thresholds.recurs(known, first, end, lasts=kind == "level_shift")

    def is_material(self, anomaly: Anomaly) -> bool:
        """Return whether the anomaly is large enough, and far enough from the typical level."""
        if abs(anomaly.observed - anomaly.expected) <= _ANOMALY.min_change * abs(anomaly.expected):
            return False
        if anomaly.last - anomaly.first < max(self.thresholds.season, 3):
            return True
        # The ordinary weeks between two promotions look like a dip from their level, and are none.
        reach = self.thresholds.longest_pause
        typical = np.nanmedian(self.history[max(0, anomaly.first - reach) : anomaly.last + reach])
        return bool(abs(anomaly.observed - typical) > abs(anomaly.expected - typical) / 2)

    def without(self, candidates: Sequence[OutlierCandidate]) -> _CleanedSeries:
        """Take the candidates out of the series, with an anomaly for each, in their order."""
        history, start, power = self.history, self.start, self.model.power
        missing, filled, edges = self.given.copy(), history.copy(), set(self.edges)
        spans = [_span(candidate, start, self.thresholds) for candidate in candidates]
        for kind, first, end in spans:
            if kind == "level_shift":
                edges.add(first - start)
            else:
                missing[first:end] = True
        gaps, steps = np.flatnonzero(missing[start:]), sorted(edges)
        if not gaps.size and not steps:
            return _CleanedSeries(filled, missing, [], [])
        errors, jumps = intervention_sizes(self.model.precision, self._values, gaps, steps)
        signed = bool(history[start:].min() < 0) and power == 1
        expected = self._unit * from_scale(self._values[gaps] - errors, power)
        filled[start + gaps] = expected if signed else np.maximum(expected, 0)

        levels = {}  # after and before each shift
        for edge, step, end in zip(steps, jumps, [*steps[1:], len(self._values)], strict=False):
            stop = min(end, edge + max(self.thresholds.season, 3))
            after = filled[start + edge : start + stop].mean()
            scaled = to_scale(np.maximum(after / self._unit, -np.inf if signed else 1e-9), power)
            levels[start + edge] = (
                float(after),
                float(self._unit * from_scale(scaled - step, power)),
            )
        anomalies = [
            Anomaly(kind, first, first, *levels[first])
            if kind == "level_shift"
            else _transient(kind, first, history[first:end], filled[first:end])
            for kind, first, end in spans
        ]
        for kind, first, end in spans:
            if kind == "unusual_last_value" and end - first > self.thresholds.undecided:
                missing[first:end], filled[first:end] = self.given[first:end], history[first:end]
        limit = _ANOMALY.max_rescaling if power else _ANOMALY.max_log_rescaling
        max_factor = 0.0 if signed else limit
        shifts = [_shift(column, *pair, max_factor) for column, pair in levels.items()]
        return _CleanedSeries(filled, missing, shifts, anomalies)


def _span(
    candidate: OutlierCandidate, start: int, thresholds: FrequencyThresholds
) -> tuple[Kind, int, int]:
    """Return a candidate's kind, and its first column and end in the history."""
    first, end = start + candidate.first, start + candidate.end
    if candidate.lasts and end - first < thresholds.lasting:
        return "unusual_last_value", first, end
    if candidate.lasts and candidate.first < thresholds.lasting:
        return "outlier", start, first  # such as a first month that was only a part of one
    return ("level_shift" if candidate.lasts else "outlier"), first, end


def _transient(kind: Kind, first: int, observed: Floats, expected: Floats) -> Anomaly:
    shut = kind == "outlier" and 0 <= observed.mean() < expected.mean() / 2 and len(observed) > 1
    return Anomaly(
        "shutdown" if shut else kind,
        first,
        first + len(observed) - 1,
        observed.mean(),
        expected.mean(),
    )


def _shift(column: int, after: float, before: float, max_factor: float) -> LevelShift:
    """Return the map from the level `before` to the level `after`.

    Sales move in proportion, season and noise with them. What can be negative moves by a sum.
    """
    if min(max_factor, before) > 0 and after <= max_factor * before:
        return LevelShift(column, after / before, 0.0)
    return LevelShift(column, 1.0, after - before)
