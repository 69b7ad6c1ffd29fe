"""The bank: Bayesian model averaging over the fixed state-space models of `rome.statespace`.

Each series is scored under every candidate model, drift and Box-Cox scale, and no optimiser runs.

    weight = prior x likelihood ^ exponent, scaled to sum to 1

The exponent tempers the likelihood. The prior is empirical Bayes: EM estimates it from a sample of
the hierarchy's series, so that a short series borrows strength from the others.

With m changes seen, whose innovations are z, a candidate forecasts the next changes as L[m:, :m] z,
and L[m:, m] is what the next shock will add to them. Both are linear, so the weights go in first
and the candidates are summed. Each scale's average is then back-transformed as a mean.
"""

from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.common.threads import map_chunks, one_thread
from rome.models.bank_description import ForecastShape, describe
from rome.models.interface import BaseForecasts, History, Part, ResidualKind, seasonal_part
from rome.models.workers import ManagedModel, Workers
from rome.statespace import (
    DRIFTS,
    CholeskyFactors,
    Panel,
    Scored,
    chunk_size,
    factors_for,
    from_scale,
    score,
    starts,
    window,
)

CANDIDATES = 128
POWERS = (1.0, 0.5, 0.0)  # the Box-Cox scales: none, square root and logarithm
_SAMPLE_SERIES = 1024  # series to learn the prior from
_DRIFT_KEPT = 0.9  # the share of the drift that is left after a year
_PARAMETERS = 2  # the residuals are true one-step errors, but for the drift and the weights
_SECONDS_A_CELL = 2.5e-6  # on a recent server


@dataclass(frozen=True)
class _Tuning:
    """How the likelihoods are tempered, and how the pooled prior is learnt."""

    # The likelihood's exponent is at most this, since no candidate is the true model.
    max_exponent: float = 0.75
    # The exponent is sqrt(this / changes), so that evidence grows as the root of the length.
    tempering_periods: int = 5
    # The scales are weighed as if by this many periods: they tell more of noise than of the mean.
    scale_periods: int = 10
    # The iterations of EM that learn the prior.
    em_steps: int = 4
    # This share of the prior is spread evenly, for the series that is unlike the others.
    uniform_share: float = 0.3


_TUNING = _Tuning()


class Bank(ManagedModel):
    """A Bayesian average over fixed state-space models, computed for all nodes at once.

    It states no cost in memory: its work is in chunks, and the cleaning before it takes more.
    """

    name, label = "bank", "the bank"
    description = "An average over a fixed bank of ETS- and ARIMA-type models."
    without_effects = runs_anywhere = True
    prior_weight = 2.0  # it is an average already, and the most accurate model on most data

    def cpu_seconds(self, history: History, horizon: int) -> float:
        return _SECONDS_A_CELL * history.values[:, -window(history.season) :].size

    def forecast(
        self, history: History, horizon: int, workers: Workers | None = None
    ) -> BaseForecasts:
        """Forecast every series of `history`, no lower than its floor, and describe each."""
        workers = workers or Workers()
        with one_thread():
            base, shape = fit_bank(
                history.values,
                history.known,
                season=history.season,
                per_year=history.per_year,
                horizon=horizon,
                threads=workers.threads,
            )
        return replace(
            base,
            forecasts=np.maximum(base.forecasts, history.floor[:, None]),
            descriptions=describe(shape, history),
        )


def fit_bank(
    history: Floats,
    known: Bools,
    *,
    season: int,
    per_year: int,
    horizon: int,
    threads: int,
) -> tuple[BaseForecasts, ForecastShape]:
    """Forecast each series by the bank's weighted average, and measure the forecasts' shape.

    `history` is n x T, and NaN before a series starts. What is not `known` was imputed.
    """
    periods = history.shape[1]
    start = np.maximum(starts(history), periods - window(season))
    panel = Panel.of(history, known, start)
    steps = max(horizon, season + 1)  # a whole season, to describe it
    factors = factors_for(CANDIDATES, season, panel.values.shape[1], steps)
    size = chunk_size(CANDIDATES, panel)

    def likelihoods(rows: Ints) -> Floats:
        by_scale = _Scores.of(factors, panel.take(rows)).likelihood
        padding = [(0, len(POWERS) - len(by_scale))] + [(0, 0)] * 3
        return np.pad(by_scale, padding, constant_values=-np.inf)

    sample = _sample(panel)
    sample_likelihoods = np.concatenate(map_chunks(likelihoods, sample, size, threads), axis=-1)
    prior = TemperedLikelihood(sample_likelihoods, panel.take(sample).changes_known).learn_prior()
    damping = _DRIFT_KEPT ** (np.arange(1, steps + 1) / per_year)
    results = [np.empty((len(history), columns)) for columns in (steps, periods, steps, 1)]

    def fit(rows: Ints) -> None:
        parts = _fit_chunk(factors, panel.take(rows), periods, prior, damping)
        for result, part in zip(results, parts, strict=True):
            result[rows] = part

    # Similar series go together, so that few chunks mix lengths, or try scales for only a few.
    map_chunks(fit, np.lexsort((panel.length, panel.positive)), size, threads)
    forecasts, residuals, psi_weights, power = results
    shape = ForecastShape.of(forecasts[:, : season + 1], power[:, 0])
    seasonal = panel.scale * shape.has_season[:, None] * seasonal_part(forecasts, season, horizon)
    base = BaseForecasts(
        forecasts=panel.scale * forecasts[:, :horizon],
        residuals=residuals,
        psi_weights=psi_weights[:, :horizon],
        parameters=np.full(len(history), float(_PARAMETERS)),
        residual_kind=ResidualKind.FIXED_FILTER,
        parts={Part.SEASONAL: seasonal},
    )
    return base, shape


