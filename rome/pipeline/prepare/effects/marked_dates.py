"""The dates that stand out every year, such as Christmas week, too sharp for Fourier terms."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rome.common.arrays import Bools, Floats, Ints
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.likelihood import interpolated, whiten


@dataclass(frozen=True)
class DateSelectionThresholds:
    """Which dates of the year get a regressor of their own."""

    # Each date adds a column to the regression of every node.
    max_dates: int = 24
    # The t statistic that a date needs without its strongest year, so that one outlier is no
    # season.
    min_t_value: float = 4.5
    # A date is skipped unless this share of its column is left over by the design and the dates
    # already chosen, with which it would be collinear.
    min_unexplained: float = 0.05


_SELECTION = DateSelectionThresholds()


def marked_dates(values: Floats, design: DesignMatrix, candidates: Bools, year: Ints) -> list[int]:
    """Choose by forward selection the `candidates`, k x T, that stand out in some series.

    Return their rows, the clearest first. Only what the design does not explain counts.

    `values` are a few series x T, with NaN. `year` numbers the periods by their year.
    """
    shared = np.vstack([group.values for group in design.shared])
    basis = linalg.orth(whiten(shared).T, rcond=1e-6)
    known = ~np.isnan(values)
    errors = whiten(interpolated(values))
    dates = whiten(candidates.astype(np.float64))
    sizes = np.sum(dates**2, axis=1)
    errors, dates = (rows - rows @ basis @ basis.T for rows in (errors, dates))
    years = [
        slice(*periods[[0, -1]] + [0, 1])
        for periods in map(np.flatnonzero, year == np.unique(year)[:, None])
    ]

    chosen: list[int] = []
    while len(chosen) < _SELECTION.max_dates:
        seen = errors * known
        free = np.maximum(known.sum(axis=1) - basis.shape[1] - len(chosen), 1)
        noise = np.sqrt(np.sum(seen**2, axis=1) / free) + 1e-3
        by_year = np.array([dates[:, span] @ seen[:, span].T for span in years]) / noise
        by_year *= np.sign(by_year.sum(axis=0))
        left = np.sum(dates**2, axis=1)
        t_value = np.max(by_year.sum(axis=0) - by_year.max(axis=0), axis=1)
        t_value = np.where(
            left > _SELECTION.min_unexplained * sizes, t_value / np.sqrt(left + 1e-12), 0.0
        )
        # A sharp peak is much of the noise until it is taken out.
        whole = np.max(by_year.sum(axis=0) ** 2 / free, axis=1) / (left + 1e-12)
        t_value /= np.sqrt(np.clip(1 - whole, 0.1, 1))
        best = int(np.argmax(t_value.round(4)))
        if t_value[best] < _SELECTION.min_t_value:
            break
        chosen.append(best)
        along = dates[best] / np.sqrt(left[best])
        errors, dates = (rows - np.outer(rows @ along, along) for rows in (errors, dates))
    return chosen
