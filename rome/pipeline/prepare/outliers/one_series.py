"""One series, cleaned: what its departures are, and what stands in for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.prepare.outliers.anomalies import Anomaly, Kind, LevelShift
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.interventions import sizes
from rome.pipeline.prepare.outliers.screen import SelectedModel, caution
from rome.pipeline.prepare.outliers.search import Candidate, find_candidates
from rome.statespace.scoring import from_scale, to_scale

_MATERIAL = 0.1  # of the usual level; less is not worth a flag, however smooth the series
# By the power of its scale. A history further below its new level says nothing of its season.
_MOST_STRETCH = {1.0: 4.0, 0.5: 4.0, 0.0: 20.0}


@dataclass(frozen=True, eq=False)
class CleanedSeries:
    filled: Floats
    holes: Bools
    shifts: list[LevelShift]
    events: list[Anomaly]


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
    """Only the periods from `start` on are modelled. `given` holes have a finite guess in them.

    `threshold` is the evidence that a departure needs, in standard errors. Without, none is sought.
    """
    edges = [column - start for column in shifts if start < column < len(history)]
    series = _Series(history, given, start, model, thresholds, edges)
    found = series.find_candidates(threshold) if threshold else []
    result = series.without(found)
    believed = [
        d for d, event in zip(found, result.events, strict=True) if series.stands_out(event)
    ]
    return result if len(believed) == len(found) else series.without(believed)


@dataclass(frozen=True, eq=False)
class _Series:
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
        """On the model's scale, which was chosen for the series once cleaned."""
        own = self.history[self.start :] / self._unit
        least = {1.0: -np.inf, 0.5: 0.0, 0.0: 1e-3 * np.median(np.abs(own)) or 1e-6}
        return to_scale(np.maximum(own, least[self.model.power]), self.model.power)

    def find_candidates(self, threshold: float) -> list[Candidate]:
        model, given = self.model, self.given[self.start :]
        threshold *= float(caution(self.history[self.start :], ~given))
        found = find_candidates(
            model.whitening,
            model.precision,
            self._values,
            given,
            self.edges,
            self.thresholds,
            threshold,
        )
        # All that is too recent to tell is one departure.
        recent = len(self._values) - self.thresholds.lasting
        since = min((d.first for d in found if d.lasts and d.first > recent), default=np.inf)
        found = [d for d in found if d.first < since or (d.lasts and d.first == since)]
        return [departure for departure in found if not self._is_seasonal(departure)]

    def _is_seasonal(self, departure: Candidate) -> bool:
        thresholds = self.thresholds
        kind, first, end = _span(departure, self.start, thresholds)
        if (
            kind == "level_shift"
            and thresholds.season == thresholds.per_year
            and len(self._values) >= 2 * thresholds.season
        ):
            return False  # the model has allowed for the season
        known = np.where(self.given, np.nan, self.history)
        return thresholds.recurs(known, first, end, lasts=kind == "level_shift")

    def stands_out(self, event: Anomaly) -> bool:
        if abs(event.seen - event.usual) <= _MATERIAL * abs(event.usual):
            return False
        if event.last - event.first < max(self.thresholds.season, 3):
            return True
        # The ordinary weeks between two promotions look like a dip from their level, and are none.
        reach = self.thresholds.longest_pause
        typical = np.nanmedian(self.history[max(0, event.first - reach) : event.last + reach])
        return bool(abs(event.seen - typical) > abs(event.usual - typical) / 2)

    def without(self, found: Sequence[Candidate]) -> CleanedSeries:
        """With an event for each of the departures, in their order."""
        history, start, power = self.history, self.start, self.model.power
        holes, filled, edges = self.given.copy(), history.copy(), set(self.edges)
        spans = [_span(departure, start, self.thresholds) for departure in found]
        for kind, first, end in spans:
            if kind == "level_shift":
                edges.add(first - start)
            else:
                holes[first:end] = True
        gaps, steps = np.flatnonzero(holes[start:]), sorted(edges)
        if not gaps.size and not steps:
            return CleanedSeries(filled, holes, [], [])
        errors, jumps = sizes(self.model.precision, self._values, gaps, steps)
        signed = bool(history[start:].min() < 0) and power == 1
        expected = self._unit * from_scale(self._values[gaps] - errors, power)
        filled[start + gaps] = expected if signed else np.maximum(expected, 0)

        levels = {}  # after and before each shift
        for edge, step, end in zip(steps, jumps, [*steps[1:], len(self._values)], strict=False):
            after = filled[
                start + edge : start + min(end, edge + max(self.thresholds.season, 3))
            ].mean()
            scaled = to_scale(np.maximum(after / self._unit, -np.inf if signed else 1e-9), power)
            levels[start + edge] = (
                float(after),
                float(self._unit * from_scale(scaled - step, power)),
            )
        events = [
            Anomaly(kind, first, first, *levels[first])
            if kind == "level_shift"
            else _passing(kind, first, history[first:end], filled[first:end])
            for kind, first, end in spans
        ]
        for kind, first, end in spans:
            if kind == "unusual_last_value" and end - first > self.thresholds.undecided:
                holes[first:end], filled[first:end] = self.given[first:end], history[first:end]
        stretch = 0.0 if signed else _MOST_STRETCH[power]
        shifts = [_shift(column, *pair, stretch) for column, pair in levels.items()]
        return CleanedSeries(filled, holes, shifts, events)


def _span(
    departure: Candidate, start: int, thresholds: FrequencyThresholds
) -> tuple[Kind, int, int]:
    """Its kind, and its first column and end in the history."""
    first, end = start + departure.first, start + departure.end
    if departure.lasts and end - first < thresholds.lasting:
        return "unusual_last_value", first, end
    if departure.lasts and departure.first < thresholds.lasting:
        return "outlier", start, first  # such as a first month that was only a part of one
    return ("level_shift" if departure.lasts else "outlier"), first, end


def _passing(kind: Kind, first: int, seen: Floats, usual: Floats) -> Anomaly:
    shut = kind == "outlier" and 0 <= seen.mean() < usual.mean() / 2 and len(seen) > 1
    return Anomaly(
        "shutdown" if shut else kind, first, first + len(seen) - 1, seen.mean(), usual.mean()
    )


def _shift(column: int, after: float, before: float, most_stretch: float) -> LevelShift:
    """Sales move in proportion, season and noise with them. What can be negative moves by a sum."""
    if min(most_stretch, before) > 0 and after <= most_stretch * before:
        return LevelShift(column, after / before, 0.0)
    return LevelShift(column, 1.0, after - before)
