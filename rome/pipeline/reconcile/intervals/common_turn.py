"""A turn that the whole business takes together, which no series' own residuals show."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from rome.common.arrays import Floats, blocks


@dataclass(frozen=True)
class _TurnTuning:
    """How large the turn is, as a share of the variance of the total's reconciled errors."""

    # Five years of residuals hold few of the surprises that a year can bring. This is for a year
    # ahead or more, and less time brings less, by its root.
    surprise: float = 0.3
    # The most that is given back of what reconciliation took. Beyond it, the gain is real: the
    # total's own model has been misled, as by its series' spikes.
    most_restored: float = 0.6
    degrees_of_freedom: int = 3  # of Student's t: most turns are slight, and a few are a crisis


_TURN = _TurnTuning()


@dataclass(frozen=True)
class CommonTurn:
    """One draw for each path, which moves all bottom series by one share, at every step.

    Least squares takes the models' errors for partly independent, and so expects them to cancel in
    the total. But no model knows the future, and that part of their errors is one and the same. It
    is hardly seen in a bottom series, and is most of the total's error.
    """

    per_year: int
    seed: int

    def add_to(self, bottom: Floats, forecasts: Floats, step: int, base_variance: float) -> None:
        """Add the turn to the coherent errors of a step from 0, bottom series x paths, in place.

        `base_variance` is that of the total's errors by its own model.
        """
        variance, sizes = bottom.sum(axis=0).var(), np.abs(forecasts)
        restored = np.clip(base_variance - variance, 0, _TURN.most_restored * variance)
        surprise = _TURN.surprise * np.sqrt(min((step + 1) / self.per_year, 1)) * variance
        sizes *= np.sqrt(surprise + restored) / (sizes.sum() or 1.0)
        draws = self._draws(bottom.shape[1])
        for rows in blocks(bottom):
            # A steady series beside a wild one has shown that it does not turn with the total.
            deviations = np.sqrt(np.einsum("np,np->n", bottom[rows], bottom[rows]) / len(draws))
            bottom[rows] += np.outer(np.minimum(sizes[rows], deviations), draws)

    def _draws(self, paths: int) -> Floats:
        """Return evenly spaced quantiles, of variance 1, in the order that the seed gives."""
        degrees = _TURN.degrees_of_freedom
        quantiles = stdtrit(degrees, (np.arange(paths) + 0.5) / paths) * np.sqrt(1 - 2 / degrees)
        return np.random.default_rng([self.seed, 3]).permutation(quantiles)
