"""Clearing, many at a time, the suspects that have only one large value of an ordinary kind.

The screen measures against a trimmed estimate of the noise, and so suspects a tenth of all counts.
The search, which takes one series at a time, would let nearly all of those go.
"""

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks
from rome.common.cores import map_threads
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.screen import Screened, SelectedModel
from rome.pipeline.prepare.outliers.search import SEARCH, trimmed_count
from rome.statespace.scoring import to_scale


def cleared(
    history: Floats,
    models: Screened,
    suspects: Bools,
    caution: Floats,
    thresholds: FrequencyThresholds,
) -> Bools:
    """Mark the `suspects` that need no search. They must have no missing values."""
    ordinary = np.zeros(len(history), dtype=bool)

    def judge(group: tuple[Ints, SelectedModel]) -> None:
        rows, model = group
        values = history[rows, 1 - len(model.whitening) :]
        runs = _Runs(model, thresholds.longest_pause)
        for part in blocks(values):
            ordinary[rows[part]] = _is_ordinary(values[part], caution[rows[part]], runs)

    for _ in map_threads(judge, models.groups(suspects)):
        pass
    return ordinary


class _Runs:
    """The standard deviations of the scores of runs of periods, by length and then by start.

    They end before the series does. One that goes on to its end is a shift.
    """

    def __init__(self, model: SelectedModel, longest: int) -> None:
        self.model, precision = model, model.precision[1:-1, 1:-1]
        information = precision.diagonal().copy()
        self.deviations = [
            np.sqrt(information[:-length] + information[length:] - 2 * precision.diagonal(length))
            for length in range(1, min(longest + 1, len(information)))
        ]
        least = [deviations.min() for deviations in self.deviations]
        self.smallest = np.minimum.accumulate(least[::-1])[::-1]  # at that length or a greater


def _is_ordinary(values: Floats, caution: Floats, runs: _Runs) -> Bools:
    """Mark the series whose strongest candidate is within the untrimmed noise.

    Without that candidate, nothing in the series may be suspect.
    """
    model = runs.model
    errors = np.diff(to_scale(values, model.power)) @ model.whitening[1:-1]
    first, edges = _strongest(errors, runs, np.zeros(len(errors)))
    effect = model.whitening[edges[0]] - model.whitening[edges[1]]
    errors -= (np.sum(effect * errors, axis=1) / np.sum(effect**2, axis=1))[:, None] * effect
    squares = np.sort(errors**2, axis=1)
    trimmed = squares[:, : trimmed_count(np.array(squares.shape[1]))].mean(axis=1)
    suspect = SEARCH.suspect * np.sqrt(trimmed)
    second, _ = _strongest(errors, runs, suspect)
    within_noise = first < SEARCH.suspect * caution * np.sqrt(squares.mean(axis=1))
    return within_noise & (second < suspect)


def _strongest(errors: Floats, runs: _Runs, least: Floats) -> tuple[Floats, Ints]:
    """Return the strongest candidate's |t| for unit noise, and its two edges, 2 x n.

    One that is weaker than `least` may be missed. A run's score is the difference of its edges', so
    the range of those limits it, and a series is dropped at the length past which none can win.
    """
    score, rows = (errors @ runs.model.whitening.T)[:, 1:-1], np.arange(len(errors))
    of_shifts = np.abs(score) / np.sqrt(runs.model.precision.diagonal()[1:-1])
    strongest, reach = of_shifts.max(axis=1), np.ptp(score, axis=1)
    edges = np.array([1 + of_shifts.argmax(axis=1), np.full(len(rows), score.shape[1] + 1)])
    for length, (deviations, smallest) in enumerate(
        zip(runs.deviations, runs.smallest, strict=True), 1
    ):
        if not (may_win := reach[rows] >= smallest * np.maximum(strongest, least)[rows]).all():
            rows, score = rows[may_win], score[may_win]
        if not rows.size:
            break
        t_values = np.abs(score[:, :-length] - score[:, length:]) / deviations
        stronger = np.flatnonzero(t_values.max(axis=1) > strongest[rows])
        if stronger.size:
            best = t_values[stronger].argmax(axis=1)
            strongest[rows[stronger]] = t_values[stronger, best]
            edges[:, rows[stronger]] = 1 + best, 1 + best + length
    return strongest, edges
