"""Screening many series at once, so that only a few need the stepwise search.

`screen` selects each series' scale and structural model from a small grid by likelihood, and marks
it as suspect if any pulse or shift has a large t statistic.

It uses a trimmed estimate of the noise, and so suspects about a tenth of all series of counts.
`cleared` then dismisses those with only one large but ordinary value, as the search would.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, blocks
from rome.common.threads import map_chunks, map_threads
from rome.history.interventions.detection import SEARCH, trimmed_count
from rome.history.thresholds import FrequencyThresholds
from rome.statespace import (
    CholeskyFactors,
    Panel,
    Singles,
    chunk_size,
    factors_for,
    score,
    to_scale,
)

_GRID_SIZE = 32  # models in the grid
_POWERS = (1.0, 0.5, 0.0)  # the Box-Cox scales: none, square root and logarithm


@dataclass(frozen=True, eq=False)
class SelectedModel:
    """The structural model chosen for a series, as the inverse covariance of its changes."""

    power: float  # of the scale; 0 for logarithms
    whitening: Floats  # A', with a row of zeros on each side
    precision: Floats  # A' A, with zeros all round


@dataclass(frozen=True, eq=False)
class Screened:
    """The result of the screen: each series' best model and scale, and whether it is suspect."""

    factors: CholeskyFactors
    length: Ints
    candidate: Ints  # the model's place in the grid
    power: Floats
    suspect: Bools

    def groups(self, wanted: Bools) -> Iterator[tuple[Ints, SelectedModel]]:
        """Yield the `wanted` rows in groups that share a model, each with that model."""
        rows, built = np.flatnonzero(wanted), None
        keys = np.array([self.candidate, self.length, 2 * self.power], dtype=np.int64)[:, rows]
        kinds, kind = np.unique(keys, axis=1, return_inverse=True)
        for k, (candidate, length, _) in enumerate(kinds.T):
            if built != (candidate, length):
                A = self.factors.whitening[candidate, : length - 1, : length - 1].astype(np.float64)
                built, whitening = (candidate, length), np.pad(A.T.copy(), [(1, 1), (0, 0)])
                precision = whitening @ whitening.T
            group = rows[kind == k]
            yield group, SelectedModel(float(self.power[group[0]]), whitening, precision)

    def by_series(self, wanted: Bools) -> Iterator[tuple[int, SelectedModel]]:
        """Yield each `wanted` row with its model."""
        return ((row, model) for rows, model in self.groups(wanted) for row in rows.tolist())


def screen(
    history: Floats,
    known: Bools,
    start: Ints,
    strictness: Floats,
    thresholds: FrequencyThresholds,
    threads: int,
    *,
    cleaned: bool,
) -> Screened:
    """Choose each series' model and scale, and mark the series in which something stands out.

    `strictness` is each series' factor on the threshold.

    Until a series is `cleaned`, an outlier can bias its scale: a deep dip is small without logs. So
    a suspect then gets the scale on which it is most suspect, and later the most likely one.
    """
    panel = Panel.of(history, known, start)
    factors = factors_for(
        _GRID_SIZE, thresholds.season, min(history.shape[1], thresholds.window), 0
    )
    parts = map_chunks(
        lambda rows: _screen(factors, panel.take(rows), strictness[rows], cleaned=cleaned),
        np.arange(len(history)),
        chunk_size(_GRID_SIZE, panel),
        threads,
    )
    return Screened(factors, panel.length, *map(np.concatenate, zip(*parts, strict=True)))


def cleared(
    history: Floats,
    models: Screened,
    suspects: Bools,
    strictness: Floats,
    thresholds: FrequencyThresholds,
) -> Bools:
    """Mark the `suspects` that need no search. They must have no missing values."""
    ordinary = np.zeros(len(history), dtype=bool)

    def judge(group: tuple[Ints, SelectedModel]) -> None:
        rows, model = group
        values = history[rows, 1 - len(model.whitening) :]
        runs = _Runs(model, thresholds.longest_pause)
        for part in blocks(values):
            ordinary[rows[part]] = _is_ordinary(values[part], strictness[rows[part]], runs)

    for _ in map_threads(judge, models.groups(suspects)):
        pass
    return ordinary


def _screen(
    factors: CholeskyFactors, panel: Panel, strictness: Floats, *, cleaned: bool
) -> tuple[Ints, Floats, Bools]:
    shape = len(_POWERS), len(panel.length)
    candidate, likelihood, max_t = (
        np.zeros(shape, dtype=np.int64),
        np.full(shape, -np.inf),
        np.zeros(shape),
    )
    # What touches zero has no logarithm, and on its own scale each good month would stand out.
    touches_zero = panel.values.min(axis=1) == 0
    for k, applies in enumerate((~touches_zero, touches_zero, panel.positive)):
        if (rows := np.flatnonzero(applies)).size:
            eligible = panel.take(rows)
            scored = score(factors, eligible, _POWERS[k])
            plain = scored.likelihood[0]  # without a drift, as the search has none
            candidate[k, rows], likelihood[k, rows] = plain.argmax(axis=0), plain.max(axis=0)
            z = scored.innovations[candidate[k, rows], :, np.arange(len(rows))]
            max_t[k, rows] = (
                0.0 if cleaned else _max_t_value(factors, eligible, candidate[k, rows], z)
            )
    suspect = max_t.max(axis=0) > SEARCH.suspect * strictness
    scale = np.where(suspect, max_t.argmax(axis=0), likelihood.round(2).argmax(axis=0))
    return candidate[scale, np.arange(shape[1])], np.array(_POWERS)[scale], suspect


def _max_t_value(
    factors: CholeskyFactors, panel: Panel, candidate: Ints, innovations: Singles
) -> Floats:
    """Return each series' largest |t| of a shift or a pulse, against its trimmed noise."""
    counted = panel.known[:, 1:].astype(np.float32)
    z, (n, changes) = innovations * counted, counted.shape
    strongest = np.zeros(n)
    for k in np.unique(candidate):
        rows, A = candidate == k, factors.whitening[k, :changes, :changes]
        effects = np.hstack([A, np.diff(A, axis=1)])  # of each shift, and of each pulse
        t_value = np.abs(z[rows] @ effects) / np.sqrt(counted[rows] @ effects**2 + 1e-9)
        strongest[rows] = t_value.max(axis=1)
    count = panel.changes_known
    kept = trimmed_count(count)
    squares = np.cumsum(np.sort(z.astype(np.float64) ** 2, axis=1), axis=1)
    trimmed_noise = np.sqrt(
        squares[np.arange(n), changes - (count - kept) - 1] / np.maximum(kept, 1)
    )
    return strongest / (trimmed_noise + 1e-6)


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


def _is_ordinary(values: Floats, strictness: Floats, runs: _Runs) -> Bools:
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
    within_noise = first < SEARCH.suspect * strictness * np.sqrt(squares.mean(axis=1))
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
