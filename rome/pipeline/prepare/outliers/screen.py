"""Each series' best model in a small structural grid, and whether anything stands out under it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.common.cores import map_chunks
from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.outliers.search import SEARCH, trimmed_count
from rome.statespace.members import CholeskyFactors, Singles, factors_for
from rome.statespace.panel import Panel, chunk_size
from rome.statespace.scoring import score

_MEMBERS = 32  # models in the grid
_POWERS = (1.0, 0.5, 0.0)  # the Box-Cox scales: none, square root and logarithm


@dataclass(frozen=True, eq=False)
class SelectedModel:
    """The structural model chosen for a series, as the inverse covariance of its changes."""

    power: float  # of the scale; 0 for logarithms
    whitening: Floats  # A', with a row of zeros on each side
    precision: Floats  # A' A, with zeros all round


@dataclass(frozen=True, eq=False)
class Screened:
    """The result of the screen: each series' best member and scale, and whether it is suspect."""

    factors: CholeskyFactors
    length: Ints
    member: Ints
    power: Floats
    suspect: Bools

    def groups(self, wanted: Bools) -> Iterator[tuple[Ints, SelectedModel]]:
        """Yield the `wanted` rows in groups that share a model, each with that model."""
        rows, made = np.flatnonzero(wanted), None
        keys = np.array([self.member, self.length, 2 * self.power], dtype=np.int64)[:, rows]
        kinds, kind = np.unique(keys, axis=1, return_inverse=True)
        for k, (member, length, _) in enumerate(kinds.T):
            if made != (member, length):
                A = self.factors.whitening[member, : length - 1, : length - 1].astype(np.float64)
                made, whitening = (member, length), np.pad(A.T.copy(), [(1, 1), (0, 0)])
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
    caution: Floats,
    thresholds: FrequencyThresholds,
    threads: int,
    *,
    cleaned: bool,
) -> Screened:
    """Choose each series' model and scale, and mark the series in which something stands out.

    `caution` is each series' factor on the threshold.

    Until a series is `cleaned`, a fault can pick its scale: a deep dip hides on the data's own. So
    a suspect then gets the scale on which it is most suspect, and later the most likely one.
    """
    panel = Panel.of(history, known, start)
    factors = factors_for(_MEMBERS, thresholds.season, min(history.shape[1], thresholds.window), 0)
    parts = map_chunks(
        lambda rows: _screen(factors, panel.take(rows), caution[rows], cleaned=cleaned),
        np.arange(len(history)),
        chunk_size(_MEMBERS, panel),
        threads,
    )
    return Screened(factors, panel.length, *map(np.concatenate, zip(*parts, strict=True)))


def _screen(
    factors: CholeskyFactors, panel: Panel, caution: Floats, *, cleaned: bool
) -> tuple[Ints, Floats, Bools]:
    shape = len(_POWERS), len(panel.length)
    member, likelihood, max_t = (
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
            member[k, rows], likelihood[k, rows] = plain.argmax(axis=0), plain.max(axis=0)
            z = scored.innovations[member[k, rows], :, np.arange(len(rows))]
            max_t[k, rows] = 0.0 if cleaned else _max_t_value(factors, eligible, member[k, rows], z)
    suspect = max_t.max(axis=0) > SEARCH.suspect * caution
    scale = np.where(suspect, max_t.argmax(axis=0), likelihood.round(2).argmax(axis=0))
    return member[scale, np.arange(shape[1])], np.array(_POWERS)[scale], suspect


def _max_t_value(
    factors: CholeskyFactors, panel: Panel, member: Ints, innovations: Singles
) -> Floats:
    """Return each series' largest |t| of a shift or a pulse, against its trimmed noise."""
    counted = panel.known[:, 1:].astype(np.float32)
    z, (n, changes) = innovations * counted, counted.shape
    strongest = np.zeros(n)
    for k in np.unique(member):
        rows, A = member == k, factors.whitening[k, :changes, :changes]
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
