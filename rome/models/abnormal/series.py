"""One series, cleaned: what its departures are, and what stands in for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.models.abnormal.events import UNDECIDED, Event, Kind, Shift
from rome.models.abnormal.regression import Regression
from rome.models.abnormal.rhythm import Rhythm
from rome.models.abnormal.screen import Suited, threshold_for
from rome.models.abnormal.search import Departure, departures

_MATERIAL = 0.1  # of the usual level; less is not worth a flag, however smooth the series
_MOST_STRETCH = 4.0  # a history that is further below its new level says nothing of its season


@dataclass(frozen=True, eq=False)
class Cleaning:
    filled: Floats
    holes: Bools
    shifts: list[Shift]
    events: list[Event]


def clean_series(
    history: Floats,
    given: Bools,
    start: int,
    model: Suited,
    rhythm: Rhythm,
    *,
    shifts: Sequence[int],
    search: bool,
) -> Cleaning:
    """Only the periods from `start` on are modelled. `given` holes have a finite guess in them."""
    own = history[start:]
    scale = np.abs(own).mean() or 1.0
    least = (
        1e-3 * np.median(np.abs(own)) or 1e-6 * scale
    )  # a zero among logarithms is a far outlier
    values = np.log(np.maximum(own, least) / scale) if model.in_logs else own / scale
    floor = 0.0 if own.min() >= 0 else -np.inf
    edges = [column - start for column in shifts if start < column < len(history)]
    found: list[Departure] = []
    if search:
        known, threshold = np.where(given, np.nan, history), float(threshold_for(own))
        found = [
            d
            for d in departures(
                model.whitening, model.precision, values, given[start:], edges, rhythm, threshold
            )
            if not rhythm.recurs(known, start + d.first, start + d.end, lasts=d.lasts)
        ]

    def measure(found: Sequence[Departure]) -> Cleaning:
        holes, filled = given.copy(), history.copy()
        spans = [_span(departure, start, rhythm) for departure in found]
        steps = sorted(
            {*edges, *(first - start for kind, first, _ in spans if kind == "level_shift")}
        )
        for kind, first, end in spans:
            holes[first:end] |= kind != "level_shift"
        gaps = np.flatnonzero(holes[start:])
        fit = Regression(model.precision, values, gaps, steps) if gaps.size or steps else None
        if fit is None:
            return Cleaning(filled, holes, [], [])
        expected = values[gaps] - fit.errors
        filled[start + gaps] = np.maximum(
            scale * (np.exp(expected) if model.in_logs else expected), floor
        )
        levels = {}
        for edge, step, end in zip(steps, fit.steps, [*steps[1:], len(own)], strict=False):
            after = filled[start + edge : start + min(end, edge + max(rhythm.season, 3))].mean()
            levels[start + edge] = (
                after,
                after / np.exp(step) if model.in_logs else after - scale * step,
            )
        events = [
            Event(kind, first, first, *levels[first])
            if kind == "level_shift"
            else _passing(kind, first, history[first:end], filled[first:end])
            for kind, first, end in spans
        ]
        for kind, first, end in spans:
            if kind == "unusual_last_value" and end - first > UNDECIDED:  # no slip is this long
                holes[first:end], filled[first:end] = given[first:end], history[first:end]
        shifts = [_shift(column, *pair, floor) for column, pair in levels.items()]
        return Cleaning(filled, holes, shifts, events)

    result = measure(found)
    material = [d for d, event in zip(found, result.events, strict=True) if _is_material(event)]
    return result if len(material) == len(found) else measure(material)


def _span(departure: Departure, start: int, rhythm: Rhythm) -> tuple[Kind, int, int]:
    """Its kind, and its first column and end in the history."""
    first, end = start + departure.first, start + departure.end
    if departure.lasts and end - first < rhythm.lasting:
        return "unusual_last_value", first, end
    if departure.lasts and departure.first < rhythm.lasting:
        return "outlier", start, first  # such as a first month that was only a part of one
    return ("level_shift" if departure.lasts else "outlier"), first, end


def _passing(kind: Kind, first: int, seen: Floats, usual: Floats) -> Event:
    shut = kind == "outlier" and 0 <= seen.mean() < usual.mean() / 2 and len(seen) > 1
    return Event(
        "shutdown" if shut else kind, first, first + len(seen) - 1, seen.mean(), usual.mean()
    )


def _is_material(event: Event) -> bool:
    return abs(event.seen - event.usual) > _MATERIAL * abs(event.usual)


def _shift(column: int, after: float, before: float, floor: float) -> Shift:
    """Sales move in proportion, season and noise with them. What can be negative moves by a sum."""
    if floor == 0 and 0 < after <= _MOST_STRETCH * before:
        return Shift(column, after / before, 0.0)
    return Shift(column, 1.0, after - before)
