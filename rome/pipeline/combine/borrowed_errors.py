"""The errors of series that are too young to have their own."""

from dataclasses import replace

import numpy as np

from rome.common.arrays import known_mean, ratio
from rome.pipeline.fit.interface import BaseForecasts
from rome.pipeline.prepare.cleaned_history import Prepared


def with_borrowed_errors(base: BaseForecasts, origin: Prepared, seed: int) -> BaseForecasts:
    """Add noise, of the size that their relatives show, to the residuals of the youngest series.

    A model's residuals on a history that was cast are only those of the relatives' sum. Each sum
    above such a series gets the same noise, so the covariance knows whose error it is.
    """
    cast, summing = origin.cast, origin.snapshot.hierarchy.summing_matrix
    if not (borrowing := cast.errors > 0).any():
        return base
    values = cast.values[borrowing]
    draws = np.random.default_rng(seed).standard_normal(values.shape)
    draws /= np.sqrt(np.mean(draws**2, axis=1, keepdims=True))
    above = summing[:, cast.rows[borrowing]]
    rows = np.flatnonzero(np.diff(above.indptr))
    residuals, psi_weights = base.residuals.copy(), base.psi_weights.copy()
    residuals[rows] += above[rows] @ (cast.errors[borrowing, None] * values * draws)
    # That noise does not last, so only the model's share of a shock is carried forward.
    before, after = (known_mean(x[rows] ** 2, axis=1) for x in (base.residuals, residuals))
    psi_weights[rows, 1:] *= np.sqrt(np.minimum(ratio(before, after, 1.0), 1.0))[:, None]
    return replace(base, residuals=residuals, psi_weights=psi_weights)
