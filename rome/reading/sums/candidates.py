"""Screening a matrix of rows x periods for the few candidate sums that are worth weighing.

Runs of rows are screened by their cumulative sizes, and sets of rows by least squares.
"""

from collections.abc import Iterator
from itertools import chain, combinations, islice

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, Ints
from rome.reading.table.totals import FLOAT_ERROR, ROUNDING_SHARE, slack

_SCREENED_PERIODS = 8  # these few sort out nearly all the runs that only have the right size
_MOST_SIGN_PATTERNS = 5000  # that are tried for one row, those with the fewest changes first


def signed_runs(
    before: list[float], size: float, allowed: float, starts: range, *, signed: bool
) -> Iterator[list[int]]:
    """Yield the signs that give the last entries this `size`, from the sizes `before` each."""
    # A pattern is where the run starts, and then where its sign changes.
    patterns = chain.from_iterable(combinations(starts, n + 1) for n in range(len(starts)))
    for start, *changes in islice(patterns, _MOST_SIGN_PATTERNS if signed else len(starts)):
        total = before[-1] - before[start]
        total -= 2 * sum((before[-1] - before[k]) * (-1) ** n for n, k in enumerate(changes))
        for sign in (1, -1)[: 1 + signed]:
            if abs(sign * total - size) <= allowed + 1e-13 * abs(before[-1]):
                flips = np.searchsorted(changes, range(start, len(before) - 1), "right")
                yield (sign * (-1) ** flips).tolist()


def runs(
    values: Floats, step: float, *, anywhere: bool = False, probe: int | None = None
) -> Iterator[tuple[int, Ints]]:
    """Yield each row that matches a run of rows, beside it or `anywhere`, with that run.

    Runs are found by bisecting the cumulative sizes, so no size may be negative. With a `probe`,
    the sizes are that period's, and errors in other periods do not hide a sum.
    """
    sizes, n = values.sum(axis=1) if probe is None else values[:, probe], len(values)
    if n < 3 or sizes.min() < 0:
        return
    before, rows = np.r_[0.0, np.cumsum(sizes)], np.arange(n)
    if anywhere:
        rows, starts = np.repeat(rows, n), np.tile(rows, n)
    else:
        rows, starts = np.r_[rows, rows], np.r_[rows + 1, _nearest(before, before[:-1] - sizes)]
    size = sizes[rows]
    ends = _nearest(before, before[starts] + size)
    rounding = step * 2 * np.sqrt((ends - starts + 1).clip(1) * values.shape[1])
    allowed = np.minimum(rounding, ROUNDING_SHARE * size) + FLOAT_ERROR * size
    close = np.abs(before[ends] - before[starts] - size) <= allowed
    close &= (ends - starts > 1) & ((rows < starts) | (rows >= ends)) & (size > 0)
    found = np.array([rows, starts, ends, np.zeros_like(rows)])[:, close]
    for period in np.argsort(-np.count_nonzero(values, axis=0), kind="stable")[:_SCREENED_PERIODS]:
        rows, starts, ends, misses = found
        stated, running = values[rows, period], np.r_[0.0, np.cumsum(values[:, period])]
        allowed = slack(stated, ends - starts + 0.0, step) + 1e-13 * np.abs(running).max()
        misses += np.abs(running[ends] - running[starts] - stated) > allowed
        found = found[:, misses <= (0 if probe is None else _SCREENED_PERIODS // 2)]
    for row, start, end, _ in found.T[np.argsort(sizes[found[0]], kind="stable")].tolist():
        yield row, np.arange(start, end)


def dependent(values: Floats, periods: Ints, step: float) -> Bools:
    """Mark the rows that are a linear combination of the others in their group, but for rounding.

    `values` is groups x rows x periods, and each group has so many `periods` that count. With as
    many rows as periods, all are marked. Being identical to another row does not count.
    """
    n, prints = values.shape[1], fingerprints(values)
    first = np.argmax(prints[:, :, None] == prints[:, None, :], axis=2)
    distinct, periods = first == np.arange(n), periods[:, None]
    values, count = values * distinct[:, :, None], distinct.sum(axis=1, keepdims=True)
    squares = np.einsum("grt,grt->gr", values, values)
    marked, solved = squares > 0, (count < periods)[:, 0]
    ridge = (1e-13 * squares + 1e-300 + (squares == 0))[solved, :, None] * np.eye(n)
    inverse = np.linalg.inv(values[solved] @ values[solved].transpose(0, 2, 1) + ridge)
    rounding = np.minimum(
        step**2 * count * periods / 4, ROUNDING_SHARE**2 * squares + step**2 * periods * (step < 1)
    )
    marked[solved] &= 1 / np.einsum("grr->gr", inverse) <= (rounding + 1e-10 * squares)[solved]
    return np.take_along_axis(marked, first, axis=1)


def fingerprints(values: Floats) -> Floats:
    """Return a number for each row, the same for identical rows and seldom for others."""
    return np.sum(values * np.sin(np.arange(1, values.shape[-1] + 1)), axis=-1)


def parts_of(values: Floats, row: int, among: Bools, step: float) -> Ints | None:
    """Find the rows `among` the others that may sum to `row`, or None.

    Non-negative least squares also finds a few parts among more rows than periods.
    """
    stated, others = values[row], np.flatnonzero(among & (np.arange(len(values)) != row))
    if values.min() >= 0:
        fits = values[others] <= stated + step * (step < 1) + FLOAT_ERROR * stated
        others = others[fits.all(axis=1)]
        if (values[others].sum(axis=0) < (1 - ROUNDING_SHARE) * stated - step).any():
            return None
    others, scale = others[values[others].any(axis=1)], np.abs(stated).max()
    if len(others) < 2:
        return None
    try:
        weights = scipy.optimize.nnls(values[others].T / scale, stated / scale)[0]
    except RuntimeError:  # out of iterations
        return None
    parts = others[weights > 0.5]  # a part has the weight 1, and any other row 0
    return parts if len(parts) > 1 else None


def _nearest(ordered: Floats, wanted: Floats) -> Ints:
    right = np.clip(np.searchsorted(ordered, wanted), 1, len(ordered) - 1)
    return right - (wanted - ordered[right - 1] < ordered[right] - wanted)
