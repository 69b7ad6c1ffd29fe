"""Score tests of many candidate terms at once: in each series of a sample, and pooled over it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, ratio
from rome.statespace.members import Singles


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

    def catch_up(self, directions: Singles, explained: Sequence[Singles]) -> None:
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
        return np.array([columns[..., span] @ series[:, span, None] for span in self._blocks])[
            ..., 0
        ]


class ScoreTest:
    """What the `scores` say of each candidate, given the `errors` and their degrees of freedom."""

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

    def strength(self, chance: float) -> Floats:
        """Return each candidate's t statistic over the one that is passed by this `chance`."""
        return self._strength(self._score[None], self._left[None], slice(None), chance)

    def strength_without_a_block(self, chance: float, among: Bools) -> Floats:
        """Return the same for some candidates, without the block that does most for each."""
        rest = 1 - self._scores.share_by_block[..., among]
        rest[rest < _LIMITS.min_unexplained] = 0
        score = (self._score[:, among] - self._scores.by_block[..., among]) * (rest > 0)
        return self._strength(score, self._left[:, among] * rest, among, chance)

    def _strength(self, score: Floats, left: Floats, among: Bools | slice, chance: float) -> Floats:
        """Take the weakest of some cuts of the history. The arrays are cuts x m x candidates."""

        def weakest(score: Floats, variance: Floats, tests: Floats | int) -> Floats:
            t_values = score / np.sqrt(variance + 1e-30)
            least = np.maximum(t_values.min(axis=0), -t_values.max(axis=0))
            # The chance is shared by two tails, by the pooled test, and by the series' own.
            return least / -scipy.special.stdtrit(self._free, chance / 4 / tests)

        is_typical = self._sample.is_typical
        score, variance = score * self._precision[:, among], left * self._precision[:, among]
        tests = np.where(is_typical, len(is_typical), self._sample.picked_from)[:, None]
        pooled_score, pooled_variance = (x[:, is_typical].sum(axis=1) for x in (score, variance))
        pooled = weakest(pooled_score, pooled_variance * self._inflation[among], 1)
        return np.maximum(pooled, weakest(score, variance, tests).max(axis=0))
