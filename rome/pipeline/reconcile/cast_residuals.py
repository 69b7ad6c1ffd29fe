"""The residuals by which a series whose history was cast back is weighed in reconciliation."""

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.prepare.cleaned_history import Prepared


def without_cast_correlation(residuals: Floats, origin: Prepared) -> Floats:
    """Give the residuals of each series that is all cast arbitrary signs, the same in every run.

    They are copies of its relatives', so their correlation is no evidence, and it would mislead the
    covariance of the whole hierarchy. Their size stays.
    """
    cast, n_upper = origin.cast, len(residuals) - len(origin.statuses.young)
    rows = n_upper + cast.rows[cast.errors > 0]
    if not rows.size:
        return residuals
    signed = residuals.copy()
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(rows), origin.known.shape[1]))
    signed[rows] *= signs[:, -signed.shape[1] :]  # the residuals may be of the last periods only
    return signed
