"""Looking for the abnormal in one series, under the model that suits it best.

The strongest departure is taken out, and then the next, as long as they stand clear of the noise.
Only those with overwhelming evidence are then believed. To take out an ordinary spike would lower
the forecasts, and to invent a shift would throw away the level that the history gives.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.interventions import InterventionRegression

Count = TypeVar("Count", int, Ints)

OVERWHELMING = 7.0  # standard errors
SUSPECT = 5.0
_CLEAR = 3.0  # enough beside what is already believed
_RETURN = 0.4  # a move that is undone by this share or more was not a lasting one
_ORDINARY = 2.5  # standard errors: what the largest of the ordinary departures is taken to be


@dataclass(frozen=True)
class Candidate:
    """The periods from `first` to before `end`."""

    first: int
    end: int
    evidence: float
    lasts: bool = False  # to the end of the series


def rare(length: Count) -> Count:
    """The most departures that a series can have before they are its habit."""
    return 3 + length // 100


def find_candidates(
    whitening: Floats,
    precision: Floats,
    values: Floats,
    holes: Bools,
    shifts: Sequence[int],
    thresholds: FrequencyThresholds,
    threshold: float,
) -> list[Candidate]:
    """Those that are believed, besides the `holes` and `shifts` that are given."""
    periods, holes, shifts = len(values), holes.copy(), list(shifts)
    found: list[Candidate] = []
    fit = InterventionRegression(whitening, precision, values)
    fit.add(np.flatnonzero(holes), shifts)
    while True:
        squares = fit.errors[~holes[1:]] ** 2
        noise = _noise(squares, len(shifts))
        strongest = _strongest(fit, thresholds.longest_pause, noise)
        needed = _CLEAR if any(_adjoin(strongest, other) for other in found) else SUSPECT
        if strongest.evidence <= needed * _calm(squares) or np.count_nonzero(~holes) < 6:
            break
        if len(_merged(found)) >= rare(periods) or len(found) >= 4 * rare(periods):
            noise = max(noise, strongest.evidence / _ORDINARY)
            break
        found.append(strongest)
        if strongest.lasts:
            shifts.append(strongest.first)
            fit.add(np.empty(0, dtype=np.int64), shifts[-1:])
        else:
            fit.add(strongest.first + np.flatnonzero(~holes[strongest.first : strongest.end]), [])
            holes[strongest.first : strongest.end] = True

    def nearby_noise(departure: Candidate) -> float:
        reach = max(12, 4 * thresholds.season if thresholds.season < 12 else thresholds.season)
        nearby = slice(max(0, departure.first - reach), departure.first + reach)
        return _noise(fit.errors[nearby][~holes[1:][nearby]] ** 2, 0)

    return [d for d in _merged(found) if d.evidence > threshold * max(noise, nearby_noise(d))]


def _noise(squares: Floats, fitted: int) -> float:
    return math.sqrt(squares.sum() / max(len(squares) - fitted, 1)) + 1e-7


def calm_count(errors: Ints) -> Ints:
    """How many errors are left without the largest, among which unfound departures hide."""
    return np.maximum(errors - 2 * rare(errors), 3 * errors // 4)


def _calm(squares: Floats) -> float:
    return _noise(np.sort(squares)[: int(calm_count(np.array(len(squares))))], 0)


def _strongest(fit: InterventionRegression, longest: int, noise: float) -> Candidate:
    by_shift, by_hole = fit.evidence()
    periods, edge = len(by_hole), int(by_shift.argmax())
    shift = Candidate(edge, periods, float(by_shift[edge]), lasts=True)
    from_edge = _block(fit, edge, longest)
    period = min(max(int(by_hole.argmax()), 1), periods - 2)
    from_hole = _block(fit, _block(fit, period, longest).end, longest)
    block = max(from_edge, from_hole, key=lambda departure: departure.evidence)
    if block.evidence >= shift.evidence:
        return block
    # A fall with a slow recovery looks most like a shift, until the recovery is allowed for.
    edges = [from_edge.first, from_edge.end]
    gram = np.array([fit.overlap(e)[edges] for e in edges])
    down, up = steps = np.linalg.lstsq(gram, fit.pull[edges], rcond=1e-6)[0]
    returns = down * up < 0 and np.abs(steps).min() >= _RETURN * np.abs(steps).max()
    gain = steps @ fit.pull[edges] - shift.evidence**2
    return from_edge if returns and gain > (_CLEAR * noise) ** 2 else shift


def _block(fit: InterventionRegression, edge: int, longest: int) -> Candidate:
    """The strongest run of periods that starts or ends at an edge, inside the series."""
    others = slice(max(1, edge - longest), min(len(fit.pull) - 1, edge + longest + 1))
    weight = fit.weight[edge] + fit.weight[others] - 2 * fit.overlap(edge)[others]
    evidence = np.abs(fit.pull[edge] - fit.pull[others]) / np.sqrt(np.maximum(weight, fit.floor))
    itself = np.arange(others.start, others.stop) == edge
    best = int(np.where(itself, -1.0, evidence).argmax())
    first, end = sorted((edge, others.start + best))
    return Candidate(first, end, float(evidence[best]))


def _adjoin(one: Candidate, other: Candidate) -> bool:
    passing = not (one.lasts or other.lasts)
    return passing and one.first <= other.end and other.first <= one.end


def _merged(found: Sequence[Candidate]) -> list[Candidate]:
    """With runs of periods that touch as one."""
    merged = [departure for departure in found if departure.lasts]
    for run in sorted((d for d in found if not d.lasts), key=lambda d: d.first):
        if merged and _adjoin(merged[-1], run):
            before = merged.pop()
            evidence = float(np.hypot(before.evidence, run.evidence))
            merged.append(Candidate(before.first, max(before.end, run.end), evidence))
        else:
            merged.append(run)
    return merged
