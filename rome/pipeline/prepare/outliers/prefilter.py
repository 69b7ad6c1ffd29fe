"""Clearing, many at a time, the suspects that have only one large value of an ordinary kind.

The screen measures against a trimmed estimate of the noise, and so suspects a tenth of all counts.
The search, which takes one series at a time, would let nearly all of those go.
"""

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks
from rome.common.cores import map_threads
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.screen import Screened, SelectedModel, sparsity_factor
from rome.pipeline.prepare.outliers.search import SEARCH, trimmed_count
from rome.statespace.scoring import to_scale


def cleared(
    history: Floats, models: Screened, suspects: Bools, thresholds: FrequencyThresholds
) -> Bools:
    """Mark the `suspects` that need no search. They must have no missing values."""
    ordinary = np.zeros(len(history), dtype=bool)

    def judge(group: tuple[Ints, SelectedModel]) -> None:
        rows, model = group
        values = history[rows, 1 - len(model.whitening) :]
        for part in blocks(values):
            ordinary[rows[part]] = _is_ordinary(values[part], model, thresholds.longest_pause)

    for _ in map_threads(judge, models.groups(suspects)):
        pass
    return ordinary


def _is_ordinary(values: Floats, model: SelectedModel, longest: int) -> Bools:
    """Mark the series whose strongest candidate is within the untrimmed noise.

    Without that candidate, nothing in the series may be suspect.
    """
    errors = np.diff(to_scale(values, model.power)) @ model.whitening[1:-1]
    first, errors = _without_strongest(errors, model, longest)
    second, _ = _without_strongest(errors, model, longest)
    squares = np.sort(errors**2, axis=1)
    trimmed = squares[:, : trimmed_count(np.array(squares.shape[1]))].mean(axis=1)
    needed = SEARCH.suspect * sparsity_factor(values, np.ones(values.shape, dtype=bool))
    within_noise = first < needed * np.sqrt(squares.mean(axis=1))
    return within_noise & (second < SEARCH.suspect * np.sqrt(trimmed))


def _without_strongest(errors: Floats, model: SelectedModel, longest: int) -> tuple[Floats, Floats]:
    """Return the strongest candidate's |t| for unit noise, and the errors that it leaves.

    A shift is a run of periods to the very end.
    """
    score, precision = errors @ model.whitening.T, model.precision
    information, series = precision.diagonal(), np.arange(len(errors))
    firsts, last = np.arange(1, len(information) - 1), len(information) - 1
    strongest, edges = np.full(len(errors), -1.0), np.zeros((2, len(errors)), dtype=np.int64)
    t_value = np.empty((len(errors), len(firsts)))
    for length in (*range(1, min(longest, last) + 1), last):
        ends = np.minimum(firsts + length, last)
        spread = information[firsts] + information[ends] - 2 * precision[firsts, ends]
        inside = last - length  # the runs that end in time; slices are far quicker than `ends`
        np.subtract(score[:, 1 : inside + 1], score[:, 1 + length :], out=t_value[:, :inside])
        np.subtract(score[:, inside + 1 : last], score[:, last:], out=t_value[:, inside:])
        np.abs(t_value, out=t_value)
        t_value /= np.sqrt(spread)
        best = t_value.argmax(axis=1)
        stronger = t_value[series, best] > strongest
        strongest[stronger] = t_value[series, best][stronger]
        edges[:, stronger] = firsts[best[stronger]], ends[best[stronger]]
    effect = model.whitening[edges[0]] - model.whitening[edges[1]]
    size = np.sum(effect * errors, axis=1) / np.sum(effect**2, axis=1)
    return strongest, errors - size[:, None] * effect
