"""The dates that stand out every year, such as the week of Christmas, which waves cannot follow."""

import numpy as np
from scipy import linalg

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.effects.design import Design
from rome.pipeline.prepare.effects.likelihood import bridged, whiten

_MOST = 24
_CLEAR = 4.5  # standard errors, without the year that says the most for it


def marked_dates(values: Floats, design: Design, candidates: Bools, year: Ints) -> list[int]:
    """The `candidates`, k x T, that some series bears out beyond the design; the clearest first.

    `values` are a few series x T, with NaN. `year` numbers the periods by their year.
    """
    shared = np.vstack([pattern.values for pattern in design.patterns])
    basis = linalg.orth(whiten(shared).T, rcond=1e-6)
    known = ~np.isnan(values)
    errors = whiten(bridged(values))
    dates = whiten(candidates.astype(np.float64))
    sizes = np.sum(dates**2, axis=1)
    errors, dates = (own - own @ basis @ basis.T for own in (errors, dates))
    years = [
        slice(*own[[0, -1]] + [0, 1])
        for own in map(np.flatnonzero, year == np.unique(year)[:, None])
    ]

    chosen: list[int] = []
    while len(chosen) < _MOST:
        seen = errors * known
        free = np.maximum(known.sum(axis=1) - basis.shape[1] - len(chosen), 1)
        noise = np.sqrt(np.sum(seen**2, axis=1) / free) + 1e-3
        by_year = np.array([dates[:, own] @ seen[:, own].T for own in years]) / noise
        by_year *= np.sign(by_year.sum(axis=0))
        left = np.sum(dates**2, axis=1)
        evidence = np.max(by_year.sum(axis=0) - by_year.max(axis=0), axis=1)
        evidence = np.where(left > 0.05 * sizes, evidence / np.sqrt(left + 1e-12), 0.0)
        # A sharp peak is much of the noise until it is taken out.
        whole = np.max(by_year.sum(axis=0) ** 2 / free, axis=1) / (left + 1e-12)
        evidence /= np.sqrt(np.clip(1 - whole, 0.1, 1))
        best = int(np.argmax(evidence.round(4)))
        if evidence[best] < _CLEAR:
            break
        chosen.append(best)
        along = dates[best] / np.sqrt(left[best])
        errors, dates = (own - np.outer(own @ along, along) for own in (errors, dates))
    return chosen
