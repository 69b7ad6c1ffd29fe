"""Forward selection of the regression's terms, by score tests on a sample of the series.

Candidates come in families, such as the windows around one feast or the hinges of one driver. Each
step adds the candidate with the largest gain in likelihood, among those that

- are significant, in one series or pooled over all, with a Bonferroni correction; and
- stay so in a block jackknife of the history, so that a single odd year makes no term.

How strongly a term acts on each series is left to the regression of all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, ratio
from rome.history.effects.likelihood import best_filter, interpolated, whiten
from rome.statespace import Singles


@dataclass(frozen=True)
class SelectionThresholds:
    """How much evidence a term needs."""

    # The probability that a useless family passes the score test. Few then pass the jackknife.
    family_alpha: float = 0.05
    # The probability that a useless driver is kept. It gets no jackknife: the user has named it,
    # and one past promotion has to be enough.
    driver_alpha: float = 0.002
    # A family is abandoned once its best has less than this share of the t statistic that it needs.
    abandon_below: float = 0.8
    # A history is cut into years, or into this many blocks if that is more.
    min_blocks: int = 4


_SELECTION = SelectionThresholds()


@dataclass(frozen=True)
class ScoreLimits:
    """What keeps a test finite."""

    # A candidate counts in a series only if this share of it is left by the terms so far, and by
    # a block that is left out.
    min_unexplained: float = 0.03
    # The least noise, as a share of the level, so that an exact fit has a finite t statistic.
    min_noise: float = 1e-3


_LIMITS = ScoreLimits()


@dataclass(frozen=True, eq=False)
class Sample:
    """The m series on which terms are chosen."""

    values: Floats  # m x T, on the scale on which effects add; NaN where unknown
    is_typical: Bools  # false for one that was picked for its response, and must not be pooled
    picked_from: int  # the number of series among which those were found
    per_year: float


@dataclass(frozen=True, eq=False)
class Family:
    """Candidates of one sort, of which `most` may be chosen."""

    columns: Singles  # candidates x periods if all series share them, else with the series first
    most: int
    coverage: Bools | bool = True  # the series whose evidence counts, and that shared ones apply to


class Scores:
    """The products of k candidates with the errors of m series, in each block of time.

    `columns` are whitened: k x T if the series share them, or else m x k x T. They count where
    `known`, m x T, is 1. The errors are those that so many added `terms` leave.
    """

    def __init__(
        self,
        columns: Singles,
        errors: Singles,
        known: Singles,
        blocks: Sequence[slice],
        terms: int = 0,
    ) -> None:
        self._terms = terms
        self._columns, self._known, self._blocks = columns, known, blocks
        squares = self._products(columns**2, known)
        self.by_block = self._products(columns, errors * known)  # blocks x m x k
        self.whole = squares.sum(axis=0)  # m x k: each column's square
        self.left = self.whole.copy()  # the same, less what the terms so far explain
        self.share_by_block = ratio(squares, self.whole, 0.0)
        # The square of the columns' sum over the series, against theirs: m if they are all alike.
        self.coherence: Floats = np.full(columns.shape[-2], float(known.any(axis=1).sum()))
        if columns.ndim == 3:
            summed = np.sum(columns.sum(axis=0) ** 2, axis=1)
            self.coherence = np.maximum(ratio(summed, self.whole.sum(axis=0), 1.0), 1)

    def update(self, directions: Singles, explained: Sequence[Singles]) -> None:
        """Allow for the terms that were added since, by their `directions`, m x terms x T.

        `explained` has the errors' length along each.
        """
        for k in range(self._terms, len(explained)):
            along = self._products(self._columns, directions[:, k] * self._known)
            self.by_block -= along * explained[k]
            self.left -= along.sum(axis=0) ** 2
        self._terms = len(explained)

    def _products(self, columns: Singles, series: Singles) -> Floats:
        if columns.ndim == 2:
            return np.array([series[:, span] @ columns[:, span].T for span in self._blocks])
        by_block = [columns[..., span] @ series[:, span, None] for span in self._blocks]
        return np.array(by_block)[..., 0]


class ScoreTest:
    """The score test of each candidate, given the `errors` and their degrees of freedom."""

    def __init__(self, scores: Scores, errors: Singles, free: Floats, sample: Sample) -> None:
        self._scores, self._sample, self._free = scores, sample, max(float(np.median(free)), 1)
        free = np.maximum(free, 0)[:, None]
        squares = np.sum(errors**2, axis=1, keepdims=True) + (free + 1) * _LIMITS.min_noise**2
        counts = (scores.left > _LIMITS.min_unexplained * scores.whole + 1e-6) & (free > 2)
        self._score, self._left = scores.by_block.sum(axis=0), scores.left * counts
        # A sharp peak is much of the noise until it is taken out.
        remains = np.maximum(1 - ratio(self._score**2, self._left * squares, 0.0), 0.01)
        self._precision = counts * free / (squares * remains)
        # The gain in log-likelihood from each candidate, summed over the sample.
        self.gains: Floats = -np.sum(free * np.log(remains), axis=0) / 2
        # Series whose errors move together are less evidence than as many that do not.
        typical = (errors / np.sqrt(squares))[sample.is_typical]
        together = np.sum(typical.sum(axis=0) ** 2) / max(np.sum(typical**2), 1e-30)
        correlation = max(together - 1, 0) / max(len(typical) - 1, 1)
        self._inflation = 1 + correlation * (scores.coherence - 1)

    def strength(self, alpha: float) -> Floats:
        """Return each candidate's t statistic over its critical value at the level `alpha`."""
        return self._strength(self._score[None], self._left[None], slice(None), alpha)

    def jackknife_strength(self, alpha: float, among: Bools) -> Floats:
        """Return the same for some candidates, without the block that supports each most."""
        rest = 1 - self._scores.share_by_block[..., among]
        rest[rest < _LIMITS.min_unexplained] = 0
        score = (self._score[:, among] - self._scores.by_block[..., among]) * (rest > 0)
        return self._strength(score, self._left[:, among] * rest, among, alpha)

    def _strength(self, score: Floats, left: Floats, among: Bools | slice, alpha: float) -> Floats:
        """Return the smallest jackknife statistic, over its critical value.

        It is the pooled one or the best series' own, whichever is larger. The arrays are jackknife
        samples x m x candidates.
        """

        def smallest(score: Floats, variance: Floats, tests: Floats | int) -> Floats:
            t_values = score / np.sqrt(variance + 1e-30)
            least = np.maximum(t_values.min(axis=0), -t_values.max(axis=0))
            # The level is split between two tails, the pooled test, and the series' own.
            return least / -scipy.special.stdtrit(self._free, alpha / 4 / tests)

        is_typical = self._sample.is_typical
        score, variance = score * self._precision[:, among], left * self._precision[:, among]
        tests = np.where(is_typical, len(is_typical), self._sample.picked_from)[:, None]
        pooled_score, pooled_variance = (x[:, is_typical].sum(axis=1) for x in (score, variance))
        pooled = smallest(pooled_score, pooled_variance * self._inflation[among], 1)
        return np.maximum(pooled, smallest(score, variance, tests).max(axis=0))


