"""Cleaning one series: classifying its anomalies, and imputing the values that replace them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.anomalies import Anomaly, Kind, LevelShift
from rome.pipeline.prepare.outliers.interventions import sizes
from rome.pipeline.prepare.outliers.screen import SelectedModel
from rome.pipeline.prepare.outliers.search import OutlierCandidate, find_candidates
from rome.statespace.scoring import from_scale, to_scale


@dataclass(frozen=True)
class AnomalyThresholds:
    """How a statistically clear anomaly is judged and taken out, by its size."""

    # A smaller share of the expected level is not worth a flag, however smooth the series.
    min_change: float = 0.1
    # A shift up by more than this factor is taken out by adding, and not by multiplying: a history
    # further below its new level says nothing of its season.
    max_rescaling: float = 4.0
    # The same limit for a series modelled in logarithms, whose season is in proportion.
    max_log_rescaling: float = 20.0


_ANOMALY = AnomalyThresholds()


@dataclass(frozen=True, eq=False)
class CleanedSeries:
    """One series after cleaning: its imputed values, level shifts and anomalies."""

    filled: Floats
    missing: Bools
    shifts: list[LevelShift]
    anomalies: list[Anomaly]


def clean_series(
    history: Floats,
    given: Bools,
    start: int,
    model: SelectedModel,
    thresholds: FrequencyThresholds,
    *,
    shifts: Sequence[int],
    threshold: float | None,
) -> CleanedSeries:
    """Find one series' anomalies from `start` on, and impute them and the `given` cells.

    `given` marks the cells already known to be missing, which hold a finite guess. `threshold` is
    the t statistic that an anomaly needs. Without one, none is sought.
    """
    edges = [column - start for column in shifts if start < column < len(history)]
    series = _SeriesCleaner(history, given, start, model, thresholds, edges)
    candidates = series.find_candidates(threshold) if threshold else []
    result = series.without(candidates)
    pairs = zip(candidates, result.anomalies, strict=True)
    accepted = [candidate for candidate, anomaly in pairs if series.stands_out(anomaly)]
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
        # All that is too recent to tell is one anomaly.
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

    def stands_out(self, anomaly: Anomaly) -> bool:
        """Return whether the anomaly is large enough, and far enough from the typical level."""
        if abs(anomaly.observed - anomaly.expected) <= _ANOMALY.min_change * abs(anomaly.expected):
            return False
        if anomaly.last - anomaly.first < max(self.thresholds.season, 3):
            return True
        # The ordinary weeks between two promotions look like a dip from their level, and are none.
        reach = self.thresholds.longest_pause
        typical = np.nanmedian(self.history[max(0, anomaly.first - reach) : anomaly.last + reach])
        return bool(abs(anomaly.observed - typical) > abs(anomaly.expected - typical) / 2)

    def without(self, candidates: Sequence[OutlierCandidate]) -> CleanedSeries:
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
            return CleanedSeries(filled, missing, [], [])
        errors, jumps = sizes(self.model.precision, self._values, gaps, steps)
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
        return CleanedSeries(filled, missing, shifts, anomalies)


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
