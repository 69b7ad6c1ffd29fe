"""Forecast errors of all series together, by a joint block bootstrap of their residuals.

Residuals are centred, and standardised by a power of the series' level, to give shocks a. A path's
error at step h is the moving average

    e_h = v s_h (psi_0 a_h + psi_1 a_(h-1) + ... + psi_(h-1) a_1)

where psi are the model's psi weights, s_h is that power of the forecast's level, and v is a
lognormal volatility, one for each path.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rome.common.arrays import (
    Bools,
    Floats,
    Ints,
    blocks,
    blockwise,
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

    # Residuals older than this many years no longer represent the series.
    years: int = 5
    # Errors may be constant, grow with the root of the level, or grow with the level.
    powers: tuple[float, ...] = (0.0, 0.5, 1.0)
    # With fewer residuals than this to choose a power by, errors are taken as constant.
    min_residuals_for_power: int = 12
    # A level counts as at least this share of the typical one, since residuals are divided by it.
    min_level: float = 0.2
    # A forecast counts as at most this many times the typical level, to limit extrapolation.
    max_level: float = 3.0
    # A floor on the psi weights: a level that has been constant so far may yet move.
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

    A column is one sample path, across series and steps. Blocks of past periods are drawn for all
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
    # Akaike's final prediction error, (T + k) / (T - k): fitting k parameters shrinks the
    # residuals, and their estimation error inflates future errors.
    fitted = np.minimum(base.parameters, counts / 2)
    shocks *= np.sqrt(ratio(counts + fitted, counts - fitted, 1.0))[:, None]
    psi_weights = np.where(
        np.abs(base.psi_weights) < _TUNING.min_psi_weight, _TUNING.min_psi_weight, base.psi_weights
    )

    # Path p uses periods p, p + 1, ... of one long, circular resampling. Its error at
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
    """Return the residuals of the periods to `keep` as shocks, and each step's error scale."""
    size, future_size = _sizes(residuals, history[:, -residuals.shape[1] :] - residuals, forecasts)
    # When intermittent demand is low its sales are rarer, and no smaller.
    periods = np.sum(~np.isnan(history), axis=1)
    is_intermittent = np.sum(history == 0, axis=1) > ZEROS.seldom * periods
    size[is_intermittent] = future_size[is_intermittent] = 1.0
    shocks = _filled_and_centred(residuals / size, keep)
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
    """Return the size of each series' recent shocks against all, with a half-life of a year."""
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
    deviance = [
        known_mean((residuals / past**p) ** 2, axis=1) * np.exp(2 * p * spread)
        for p in _TUNING.powers
    ]
    power = np.array(_TUNING.powers)[np.argmin(np.nan_to_num(deviance), axis=0), None]
    power[np.sum(~np.isnan(residuals), axis=1) < _TUNING.min_residuals_for_power] = 0.0
    return past**power, future**power


def _filled_and_centred(shocks: Floats, keep: Bools) -> Floats:
    """Centre the shocks, after repeating each series' shocks over the periods that it lacks."""
    missing = np.isnan(shocks)
    counts = np.sum(~missing, axis=1)
    shocks, missing = shocks[:, keep], missing[:, keep]
    kept_counts = np.sum(~missing, axis=1)
    known_first = np.take_along_axis(shocks, np.argsort(missing, axis=1, kind="stable"), axis=1)
    rows, columns = np.nonzero(missing)
    cycle, place = np.divmod(
        np.cumsum(missing, axis=1)[missing] - 1, np.maximum(kept_counts[rows], 1)
    )
    sign = np.where((counts[rows] < _TUNING.few_residuals) & (cycle % 2 == 1), -1.0, 1.0)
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
