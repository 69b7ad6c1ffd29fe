"""The stepwise search for outliers and level shifts in one series, under its selected model.

The package's docstring states the model. Candidates are added while they are significant, and only
those with a very large t statistic are then accepted: to remove an ordinary spike would lower the
forecasts, and a spurious shift would discard the level that the history gives.

Edge e is the difference into period e. A shift at e adds to that edge alone. A pulse at t adds to
edge t, and takes as much from edge t + 1. Edges 0 and T are outside the series, and P is zero
there. Periods are columns of the history.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.history.thresholds import FrequencyThresholds

Kind = Literal["outlier", "shutdown", "level_shift", "unusual_last_value"]

Count = TypeVar("Count", int, Ints)

_RIDGE = 1e-9  # for a shift that pulses leave no evidence of


@dataclass(frozen=True)
class SearchThresholds:
    """The thresholds of the outlier search. The first four are t statistics."""

    # A candidate past this is removed provisionally, so that it cannot mask the others.
    suspect: float = 5.0
    # Only one past this is an anomaly: taking out an ordinary spike would lower the forecasts.
    accepted: float = 7.0
    # Less is enough next to a candidate already found, or for the recovery that follows a fall.
    adjoining: float = 3.0
    # Where candidates are too many to be rare, the noise is raised until the next has this size.
    ordinary: float = 2.5
    # A move that is undone by this share or more was not a lasting one.
    min_reversal: float = 0.4
    # The search stops with fewer known values, which could not show the noise.
    min_known: int = 6
    # In a series with a larger share of zeros, large values are more common.
    sparse_share: float = 0.3
    # Such a series needs this many times the usual t statistic.
    sparse_factor: float = 2.0


SEARCH = SearchThresholds()


@dataclass(frozen=True)
class Anomaly:
    """An abnormal run of periods in one series, from `first` to `last`, or a level shift."""

    kind: Kind
    first: int
    last: int  # the first again, for a shift
    observed: float  # the mean over its periods; for a shift, the level after it
    expected: float  # what the model expected there; for a shift, the level before it


@dataclass(frozen=True)
class LevelShift:
    """The map, value * factor + offset, that brings values before `column` to the new level."""

    column: int
    factor: float
    offset: float


@dataclass(frozen=True)
class OutlierCandidate:
    """A possible anomaly, in the periods from `first` to before `end`."""

    first: int
    end: int
    strength: float  # its |t| times the noise's standard deviation
    lasts: bool = False  # to the end of the series


class InterventionRegression:
    """A regression to which pulses and shifts are added at a cost that is linear in the length.

    With P = A'A and D their edges, the rows of Q are an orthonormal basis of A D, and V = Q A.
    `whitening` is A', with a row for each edge.
    """

    def __init__(self, whitening: Floats, precision: Floats, values: Floats) -> None:
        self._whitening, self._precision = whitening, precision
        changes = np.diff(values)
        self._Q, self._V = np.empty((0, len(changes))), np.empty((0, len(precision)))
        self.errors = changes @ whitening[1:-1]  # the innovations that are left
        # The score vector and the information of a shift at each edge. Their ratio is its size.
        self.score = whitening @ self.errors
        self.information = precision.diagonal().copy()
        self._off_diagonal = precision.diagonal(1).copy()
        self.floor = 1e-6 * precision[1, 1]  # less information is rounding error

    def add(self, pulses: Ints, shifts: Sequence[int]) -> None:
        """Add pulses at these periods and shifts at these edges, and update the errors."""
        if not len(pulses) + len(shifts):
            return
        rows, known = (_along(matrix, pulses, shifts) for matrix in (self._precision, self._V.T))
        basis = _along(self._whitening, pulses, shifts) - known @ self._Q
        gram = basis @ basis.T + _RIDGE * self._precision[1, 1] * np.eye(len(basis))
        unit = np.linalg.inv(np.linalg.cholesky(gram))
        Q, V = unit @ basis, unit @ (rows - known @ self._V)
        explained = Q @ self.errors
        self.errors, self.score = self.errors - explained @ Q, self.score - explained @ V
        self.information -= np.einsum("ke,ke->e", V, V)
        self._off_diagonal -= np.einsum("ke,ke->e", V[:, :-1], V[:, 1:])
        self._Q, self._V = np.vstack([self._Q, Q]), np.vstack([self._V, V])

    def overlap(self, edge: int) -> Floats:
        """Return a row of P, less what the pulses and shifts explain."""
        return self._precision[edge] - self._V[:, edge] @ self._V

    def t_values(self) -> tuple[Floats, Floats]:
        """Return the |t| of a shift at each edge, and of a pulse at each period, for unit noise.

        Each is the root of the fall in the squared error that adding it would give.
        """
        of_pulse = self.information[:-1] + self.information[1:] - 2 * self._off_diagonal
        return (
            np.abs(self.score) / np.sqrt(np.maximum(self.information, self.floor)),
            np.abs(np.diff(self.score)) / np.sqrt(np.maximum(of_pulse, self.floor)),
        )


def find_candidates(
    whitening: Floats,
    precision: Floats,
    values: Floats,
    missing: Bools,
    shifts: Sequence[int],
    thresholds: FrequencyThresholds,
    threshold: float,
) -> list[OutlierCandidate]:
    """Return the candidates whose t statistic passes `threshold`.

    The `missing` cells and the `shifts` that are given are allowed for first.
    """
    periods, missing, shifts = len(values), missing.copy(), list(shifts)
    candidates: list[OutlierCandidate] = []
    most = max_anomalies(periods)
    fit = InterventionRegression(whitening, precision, values)
    fit.add(np.flatnonzero(missing), shifts)
    while True:
        squares = fit.errors[~missing[1:]] ** 2
        noise = _noise(squares, len(shifts))
        strongest = _strongest(fit, thresholds.longest_pause, noise)
        adjoins = any(_adjoin(strongest, other) for other in candidates)
        needed = SEARCH.adjoining if adjoins else SEARCH.suspect
        too_short = np.count_nonzero(~missing) < SEARCH.min_known
        if strongest.strength <= needed * _trimmed_noise(squares) or too_short:
            break
        if len(_merged(candidates)) >= most or len(candidates) >= 4 * most:
            noise = max(noise, strongest.strength / SEARCH.ordinary)
            break
        candidates.append(strongest)
        if strongest.lasts:
            shifts.append(strongest.first)
            fit.add(np.empty(0, dtype=np.int64), shifts[-1:])
        else:
            fit.add(strongest.first + np.flatnonzero(~missing[strongest.first : strongest.end]), [])
            missing[strongest.first : strongest.end] = True

    def nearby_noise(candidate: OutlierCandidate) -> float:
        reach = max(12, 4 * thresholds.season if thresholds.season < 12 else thresholds.season)
        nearby = slice(max(0, candidate.first - reach), candidate.first + reach)
        return _noise(fit.errors[nearby][~missing[1:][nearby]] ** 2, 0)

    return [c for c in _merged(candidates) if c.strength > threshold * max(noise, nearby_noise(c))]


def intervention_sizes(
    precision: Floats, values: Floats, pulses: Ints, shifts: Sequence[int]
) -> tuple[Floats, Floats]:
    """Estimate the size of each pulse and of each shift, by generalised least squares."""
    rows = _along(precision, pulses, shifts)
    gram = _along(rows.T, pulses, shifts) + _RIDGE * precision[1, 1] * np.eye(len(rows))
    effects = np.linalg.solve(gram, rows[:, 1:-1] @ np.diff(values))
    return effects[: len(pulses)], effects[len(pulses) :]


def max_anomalies(length: Count) -> Count:
    """Return the most anomalies that a series of this length can have before they are normal."""
    return 3 + length // 100


def trimmed_count(errors: Ints) -> Ints:
    """Return how many errors to keep when the largest, which may mask anomalies, are trimmed."""
    return np.maximum(errors - 2 * max_anomalies(errors), 3 * errors // 4)


def _along(matrix: Floats, pulses: Ints, shifts: Sequence[int]) -> Floats:
    """Multiply D' by a matrix that has a row for each edge."""
    return np.concatenate([matrix[pulses] - matrix[pulses + 1], matrix[list(shifts)]])


