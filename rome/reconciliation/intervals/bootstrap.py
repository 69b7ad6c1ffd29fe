"""Forecast errors of all series together, by a block bootstrap of their residuals.

A turn that the whole business takes together, which no series' own residuals show.

The doubt about steady growth: the models let it fade, and it may go on.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import stdtrit

from rome.calendars.periods import Frequency
from rome.common.arrays import (
    Bools,
    Floats,
    Ints,
    blocks,
    blockwise,
    by_rows,
    known_mean,
    mean_size,
    ratio,
    since_the_first,
)
from rome.history.status.zeros import ZEROS
from rome.models.interface import BaseForecasts


@dataclass(frozen=True)
class _BootstrapTuning:
    """How past residuals are scaled to future errors."""

    # Residuals older than this many years describe another series.
    years: int = 5
    # Errors may be constant, grow with the root of the level, or grow with the level.
    powers: tuple[float, ...] = (0.0, 0.5, 1.0)
    # With fewer residuals than this to choose a power by, errors are taken as constant.
    min_residuals_for_power: int = 12
    # A level counts as at least this share of the typical one, since residuals are divided by it.
    min_level: float = 0.2
    # A forecast counts as at most this many times the typical level, to limit extrapolation.
    max_level: float = 3.0
    # A model that puts all change down to noise has only failed to see the level move yet.
    min_psi_weight: float = 0.15
    # The log standard deviation of a path's volatility. Some years are calmer than others, and the
    # future may be worse than any period on record.
    volatility_spread: float = 0.25
    # Fewer residuals than this are used with both signs, so that centring leaves their size.
    few_residuals: int = 4
    # Errors whose spread is below this share of their size never vary, but for rounding.
    constant_spread: float = 1e-9


_TUNING = _BootstrapTuning()


def error_paths(
    base: BaseForecasts,
    history: Floats,
    forecasts: Floats,
    *,
    per_year: int,
    seed: int,
    paths: int,
) -> Iterator[Floats]:
    """Draw the forecast errors of all series, as an n x paths array for each step.

    A column is one future, across series and across steps. Blocks of past periods are drawn for all
    series at once, which keeps their correlation. Each model's psi weights then carry one period's
    error into the next.
    """
    n, horizon = forecasts.shape
    window = _TUNING.years * max(per_year, 12)
    residuals = since_the_first(base.residuals[:, -window:])
    known = np.sum(~np.isnan(residuals), axis=0)
    standardised = partial(_shocks, 2 * known >= known.max(), max(per_year, 12), base.may_be_biased)
    shocks, future_size = blockwise(standardised, residuals, history[:, -window:], forecasts)
    counts = np.sum(~np.isnan(base.residuals), axis=1)
    # Residuals are smaller than future errors by what the parameters fitted, and future errors
    # are larger by what those parameters got wrong.
    fitted = np.minimum(base.parameters, counts / 2)
    shocks *= np.sqrt(ratio(counts + fitted, counts - fitted, 1.0))[:, None]
    psi_weights = np.where(
        np.abs(base.psi_weights) < _TUNING.min_psi_weight, _TUNING.min_psi_weight, base.psi_weights
    )

    # Path p lives through periods p, p + 1, ... of one long, circular resampling. Its error at
    # step h is sum_j psi_j * shock_(p+h-j), so the last step's sums need one more term each.
    length = max(paths, 2 * horizon)
    rng = np.random.default_rng(seed)
    drawn = _resampled(shocks.shape[1], length, horizon, rng)
    volatility = rng.lognormal(
        -(_TUNING.volatility_spread**2) / 2, _TUNING.volatility_spread, paths
    )
    sums = np.zeros((n, length))

    def advance(step: int) -> Floats:
        errors, lagged = np.empty((n, paths)), np.roll(drawn, step)
        for rows in blocks(sums):
            running = sums[rows]  # path p is in column p + step
            running += (psi_weights[rows, step, None] * shocks[rows]).take(lagged, axis=1)
            errors[rows] = np.roll(running, -step, axis=1)[:, :paths]
            errors[rows] *= future_size[rows, step, None]
            errors[rows] *= volatility
        return errors

    return map(advance, range(horizon))


def _shocks(
    keep: Bools,
    per_year: int,
    may_be_biased: bool,
    residuals: Floats,
    history: Floats,
    forecasts: Floats,
) -> tuple[Floats, Floats]:
    """Return the residuals of the periods to `keep` at today's size, and each step's size."""
    size, future_size = _sizes(residuals, history[:, -residuals.shape[1] :] - residuals, forecasts)
    # When intermittent demand is low its sales are rarer, and no smaller.
    periods = np.sum(~np.isnan(history), axis=1)
    is_intermittent = np.sum(history == 0, axis=1) > ZEROS.seldom * periods
    size[is_intermittent] = future_size[is_intermittent] = 1.0
    shocks = _completed(residuals / size, keep)
    if may_be_biased:  # centring has taken the bias out, so it goes into the spread
        squares = np.nan_to_num(known_mean((residuals / size) ** 2, axis=1))[:, None]
        spread = np.sqrt(np.mean(shocks**2, axis=1, keepdims=True))
        signs = np.resize([1.0, -1.0], shocks.shape[1])  # for an error that never varies
        varies = spread > _TUNING.constant_spread * np.sqrt(squares)
        shocks = np.sqrt(squares) * np.where(varies, ratio(shocks, spread, 0.0), signs)
    recent = _recent_size(shocks, per_year)
    recent[is_intermittent] = np.maximum(recent[is_intermittent], 1.0)
    return shocks * recent, future_size


def _recent_size(shocks: Floats, per_year: int) -> Floats:
    """Return the size of each series' recent shocks against all. A year ago counts half."""
    weights = 0.5 ** (np.arange(shocks.shape[1])[::-1] / per_year)
    recent = np.abs(shocks) @ weights / weights.sum()
    return ratio(recent, np.abs(shocks).mean(axis=1), 1.0)[:, None]


