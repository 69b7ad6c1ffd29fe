"""Forecast errors of all series together, by a block bootstrap of their residuals."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks, blockwise, known_mean, ratio
from rome.pipeline.fit.interface import BaseForecasts

_PATHS = 400
# A large hierarchy gets fewer, but enough to go once through every period of a monthly window.
_FEWEST_PATHS, _PATH_CELLS = 100, 2_000_000
_YEARS = 5  # of residuals; older ones describe another series
_POWERS = (0.0, 0.5, 1.0)
_LEAST_PSI_WEIGHT = 0.15
_VOLATILITY_SPREAD = 0.25


def path_count(series: int, at_least: int) -> int:
    return max(min(_PATHS, _PATH_CELLS // series), _FEWEST_PATHS, at_least)


def error_paths(
    base: BaseForecasts,
    history: Floats,
    forecasts: Floats,
    *,
    per_year: int,
    seed: int,
    at_least: int = 0,
) -> Iterator[Floats]:
    """For each step, n x paths errors. A column is one future: across series and across steps.

    Blocks of past periods are drawn for all series at once, which keeps their correlation. Each
    model's response to a shock then carries one period's error into the next.
    """
    n, horizon = forecasts.shape
    paths = path_count(n, at_least)
    window = _YEARS * max(per_year, 12)
    residuals = base.residuals[:, -window:]
    known = np.sum(~np.isnan(residuals), axis=0)
    standardised = partial(_shocks, 2 * known >= known.max(), max(per_year, 12), base.may_be_biased)
    shocks, future_size = blockwise(standardised, residuals, history[:, -window:], forecasts)
    counts = np.sum(~np.isnan(base.residuals), axis=1)
    # Residuals are smaller than future errors by what the parameters fitted, and future errors
    # are larger by what those parameters got wrong.
    fitted = np.minimum(base.parameters, counts / 2)
    shocks *= np.sqrt(ratio(counts + fitted, counts - fitted, 1.0))[:, None]
    # A model that puts all change down to noise has only failed to see the level move yet.
    psi_weights = np.where(
        np.abs(base.psi_weights) < _LEAST_PSI_WEIGHT, _LEAST_PSI_WEIGHT, base.psi_weights
    )

    # Path p lives through periods p, p + 1, ... of one long, circular resampling. Its error at
    # step h is sum_j response_j * shock_(p+h-j), so the last step's sums need one more term each.
    length = max(paths, 2 * horizon)
    rng = np.random.default_rng(seed)
    drawn = _resampled(shocks.shape[1], length, horizon, rng)
    # Some years are calmer than others, and the future may be worse than any period on record.
    volatility = rng.lognormal(-(_VOLATILITY_SPREAD**2) / 2, _VOLATILITY_SPREAD, paths)
    sums = np.zeros((n, length))

    def advance(step: int) -> Floats:
        errors, lagged = np.empty((n, paths)), np.roll(drawn, step)
        for rows in blocks(sums):
            own = sums[rows]  # path p is in column p + step
            own += (psi_weights[rows, step, None] * shocks[rows]).take(lagged, axis=1)
            errors[rows] = np.roll(own, -step, axis=1)[:, :paths]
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
    """The residuals of the periods to `keep`, at today's size; and each step's size."""
    size, future_size = _sizes(residuals, history - residuals, forecasts)
    shocks = _completed(residuals / size, keep)
    if may_be_biased:  # centring has taken the bias out, so it goes into the spread
        squares = np.nan_to_num(known_mean((residuals / size) ** 2, axis=1))[:, None]
        spread = np.sqrt(np.mean(shocks**2, axis=1, keepdims=True))
        signs = np.resize([1.0, -1.0], shocks.shape[1])  # for an error that never varies
        varies = spread > 1e-9 * np.sqrt(squares)
        shocks = np.sqrt(squares) * np.where(varies, ratio(shocks, spread, 0.0), signs)
    return shocks * _recent_size(shocks, per_year), future_size


def _recent_size(shocks: Floats, per_year: int) -> Floats:
    """How large each series' recent shocks are against all of them. A year ago counts half."""
    weights = 0.5 ** (np.arange(shocks.shape[1])[::-1] / per_year)
    recent = np.abs(shocks) @ weights / weights.sum()
    return ratio(recent, np.abs(shocks).mean(axis=1), 1.0)[:, None]


def _sizes(residuals: Floats, fitted: Floats, forecasts: Floats) -> tuple[Floats, Floats]:
    """How large errors are, in the past and at each step: a power of the series' level.

    Each series takes the power under which its residuals are the most likely.
    """
    typical = np.nan_to_num(known_mean(np.abs(fitted), axis=1))[:, None]
    past = np.maximum(ratio(np.abs(fitted), typical, 1.0), 0.2)
    future = np.clip(ratio(np.abs(forecasts), typical, 1.0), 0.2, 3.0)
    spread = known_mean(np.log(past), axis=1)
    misfit = [
        known_mean((residuals / past**p) ** 2, axis=1) * np.exp(2 * p * spread) for p in _POWERS
    ]
    power = np.array(_POWERS)[np.argmin(np.nan_to_num(misfit), axis=0), None]
    power[np.sum(~np.isnan(residuals), axis=1) < 12] = 0.0
    return past**power, future**power


def _completed(shocks: Floats, keep: Bools) -> Floats:
    """Centred, and with each series' own shocks repeated over the periods that it lacks."""
    missing = np.isnan(shocks)
    counts = np.sum(~missing, axis=1)
    shocks, missing = shocks[:, keep], missing[:, keep]
    have = np.sum(~missing, axis=1)
    own = np.take_along_axis(shocks, np.argsort(missing, axis=1, kind="stable"), axis=1)
    rows, columns = np.nonzero(missing)
    turn, place = np.divmod(np.cumsum(missing, axis=1)[missing] - 1, np.maximum(have[rows], 1))
    sign = np.where((counts[rows] < 4) & (turn % 2 == 1), -1.0, 1.0)  # a few come with both signs
    shocks[rows, columns] = sign * np.nan_to_num(own[rows, place])
    if shocks.shape[1] < 4:
        shocks = np.hstack([shocks, -shocks])
    return shocks - shocks.mean(axis=1, keepdims=True)


def _resampled(periods: int, length: int, horizon: int, rng: np.random.Generator) -> Ints:
    """`length` periods in blocks, in rounds that each use every period once."""
    block = max(1, min(2 * horizon, periods // 4))
    rounds = []
    for _ in range(-(-length // periods)):
        runs = np.array_split(np.roll(np.arange(periods), rng.integers(periods)), periods // block)
        rounds += [runs[k] for k in rng.permutation(len(runs))]
    return np.concatenate(rounds)[:length]
