"""Series that have just taken over the sales of one that ended."""

import numpy as np

from rome.common.arrays import Floats, known_mean
from rome.pipeline.prepare.like_for_like.demand import Demand
from rome.pipeline.prepare.outliers.anomalies import Anomaly
from rome.pipeline.prepare.outliers.search import SEARCH
from rome.pipeline.prepare.status.successors import SUCCESSORS
from rome.pipeline.prepare.status.zero_runs import ZEROS


def find_mergers(history: Floats, demand: Demand, lasting: int) -> dict[int, Anomaly]:
    """Return, by row of the bottom `history`, each level shift that an end explains.

    A leap in the last periods is not believed until it has lasted. But if a series of about that
    size ended just then, and differs in one key, their parents would lose those sales meanwhile.
    """
    labels, sales = demand.snapshot.repaired.observations.labels, demand.departed_sales
    stops = history.shape[1] - np.argmax(~np.isnan(sales[:, ::-1]), axis=1)
    is_recent = (stops >= max(history.shape[1] - lasting, 2 * lasting)) & (stops < history.shape[1])
    shifts = {}
    for stop in np.unique(stops[is_recent]).tolist():
        ended, before = stops == stop, slice(stop - lasting, stop)
        sizes, names = known_mean(sales[ended, before], axis=1), labels[demand.departed[ended]]
        gains = history[:, stop:].min(axis=1) - history[:, before].mean(axis=1)
        changes = np.diff(history[:, max(stop - ZEROS.nearby, 0) : stop], axis=1)
        noise = np.sqrt(known_mean(changes**2, axis=1) / 2)
        for row in np.flatnonzero(gains > SEARCH.accepted * noise).tolist():
            low, high = gains[row] / SUCCESSORS.size_ratio, gains[row] * SUCCESSORS.size_ratio
            if np.any((low < sizes) & (sizes < high) & (np.sum(names != labels[row], axis=1) == 1)):
                levels = history[row, stop:].mean(), history[row, before].mean()
                shifts[row] = Anomaly("level_shift", stop, stop, *levels)
    return shifts
