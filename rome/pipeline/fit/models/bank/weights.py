"""The weight of each scale, drift and member for a series: its likelihood times a pooled prior."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints


@dataclass(frozen=True)
class WeightTuning:
    """How the likelihoods are tempered, and how the pooled prior is learnt."""

    # The likelihood's exponent is at most this, since no member is the true model.
    max_exponent: float = 0.75
    # The exponent is sqrt(this / changes), so that evidence grows as the root of the length.
    tempering_periods: int = 5
    # The scales are weighed as if by this many periods: they tell more of noise than of the mean.
    scale_periods: int = 10
    # The iterations of EM that learn the prior.
    em_steps: int = 4
    # This share of the prior is spread evenly, for the series that is unlike the others.
    uniform_share: float = 0.3


_TUNING = WeightTuning()


@dataclass(frozen=True, eq=False)
class MemberPrior:
    """The prior probabilities of the drifts, and of the members on each scale."""

    drifts: Floats  # 1 x drifts x 1 x 1
    members: Floats  # scales x 1 x members x 1


class TemperedLikelihood:
    """Log-likelihoods, scales x drifts x members x n, of series with `count` changes each.

    No member is true, so a long series would put all its weight on the least wrong, by a margin
    that says little of the forecasts. The likelihood is tempered, to grow as the root of the count.
    A scale's likelihood tells more of the noise's shape than of the mean, so it counts less still.
    """

    def __init__(self, likelihood: Floats, count: Ints) -> None:
        exponent = np.sqrt(_TUNING.tempering_periods / np.maximum(count, 1))
        tempered = likelihood * np.minimum(_TUNING.max_exponent, exponent)
        self._best = tempered.max(axis=(1, 2), keepdims=True)  # -inf where a scale does not apply
        self._odds = np.exp(tempered - np.where(np.isfinite(self._best), self._best, 0.0))
        self._softening = np.maximum(1, count / _TUNING.scale_periods)

    def weights(self, prior: MemberPrior) -> Floats:
        """Return the posterior weights, scales x drifts x members x n; a series' sum to 1."""
        odds = self._odds * (prior.drifts * prior.members[: len(self._odds)])
        total = np.maximum(odds.sum(axis=(1, 2), keepdims=True), 1e-300)
        support = self._best + np.log(total)
        shares = np.exp((support - support.max(axis=0)) / self._softening)
        return odds * (shares / shares.sum(axis=0) / total)

    def learn_prior(self) -> MemberPrior:
        """Estimate by EM the share of the series that each drift and member suits.

        Short series lean on this prior.
        """
        scales, drifts, members, _ = self._odds.shape
        prior = MemberPrior(
            np.full((1, drifts, 1, 1), 1 / drifts), np.ones((scales, 1, members, 1)) / members
        )
        for _ in range(_TUNING.em_steps):
            mass = self.weights(prior).sum(axis=3, keepdims=True) + 1e-9
            prior = MemberPrior(
                _mixed_with_uniform(mass.sum(axis=(0, 2), keepdims=True), axis=1),
                _mixed_with_uniform(mass.sum(axis=1, keepdims=True), axis=2),
            )
        return prior


def _mixed_with_uniform(mass: Floats, axis: int) -> Floats:
    uniform = _TUNING.uniform_share
    return (1 - uniform) * mass / mass.sum(axis, keepdims=True) + uniform / mass.shape[axis]
