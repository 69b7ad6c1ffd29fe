"""The profile and the forecast errors that a young series takes from its sibling series.

Each level k above a series holds siblings of it, such as the rest of its category, or the same item
in other stores. With g_kt their sales over their sizes, leaving out the series itself,

    profile_t = 1 + sum_k w_k (g_kt - 1),   w >= 0,   sum_k w_k <= 1

The weights are fitted to a sample of established series by non-negative least squares. The errors
are those of forecasting that sample from as few periods as the young series has.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from rome.common.arrays import (
    ALL,
    Bools,
    Floats,
    Ints,
    blocks,
    by_rows,
    chunks,
    known_mean,
    nearest_by_size,
    ratio,
)
from rome.common.threads import map_threads
from rome.hierarchy.nodes import Nodes


@dataclass(frozen=True)
class SiblingThresholds:
    """How much of the established series is learnt from."""

    sample: int = 1000  # series: more would only cost time
    # The largest series follow their siblings most closely, so weights are fitted by size class.
    # The first has this many of the sample, and each next is this many times as large.
    largest: int = 30
    class_growth: int = 4
    neighbours: int = 15  # of a young series' size, whose errors it borrows, as noise goes by size
    min_profile: float = 0.02  # of its mean, so that sales can be divided by a profile
    # The smoothing parameters to choose from for a level: from a mean to nearly the last value.
    smoothing: tuple[float, ...] = (0.0, 0.25, 0.5, 0.9)
    steps: int = 12  # over which the holdout of an established series is scored
    # The error of a series without any sibling, as a share of its level.
    default_error: float = 0.3
    # Rounds of alternately fitting short-lived series' sizes and the common profile. A few find the
    # season. More would read a trend into the rise and fall of each short life.
    rounds: int = 4


SIBLINGS = SiblingThresholds()
_ROUNDING = 1e-9  # a smaller share of a sum is what subtraction has left


class Holdout(NamedTuple):
    """The result of forecasting the established series from only a few periods of their sales."""

    smoothing: float  # the one that did best
    errors: Floats  # for each size that was asked for, as a share of the level


class _GroupSums(NamedTuple):
    """The sales of some nodes' siblings, and the sizes of those on sale; nodes x periods."""

    nodes: Ints  # in order
    sales: Floats
    sizes: Floats


