"""The scale on which effects add: the logarithm of a series plus an offset.

Without an offset, an effect is in proportion to the level. A series with many zeros gets one near
its mean, and one that can be negative gets a large one, which makes its effects nearly sums.
"""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, known_mean

_CLEAR_OF_ZERO = 0.05  # of the mean
_BY_ZEROS = 2.0
_FOR_SIGNED = 20.0  # times the largest size


@dataclass(frozen=True, eq=False)
class LogScale:
    """n x 1 each."""

    size: Floats
    offset: Floats

    @classmethod
    def of(cls, history: Floats) -> "LogScale":
        """`history` is NaN where it is not known."""
        size = np.nan_to_num(known_mean(np.abs(history), axis=1))
        size[size == 0] = 1.0
        least = np.nan_to_num(np.fmin.reduce(history, axis=1))
        zeros = np.nan_to_num(known_mean(np.where(np.isnan(history), np.nan, history == 0), axis=1))
        offset = np.maximum(_CLEAR_OF_ZERO * size - least, 0) + _BY_ZEROS * zeros * size
        signed = _FOR_SIGNED * np.nan_to_num(np.fmax.reduce(np.abs(history), axis=1))
        # An odd return does not make a series signed.
        offset = np.where(least < -_CLEAR_OF_ZERO * size, signed, offset)
        return cls(size[:, None], offset[:, None])

    @property
    def stretch(self) -> Floats:
        """With this, a small effect is a share of the size for any offset, as relatives need."""
        return 1 + self.offset / self.size

    def apply(self, history: Floats) -> Floats:
        values = self.stretch * np.log((history + self.offset) / (self.size + self.offset))
        return values - np.nan_to_num(known_mean(values, axis=1))[:, None]
