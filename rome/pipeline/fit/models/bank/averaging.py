"""The bank's forecasts of many series: learn a prior from a sample, then average the members."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.common.cores import map_chunks
from rome.pipeline.fit.interface import BaseForecasts
from rome.pipeline.fit.models.bank.blending import blend
from rome.pipeline.fit.models.bank.description import ForecastShape
from rome.pipeline.fit.models.bank.weights import MemberPrior, TemperedLikelihood
from rome.pipeline.fit.parts import Part, seasonal_part
from rome.statespace.members import CholeskyFactors, factors_for
from rome.statespace.panel import Panel, chunk_size, starts, window
from rome.statespace.scoring import DRIFTS, Scored, score

MEMBERS = 128
POWERS = (1.0, 0.5, 0.0)  # the Box-Cox scales: none, square root and logarithm
_SAMPLE_SERIES = 1024  # series to learn the prior from
_DRIFT_KEPT = 0.9  # the share of the drift that is left after a year
_PARAMETERS = 2  # the residuals are true one-step errors, but for the drift and the weights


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

    `history` is n x T, and NaN before a series starts. What is not `known` is only a guess.
    """
    periods = history.shape[1]
    start = np.maximum(starts(history), periods - window(season))
    panel = Panel.of(history, known, start)
    steps = max(horizon, season + 1)  # a whole season, to describe it
    factors = factors_for(MEMBERS, season, panel.values.shape[1], steps)
    size = chunk_size(MEMBERS, panel)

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

    # Like series go together, so that few chunks mix lengths, or try scales for only a few.
    map_chunks(fit, np.lexsort((panel.length, panel.positive)), size, threads)
    forecasts, residuals, psi_weights, power = results
    shape = ForecastShape.of(forecasts[:, : season + 1], power[:, 0])
    seasonal = panel.scale * shape.has_season[:, None] * seasonal_part(forecasts, season, horizon)
    base = BaseForecasts(
        forecasts=panel.scale * forecasts[:, :horizon],
        residuals=residuals,
        psi_weights=psi_weights[:, :horizon],
        parameters=np.full(len(history), float(_PARAMETERS)),
        parts={Part.SEASONAL: seasonal},
    )
    return base, shape


def _fit_chunk(
    factors: CholeskyFactors, panel: Panel, periods: int, prior: MemberPrior, damping: Floats
) -> list[Floats]:
    """Return a panel's forecasts, residuals, psi weights and powers."""
    forecasts, fitted, psi_weights, power = _average(factors, panel, prior, damping)
    errors = np.where(panel.known, panel.values - np.c_[np.zeros(len(fitted)), fitted], np.nan)
    # A very young series keeps the error of having been forecast as zero before its start:
    # one or two small differences alone would make it look certain.
    errors[panel.length > 3, 0] = np.nan
    return [forecasts, panel.in_place(panel.scale * errors, periods), psi_weights, power]


@dataclass(frozen=True, eq=False)
class _Scores:
    """The scores of a chunk on each scale. Only positive series get the transformed scales."""

    parts: list[tuple[Ints, Panel, Scored]]
    likelihood: Floats  # scales x drifts x members x n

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


def _average(
    factors: CholeskyFactors, panel: Panel, prior: MemberPrior, damping: Floats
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