@dataclass(frozen=True, eq=False)
class CandidatePrior:
    """The prior probabilities of the drifts, and of the candidates on each scale."""

    drifts: Floats  # 1 x drifts x 1 x 1
    candidates: Floats  # scales x 1 x candidates x 1


class TemperedLikelihood:
    """Log-likelihoods, scales x drifts x candidates x n, of series with `count` changes each.

    No candidate is true, so a long series would put all its weight on the least wrong, by a margin
    that says little of the forecasts. The likelihood is tempered, to grow as the root of the count.
    A scale's likelihood tells more of the noise's shape than of the mean, so it counts less still.
    """

    def __init__(self, likelihood: Floats, count: Ints) -> None:
        exponent = np.sqrt(_TUNING.tempering_periods / np.maximum(count, 1))
        tempered = likelihood * np.minimum(_TUNING.max_exponent, exponent)
        self._best = tempered.max(axis=(1, 2), keepdims=True)  # -inf where a scale does not apply
        self._odds = np.exp(tempered - np.where(np.isfinite(self._best), self._best, 0.0))
        self._softening = np.maximum(1, count / _TUNING.scale_periods)

    def weights(self, prior: CandidatePrior) -> Floats:
        """Return posterior weights, scales x drifts x candidates x n; a series' sum to 1."""
        odds = self._odds * (prior.drifts * prior.candidates[: len(self._odds)])
        total = np.maximum(odds.sum(axis=(1, 2), keepdims=True), 1e-300)
        support = self._best + np.log(total)
        shares = np.exp((support - support.max(axis=0)) / self._softening)
        return odds * (shares / shares.sum(axis=0) / total)

    def learn_prior(self) -> CandidatePrior:
        """Estimate by EM the share of the series that each drift and candidate suits.

        Short series rely on this prior.
        """
        scales, drifts, candidates, _ = self._odds.shape
        prior = CandidatePrior(
            np.full((1, drifts, 1, 1), 1 / drifts), np.ones((scales, 1, candidates, 1)) / candidates
        )
        for _ in range(_TUNING.em_steps):
            mass = self.weights(prior).sum(axis=3, keepdims=True) + 1e-9
            prior = CandidatePrior(
                _mixed_with_uniform(mass.sum(axis=(0, 2), keepdims=True), axis=1),
                _mixed_with_uniform(mass.sum(axis=1, keepdims=True), axis=2),
            )
        return prior


@dataclass(frozen=True, eq=False)
class Blend:
    """The candidates' weighted average on one scale, in the panel's unit and layout."""

    forecasts: Floats  # n x H
    fitted: Floats  # n x (T - 1), of each value but the first
    psi_weights: Floats  # n x H


def blend(
    factors: CholeskyFactors, panel: Panel, scored: Scored, weights: Floats, damping: Floats
) -> Blend:
    """Average the candidates' forecasts, fitted values and psi weights on the data's scale.

    `weights`, drifts x candidates x n, sum to 1 for each series. `damping` is the share of the
    drift that is left at each step.
    """
    horizon, n = len(damping), len(panel.length)
    deviations = factors.deviations[:, panel.length - 1]
    share, drift = weights.sum(axis=0), np.sum(weights * scored.drift, axis=0)
    # Less the drift b, the innovations are z - b w.
    z, w = scored.innovations, scored.of_drift

    changes, psi_weights = np.empty((2, n, horizon))
    for length in np.unique(panel.length):
        rows, seen = np.flatnonzero(panel.length == length), length - 1
        ahead = factors.colouring[:, seen : seen + horizon]
        z_seen = z[:, :seen] if len(rows) == n else z[:, :seen, rows]
        changes[rows] = np.einsum("gn,ghn->nh", share[:, rows], ahead[:, :, :seen] @ z_seen)
        changes[rows] -= drift[:, rows].T @ (ahead[:, :, :seen] @ w[:, :seen, None])[:, :, 0]
        psi_weights[rows] = (share / deviations)[:, rows].T @ ahead[:, :, seen]
    changes += drift.sum(axis=0)[:, None] * damping
    forecasts = scored.values[:, -1:] + np.cumsum(changes, axis=1)

    # Early errors are large only because little had been seen. All are put on the next one's scale.
    errors = np.einsum("gn,gtn->tn", (share * deviations).astype(np.float32), z).T
    fitted = scored.values[:, 1:] - errors + (drift * deviations).T @ w
    variance = np.einsum("dgn,dgn,gn->n", weights, scored.variance, deviations**2)[:, None]
    if scored.power != 1:
        # Growth in proportion, run on from a short history, soon passes anything credible.
        steps = np.arange(1, horizon + 1)
        ceiling = panel.values.max(axis=1, keepdims=True) * (2 + 4 * steps / panel.length[:, None])
        forecasts = np.minimum(_mean(forecasts, variance, scored.power), ceiling)
        fitted = np.minimum(_mean(fitted, variance, scored.power), ceiling[:, :1])
    return Blend(forecasts, fitted, np.cumsum(psi_weights, axis=1))