def _noise(squares: Floats, fitted: int) -> float:
    return math.sqrt(squares.sum() / max(len(squares) - fitted, 1)) + 1e-7


def _trimmed_noise(squares: Floats) -> float:
    return _noise(np.sort(squares)[: int(trimmed_count(np.array(len(squares))))], 0)


def _strongest(fit: InterventionRegression, longest: int, noise: float) -> OutlierCandidate:
    """Return the strongest shift, or run of up to `longest` periods, that is not yet in `fit`."""
    by_shift, by_pulse = fit.t_values()
    periods, edge = len(by_pulse), int(by_shift.argmax())
    shift = OutlierCandidate(edge, periods, float(by_shift[edge]), lasts=True)
    from_edge = _block(fit, edge, longest)
    period = min(max(int(by_pulse.argmax()), 1), periods - 2)
    from_pulse = _block(fit, _block(fit, period, longest).end, longest)
    block = max(from_edge, from_pulse, key=lambda candidate: candidate.strength)
    if block.strength >= shift.strength:
        return block
    # A fall with a slow recovery looks most like a shift, until the recovery is allowed for.
    edges = [from_edge.first, from_edge.end]
    gram = np.array([fit.overlap(e)[edges] for e in edges])
    down, up = steps = np.linalg.lstsq(gram, fit.score[edges], rcond=1e-6)[0]
    returns = down * up < 0 and np.abs(steps).min() >= SEARCH.min_reversal * np.abs(steps).max()
    gain = steps @ fit.score[edges] - shift.strength**2
    return from_edge if returns and gain > (SEARCH.adjoining * noise) ** 2 else shift


def _block(fit: InterventionRegression, edge: int, longest: int) -> OutlierCandidate:
    """Return the strongest run of periods that starts or ends at an edge, inside the series."""
    others = slice(max(1, edge - longest), min(len(fit.score) - 1, edge + longest + 1))
    information = fit.information[edge] + fit.information[others] - 2 * fit.overlap(edge)[others]
    score = fit.score[edge] - fit.score[others]
    strength = np.abs(score) / np.sqrt(np.maximum(information, fit.floor))
    itself = np.arange(others.start, others.stop) == edge
    best = int(np.where(itself, -1.0, strength).argmax())
    first, end = sorted((edge, others.start + best))
    return OutlierCandidate(first, end, float(strength[best]))


def _adjoin(one: OutlierCandidate, other: OutlierCandidate) -> bool:
    transient = not (one.lasts or other.lasts)
    return transient and one.first <= other.end and other.first <= one.end


def _merged(candidates: Sequence[OutlierCandidate]) -> list[OutlierCandidate]:
    """Merge the runs of periods that touch."""
    merged = [candidate for candidate in candidates if candidate.lasts]
    for run in sorted((c for c in candidates if not c.lasts), key=lambda c: c.first):
        if merged and _adjoin(merged[-1], run):
            before = merged.pop()
            strength = float(np.hypot(before.strength, run.strength))
            merged.append(OutlierCandidate(before.first, max(before.end, run.end), strength))
        else:
            merged.append(run)
    return merged