class ForwardSelection:
    """Least squares of each sample series, on terms that are added one at a time.

    Series and columns pass through the one filter that whitens the sample best. The errors are kept
    orthogonal to the terms so far, so a candidate's score is its product with them, and what it
    would explain is that score squared, over what those terms leave of its own square.
    """

    def __init__(self, sample: Sample, fixed: Singles, expected: Singles) -> None:
        """Start from the `fixed` columns, m x p x T. The `expected` only help find the filter."""
        self._sample, self._known = sample, (~np.isnan(sample.values)).astype(np.float32)
        m, periods = sample.values.shape
        values = np.nan_to_num(sample.values)[:, None].astype(np.float32)
        fitted = _Projection(np.concatenate([fixed, expected], axis=1), self._known).fit(values)[
            :, 0
        ]
        residuals = interpolated(sample.values - fitted)
        self._filter = best_filter(residuals, self._known > 0)
        self._fixed = _Projection(self._whitened(fixed), self._known)
        self._start = self._fixed.residuals(self._whitened(fitted + residuals)[:, None])[:, 0]
        self._errors = self._start.copy()
        self._added: list[Singles] = []  # each m x T, whitened
        self._directions = np.empty((m, 0, periods), dtype=np.float32)  # what is new in each
        self._explained: list[Singles] = []  # each m x 1: the errors' length along it
        length = min(sample.per_year, periods / _SELECTION.min_blocks)
        ends = np.unique(np.r_[0, np.round(np.arange(periods, length / 2, -length))]).astype(int)
        self._blocks = [slice(*pair) for pair in pairwise(ends)]

    def add(self, column: Singles) -> int:
        """Add a term, m x T, without a test. Return its place among those that were added."""
        self._added.append(self._whitened(column) * self._known)
        direction = self._unexplained(self._added[-1][:, None])[:, 0]
        size, whole = (
            np.linalg.norm(x, axis=1, keepdims=True) for x in (direction, self._added[-1])
        )
        direction *= ratio(1.0, size * (size > 0.01 * whole), 0.0).astype(np.float32)
        self._explained.append(np.sum(direction * self._errors, axis=1, keepdims=True))
        self._errors -= direction * self._explained[-1]
        self._directions = np.concatenate([self._directions, direction[:, None]], axis=1)
        return len(self._added) - 1

    def gains(self, columns: Singles) -> Floats:
        """Return the gain in log-likelihood from each of some candidates, m x k x T."""
        return self._test(self._scores(Family(columns, 1)), self._errors).gains

    def choose(self, families: Sequence[Family]) -> list[dict[int, int]]:
        """Add candidates while any passes both tests. Map each family's chosen to their places."""
        chosen: list[dict[int, int]] = [{} for _ in families]
        scores = dict(enumerate(map(self._scores, families)))
        # A family's best gain seldom grows, so only the leader's is brought up to date. Those that
        # have failed come last, and get another test whenever the rest have added something.
        gains, tested_at = {k: np.array([np.inf]) for k in scores}, dict.fromkeys(scores, -1)
        while waiting := [k for k in scores if gains[k].any() or tested_at[k] < len(self._added)]:
            k = waiting[_first_best(np.array([gains[k].max() for k in waiting]))]
            if tested_at[k] < len(self._added):
                scores[k].update(self._directions, self._explained)
                found, tested_at[k] = self._passing_gains(scores[k]), len(self._added)
                if found is None:
                    del scores[k]
                else:
                    gains[k] = found
                continue
            family, best = families[k], _first_best(gains[k])
            column = family.columns[..., best, :]
            chosen[k][best] = self.add(
                column * self._coverage(family) if column.ndim == 1 else column
            )
            if len(chosen[k]) == family.most:
                del scores[k]
        return chosen

    def is_significant(self, place: int, tried: int) -> bool:
        """Test one of a driver's terms, the best of so many `tried`, given all the other terms."""
        added = self._fixed.residuals(np.stack(self._added, axis=1))
        both = np.stack([added[:, place], self._start], axis=1)
        both = _Projection(np.delete(added, place, axis=1), self._known).residuals(both)
        scores = Scores(both[:, :1], both[:, 1], self._known, [slice(None)])
        # An inflated price is nearly the trend, and what little is left of it is still a test.
        scores.whole = 1e-2 * np.sum(self._added[place] ** 2, axis=1, keepdims=True)
        test = self._test(scores, both[:, 1])
        return bool(test.strength(_SELECTION.driver_alpha / tried)[0] > 1)

    def _passing_gains(self, scores: Scores) -> Floats | None:
        """Return each candidate's gain, which is 0 if it fails a test; None if none is near."""
        test, tried = self._test(scores, self._errors), len(scores.coherence)
        strength = test.strength(_SELECTION.family_alpha / tried)
        if strength.max() < _SELECTION.abandon_below:
            return None
        passes = strength > 1
        alpha = _SELECTION.family_alpha / np.sqrt(tried)  # the first test has left few
        passes[passes] = test.jackknife_strength(alpha, passes) > 1
        return test.gains * passes

    def _scores(self, family: Family) -> Scores:
        columns, known = self._whitened(family.columns), self._known * self._coverage(family)
        if columns.ndim == 3:
            left = self._unexplained(columns) * known[:, None]
            scores = Scores(left, self._errors, known, self._blocks, len(self._added))
            scores.whole = np.einsum("mkt,mkt,mt->mk", columns, columns, known)
            return scores
        # The fixed columns explain about the same of a candidate in every series.
        left = columns - self._fixed.fit_shared(columns, int(np.argmax(known.sum(axis=1))))
        scores = Scores(left, self._errors, known, self._blocks, len(self._added))
        scores.whole = known @ (columns**2).T
        scores.left -= np.sum((self._directions @ left.T) ** 2, axis=1)
        return scores

    def _test(self, scores: Scores, errors: Singles) -> ScoreTest:
        free = self._known.sum(axis=1) - self._fixed.rank - len(self._added) - 1
        return ScoreTest(scores, errors, free, self._sample)

    def _coverage(self, family: Family) -> Singles:
        return np.broadcast_to(family.coverage, len(self._known)).astype(np.float32)[:, None]

    def _whitened(self, columns: Floats | Singles) -> Singles:
        return whiten(columns.astype(np.float32, copy=False), self._filter)

    def _unexplained(self, columns: Singles) -> Singles:
        """Return what the terms so far leave of some whitened columns, m x k x T."""
        columns = self._fixed.residuals(columns)
        return columns - (columns @ self._directions.transpose(0, 2, 1)) @ self._directions


