"""Cheap searches for series that might be the sum of others. `evidence` then tests them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, Ints, by_rows
from rome.reading.table.totals import slack

CandidateSum = tuple[int, Ints]  # a row, and the rows of its parts


@dataclass(frozen=True)
class _ScreeningThresholds:
    """The cheap tests that a candidate sum must pass before its evidence is weighed."""

    # Rounding explains at most this share of a series' size, as in `totals.slack`.
    rounding_share: float = 0.02
    # The same bound, for a sum of squares.
    rounding_share_squared: float = 4e-4
    # By that bound, all the possible parts together must reach this share of the series.
    min_parts_share: float = 0.98
    # The relative error that is allowed for floating point.
    float_error: float = 1e-7
    # A few periods sort out nearly all the runs that only have the right size.
    periods: int = 8
    # A part has the weight 1 in a sum and any other series 0, so the cut is halfway.
    part_weight: float = 0.5


_SCREEN = _ScreeningThresholds()


def by_runs(values: Floats, step: float, *, anywhere: bool) -> Iterator[CandidateSum]:
    """Yield the series that match the sum of a run of neighbours: beside them, or `anywhere`."""
    sizes, n = values.sum(axis=1), len(values)
    if n < 3 or sizes.min() < 0:
        return
    before = np.r_[0.0, np.cumsum(sizes)]
    rows, starts = np.arange(n), np.arange(n)
    if anywhere:
        rows, starts = np.repeat(rows, n), np.tile(starts, n)
    else:
        above = _nearest(before, before[:-1] - sizes)
        rows, starts = np.r_[rows, rows], np.r_[rows + 1, above]
    ends = _nearest(before, before[starts] + sizes[rows])
    allowed = np.minimum(
        step * 2 * np.sqrt((ends - starts + 1).clip(1) * values.shape[1]),
        _SCREEN.rounding_share * sizes[rows],
    )
    close = (
        np.abs(before[ends] - before[starts] - sizes[rows])
        <= allowed + _SCREEN.float_error * sizes[rows]
    )
    close &= (ends - starts > 1) & ((rows < starts) | (rows >= ends)) & (sizes[rows] > 0)
    rows, starts, ends = rows[close], starts[close], ends[close]
    for column in np.argsort(-np.count_nonzero(values, axis=0), kind="stable")[: _SCREEN.periods]:
        stated, running = values[rows, column], np.r_[0.0, np.cumsum(values[:, column])]
        allowed = (
            slack(stated, (ends - starts).astype(np.float64), step) + 1e-13 * np.abs(running).max()
        )
        close = np.abs(running[ends] - running[starts] - stated) <= allowed
        rows, starts, ends = rows[close], starts[close], ends[close]
    for k in np.argsort(sizes[rows], kind="stable").tolist():
        yield int(rows[k]), np.arange(starts[k], ends[k])


def _nearest(ordered: Floats, wanted: Floats) -> Ints:
    right = np.clip(np.searchsorted(ordered, wanted), 1, len(ordered) - 1)
    return right - (wanted - ordered[right - 1] < ordered[right] - wanted)


def explained(values: Floats, step: float) -> Bools:
    """Mark the series that are a linear combination of the others, but for rounding.

    With as many series as periods, all are. Being identical to another does not count.
    """
    _, first, kind = np.unique(_fingerprints(values), return_index=True, return_inverse=True)
    return _explained(values[first], step)[kind]


def identity_codes(values: Floats) -> Ints:
    """Return a code for each series, the same for identical series and seldom for others."""
    return np.unique(by_rows(_fingerprints, values), return_inverse=True)[1]


def _fingerprints(values: Floats) -> Floats:
    return np.sum(values * np.sin(np.arange(1, values.shape[1] + 1)), axis=1)


def _explained(values: Floats, step: float) -> Bools:
    n, periods = values.shape
    gram = values @ values.T
    squares = gram.diagonal()
    if n >= periods:
        return squares > 0
    left = 1 / np.linalg.inv(gram + np.diag(1e-13 * squares + 1e-300 + (squares == 0))).diagonal()
    rounding = np.minimum(
        step**2 * n * periods / 4,
        _SCREEN.rounding_share_squared * squares + step**2 * periods * (step < 1),
    )
    return (squares > 0) & (left <= rounding + 1e-10 * squares)


def parts_of(values: Floats, row: int, among: Bools, step: float) -> Ints | None:
    """Find the rows `among` the others that may sum to `row`, or None.

    It uses non-negative least squares, which also finds a few parts among more series than periods.
    """
    stated = values[row]
    others = np.flatnonzero(among & (np.arange(len(values)) != row))
    if values.min() >= 0:
        others = others[
            (values[others] <= stated + step * (step < 1) + _SCREEN.float_error * stated).all(
                axis=1
            )
        ]
        if (values[others].sum(axis=0) < _SCREEN.min_parts_share * stated - step).any():
            return None
    others = others[values[others].any(axis=1)]
    if len(others) < 2:
        return None
    try:
        weights = scipy.optimize.nnls(
            values[others].T / np.abs(stated).max(), stated / np.abs(stated).max()
        )[0]
    except RuntimeError:  # out of iterations
        return None
    parts = others[weights > _SCREEN.part_weight]
    return parts if len(parts) > 1 else None
