"""The bounds within which an origin's forecasts are reconciled."""

import numpy as np

from rome.common.arrays import Floats
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings


def bounds_of(snapshot: Snapshot, settings: Settings, fixed: Floats | None = None) -> Bounds:
    """Return an origin's bounds: non-negativity where it applies, and ended series at zero.

    Forecasts are also fixed at the values of `fixed` that are not NaN.
    """
    n, n_bottom = snapshot.hierarchy.summing_matrix.shape
    held = np.full((n, settings.horizon), np.nan)
    held[n - n_bottom :][snapshot.repaired.ended[:, -1]] = 0.0
    if fixed is not None:
        held = np.where(np.isnan(fixed), held, fixed)
    bounds = Bounds.free(held.shape).fixing(held)
    floored = snapshot.floor(settings.nonnegative) == 0
    if floored.all():
        return bounds.nonnegative(snapshot.hierarchy)
    return bounds.floored(floored & (np.arange(n) >= n - n_bottom))