def _sizes(residuals: Floats, fitted: Floats, forecasts: Floats) -> tuple[Floats, Floats]:
    """Return the relative size of errors, in the past and at each step: a power of the level.

    Each series takes the power under which its residuals are the most likely.
    """
    typical = mean_size(fitted)[:, None]
    past = np.maximum(ratio(np.abs(fitted), typical, 1.0), _TUNING.min_level)
    future = np.clip(ratio(np.abs(forecasts), typical, 1.0), _TUNING.min_level, _TUNING.max_level)
    spread = known_mean(np.log(past), axis=1)
    misfit = [
        known_mean((residuals / past**p) ** 2, axis=1) * np.exp(2 * p * spread)
        for p in _TUNING.powers
    ]
    power = np.array(_TUNING.powers)[np.argmin(np.nan_to_num(misfit), axis=0), None]
    power[np.sum(~np.isnan(residuals), axis=1) < _TUNING.min_residuals_for_power] = 0.0
    return past**power, future**power


def _completed(shocks: Floats, keep: Bools) -> Floats:
    """Centre the shocks, after repeating each series' shocks over the periods that it lacks."""
    missing = np.isnan(shocks)
    counts = np.sum(~missing, axis=1)
    shocks, missing = shocks[:, keep], missing[:, keep]
    kept_counts = np.sum(~missing, axis=1)
    known_first = np.take_along_axis(shocks, np.argsort(missing, axis=1, kind="stable"), axis=1)
    rows, columns = np.nonzero(missing)
    turn, place = np.divmod(
        np.cumsum(missing, axis=1)[missing] - 1, np.maximum(kept_counts[rows], 1)
    )
    sign = np.where((counts[rows] < _TUNING.few_residuals) & (turn % 2 == 1), -1.0, 1.0)
    shocks[rows, columns] = sign * np.nan_to_num(known_first[rows, place])
    if shocks.shape[1] < _TUNING.few_residuals:
        shocks = np.hstack([shocks, -shocks])
    return shocks - shocks.mean(axis=1, keepdims=True)


