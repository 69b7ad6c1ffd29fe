"""Forecast errors of all series together, by a block bootstrap of their residuals."""

from collections.abc import Iterator

import numpy as np

from rome.common.arrays import Floats, Ints, known_mean, ratio
from rome.models.fits import BaseForecasts

_PATHS = 400
# A large hierarchy gets fewer, but enough to go once through every period of a monthly window.
_FEWEST_PATHS, _PATH_CELLS = 100, 2_000_000
_YEARS = 5  # of residuals; older ones describe another series
_POWERS = (0.0, 0.5, 1.0)
_LEAST_RESPONSE = 0.15
_VOLATILITY_SPREAD = 0.25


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
    paths = max(min(_PATHS, _PATH_CELLS // n), _FEWEST_PATHS, at_least)
    window = _YEARS * max(per_year, 12)
    residuals = base.residuals[:, -window:]
    size, future_size = _sizes(residuals, history[:, -window:] - residuals, forecasts)
    shocks = _completed(residuals / size)
    shocks *= _recent_size(shocks, max(per_year, 12))
    counts = np.sum(~np.isnan(base.residuals), axis=1)
    # Residuals are smaller than future errors by what the parameters fitted, and future errors
    # are larger by what those parameters got wrong.
    fitted = np.minimum(base.parameters, counts / 2)
    shocks *= np.sqrt(ratio(counts + fitted, counts - fitted, 1.0))[:, None]
    # A model that puts all change down to noise has only failed to see the level move yet.
    response = np.where(np.abs(base.response) < _LEAST_RESPONSE, _LEAST_RESPONSE, base.response)

    # Path p lives through periods p, p + 1, ... of one long, circular resampling. Its error at
    # step h is sum_j response_j * shock_(p+h-j), so the last step's sums need one more term each.
    length = max(paths, 2 * horizon)
    rng = np.random.default_rng(seed)
    drawn = shocks[:, _blocks(shocks.shape[1], length, horizon, rng)]
    # Some years are calmer than others, and the future may be worse than any period on record.
    volatility = rng.lognormal(-(_VOLATILITY_SPREAD**2) / 2, _VOLATILITY_SPREAD, paths)
    sums = np.zeros(drawn.shape)
    for step in range(horizon):
        sums = np.roll(sums, -1, axis=1)
        sums += response[:, [step]] * drawn
        yield future_size[:, [step]] * sums[:, :paths] * volatility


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


def _completed(shocks: Floats) -> Floats:
    """Centred, and with each series' own shocks repeated over the periods that it lacks."""
    missing = np.isnan(shocks)
    counts = np.sum(~missing, axis=1)
    keep = 2 * np.sum(~missing, axis=0) >= np.sum(~missing, axis=0).max()
    shocks, missing = shocks[:, keep], missing[:, keep]
    for row in np.flatnonzero(missing.any(axis=1)):
        own = shocks[row, ~missing[row]]
        if counts[row] < 4:
            own = np.concatenate([own, -own])
        shocks[row, missing[row]] = np.resize(own, missing[row].sum()) if own.size else 0.0
    if shocks.shape[1] < 4:
        shocks = np.hstack([shocks, -shocks])
    return shocks - shocks.mean(axis=1, keepdims=True)


def _blocks(periods: int, length: int, horizon: int, rng: np.random.Generator) -> Ints:
    """`length` periods in blocks, in rounds that each use every period once."""
    block = max(1, min(2 * horizon, periods // 4))
    rounds = []
    for _ in range(-(-length // periods)):
        blocks = np.array_split(
            np.roll(np.arange(periods), rng.integers(periods)), periods // block
        )
        rounds += [blocks[k] for k in rng.permutation(len(blocks))]
    return np.concatenate(rounds)[:length]


def smoothing_response(fitted: Floats, residuals: Floats, horizon: int) -> Floats:
    """For a model known only by its fitted values: the share of a shock that they carry forward."""
    moves, shocks = np.diff(fitted, axis=1), residuals[:, :-1]
    share = ratio(np.nansum(moves * shocks, axis=1), np.nansum(shocks**2, axis=1), 0.0)
    return np.where(np.arange(horizon) == 0, 1.0, np.clip(share, 0, 1)[:, None])
