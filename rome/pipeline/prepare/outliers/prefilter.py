"""Clearing, many at a time, the suspects that have only one large value of an ordinary kind.

The screen measures against the calmer part of the noise, and so suspects a tenth of all counts.
The search, which takes one series at a time, would let nearly all of those go.
"""

import numpy as np

from rome.common.arrays import Bools, Floats, blocks
from rome.pipeline.prepare.outliers.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.screen import Screened, SelectedModel, caution
from rome.pipeline.prepare.outliers.search import SUSPECT, calm_count
from rome.statespace.scoring import to_scale


def cleared(
    history: Floats, models: Screened, suspects: Bools, thresholds: FrequencyThresholds
) -> Bools:
    """Which of the `suspects`, series without holes, need no search."""
    found = np.zeros(len(history), dtype=bool)
    for rows, model in models.groups(suspects):
        values = history[rows, 1 - len(model.whitening) :]
        for part in blocks(values):
            found[rows[part]] = _is_ordinary(values[part], model, thresholds.longest_pause)
    return found


def _is_ordinary(values: Floats, model: SelectedModel, longest: int) -> Bools:
    """The strongest departure is within the whole noise, and without it nothing is suspect."""
    errors = np.diff(to_scale(values, model.power)) @ model.whitening[1:-1]
    first, errors = _without_strongest(errors, model, longest)
    second, _ = _without_strongest(errors, model, longest)
    squares = np.sort(errors**2, axis=1)
    calm = squares[:, : calm_count(np.array(squares.shape[1]))].mean(axis=1)
    needed = SUSPECT * caution(values, np.ones(values.shape, dtype=bool))
    return (first < needed * np.sqrt(squares.mean(axis=1))) & (second < SUSPECT * np.sqrt(calm))


def _without_strongest(errors: Floats, model: SelectedModel, longest: int) -> tuple[Floats, Floats]:
    """Its evidence, and the errors that it leaves. A shift is a run of periods to the very end."""
    pull, precision = errors @ model.whitening.T, model.precision
    weight, series = precision.diagonal(), np.arange(len(errors))
    firsts, last = np.arange(1, len(weight) - 1), len(weight) - 1
    strongest, edges = np.full(len(errors), -1.0), np.zeros((2, len(errors)), dtype=np.int64)
    for length in (*range(1, min(longest, last) + 1), last):
        ends = np.minimum(firsts + length, last)
        spread = weight[firsts] + weight[ends] - 2 * precision[firsts, ends]
        evidence = np.abs(pull[:, firsts] - pull[:, ends]) / np.sqrt(spread)
        best = evidence.argmax(axis=1)
        stronger = evidence[series, best] > strongest
        strongest[stronger] = evidence[series, best][stronger]
        edges[:, stronger] = firsts[best[stronger]], ends[best[stronger]]
    effect = model.whitening[edges[0]] - model.whitening[edges[1]]
    size = np.sum(effect * errors, axis=1) / np.sum(effect**2, axis=1)
    return strongest, errors - size[:, None] * effect
