"""Sources of forecast error that no model's residuals show, added to the sample paths.

    CommonShock              a shock that is shared by all series
    with_trend_uncertainty   a steady trend, which the models damp, may continue
    with_bottom_errors       a young series' level is uncertain, and a series may be off sale

They widen the intervals, and leave the point forecasts as they are.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, Ints, blocks, by_rows, known_mean, ratio
from rome.history.preparation import Prepared


@dataclass(frozen=True)
class _CommonShockTuning:
    """The common shock's variance, as a share of that of the total's reconciled errors."""

    # Five years of residuals hold few of the rare shocks that a year can bring. This share is for
    # a year ahead or more, and falls with the square root of a shorter lead time.
    rare_shocks: float = 0.3
    # The most that is restored of the variance that reconciliation removed. A larger reduction is
    # real: the total's own model has fitted badly, as where its series have spikes.
    max_restored: float = 0.6
    degrees_of_freedom: int = 3  # of Student's t: most shocks are small, and a few extreme


_SHOCK = _CommonShockTuning()


@dataclass(frozen=True)
class _TrendTuning:
    """When a trend is steady, and how likely it is to continue."""

    # The mean year-on-year log change is at least this many times its standard deviation.
    steady: float = 2.0
    min_changes: int = 6  # fewer cannot show a steady trend
    years: int = 2  # of changes; a trend that stopped before then is ignored
    # A continued trend lies this many standard deviations from the forecast: outside the 80%
    # interval, since most trends fade, and well inside the 95% one.
    continued_deviations: float = 1.6


_TREND = _TrendTuning()

# The share of a young series' error variance that is in its level, and so persists over the steps.
# A level from one period has the variance of a period's noise. More periods estimate it better, but
# it also drifts, so the share stays about the same while the series is young.
_PERSISTENT_SHARE = 0.5


@dataclass(frozen=True)
class CommonShock:
    """A shock shared by all series: one draw a path, which moves them in proportion at each step.

    Least squares takes the models' errors for partly independent, and so expects them to cancel in
    the total. But an unforeseen event causes the same error in every model. That part is small in a
    bottom series, and is most of the total's error.
    """

    per_year: int
    seed: int

    def add_to(self, bottom: Floats, forecasts: Floats, step: int, base_variance: float) -> None:
        """Add the shock to one step's coherent errors, bottom series x paths, in place.

        `step` counts from 0. `base_variance` is that of the total's errors by its own model.
        """
        variance, sizes = bottom.sum(axis=0).var(), np.abs(forecasts)
        restored = np.clip(base_variance - variance, 0, _SHOCK.max_restored * variance)
        rare_shocks = _SHOCK.rare_shocks * np.sqrt(min((step + 1) / self.per_year, 1)) * variance
        sizes *= np.sqrt(rare_shocks + restored) / (sizes.sum() or 1.0)
        draws = self._draws(bottom.shape[1])
        for rows in blocks(bottom):
            # Capped at a series' own deviation: a stable series does not follow a volatile total.
            deviations = np.sqrt(np.einsum("np,np->n", bottom[rows], bottom[rows]) / len(draws))
            bottom[rows] += np.outer(np.minimum(sizes[rows], deviations), draws)

    def _draws(self, paths: int) -> Floats:
        """Return evenly spaced quantiles, of variance 1, in the order that the seed gives."""
        degrees = _SHOCK.degrees_of_freedom
        quantiles = stdtrit(degrees, (np.arange(paths) + 0.5) / paths) * np.sqrt(1 - 2 / degrees)
        return np.random.default_rng([self.seed, 3]).permutation(quantiles)


def with_trend_uncertainty(
    errors: Iterable[Floats], history: Floats, forecasts: Floats, frequency: Frequency, seed: int
) -> Iterator[Floats]:
    """Add to each step's errors, in place, a drift in the nodes that have grown or shrunk steadily.

    Its size is how far their forecasts depart from that trend. All drift together in a path.
    """
    year = frequency.season * round(frequency.per_year / frequency.season)
    recent = history[:, -max((_TREND.years + 1) * year, year + _TREND.min_changes) :]
    if recent.shape[1] < year + _TREND.min_changes:
        yield from errors
        return
    drifts = by_rows(partial(_drifts, year), recent, forecasts)
    rows = np.flatnonzero(drifts[:, 0])
    for step, error in enumerate(errors):
        draws = np.random.default_rng([seed, 2]).normal(size=(1, error.shape[1]))
        error[rows] += drifts[rows, step, None] * (draws - np.mean(draws))
        yield error
        del error  # before the next step's are made


def with_bottom_errors(
    errors: Iterable[Floats], forecasts: Floats, prepared: Prepared, seed: int
) -> Iterator[Floats]:
    """Add the errors of young and off-sale series to each step's, nodes x paths, in place.

    Each is the same in a bottom series and in every sum above it. So it is already coherent, and
    only widens the intervals.
    """
    summing, rng = prepared.snapshot.hierarchy.summing_matrix, np.random.default_rng([seed, 1])
    bottom, sources = forecasts[-summing.shape[1] :], []
    for step, error in enumerate(errors):
        if not step:
            sources = [
                source(prepared, error.shape[1], rng)
                for source in (_young_series_errors, _off_sale_errors)
            ]
        for series, shares in sources:
            if series.size:
                above = summing[:, series]
                rows = np.flatnonzero(np.diff(above.indptr))
                error[rows] += above[rows] @ (bottom[series, step, None] * shares(step))
        yield error
        del error  # before the next step's are made


def _drifts(year: int, history: Floats, forecasts: Floats) -> Floats:
    """Return the drift's standard deviation, nodes x steps, signed by the trend's side."""
    logs = np.log(np.where(history > 0, history, np.nan))
    changes = logs[:, year:] - logs[:, :-year]
    growth = known_mean(changes, axis=1)[:, None]
    variance = known_mean((changes - growth) ** 2, axis=1)[:, None]
    steadiness = np.maximum(1 - ratio(_TREND.steady**2 * variance, growth**2, 1.0), 0.0)
    steadiness[np.sum(~np.isnan(changes), axis=1) < _TREND.min_changes] = 0.0
    steps = np.arange(1, forecasts.shape[1] + 1)
    years, place = np.divmod(steps - 1, year)
    trend: Floats = np.exp(logs[:, place - year] + growth * (years + 1))
    gap = np.clip(1 - np.sum(forecasts / trend, axis=1, keepdims=True) / len(steps), -1, 1)
    return np.nan_to_num(
        steadiness * gap * trend * steps / np.mean(steps) / _TREND.continued_deviations
    )


class _ErrorSource(NamedTuple):
    """Some bottom series, and their errors at a step as shares of their forecasts."""

    series: Ints
    shares: Callable[[int], Floats]  # series x paths


def _young_series_errors(prepared: Prepared, paths: int, rng: np.random.Generator) -> _ErrorSource:
    """The errors of wholly backcast series, whose residuals are only their sibling series'."""
    backcast = prepared.backcast
    series, sizes = backcast.rows[backcast.errors > 0], backcast.errors[backcast.errors > 0]
    level = np.sqrt(_PERSISTENT_SHARE) * rng.standard_normal((len(series), paths))
    noise = np.sqrt(1 - _PERSISTENT_SHARE)
    return _ErrorSource(
        series, lambda _: sizes[:, None] * (level + noise * rng.standard_normal(level.shape))
    )


def _off_sale_errors(prepared: Prepared, paths: int, rng: np.random.Generator) -> _ErrorSource:
    """A series that may be off sale sells all of its demand in some paths, and none in the rest."""
    chance = prepared.snapshot.chance
    series = np.flatnonzero(np.any((chance > 0) & (chance < 1), axis=1))
    uniform = rng.random((len(series), paths))

    def shares(step: int) -> Floats:
        chances = chance[series, step, None]
        return np.where(uniform < chances, ratio(1.0, chances, 1.0), 0.0) - 1

    return _ErrorSource(series, shares)