def _resampled(periods: int, length: int, horizon: int, rng: np.random.Generator) -> Ints:
    """Draw `length` periods in blocks, in rounds that each use every period once."""
    block = max(1, min(2 * horizon, periods // 4))
    rounds = []
    for _ in range(-(-length // periods)):
        runs = np.array_split(np.roll(np.arange(periods), rng.integers(periods)), periods // block)
        rounds += [runs[k] for k in rng.permutation(len(runs))]
    return np.concatenate(rounds)[:length]


@dataclass(frozen=True)
class _TurnTuning:
    """How large the turn is, as a share of the variance of the total's reconciled errors."""

    # Five years of residuals hold few of the surprises that a year can bring. This is for a year
    # ahead or more, and less time brings less, by its root.
    surprise: float = 0.3
    # The most that is given back of what reconciliation took. Beyond it, the gain is real: the
    # total's own model has been misled, as by its series' spikes.
    most_restored: float = 0.6
    degrees_of_freedom: int = 3  # of Student's t: most turns are slight, and a few are a crisis


_TURN = _TurnTuning()


@dataclass(frozen=True)
class CommonShock:
    """One draw for each path, which moves all bottom series by one share, at every step.

    Least squares takes the models' errors for partly independent, and so expects them to cancel in
    the total. But no model knows the future, and that part of their errors is one and the same. It
    is hardly seen in a bottom series, and is most of the total's error.
    """

    per_year: int
    seed: int

    def add_to(self, bottom: Floats, forecasts: Floats, step: int, base_variance: float) -> None:
        """Add the turn to the coherent errors of a step from 0, bottom series x paths, in place.

        `base_variance` is that of the total's errors by its own model.
        """
        variance, sizes = bottom.sum(axis=0).var(), np.abs(forecasts)
        restored = np.clip(base_variance - variance, 0, _TURN.most_restored * variance)
        surprise = _TURN.surprise * np.sqrt(min((step + 1) / self.per_year, 1)) * variance
        sizes *= np.sqrt(surprise + restored) / (sizes.sum() or 1.0)
        draws = self._draws(bottom.shape[1])
        for rows in blocks(bottom):
            # A steady series beside a wild one has shown that it does not turn with the total.
            deviations = np.sqrt(np.einsum("np,np->n", bottom[rows], bottom[rows]) / len(draws))
            bottom[rows] += np.outer(np.minimum(sizes[rows], deviations), draws)

    def _draws(self, paths: int) -> Floats:
        """Return evenly spaced quantiles, of variance 1, in the order that the seed gives."""
        degrees = _TURN.degrees_of_freedom
        quantiles = stdtrit(degrees, (np.arange(paths) + 0.5) / paths) * np.sqrt(1 - 2 / degrees)
        return np.random.default_rng([self.seed, 3]).permutation(quantiles)


@dataclass(frozen=True)
class _GrowthTuning:
    """When growth is steady, and how likely it is to go on."""

    # Its mean change on the year is this many times that change's standard deviation, or more.
    steady: float = 2.0
    min_changes: int = 6  # fewer do not show that
    years: int = 2  # of changes: earlier growth has not gone on
    # Growth that goes on lies this many standard deviations from the forecast: outside the 80%
    # interval, as a fade is the rule, and well inside the 95% one.
    going_on: float = 1.6


_GROWTH = _GrowthTuning()


def with_doubt_about_growth(
    errors: Iterable[Floats], history: Floats, forecasts: Floats, frequency: Frequency, seed: int
) -> Iterator[Floats]:
    """Add to each step's errors, in place, a drift in the nodes that have grown or shrunk steadily.

    Its size is how far their forecasts depart from that trend. All drift together in a path.
    """
    year = frequency.season * round(frequency.per_year / frequency.season)
    recent = history[:, -max((_GROWTH.years + 1) * year, year + _GROWTH.min_changes) :]
    if recent.shape[1] < year + _GROWTH.min_changes:
        yield from errors
        return
    drifts = by_rows(partial(_drifts, year), recent, forecasts)
    rows = np.flatnonzero(drifts[:, 0])
    for step, error in enumerate(errors):
        draws = np.random.default_rng([seed, 2]).normal(size=(1, error.shape[1]))
        error[rows] += drifts[rows, step, None] * (draws - np.mean(draws))
        yield error
        del error  # before the next step's are made


def _drifts(year: int, history: Floats, forecasts: Floats) -> Floats:
    """Return the drift's standard deviation, nodes x steps, signed by the trend's side."""
    logs = np.log(np.where(history > 0, history, np.nan))
    changes = logs[:, year:] - logs[:, :-year]
    growth = known_mean(changes, axis=1)[:, None]
    variance = known_mean((changes - growth) ** 2, axis=1)[:, None]
    steadiness = np.maximum(1 - ratio(_GROWTH.steady**2 * variance, growth**2, 1.0), 0.0)
    steadiness[np.sum(~np.isnan(changes), axis=1) < _GROWTH.min_changes] = 0.0
    steps = np.arange(1, forecasts.shape[1] + 1)
    years, place = np.divmod(steps - 1, year)
    trend: Floats = np.exp(logs[:, place - year] + growth * (years + 1))
    gap = np.clip(1 - np.sum(forecasts / trend, axis=1, keepdims=True) / len(steps), -1, 1)
    return np.nan_to_num(steadiness * gap * trend * steps / np.mean(steps) / _GROWTH.going_on)
