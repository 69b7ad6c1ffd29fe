"""The search for rows of a matrix that are signed sums of other rows, but for rounding.

Where order has a meaning, rows are read as a shift-reduce parser reads tokens. Each is an entry of
its own, unless it is the sum of the last entries, with signs where those are allowed. It then
stands for its parts, so a net is tested against a few subtotals. Sums above their parts are found
by reading from the bottom. Where order means nothing, candidates come from runs of rows anywhere,
and from non-negative least squares. Parts that labels name need no search, and are only checked.

Candidates are weighed by minimum description length. The evidence that row y is a sum of k rows is

    prior  +  sum over the distinct values y_t of log2 max(2 |r_t| / w_t, 1)  -  log2 C(n, k)  bits,

where the prior is what a name or the layout says, w_t is the width that rounding allows, and r_t is
the residual of y on a linear trend and on its largest part. So series that are constant, or are
shares of one budget, prove nothing by adding up. The last term is the cost of choosing the parts
among n rows in any order. A sum that is CERTAIN is left out. One that is LIKELY may be asked about.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice
from math import inf, lgamma, log
from typing import NamedTuple

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, Ints
from rome.reading.table.totals import FLOAT_ERROR, ROUNDING_SHARE, agrees, rounding_step, slack

CERTAIN, LIKELY = 25.0, 8.0  # bits
MIN_PERIODS = 6  # a match in fewer may be chance, unless the layout or a name supports it

_MIN_TESTED_SHARE = 0.25  # of a row's known periods: a match in fewer says too little of the rest
_RARE_ERRORS = 0.05  # mismatches for each match; more are overlooked only on strong evidence
_MOST_ERRORS = 0.5  # likewise, for each match that is not zero
_SCREENED_PERIODS = 8  # these few sort out nearly all the runs that only have the right size
_MOST_SIGN_PATTERNS = 5000  # that are tried for one row, those with the fewest changes first
_MOST_FAILURES = 30  # with more rows that should be signed sums and are none, the layout is wrong


class Entry(NamedTuple):
    """A row, and the entries that it is the signed sum of, if any."""

    row: int
    leaves: list[int]  # the rows that it stands for, in order
    parts: Sequence["Entry"] = ()
    signs: Sequence[int] = ()
    bits: float = 0.0  # the evidence of its digits alone; -inf for a named sum that is wrong
    height: int = 0  # above its first leaf


Entries = Sequence[Entry]


class Sums:
    """A matrix of rows x periods, and the rows that have been found to be sums of others.

    NaN is no value. Where the period is `present` all the same, the value is unknown.
    """

    def __init__(
        self, values: Floats, present: Bools | bool = False, *, amounts: bool = False
    ) -> None:
        self.values, self.step = np.nan_to_num(values), rounding_step(values)
        self._are_amounts = amounts
        self.known = ~np.isnan(values)
        self.unknown = present & ~self.known
        self.is_sum = np.zeros(len(values), dtype=bool)
        self.parts: dict[int, Ints] = {}  # of each row that is a sum
        self.likely: dict[int, Ints] = {}  # of each row that may be one
        self.possible: dict[int, Ints] = {}  # likewise, on evidence that is barely beyond chance

    def parse(
        self,
        rows: Iterable[int],
        starts: Callable[[int, Entries], range],
        prior: Callable[[Entry], float] = lambda _: CERTAIN,
        named: Callable[[int, Entries], int | None] = lambda *_: None,
        *,
        signed: bool = False,
    ) -> Iterator[Entry]:
        """Yield an entry for each of the `rows` in turn, with the parts that it is the sum of.

        Among the entries that no row has summed yet, `starts` gives where a row's parts may start,
        and `named` where its label says that they do. By default, that layout is proof enough.
        """
        entries, failures = list[Entry](), 0
        sizes, terms = [0.0], [0]  # of the entries before each, and of them all
        for row in rows:
            start = named(row, entries)
            entry = Entry(row, [row]) if start is None else self.entry(row, entries[start:])
            is_open = (start is None or entry.bits < 0) and failures < _MOST_FAILURES
            if is_open and (places := starts(row, entries)):
                stated, most = self.values[row], terms[-1] - terms[places[0]]
                allowed = slack(stated, most, self.step, self._are_amounts).sum()
                for signs in _signed_runs(sizes, stated.sum(), allowed, places, signed=signed):
                    run = self.entry(row, entries[-len(signs) :], signs)
                    if run.bits + prior(run) >= CERTAIN:
                        entry = run
                        break
                else:
                    failures += signed
            yield entry
            kept = len(entries) - len(entry.parts)
            entries[kept:] = [entry]
            sizes[kept + 1 :] = [sizes[kept] + float(self.values[row].sum())]
            terms[kept + 1 :] = [terms[kept] + len(entry.leaves)]

    def entry(self, row: int, parts: Entries, signs: Sequence[int] = ()) -> Entry:
        """Check and weigh a row as the sum of these `parts`, which are added unless signed."""
        rows, leaves = [part.row for part in parts], [k for part in parts for k in part.leaves]
        signs, height = signs or [1] * len(parts), parts[0].height + 1 if parts else 1
        summed, bits = np.array(signs) @ self.values[rows], -inf
        if agrees(self.values[row], summed, len(leaves), self.step, self._are_amounts).all():
            ways = [rows] if leaves == rows or -1 in signs else [rows, leaves]
            bits = max(self._bits(row, way) for way in ways)
        return Entry(row, leaves, parts, signs, bits, height)

    def accept(self, row: int, parts: Ints) -> None:
        """Record that `row` is the sum of `parts`."""
        self.parts[row], self.is_sum[row] = parts, True
        self.likely.pop(row, None)
        self.possible.pop(row, None)

    def leaves(self, rows: Ints) -> Ints:
        """Replace each sum among `rows` by its parts, until none is left."""
        found = [self.leaves(self.parts[k]) if k in self.parts else [k] for k in rows.tolist()]
        return np.concatenate(found).astype(np.int64)

    def test(self, row: int, parts: Ints, searched: int, prior: float = 0.0) -> bool:
        """Weigh a candidate from among `searched` rows, record the result, and tell if certain."""
        leaves = self.leaves(parts)
        if self.is_sum[row] or row in leaves:
            return False
        # A part that is a sum is one choice, and is rounded once, but it may have gaps of its own.
        bits = max(self.evidence(row, rows, searched, prior) for rows in (parts, leaves))
        if bits >= CERTAIN:
            self.accept(row, leaves)
        elif bits > 0:
            (self.likely if bits >= LIKELY else self.possible).setdefault(row, leaves)
        return bits >= CERTAIN

    def evidence(self, row: int, parts: Ints, searched: int, prior: float = 0.0) -> float:
        """Return the net evidence for a sum: at most LIKELY with few periods, or a mismatch."""
        stated, summed = self.values[row], self.values[parts].sum(axis=0)
        tested = self.known[row] & ~self.unknown[parts].any(axis=0)
        right = agrees(stated, summed, len(parts), self.step)
        # An office may publish a sum for longer than some of its parts.
        lacking = ~self.known[parts].all(axis=0) & (stated > summed)
        errors, tested = int(np.sum(tested & ~right & ~lacking)), tested & right
        count, are_rare = int(tested.sum()), errors <= _RARE_ERRORS * tested.sum()
        if count < max(2, _MIN_TESTED_SHARE * self.known[row].sum()):
            return 0.0
        if not are_rare and errors > _MOST_ERRORS * np.count_nonzero(stated[tested]):
            return 0.0
        bits = prior + self._bits(row, parts, tested)
        bits -= _choices(searched - 1, len(parts)) + log(searched, 2)
        if not are_rare:
            bits -= CERTAIN + _choices(count + errors, errors)
        return min(bits, LIKELY) if errors or count < MIN_PERIODS else bits

    def _bits(
        self, row: int, parts: Ints | list[int], periods: Bools | slice = slice(None)
    ) -> float:
        """Return how much of a row its largest part and a trend leave for its sum to explain."""
        stated, amounts = self.values[row][periods], self.values[parts][:, periods]
        predictors = [np.ones(len(stated)), np.arange(self.values.shape[1])[periods]]
        predictors = predictors[: 2 if len(stated) >= MIN_PERIODS else int(len(parts) < 2)]
        if len(parts) > 1:
            predictors.append(amounts[np.abs(amounts).sum(axis=1).argmax()])
        design = np.array(predictors).T
        residuals = np.abs(stated - design @ np.linalg.lstsq(design, stated)[0])
        width = 2 * slack(stated, len(parts), self.step) + self.step
        distinct = np.unique(stated, return_index=True)[1]
        return float(np.log2(np.maximum(2 * residuals / width, 1))[distinct].sum())


def _signed_runs(
    before: list[float], size: float, allowed: float, starts: range, *, signed: bool
) -> Iterator[list[int]]:
    """Yield the signs that give the last entries this `size`, from the sizes `before` each."""
    # A pattern is where the run starts, and then where its sign changes.
    patterns = chain.from_iterable(combinations(starts, n + 1) for n in range(len(starts)))
    for start, *changes in islice(patterns, _MOST_SIGN_PATTERNS if signed else len(starts)):
        total = before[-1] - before[start]
        total -= 2 * sum((before[-1] - before[k]) * (-1) ** n for n, k in enumerate(changes))
        for sign in (1, -1)[: 1 + signed]:
            if abs(sign * total - size) <= allowed + 1e-13 * abs(before[-1]):
                flips = np.searchsorted(changes, range(start, len(before) - 1), "right")
                yield (sign * (-1) ** flips).tolist()


def runs(
    values: Floats, step: float, *, anywhere: bool = False, probe: int | None = None
) -> Iterator[tuple[int, Ints]]:
    """Yield each row that matches a run of rows, beside it or `anywhere`, with that run.

    Runs are found by bisecting the cumulative sizes, so no size may be negative. With a `probe`,
    the sizes are that period's, and errors in other periods do not hide a sum.
    """
    sizes, n = values.sum(axis=1) if probe is None else values[:, probe], len(values)
    if n < 3 or sizes.min() < 0:
        return
    before, rows = np.r_[0.0, np.cumsum(sizes)], np.arange(n)
    if anywhere:
        rows, starts = np.repeat(rows, n), np.tile(rows, n)
    else:
        rows, starts = np.r_[rows, rows], np.r_[rows + 1, _nearest(before, before[:-1] - sizes)]
    size = sizes[rows]
    ends = _nearest(before, before[starts] + size)
    rounding = step * 2 * np.sqrt((ends - starts + 1).clip(1) * values.shape[1])
    allowed = np.minimum(rounding, ROUNDING_SHARE * size) + FLOAT_ERROR * size
    close = np.abs(before[ends] - before[starts] - size) <= allowed
    close &= (ends - starts > 1) & ((rows < starts) | (rows >= ends)) & (size > 0)
    found = np.array([rows, starts, ends, np.zeros_like(rows)])[:, close]
    for period in np.argsort(-np.count_nonzero(values, axis=0), kind="stable")[:_SCREENED_PERIODS]:
        rows, starts, ends, misses = found
        stated, running = values[rows, period], np.r_[0.0, np.cumsum(values[:, period])]
        allowed = slack(stated, ends - starts + 0.0, step) + 1e-13 * np.abs(running).max()
        misses += np.abs(running[ends] - running[starts] - stated) > allowed
        found = found[:, misses <= (0 if probe is None else _SCREENED_PERIODS // 2)]
    for row, start, end, _ in found.T[np.argsort(sizes[found[0]], kind="stable")].tolist():
        yield row, np.arange(start, end)


def dependent(values: Floats, periods: Ints, step: float) -> Bools:
    """Mark the rows that are a linear combination of the others in their group, but for rounding.

    `values` is groups x rows x periods, and each group has so many `periods` that count. With as
    many rows as periods, all are marked. Being identical to another row does not count.
    """
    n, prints = values.shape[1], fingerprints(values)
    first = np.argmax(prints[:, :, None] == prints[:, None, :], axis=2)
    distinct, periods = first == np.arange(n), periods[:, None]
    values, count = values * distinct[:, :, None], distinct.sum(axis=1, keepdims=True)
    squares = np.einsum("grt,grt->gr", values, values)
    marked, solved = squares > 0, (count < periods)[:, 0]
    ridge = (1e-13 * squares + 1e-300 + (squares == 0))[solved, :, None] * np.eye(n)
    inverse = np.linalg.inv(values[solved] @ values[solved].transpose(0, 2, 1) + ridge)
    rounding = np.minimum(
        step**2 * count * periods / 4, ROUNDING_SHARE**2 * squares + step**2 * periods * (step < 1)
    )
    marked[solved] &= 1 / np.einsum("grr->gr", inverse) <= (rounding + 1e-10 * squares)[solved]
    return np.take_along_axis(marked, first, axis=1)


def fingerprints(values: Floats) -> Floats:
    """Return a number for each row, the same for identical rows and seldom for others."""
    return np.sum(values * np.sin(np.arange(1, values.shape[-1] + 1)), axis=-1)


def parts_of(values: Floats, row: int, among: Bools, step: float) -> Ints | None:
    """Find the rows `among` the others that may sum to `row`, or None.

    Non-negative least squares also finds a few parts among more rows than periods.
    """
    stated, others = values[row], np.flatnonzero(among & (np.arange(len(values)) != row))
    if values.min() >= 0:
        fits = values[others] <= stated + step * (step < 1) + FLOAT_ERROR * stated
        others = others[fits.all(axis=1)]
        if (values[others].sum(axis=0) < (1 - ROUNDING_SHARE) * stated - step).any():
            return None
    others, scale = others[values[others].any(axis=1)], np.abs(stated).max()
    if len(others) < 2:
        return None
    try:
        weights = scipy.optimize.nnls(values[others].T / scale, stated / scale)[0]
    except RuntimeError:  # out of iterations
        return None
    parts = others[weights > 0.5]  # a part has the weight 1, and any other row 0
    return parts if len(parts) > 1 else None


def _choices(n: int, k: int) -> float:
    """Return log2 C(n, k)."""
    return (lgamma(n + 1) - lgamma(k + 1) - lgamma(max(n - k, 0) + 1)) / log(2)


def _nearest(ordered: Floats, wanted: Floats) -> Ints:
    right = np.clip(np.searchsorted(ordered, wanted), 1, len(ordered) - 1)
    return right - (wanted - ordered[right - 1] < ordered[right] - wanted)
