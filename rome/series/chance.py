"""The one test of whether some zeros are too many for chance."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rome.common.arrays import Bools

# A hierarchy has thousands of runs of zeros, and few of them may pass by accident.
CHANCE = 1e-4


def beyond_chance(
    zeros: ArrayLike,
    other_zeros: NDArray[np.number],
    other_cells: NDArray[np.number],
    chance: float = CHANCE,
) -> Bools:
    """Mark where so many `zeros` together are unlikely, at the share of zeros in the other cells.

    That share is by Laplace's rule, so that a short history without a zero is not certain.
    """
    return np.asarray(np.power((other_zeros + 1) / (other_cells + 2), zeros) < chance)