def _first_best(gains: Floats) -> int:
    """Return the place of the largest gain, or of the first if two tie, as twin windows do."""
    return int(np.argmax(gains >= 0.9999 * gains.max()))


class _Projection:
    """Each series' least squares on its own columns, m x p x T, over the periods that are known."""

    def __init__(self, columns: Singles, known: Singles) -> None:
        self._columns, self._known = columns, known[:, None]
        masked = columns * self._known
        gram = (masked @ masked.transpose(0, 2, 1)).astype(np.float64)
        diagonal = np.eye(gram.shape[1])
        # A little is added to the diagonal, since some columns repeat others.
        self._inverse = np.linalg.inv(gram * (1 + 1e-5 * diagonal) + 1e-6 * diagonal)
        self.rank = np.sum(self._inverse * gram, axis=(1, 2))

    def fit(self, values: Singles) -> Singles:
        """Return the fitted values of k rows for each series, m x k x T."""
        scores = (values * self._known) @ self._columns.transpose(0, 2, 1)
        return (scores @ self._inverse).astype(np.float32) @ self._columns

    def residuals(self, values: Singles) -> Singles:
        return (values - self.fit(values)) * self._known

    def fit_shared(self, shared: Singles, row: int) -> Singles:
        """Return the fitted values of k rows, k x T, on the columns of one series."""
        scores = (shared * self._known[row]) @ self._columns[row].T
        return (scores @ self._inverse[row]).astype(np.float32) @ self._columns[row]
