"""How effects change the size of forecast errors, as when one series is on promotion."""

from dataclasses import dataclass

from rome.common.arrays import Floats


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
