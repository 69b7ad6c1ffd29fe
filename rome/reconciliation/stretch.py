"""Steps whose errors have sizes of their own, as when one series is on promotion."""

from dataclasses import dataclass

from rome.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Stretch:
    """A forecast is scale * plain + shift, and the residuals are those of the plain series.

    So step h has the covariance D W D + diag(doubt[:, h]^2), with D = diag(scale[:, h]).
    """

    scale: Floats  # n x H
    shift: Floats  # n x H
    doubt: Floats  # n x H: the standard error of what the scale and the shift add
    history: Floats  # of the plain series

    def plain(self, forecasts: Floats) -> Floats:
        return (forecasts - self.shift) / self.scale