class Siblings:
    """The siblings among `values`, which are bottom series x periods and NaN when not on sale.

    They are the `established` rows, and the `short_lived` ones, which are young or have ended.
    Profiles are learnt from, and are 1 on average over, the `recent` last periods.
    """

    def __init__(
        self, values: Floats, established: Bools, short_lived: Bools, nodes: Nodes, recent: int
    ) -> None:
        self._values, self._recent = values, slice(-recent, None)
        self._groups = nodes.owner[:-1] if nodes.formula.keys else nodes.owner  # at least the total
        sizes = np.nan_to_num(known_mean(values[:, self._recent], axis=1))
        # An odd return does not matter.
        is_positive = np.fmin.reduce(values, axis=1) > -np.fmax.reduce(values, axis=1) / 10
        self._sizes = np.where(established & is_positive & (sizes > 0), sizes, 0.0)
        self._fit_sizes(short_lived & is_positive)
        self._no_sales = _ROUNDING * self._sizes.max()
        seen = np.count_nonzero(~np.isnan(values[:, self._recent]), axis=1) * (self._sizes > 0)
        rows = np.flatnonzero((sizes > 0) & (seen > seen.max() / 2))
        shares = np.float32(self._sizes[rows] / self._sizes.sum())  # rounding breaks no tie
        by_size = rows[np.argsort(-shares, kind="stable")]
        self._sample = by_size[:: max(1, -(-len(rows) // SIBLINGS.sample))]

    def _fit_sizes(self, chosen: Bools) -> None:
        """Give these series the sizes at which they best follow one profile with all the others."""
        rows = chosen | (self._sizes > 0)
        on_sale, sold = ~np.isnan(self._values), np.zeros(len(rows))
        on_sale[~rows] = False
        profile, by_period = np.ones(on_sale.shape[1]), np.zeros(on_sale.shape[1])
        for part in blocks(on_sale):
            sales = np.where(on_sale[part], self._values[part], 0.0)
            sold[part] = sales.sum(axis=1)
            by_period += sales.sum(axis=0)
        for _ in range(SIBLINGS.rounds):
            exposure = np.einsum("nt,t->n", on_sale[chosen], profile)
            self._sizes[chosen] = np.maximum(ratio(sold[chosen], exposure, 0.0), 0.0)
            profile = ratio(by_period, np.einsum("n,nt->t", self._sizes, on_sale), 1.0)
            profile /= profile[self._recent].mean() or 1.0

    def profiles(self, rows: Ints, values: Floats) -> Floats:
        """Return the profile of each of these series, whose own `values` are left out of it."""
        sums = self._group_sums(rows, ALL)
        return by_rows(
            lambda own, some: self._mixed(some, self._by_level(some, own, sums)), values, rows
        )

    def _mixed(self, rows: Ints, by_level: Iterable[Floats]) -> Floats:
        """Combine the levels' profiles with the weights of each series' size class."""
        sizes, weights = self._weights
        nearest = np.searchsorted(-sizes, -self._sizes[rows], side="right")
        levels = zip(weights[nearest].T, by_level, strict=True)
        mixed = 1 + sum(weight[:, None] * (profile - 1) for weight, profile in levels)
        return np.maximum(mixed, SIBLINGS.min_profile)

    def _group_sums(self, rows: Ints, periods: slice) -> _GroupSums:
        """Sum the siblings in each node that holds one of these series."""
        values, sizes = self._values[:, periods], self._sizes
        nodes = np.unique(self._groups[:, rows])
        levels, series = np.nonzero(np.isin(self._groups, nodes) & (sizes > 0))
        places = np.searchsorted(nodes, self._groups[levels, series])
        summing = sparse.csr_array(
            (np.ones(len(series)), (places, series)), shape=(len(nodes), len(values))
        )
        sums = _GroupSums(nodes, *np.empty((2, len(nodes), values.shape[1])))

        def fill(columns: slice) -> None:
            started = ~np.isnan(values[:, columns])
            sums.sales[:, columns] = summing @ np.where(started, values[:, columns], 0.0)
            sums.sizes[:, columns] = summing @ (sizes[:, None] * started)

        for _ in map_threads(fill, chunks(values.shape[1], len(values))):
            pass
        return sums

    def _by_level(self, rows: Ints, values: Floats, sums: _GroupSums) -> Iterator[Floats]:
        """Yield rows x periods for each level: each series' siblings' sum, over their sizes."""
        sizes = self._sizes[rows, None]
        counted = ~np.isnan(values) & (sizes > 0)
        own_sales, own_size = np.where(counted, values, 0.0), sizes * counted
        of_total: Floats | float = 1.0
        for level, places in enumerate(np.searchsorted(sums.nodes, self._groups[:, rows])):
            sales, whole = sums.sales[places] - own_sales, sums.sizes[places]
            others = whole - own_size
            # Where a level's other series are absent or mostly sell nothing, the total's stand in.
            # Without those, the profile is flat.
            others[others <= _ROUNDING * whole] = 0.0
            is_there = others[:, self._recent] > 0
            is_idle = is_there & (sales[:, self._recent] <= self._no_sales)
            others[2 * is_idle.sum(axis=1) > is_there.sum(axis=1)] = 0.0
            yield (profiles := ratio(sales, others, of_total))
            of_total = of_total if level else profiles

    @cached_property
    def _sample_by_level(self) -> Floats:
        sums = self._group_sums(self._sample, self._recent)
        values = self._values[self._sample, self._recent]
        return np.array([*self._by_level(self._sample, values, sums)])

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """The sizes that separate the classes, and each class's weights of the levels."""
        if len(self._sample) < 2:
            return np.empty(0), np.eye(1, len(self._groups))
        cuts = SIBLINGS.largest * SIBLINGS.class_growth ** np.arange(3)
        cuts = cuts[cuts <= len(self._sample) / 2]
        classes = np.split(np.arange(len(self._sample)), cuts)
        return self._sizes[self._sample[cuts]], np.array([self._fit_weights(k) for k in classes])

    def _fit_weights(self, places: Ints) -> Floats:
        """Fit the levels' weights to these of the sample. The rest of 1 goes to a flat profile."""
        rows = self._sample[places]
        wanted = self._values[rows, self._recent] / self._sizes[rows, None] - 1
        known, given = ~np.isnan(wanted), self._sample_by_level[:, places] - 1
        # Each series is weighted by its least residual variance, so that noisy ones count less.
        misfit = np.nanmean((given - wanted) ** 2, axis=2).min(axis=0)
        precision_root = 1 / np.sqrt(misfit + np.median(misfit) + 1e-12)[:, None]
        weights = scipy.optimize.nnls(
            (given * precision_root)[:, known].T, (wanted * precision_root)[known]
        )[0]
        return np.asarray(weights / max(weights.sum(), 1.0))

    def holdout(self, periods: int, sizes: Floats) -> Holdout:
        """Find the errors of series of these `sizes` that have so many `periods` of sales."""
        if not self._sample.size:
            return Holdout(SIBLINGS.smoothing[1], np.full(len(sizes), SIBLINGS.default_error))
        sample, profiles = self._sample, self._mixed(self._sample, self._sample_by_level)
        values = self._values[sample, self._recent] / self._sizes[sample, None]
        steps = min(SIBLINGS.steps, values.shape[1] // 2)
        periods = min(periods, values.shape[1] - steps)
        origins = np.unique(np.linspace(periods, values.shape[1] - steps, 8).astype(np.int64))
        squares = np.zeros((len(SIBLINGS.smoothing), len(origins), len(sample)))
        for k, smoothing in enumerate(SIBLINGS.smoothing):
            for j, origin in enumerate(origins):
                past, future = slice(origin - periods, origin), slice(origin, origin + steps)
                level = smoothed_level(values[:, past], profiles[:, past], smoothing)
                errors = values[:, future] / profiles[:, future] - level[:, None]
                squares[k, j] = known_mean(errors**2, axis=1)
        by_series = np.nan_to_num(known_mean(squares, axis=1), nan=SIBLINGS.default_error**2)
        best = int(np.argmin(np.log(by_series + 1e-12).mean(axis=1).round(6)))
        near = nearest_by_size(np.abs(sizes), self._sizes[sample], SIBLINGS.neighbours)
        return Holdout(SIBLINGS.smoothing[best], np.sqrt(np.median(by_series[best][near], axis=1)))


def smoothed_level(values: Floats, profiles: Floats, smoothing: float) -> Floats:
    """Return each row's sales over its profile, with exponential weights. NaN does not count."""
    weights = (1 - smoothing) ** np.arange(values.shape[1])[::-1] * ~np.isnan(values)
    return ratio(np.nansum(weights * values, axis=1), np.sum(weights * profiles, axis=1), np.nan)
