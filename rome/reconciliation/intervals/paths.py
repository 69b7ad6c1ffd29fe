"""Coherent sample paths around reconciled forecasts, and the quantiles that are read from them.

At each step, the drawn errors are projected onto the coherent subspace by least squares, with
closed series held at zero. They get a common shock, and are added to the reconciled forecast, so a
base forecast that the guard set aside does not move them. Negative values are then truncated at
zero, and their groups rescaled so that the truncation does not bias the sums upwards.

Paths are yielded a step at a time, since all steps of a large hierarchy would not fit in memory.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, by_rows, ratio
from rome.common.threads import map_threads, one_thread
from rome.hierarchy.nodes import membership
from rome.hierarchy.structure import FinestLevel, Structure
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.intervals.unmodelled import CommonShock
from rome.reconciliation.reconciler import Reconciler
from rome.settings.methods import design_of

_MAX_EXTRA_VARIANCE = 1e8  # times a variance; more would only cost the factor its digits


@dataclass(frozen=True)
class _TruncationBias:
    """How much upward bias truncation at zero may leave in a sum's paths.

    Removing all of it would cut the rare, large sales of intermittent series by a quarter.
    """

    of_one_series: float = 1.75  # standard deviations, which is negligible in a sum of many
    of_the_sum: float = 0.5  # and no more than this many of the sum's own


_BIAS = _TruncationBias()


@dataclass(frozen=True, eq=False)
class PathQuantiles:
    """The prediction intervals and the quantiles that were read from sample paths."""

    intervals: dict[int, tuple[Floats, Floats]]  # by coverage in %: lower and upper, n x H
    quantiles: Floats  # those asked for x n x H


def coherent_paths(
    reconciler: Reconciler,
    method: str,
    forecasts: Floats,
    bounds: Bounds,
    errors: Iterable[Floats],
    set_aside: Floats,
    shock: CommonShock,
) -> Iterator[Floats]:
    """Yield coherent sample paths, as an n x paths array for each step.

    `bounds` may hold bottom series at zero, or keep them >= 0.

    `set_aside` is how far off the guard found each base forecast. Its square is added to that
    series' variance, so its errors are those that the other series imply.
    """
    n_upper = reconciler.hierarchy.constraint_matrix.shape[0]
    shared: dict[tuple[bytes, bytes], _CoherentErrors] = {}  # the last map, for the next step

    def coherent_errors(step: int, values: Floats) -> Floats:
        fixed, extra_variance = bounds.at(step).fixed, set_aside[:, step] ** 2
        if (own := reconciler.at(step)) is not reconciler:
            return _CoherentErrors(own, method, fixed, extra_variance)(values)
        if (key := (fixed.tobytes(), extra_variance.tobytes())) not in shared:
            shared.clear()
            shared[key] = _CoherentErrors(reconciler, method, fixed, extra_variance)
        return shared[key](values)

    def paths_at(step: int, drawn: list[Floats]) -> Floats:
        """Take the errors out of their list, so that they are freed once they are projected."""
        limits, base_variance = bounds.at(step), drawn[0][0].var()  # the total's
        values = coherent_errors(step, drawn.pop())
        bottom = values[n_upper:]
        shock.add_to(bottom, forecasts[n_upper:, step], step, base_variance)
        bottom += forecasts[n_upper:, [step]]
        if np.any(bottom.min(axis=1) < limits.lower[n_upper:]):
            _truncate_at_zero(reconciler.hierarchy, bottom, (limits.lower == 0)[n_upper:])
        values[:n_upper] = reconciler.hierarchy.sums.up(bottom)
        return values

    remaining, steps = iter(errors), range(forecasts.shape[1])
    in_order = (partial(paths_at, step, [next(remaining)]) for step in steps)
    return map_threads(call, in_order, most=reconciler.steps_at_once)


@one_thread()
def path_quantiles(
    paths: Iterable[Floats],
    forecasts: Floats,
    levels: Sequence[int],
    quantiles: Iterable[float] = (),
) -> PathQuantiles:
    """Read intervals at `levels` (in %) and further `quantiles` from sample paths.

    `paths` gives an n x paths array for each step. An interval always holds its forecast.
    """
    tails = [(100 + side * level) / 200 for level in levels for side in (-1, 1)]
    wanted = np.array([*tails, *quantiles])
    values = np.empty((len(wanted), *forecasts.shape))
    by_step = map(partial(_quantiles, probabilities=wanted), paths)
    for step, found in zip(range(forecasts.shape[1]), by_step, strict=True):
        values[:, :, step] = found
    intervals = {
        level: (np.minimum(values[2 * k], forecasts), np.maximum(values[2 * k + 1], forecasts))
        for k, level in enumerate(levels)
    }
    return PathQuantiles(intervals, values[len(tails) :])


class _CoherentErrors:
    """The linear map from every series' errors to a new array, whose bottom rows are coherent."""

    def __init__(
        self, reconciler: Reconciler, method: str, fixed: Bools, extra_variance: Floats
    ) -> None:
        n_upper = reconciler.hierarchy.constraint_matrix.shape[0]
        self._fixed = n_upper + np.flatnonzero(fixed[n_upper:])
        self._identity = not n_upper or method == "bottom-up"
        if self._identity:
            return
        # Only least squares and the guard weigh errors by their own design. For the others, which
        # leave most forecasts alone, the series' own variances are the nearest linear proxy.
        design = design_of(method) if method.startswith(("ls-", "guard-")) else "wlsv"
        self._projection = projection = reconciler.projection("wlsv" if design == "ols" else design)
        variances = projection.covariance.diagonal
        extra_variance = np.minimum(extra_variance, _MAX_EXTRA_VARIANCE * variances)
        self._system, self._variances = projection.system, variances + extra_variance
        if fixed.any() or extra_variance.any():
            self._system = projection.reweighted(self._variances, np.where(fixed, np.inf, 0.0))

    def __call__(self, errors: Floats) -> Floats:
        errors = errors.copy() if self._identity else self._projected(errors)
        errors[self._fixed] = 0.0
        return errors

    def _projected(self, errors: Floats) -> Floats:
        """Return the errors e projected by least squares: e + W (mu - C' lam)."""
        lam, mu, common = self._system.solve_with_common(errors)
        loadings = self._projection.covariance.loadings
        result = self._projection.hierarchy.sums.shared(-lam)
        result[self._system.held] += mu
        for rows in blocks(result):
            block = result[rows]
            block *= self._variances[rows, None]
            block += errors[rows]
            block += loadings[rows] @ common
        return result


