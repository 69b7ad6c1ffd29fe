"""The bounds within which an origin's forecasts are reconciled."""

import numpy as np

from rome.common.arrays import Bools
from rome.pipeline.reconcile.solvers.bounds import Bounds
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings


def bounds_of(snapshot: Snapshot, settings: Settings) -> Bounds:
    """Return an origin's bounds: non-negativity where it applies, and ended series at zero."""
    n, n_bottom = snapshot.hierarchy.summing_matrix.shape
    held = np.full((n, settings.horizon), np.nan)
    held[n - n_bottom :][snapshot.repaired.ended[:, -1]] = 0.0
    bounds = Bounds.free(held.shape).fixing(held)
    floored = snapshot.floor(settings.nonnegative) == 0
    if floored.all():
        return bounds.nonnegative(snapshot.hierarchy)
    return bounds.floored(floored & (np.arange(n) >= n - n_bottom))


def floored_series(snapshot: Snapshot, settings: Settings) -> Bools:
    """Mark the bottom series whose forecasts cannot be negative."""
    return snapshot.floor(settings.nonnegative)[-len(snapshot.repaired.values) :] == 0
