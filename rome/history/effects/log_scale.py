"""The scale on which effects add: the logarithm of a series plus an offset.

Without an offset, effects are multiplicative. A series with many zeros gets an offset near its
mean, and one that can be negative gets a large one, which makes its effects nearly additive.
"""

from dataclasses import dataclass

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats, blockwise, known_mean, mean_size, ratio


@dataclass(frozen=True)
class OffsetTuning:
    """How large an offset a series gets before its logarithm is taken."""

    # The least value is lifted to this share of the mean size, to keep its logarithm finite. A
    # series is signed only if it falls further than this below zero.
    clearance: float = 0.05
    # The offset grows by this many mean sizes times the share of zeros, which would else dominate.
    per_zero_share: float = 2.0
    # A signed series gets this many times its largest size, so that its effects nearly add.
    signed: float = 20.0


_OFFSET = OffsetTuning()
_WINDOWS = {"day": 2200, "week": 520}  # periods; six years of days, and ten of weeks
_WINDOW = 240
_HALF_LIFE = 0.4  # of such a window: the age at which a period counts half


@dataclass(frozen=True, eq=False)
class LogScale:
    """The transform log(value + offset) of each series, with its mean size. All are n x 1."""

    size: Floats
    offset: Floats
    is_zero: Bools  # throughout, so that there is nothing for an effect to be a share of

    @classmethod
    def of(cls, history: Floats, backcast: Bools) -> "LogScale":
        """Choose each series' offset from `history`, which is NaN where it is not known.

        A `backcast` is never zero, so it does not count in the share of zeros.
        """
        size = mean_size(history)
        size[size == 0] = 1.0
        least = np.nan_to_num(np.fmin.reduce(history, axis=1))
        own = ~(np.isnan(history) | backcast)
        zeros = ratio(np.sum((history == 0) & own, axis=1), np.sum(own, axis=1), 0.0)
        clearance = np.maximum(_OFFSET.clearance * size - least, 0)
        offset = clearance + _OFFSET.per_zero_share * zeros * size
        largest = np.fmax.reduce(np.abs(history), axis=1)
        signed = _OFFSET.signed * np.nan_to_num(largest)
        # An odd return does not make a series signed.
        offset = np.where(least < -_OFFSET.clearance * size, signed, offset)
        return cls(size[:, None], offset[:, None], largest[:, None] == 0)

    @property
    def multiplier(self) -> Floats:
        """The factor on the logarithm that makes a small effect a share of the series' size.

        Coefficients then compare between series with any offsets, as pooling needs.
        """
        return 1 + self.offset / self.size

    def apply(self, history: Floats) -> Floats:
        """Transform `history` to this scale, and centre each series."""
        values = self.multiplier * np.log((history + self.offset) / (self.size + self.offset))
        return values - np.nan_to_num(known_mean(values, axis=1))[:, None]


@dataclass(frozen=True, eq=False)
class LogHistory:
    """The latest `window` of every node's history, on the scale on which effects add."""

    values: Floats
    backcast: Bools  # where they are mostly backcast
    scale: LogScale
    window: slice
    half_life: float  # periods

    @classmethod
    def of(cls, history: Floats, backcast: Bools, frequency: Frequency) -> "LogHistory":
        past, most = history.shape[1], _WINDOWS.get(frequency.noun, _WINDOW)
        window = slice(max(0, past - most), past)

        def transformed(rows: Floats, backcast: Bools) -> tuple[Floats, Floats, Floats, Bools]:
            scale = LogScale.of(rows, backcast)
            return scale.apply(rows), scale.size, scale.offset, scale.is_zero

        values, *scale = blockwise(transformed, history[:, window], backcast[:, window])
        return cls(values, backcast[:, window], LogScale(*scale), window, _HALF_LIFE * most)