def _truncate_at_zero(hierarchy: Structure, bottom: Floats, is_floored: Bools) -> None:
    """Truncate the floored bottom series' paths at zero in place, and rescale their groups.

    Truncation alone would raise every sum: in sparse data, by more than the total's interval.
    """
    kept, bottom[~is_floored] = bottom[~is_floored], 0.0
    _clip_within_sums(hierarchy, bottom)
    bottom[~is_floored] = kept


def _clip_within_sums(hierarchy: Structure, bottom: Floats) -> None:
    """Level by level upwards, scale each group back to about the sum that it had."""
    finest = hierarchy.sums.finest
    before = {fine_level: fine_level.members @ bottom for fine_level in finest}
    np.maximum(bottom, 0.0, out=bottom)
    for fine_level, levels in _upwards(finest):
        sums = fine_level.members @ bottom
        factor = np.ones(sums.shape)
        for group in levels:
            members = membership(group)
            wanted = members @ before[fine_level]
            counts = members @ np.bincount(fine_level.group)[:, None]
            bias = np.minimum(_BIAS.of_one_series / np.sqrt(counts), _BIAS.of_the_sum)
            most = np.maximum(wanted + bias * wanted.std(axis=1, keepdims=True), 0.0)
            factor *= np.minimum(ratio(most, members @ (factor * sums), 1.0), 1.0)[group]
        for rows in blocks(bottom):
            bottom[rows] *= factor[fine_level.group[rows]]


def _upwards(finest: list[FinestLevel]) -> list[tuple[FinestLevel, list[Ints]]]:
    """Order the levels from the largest, in runs that can be scaled on one finest level's sums."""
    sizes = {k: group.max() for fine_level in finest for k, group in fine_level.above.items()}
    runs: list[tuple[FinestLevel, list[Ints]]] = []
    for k in sorted(sizes, key=lambda k: (-sizes[k], k)):
        if not runs or k not in runs[-1][0].above:
            runs.append((next(fine_level for fine_level in finest if k in fine_level.above), []))
        runs[-1][1].append(runs[-1][0].above[k])
    return runs


def _quantiles(values: Floats, probabilities: Floats) -> Floats:
    """Return each row's quantiles, several times faster than np.quantile does.

    It uses Weibull's plotting positions: a new value is below the kth of n with probability
    k / (n + 1), so that intervals from few paths have their nominal coverage.
    """
    count = values.shape[1]
    places = np.clip(probabilities * (count + 1) - 1, 0, count - 1)
    below = np.minimum(places.astype(np.int64), count - 2)

    def between(block: Floats) -> Floats:
        ordered = np.sort(block, axis=1)
        low, high = ordered[:, below], ordered[:, below + 1]
        return low + (places - below) * (high - low)

    return by_rows(between, values).T
