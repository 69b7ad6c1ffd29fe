"""Removing the effects from a history, and restoring them to it and to forecasts.

`Adjustment` is that map. `ErrorScale` is what it does to the forecast errors, which are larger when
a series is on promotion, for example.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rome.common.arrays import Bools, Floats, Ints, each_block, known_mean, known_median

# Each node's effects are estimated apart, so a share of them is an error that no other has.
# Without it, residuals that nearly add up would turn a small incoherence into a large change.
_EFFECT_ERROR_SHARE = 0.2
_RECENT_PERIODS = 52  # that give a node's present level and its usual factor


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """How the effects scale and shift each node's forecasts, and so their errors.

    This is all that the steps after fitting know of the effects. The arrays are nodes x horizon.

    A forecast is scale * unscaled + shift, and residuals are those of the unscaled series. So step
    h has the covariance D W D + diag(standard_error[:, h]^2), with D = diag(scale[:, h]).
    """

    scale: Floats
    shift: Floats
    standard_error: Floats  # of what the scale and the shift add
    history: Floats  # nodes x periods, of the unscaled series

    def unscaled(self, forecasts: Floats) -> Floats:
        """Return the forecasts as they would be without any effect."""
        return (forecasts - self.shift) / self.scale


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The effects on each node and period, as a map between adjusted values and the data's.

    A value is exposure * ((adjusted + offset) * factor - offset), or zero where it is closed. That
    is linear, so a forecast of the adjusted mean gives one of the mean.
    """

    factor: Floats  # n x (past + future)
    offset: Floats  # n x 1
    exposure: Floats  # past + future: each period's length, where that differs and matters
    closed: Bools  # n x (past + future)
    zero_runs: Bools  # n x past: long runs of zeros, which stay zeros
    parameters: Floats  # n

    def __getitem__(self, rows: slice | Ints) -> "Adjustment":
        arrays = {name: array[rows] for name, array in vars(self).items() if name != "exposure"}
        return replace(self, **arrays)

    @property
    def past(self) -> slice:
        return slice(self.zero_runs.shape[1])

    @property
    def future(self) -> slice:
        return slice(self.zero_runs.shape[1], None)

    def remove(self, history: Floats) -> Floats:
        """Take the effects out of a history.

        A closed day gets the median of the open days of the week up to it.
        """
        return self._by_blocks(Adjustment._removed, history)

    def _by_blocks(self, apply: Callable[["Adjustment", Floats], Floats], values: Floats) -> Floats:
        result = np.empty(values.shape)
        each_block(lambda rows: np.copyto(result[rows], apply(self[rows], values[rows])), values)
        return result

    def _removed(self, history: Floats) -> Floats:
        factor, closed = self.factor[:, self.past], self.closed[:, self.past]
        values = (history / self.exposure[self.past] + self.offset) / factor - self.offset
        values[self.zero_runs & (history == 0)] = 0.0
        rows, days = np.nonzero(closed & ~np.isnan(values))
        if rows.size:
            open_values = np.where(closed, np.nan, values)
            padded = np.pad(open_values, [(0, 0), (6, 0)], constant_values=np.nan)
            medians = known_median(sliding_window_view(padded, 7, axis=1)[rows, days])
            first = open_values[rows, np.argmax(~np.isnan(open_values), axis=1)[rows]]
            values[rows, days] = np.where(np.isnan(medians), np.nan_to_num(first), medians)
        return values

    def restore(self, adjusted: Floats) -> Floats:
        """Put the effects back into a whole adjusted history. Long runs of zeros stay zero."""
        return self._by_blocks(Adjustment._restored_past, adjusted)

    def _restored_past(self, adjusted: Floats) -> Floats:
        return np.where(self.zero_runs & (adjusted == 0), 0.0, self.restored(adjusted, self.past))

    def restore_forecasts(self, adjusted: Floats) -> Floats:
        """Put the effects back into forecasts. A closed day is left as if it were open."""
        return self._with_effects(adjusted, self.future)

    @property
    def past_scale(self) -> Floats:
        """The factor by which the effects enlarged each period's error, nodes x past."""
        return self.exposure[self.past] * self.factor[:, self.past]

    def error_scale(self, adjusted: Floats) -> ErrorScale:
        """Return how the effects change the forecasts of `adjusted`, and their errors."""
        factor, exposure = self.factor[:, self.future], self.exposure[self.future]
        level = (
            np.nan_to_num(known_mean(adjusted[:, -_RECENT_PERIODS:], axis=1))[:, None] + self.offset
        )
        usual = self.factor[:, self.past][:, -_RECENT_PERIODS:].mean(axis=1, keepdims=True)
        standard_error = _EFFECT_ERROR_SHARE * exposure * np.abs(level * (factor - usual))
        return ErrorScale(
            exposure * factor, exposure * self.offset * (factor - 1), standard_error, adjusted
        )

    def restored(self, adjusted: Floats, periods: slice) -> Floats:
        """Put the effects of some `periods` back into their values, with zero on closed days."""
        closed = self.closed[:, periods] & ~np.isnan(adjusted)
        return np.where(closed, 0.0, self._with_effects(adjusted, periods))

    def _with_effects(self, adjusted: Floats, periods: slice) -> Floats:
        values = (adjusted + self.offset) * self.factor[:, periods] - self.offset
        return values * self.exposure[periods]