@dataclass(frozen=True, eq=False)
class _Scores:
    """The scores of a chunk on each scale. Only positive series get the transformed scales."""

    parts: list[tuple[Ints, Panel, Scored]]
    likelihood: Floats  # scales x drifts x candidates x n

    @classmethod
    def of(cls, factors: CholeskyFactors, panel: Panel) -> "_Scores":
        n, parts = len(panel.length), []
        powers = POWERS if panel.positive.any() else POWERS[:1]
        likelihood = np.full((len(powers), len(DRIFTS), len(factors.whitening), n), -np.inf)
        for k, power in enumerate(powers):
            rows = np.arange(n) if power == 1 else np.flatnonzero(panel.positive)
            eligible = panel.take(rows)
            parts.append((rows, eligible, score(factors, eligible, power)))
            likelihood[k][..., rows] = parts[-1][2].likelihood
        return cls(parts, likelihood)


def _sample(panel: Panel) -> Ints:
    """Pick the series to learn the prior from: of all sizes, whatever their order.

    Flat series are left out, since they would vote without evidence.
    """
    moving = np.flatnonzero(np.ptp(panel.values, axis=1) > 0)
    rows = moving if moving.size else np.arange(len(panel.length))
    # Rounded, so that series of one size do not change places with the unit.
    size = np.float32(panel.scale[rows, 0] / panel.scale[rows].max())
    shape = np.float32(panel.values[rows] @ np.sqrt(np.arange(2, panel.values.shape[1] + 2)))
    return rows[np.lexsort((shape, size))][:: -(-len(rows) // _SAMPLE_SERIES)]


def _fit_chunk(
    factors: CholeskyFactors, panel: Panel, periods: int, prior: CandidatePrior, damping: Floats
) -> list[Floats]:
    """Return a panel's forecasts, residuals, psi weights and powers."""
    forecasts, fitted, psi_weights, power = _average(factors, panel, prior, damping)
    errors = np.where(panel.known, panel.values - np.c_[np.zeros(len(fitted)), fitted], np.nan)
    # A very young series keeps the error of having been forecast as zero before its start:
    # one or two small differences alone would make it look certain.
    errors[panel.length > 3, 0] = np.nan
    return [forecasts, panel.in_place(panel.scale * errors, periods), psi_weights, power]


def _average(
    factors: CholeskyFactors, panel: Panel, prior: CandidatePrior, damping: Floats
) -> list[Floats]:
    """Return the forecasts, fitted values, psi weights, and the power with the most weight."""
    scores = _Scores.of(factors, panel)
    weights = TemperedLikelihood(scores.likelihood, panel.changes_known).weights(prior)
    shares, (n, width) = weights.sum(axis=(1, 2)), panel.values.shape
    sums = [np.zeros((n, columns)) for columns in (len(damping), width - 1, len(damping))]
    for k, (rows, eligible, scored) in enumerate(scores.parts):
        share = shares[k, rows]
        part = blend(factors, eligible, scored, ratio(weights[k][..., rows], share, 0.0), damping)
        for total, values in zip(
            sums, (part.forecasts, part.fitted, part.psi_weights), strict=True
        ):
            total[rows] += share[:, None] * values
    return [*sums, np.array(POWERS)[shares.argmax(axis=0), None]]


def _mean(centre: Floats, variance: Floats, power: float) -> Floats:
    """Back-transform with a bias adjustment: sums need means, which lie above the medians.

    Every step is lifted by one step's variance. To use its own would make a wandering level grow.
    """
    if power:
        return from_scale(centre, power) + variance / 4  # the power is a half
    return from_scale(centre + np.minimum(variance, 1) / 2, power)


def _mixed_with_uniform(mass: Floats, axis: int) -> Floats:
    uniform = _TUNING.uniform_share
    return (1 - uniform) * mass / mass.sum(axis, keepdims=True) + uniform / mass.shape[axis]
