"""Array types, and the few helpers that every numerical module needs.

Large arrays are processed in pieces: `blocks` of rows fit a processor's cache, and the larger
`chunks` bound the memory. The `known_` statistics skip NaN, without NumPy's warnings.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rome.common.threads import map_threads

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Selection = slice | Ints  # of rows, or of columns
ALL = slice(None)

BLOCK_CELLS = 2**16  # few enough to stay in a processor's cache
_BLOCKS_A_TASK = 32  # enough that handing them to a thread costs little
CHUNK_CELLS = 2**23  # 67 MB of floats: little beside a large history, yet enough for threads


def blocks(values: NDArray[Any]) -> Iterator[slice]:
    """Yield slices of as many rows as stay in a processor's cache through several operations."""
    size = max(1, BLOCK_CELLS // max(1, values[:1].size))
    return (slice(k, k + size) for k in range(0, max(1, len(values)), size))


def chunks(rows: int, columns: int, first: int = 0) -> list[slice]:
    """Split the rows, from the `first`, of an array that is too large to make at once."""
    size = max(1, CHUNK_CELLS // columns)
    return [slice(k, min(k + size, rows)) for k in range(first, rows, size)]


def each_block(work: Callable[[slice], object], values: NDArray[Any], skip: int = 0) -> None:
    """Call `work` with each of the `blocks` of these values, in threads if there are many."""
    slices = [*blocks(values)][skip:]
    tasks = [slices[k : k + _BLOCKS_A_TASK] for k in range(0, len(slices), _BLOCKS_A_TASK)]
    for _ in map_threads(lambda task: [*map(work, task)], tasks, most=max(len(tasks), 1)):
        pass


def blockwise(
    function: Callable[..., Sequence[NDArray[Any]]], *arrays: NDArray[Any]
) -> list[NDArray[Any]]:
    """Apply a function that treats each row alone block by block, to avoid large temporaries."""
    results: list[NDArray[Any]] = []

    def fill(rows: slice) -> None:
        parts = function(*(array[rows] for array in arrays))
        if not results:
            results.extend(np.empty((len(arrays[0]), *p.shape[1:]), p.dtype) for p in parts)
        for result, part in zip(results, parts, strict=True):
            result[rows] = part

    fill(next(blocks(arrays[0])))
    each_block(fill, arrays[0], skip=1)
    return results


def by_rows(function: Callable[..., NDArray[Any]], *arrays: NDArray[Any]) -> NDArray[Any]:
    """As `blockwise`, for a function with one result."""
    return blockwise(lambda *parts: [function(*parts)], *arrays)[0]


def ratio(top: Floats | float, bottom: Floats, otherwise: float | Floats) -> Floats:
    """Return top / bottom, and `otherwise` where bottom is zero."""
    zero = bottom == 0
    return np.where(zero, otherwise, top / np.where(zero, 1.0, bottom))


def since_the_first(values: Floats) -> Floats:
    """Leave out the columns before the first that has any value, as before a model's window."""
    return values[:, np.argmin(np.isnan(values).all(axis=0)) :]


def known_mean(values: Floats, axis: int | None = None) -> Floats:
    """Return the mean of the values that are not NaN; NaN, without a warning, if there is none."""
    if values.size and not np.isnan(mean := values.mean(axis=axis)).any():
        return np.asarray(mean)
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis), np.nan)


def mean_size(values: Floats) -> Floats:
    """Return each row's mean absolute value, skipping NaN; zero if there is nothing else."""
    return np.nan_to_num(known_mean(np.abs(values), axis=1))


def known_median(values: Floats) -> Floats:
    """Return the median along the last axis, skipping NaN; NaN if there is nothing else."""
    ordered = np.sort(values, axis=-1)
    if not np.isnan(ordered[..., -1]).any():
        return (ordered[..., (values.shape[-1] - 1) // 2] + ordered[..., values.shape[-1] // 2]) / 2
    count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)


def nearest_by_size(wanted: Floats, sizes: Floats, count: int) -> Ints:
    """Return, for each `wanted` size, the places of up to `count` of the `sizes` around it."""
    order, count = np.argsort(sizes, kind="stable"), min(count, len(sizes))
    first = np.clip(np.searchsorted(sizes[order], wanted) - count // 2, 0, len(sizes) - count)
    return order[first[:, None] + np.arange(count)]
