"""RoME's losses rho, which are convex functions of the standardised adjustment z.

A `PiecewiseLoss` (LAD, Huber or quantile) has an exact solver. Any other `Loss` is minimised by
local quadratic approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats


@dataclass(frozen=True)
class Loss:
    """A convex loss rho(z) that is least at zero, for the methods `custom-<covariance>`.

    Pass it to `rome.reconcile` as `loss`. Both functions take an array of signed, standardised
    adjustments z = W^(-1/2) (y - f), and work element by element.

    Attributes:
        value: The function that gives rho(z).
        derivative: The function that gives rho'(z), one finite number for each z.

    Examples:
        >>> pseudo_huber = Loss(lambda z: np.hypot(1, z) - 1, lambda z: z / np.hypot(1, z))
    """

    value: Callable[[Floats], Floats]
    derivative: Callable[[Floats], Floats]


@dataclass(frozen=True)
class PiecewiseLoss:
    """A loss that is z^2 / 2 for |z| <= knot, and linear beyond, with slopes `down` and `up`."""

    knot: float
    down: float
    up: float

    def value(self, z: Floats) -> Floats:
        inner = np.clip(z, -self.knot, self.knot)
        return inner**2 / 2 + np.where(z > 0, self.up, -self.down) * (z - inner)

    def derivative(self, z: Floats) -> Floats:
        return np.where(np.abs(z) <= self.knot, z, np.where(z > 0, self.up, -self.down))


LAD = PiecewiseLoss(0.0, 1.0, 1.0)
SQUARES = Loss(lambda z: z**2 / 2, lambda z: z)


def huber(k: float) -> PiecewiseLoss:
    """Return Huber's loss. As k goes to zero it is a multiple of LAD, which then stands in."""
    return PiecewiseLoss(k, k, k) if k > 0 else LAD


def quantile(q: float) -> PiecewiseLoss:
    """Return the pinball loss: raising a forecast costs q a unit, and lowering it 1 - q."""
    return PiecewiseLoss(0.0, 1 - q, q)


def power(p: float) -> Loss:
    """Return the loss |z|^p."""
    return Loss(lambda z: np.abs(z) ** p, lambda z: p * np.sign(z) * np.abs(z) ** (p - 1))
