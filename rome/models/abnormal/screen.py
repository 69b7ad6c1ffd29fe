"""Each series' best member of a small bank, and whether anything stands out under it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.common.cores import map_chunks
from rome.models.abnormal.rhythm import Rhythm
from rome.models.abnormal.search import OVERWHELMING, rare
from rome.models.bank.members import Factors, factors_for
from rome.models.bank.panel import Panel, chunk_size
from rome.models.bank.scoring import score

WINDOW = 1120  # periods: three years of days
_MEMBERS = 32
_SPARSE = 0.3  # the share of zeros from which a large value is less of a surprise
_SCREEN = 0.85  # of the threshold: a run of periods has more evidence than any one of its edges


@dataclass(frozen=True, eq=False)
class Suited:
    """A model of one series' changes."""

    power: float  # of the scale; 0 for logarithms
    whitening: Floats  # A
    precision: Floats  # A' A, with a row and a column of zeros on each side


@dataclass(frozen=True, eq=False)
class Screened:
    factors: Factors
    length: Ints
    member: Ints
    power: Floats
    suspect: Bools

    def each(self, wanted: Bools) -> Iterator[tuple[int, Suited]]:
        """Some of the series, with their models. Those with the same matrices come together."""
        rows, made = np.flatnonzero(wanted), None
        for row in rows[np.lexsort((self.length[rows], self.member[rows]))].tolist():
            member, changes = self.member[row], self.length[row] - 1
            if made != (member, changes):
                A = self.factors.whitening[member, :changes, :changes].astype(np.float64)
                made, precision = (member, changes), np.pad(A.T @ A, 1)
            yield row, Suited(float(self.power[row]), A, precision)


def threshold_for(values: Floats, counted: Bools | bool = True) -> Floats:
    """The evidence that is needed, in standard errors, along the last axis."""
    sparse = np.mean(values == 0, axis=-1, where=counted) > _SPARSE
    return np.where(sparse, 2 * OVERWHELMING, OVERWHELMING)


def screen(history: Floats, known: Bools, start: Ints, rhythm: Rhythm, threads: int) -> Screened:
    panel = Panel.of(history, known, start)
    factors = factors_for(_MEMBERS, rhythm.season, min(history.shape[1], WINDOW), 0)
    parts = map_chunks(
        lambda rows: _screen(factors, panel.take(rows)),
        np.arange(len(history)),
        chunk_size(_MEMBERS, panel),
        threads,
    )
    return Screened(factors, panel.length, *map(np.concatenate, zip(*parts, strict=True)))


def _screen(factors: Factors, panel: Panel) -> tuple[Ints, Floats, Bools]:
    n, changes = len(panel.length), panel.values.shape[1] - 1
    member, powers, best = np.zeros(n, dtype=np.int64), np.ones(n), np.full(n, -np.inf)
    z = np.zeros((n, changes), dtype=np.float32)
    # What touches zero has no logarithm, and on its own scale each good month would stand out.
    touches_zero = panel.values.min(axis=1) == 0
    for power, applies in ((1.0, ~touches_zero), (0.5, touches_zero), (0.0, panel.positive)):
        if (rows := np.flatnonzero(applies)).size:
            scored = score(factors, panel.take(rows), power)
            likelihood = scored.likelihood[0]  # without a drift, as the search has none
            better = np.flatnonzero(likelihood.max(axis=0) > best[rows] + 1e-3)
            chosen, rows = likelihood.argmax(axis=0)[better], rows[better]
            member[rows], powers[rows], best[rows] = chosen, power, likelihood[chosen, better]
            z[rows] = scored.innovations[chosen, :, better]

    counted = panel.known[:, 1:].astype(np.float32)
    z *= counted
    strongest = np.zeros(n)
    for k in np.unique(member):
        rows, A = member == k, factors.whitening[k, :changes, :changes]
        effects = np.hstack([A, np.diff(A, axis=1)])  # of each shift, and of each wrong value
        evidence = np.abs(z[rows] @ effects) / np.sqrt(counted[rows] @ effects**2 + 1e-9)
        strongest[rows] = evidence.max(axis=1)
    count = panel.changes_known
    kept = np.maximum(count - 2 * rare(panel.length), 3 * count // 4)
    squares = np.cumsum(np.sort(z.astype(np.float64) ** 2, axis=1), axis=1)
    calm = np.sqrt(squares[np.arange(n), changes - (count - kept) - 1] / np.maximum(kept, 1))
    needed = _SCREEN * threshold_for(panel.values, panel.known)
    return member, powers, strongest > needed * calm
