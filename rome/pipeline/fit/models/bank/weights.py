"""How much each scale, drift and member counts for a series, and what its relatives add to that."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints

_STEPS = 4  # of EM
_HELD_BACK = 0.3  # of the prior, spread evenly, for the series that is unlike its relatives
_SCALE_PERIODS = 10  # the scales are weighed as if by this many periods of evidence


@dataclass(frozen=True, eq=False)
class MemberPrior:
    drifts: Floats  # 1 x drifts x 1 x 1
    members: Floats  # scales x 1 x members x 1


class TemperedLikelihood:
    """Log-likelihoods, scales x drifts x members x n, of series with `count` changes each.

    No member is true, so a long series would put all its weight on the least wrong, by a margin
    that says little of the forecasts. The likelihood is tempered, to grow as the root of the count.
    A scale's likelihood tells more of the noise's shape than of the mean, so it counts less still.
    """

    def __init__(self, likelihood: Floats, count: Ints) -> None:
        tempered = likelihood * np.minimum(0.75, np.sqrt(5 / np.maximum(count, 1)))
        self._best = tempered.max(axis=(1, 2), keepdims=True)  # -inf where a scale does not apply
        self._odds = np.exp(tempered - np.where(np.isfinite(self._best), self._best, 0.0))
        self._softening = np.maximum(1, count / _SCALE_PERIODS)

    def weights(self, prior: MemberPrior) -> Floats:
        odds = self._odds * (prior.drifts * prior.members[: len(self._odds)])
        total = np.maximum(odds.sum(axis=(1, 2), keepdims=True), 1e-300)
        support = self._best + np.log(total)
        shares = np.exp((support - support.max(axis=0)) / self._softening)
        return odds * (shares / shares.sum(axis=0) / total)

    def learn_prior(self) -> MemberPrior:
        """The share of the series that each drift and member suits. Short series lean on it."""
        scales, drifts, members, _ = self._odds.shape
        prior = MemberPrior(
            np.full((1, drifts, 1, 1), 1 / drifts), np.ones((scales, 1, members, 1)) / members
        )
        for _ in range(_STEPS):
            mass = self.weights(prior).sum(axis=3, keepdims=True) + 1e-9
            prior = MemberPrior(
                _held_back(mass.sum(axis=(0, 2), keepdims=True), axis=1),
                _held_back(mass.sum(axis=1, keepdims=True), axis=2),
            )
        return prior


def _held_back(mass: Floats, axis: int) -> Floats:
    return (1 - _HELD_BACK) * mass / mass.sum(axis, keepdims=True) + _HELD_BACK / mass.shape[axis]
