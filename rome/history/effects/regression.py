"""The regression of every node: first the bottom series, and then their sums.

A sum has its series' drivers twice over: as their average, and as the lift that the series' own
estimates add up to. The prior gives that lift a coefficient of 1. The sum's own history may lower
it, as where one brand's promotion cannibalises the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from rome.common.arrays import (
    ALL,
    Floats,
    blockwise,
    by_rows,
    chunks,
    each_block,
    known_mean,
    ratio,
)
from rome.hierarchy.structure import Structure
from rome.history.effects.design import BACKGROUND, DRIVER, LIFT, DesignMatrix
from rome.history.effects.likelihood import FilteredRegression
from rome.history.effects.log_scale import LogHistory
from rome.history.effects.pooling import ColumnRoles, PooledEstimates, fit_effects
from rome.history.effects.regressors import Regressors
from rome.history.timeline import Timeline

MAX_LOG_EFFECT = np.log(1000)  # no effect multiplies or divides a value by more


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """The fitted regression of every node, and the factor by which its effects multiply it.

    Arrays have a row for each node. Effects are on the logarithm of a value plus its offset.
    """

    regressors: Regressors
    coefficients: Floats
    factor: Floats  # over past and future
    offset: Floats  # n x 1
    level: Floats  # n x 1: the usual value with no effect on it
    parameters: Floats


def regress(
    history: Callable[[slice], Floats],
    logs: LogHistory,
    given: Regressors,
    hierarchy: Structure,
    timeline: Timeline,
    threads: int,
) -> RegressionFit:
    """Regress the bottom series, and then their sums, on the regressors.

    `history` returns some nodes' rows, with NaN where they must not be learnt from. `logs` is its
    latest part, transformed.
    """
    n_upper = len(hierarchy) - hierarchy.summing_matrix.shape[1]
    design, window, scale = given.design, logs.window, logs.scale
    background, driven = given.columns(BACKGROUND.kind), given.columns(DRIVER)
    is_level = np.arange(design.width) == given.terms.index(BACKGROUND)
    roles = ColumnRoles(driven | given.columns(LIFT.kind), strict=given.refinements, free=is_level)

    def fitted(rows: slice, centre: Floats) -> PooledEstimates:
        regression = FilteredRegression(
            logs.values[rows], logs.backcast[rows], design.of(rows, window), logs.half_life
        )
        estimates = fit_effects(regression, scale.size[rows, 0], centre, roles, threads)
        coefficients = estimates.coefficients / scale.multiplier[rows] * ~scale.is_zero[rows]
        return replace(estimates, coefficients=coefficients)

    def levels(some: slice) -> list[Floats]:
        rows = slice(n_upper + some.start, n_upper + some.stop)
        factor = _factor(design.of(rows, ALL), series.coefficients[some] * driven)
        return blockwise(partial(_lift, timeline), history(rows), factor, scale.offset[rows])

    upper, periods = slice(n_upper), design.individual.shape[2]
    series = fitted(slice(n_upper, None), np.zeros(design.width))
    centre, drivers = series.mean.copy(), design.individual.shape[1]
    if drivers:
        design.individual[upper, -1] = scale.multiplier[upper] * by_rows(
            _log_lift, *hierarchy.sums_of(levels, periods), scale.offset[upper]
        )
        centre[:drivers] = np.arange(drivers) == drivers - 1
    parts = fitted(upper, centre), series

    coefficients = np.vstack([part.coefficients for part in parts])
    data_weight = np.vstack([part.data_weight for part in parts])
    coefficients[:, background] = data_weight[:, background] = 0.0
    factor, level = np.empty((len(hierarchy), periods)), np.empty(scale.offset.shape)
    for rows in chunks(*factor.shape):
        factor[rows] = _factor(design.of(rows, ALL), coefficients[rows])
        past = history(rows)[:, window]
        level[rows] = by_rows(_level, past, factor[rows, window], scale.offset[rows])
    if drivers:
        coefficients[:, drivers - 1] *= scale.multiplier[:, 0]  # now for the lift's logarithm alone
    return RegressionFit(given, coefficients, factor, scale.offset, level, data_weight.sum(axis=1))


def _factor(design: DesignMatrix, coefficients: Floats) -> Floats:
    factor = np.empty((len(coefficients), design.individual.shape[2]))

    def fill(rows: slice) -> None:
        logs = design.effect(coefficients[rows], rows)
        factor[rows] = np.exp(np.clip(logs, -MAX_LOG_EFFECT, MAX_LOG_EFFECT))

    each_block(fill, factor)
    return factor


def _level(history: Floats, factor: Floats, offset: Floats) -> Floats:
    return known_mean((history + offset) / factor - offset, axis=1)[:, None]


def _log_lift(usual: Floats, lifted: Floats, offset: Floats) -> Floats:
    return np.log(np.clip(ratio(lifted + offset, usual + offset, 1.0), 0.01, 100))


def _lift(
    timeline: Timeline, history: Floats, factor: Floats, offset: Floats
) -> tuple[Floats, Floats]:
    """Return each series' level over the months before a period, without its drivers and with."""
    known = ~np.isnan(history)
    adjusted = np.nan_to_num((history + offset) / factor[:, : timeline.past] - offset)
    kept = 1 - 1 / max(timeline.frequency.per_year / 4, 6)
    sums, counts = (
        scipy.signal.lfilter([1 - kept], [1, -kept], values) for values in (adjusted, known)
    )
    before = np.clip(np.arange(factor.shape[1]) - 1, 0, timeline.past - 1)
    level = ratio(sums, counts, 0.0)[:, before]
    # A series counts for less the longer it has had no known value, as a discontinued product is.
    age = scipy.signal.lfilter([1 - kept], [1, -kept], np.maximum.accumulate(known, axis=1))
    selling = np.minimum(ratio(2 * counts, age, 0.0), 1)[:, before]
    return selling * level, selling * ((level + offset) * factor - offset)
