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
from math import inf, lgamma, log
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints
from rome.reading.sums.candidates import dependent, parts_of, runs, signed_runs
from rome.reading.table.totals import ROUNDING_SHARE, agrees, rounding_step, slack

CERTAIN, LIKELY = 25.0, 8.0  # bits
MIN_PERIODS = 6  # a match in fewer may be chance, unless the layout or a name supports it
ENOUGH_PERIODS = 12  # with fewer that every row has, those with missing values are used too
SMALL_GROUP = 50  # the most rows that are still searched in full in a large matrix

_MIN_TESTED_SHARE = 0.25  # of a row's known periods: a match in fewer says too little of the rest
_RARE_ERRORS = 0.05  # mismatches for each match; more are overlooked only on strong evidence
_MOST_ERRORS = 0.5  # likewise, for each match that is not zero
_MOST_FAILURES = 30  # with more rows that should be signed sums and are none, the layout is wrong
_BATCH = 2**20  # values that are screened at once
_MOST_PERIODS = 240  # candidates come from the latest only, which bounds the cost
_STRAY_SHARE = 0.1  # a series in so few of the periods has no say in which are complete
_ROUNDS = 8  # a sum of sums shows only once those are out of its way
_PROBES = 4  # single periods in which a sum with errors is sought
_GROUP_TOLERANCE = 1e-3  # within which a series must match all its siblings, to need no evidence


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
        self._are_amounts, self._sizes = amounts, self.values.sum(axis=1)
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
                for signs in signed_runs(sizes, stated.sum(), allowed, places, signed=signed):
                    run = self.entry(row, entries[-len(signs) :], signs)
                    if run.bits + prior(run) >= CERTAIN:
                        entry = run
                        break
                else:
                    failures += signed
            yield entry
            kept = len(entries) - len(entry.parts)
            entries[kept:] = [entry]
            sizes[kept + 1 :] = [sizes[kept] + float(self._sizes[row])]
            terms[kept + 1 :] = [terms[kept] + len(entry.leaves)]

    def search(self, rows: Ints, group: Ints, *, is_small: bool) -> None:
        """Find the sums within each `group` of these `rows`, whose order may mean nothing."""
        ordered, sizes = rows[np.argsort(group, kind="stable")], np.bincount(group)
        for size in np.unique(sizes[sizes > 2]).tolist():
            groups = ordered[np.cumsum(sizes)[sizes == size, None] + np.arange(-size, 0)]
            batches = min(len(groups), 1 + groups.size * self.values.shape[1] // _BATCH)
            for batch in np.array_split(groups, batches):
                self._within(batch, fully=is_small or size <= SMALL_GROUP, probing=is_small)

    def search_whole_groups(self, rows: Ints, group: Ints) -> None:
        """Weigh each row that is the sum of all its siblings in most periods.

        That is the usual layout of a total, so a close match in every period needs no more proof.
        """
        rows, siblings = self.beside_the_rest(rows, group)
        stated, summed, terms = self.values[rows], siblings @ self.values, siblings.sum(axis=1)
        tested = ~self.unknown[rows] & (siblings @ self.unknown == 0)
        right = agrees(stated, summed, terms[:, None] + 1, self.step) | ~tested
        counted = tested & (stated != 0)
        mostly = 2 * np.sum(right & counted, axis=1) > counted.sum(axis=1).clip(MIN_PERIODS)
        for k in np.flatnonzero(mostly).tolist():
            row, parts = int(rows[k]), siblings[[k]].indices.astype(np.int64)
            own, rest = stated[k, tested[k]], summed[k, tested[k]]
            close = right[k].all() and np.allclose(rest, own, _GROUP_TOLERANCE, 0) and np.ptp(own)
            is_whole = np.isclose(summed[k].sum(), stated[k].sum(), 2 * ROUNDING_SHARE)
            is_whole &= np.count_nonzero(self._sizes[parts]) > 1
            if close and is_whole and np.count_nonzero(own) >= MIN_PERIODS:
                self.accept(row, parts)
            else:
                self._test(row, parts, len(parts) + 1, LIKELY)

    def beside_the_rest(self, rows: Ints, group: Ints) -> tuple[Ints, sparse.csr_array]:
        """Return the row nearest half of each group, and a 0/1 matrix of their siblings.

        Without negative values, that is the largest. Groups of one or two are passed over.
        """
        sizes, counts = self._sizes[rows], np.bincount(group)
        distance = np.abs(2 * sizes - np.bincount(group, sizes)[group])
        nearest = np.lexsort((-sizes, distance.round(6), group))[np.cumsum(counts) - counts]
        others, shape = np.delete([group, rows], nearest, axis=1), (len(counts), len(self.values))
        siblings = sparse.csr_array((np.ones(others.shape[1]), tuple(others)), shape)
        return rows[nearest[counts > 2]], siblings[np.flatnonzero(counts > 2)]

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

    def _test(self, row: int, parts: Ints, searched: int, prior: float = 0.0) -> bool:
        """Weigh a candidate from among `searched` rows, record the result, and tell if certain."""
        leaves = self.leaves(parts)
        if self.is_sum[row] or row in leaves:
            return False
        # A part that is a sum is one choice, and is rounded once, but it may have gaps of its own.
        bits = max(self.evidence(row, rows, searched, prior) for rows in (parts, leaves))
        if bits >= CERTAIN:
            self.accept(row, leaves)
        elif bits > 0 and bits >= prior:  # a layout alone raises no doubt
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

    def _within(self, groups: Ints, *, fully: bool, probing: bool) -> None:
        """Search groups of one size: among adjacent runs of rows, or `fully` among any parts."""
        periods, suspects = self._complete_periods(groups), np.ones(groups.shape, dtype=bool)
        if fully:
            values = self.values[groups] * periods[:, None]
            suspects = dependent(values, periods.sum(axis=1), self.step)
            sizes = values.sum(axis=2)  # and a sum is no less than the two smallest series
            least = np.sort(np.where(sizes == 0, np.inf, sizes))[:, :2].sum(axis=1, keepdims=True)
            suspects &= (sizes >= (1 - ROUNDING_SHARE) * least) | (sizes.min(axis=1)[:, None] < 0)
        for k in np.flatnonzero(suspects.any(axis=1) | probing):
            members = groups[k]
            values = self.values[np.ix_(members, np.flatnonzero(periods[k]))]
            for _ in range(_ROUNDS * int(suspects[k].any())):
                if not self._test_runs(members, values, anywhere=fully):
                    break
            if fully:
                self._any_parts(members, values, suspects[k])
            for probe in np.linspace(0, values.shape[1] - 1, _PROBES * probing, dtype=int):
                self._test_runs(members, values, probe=probe)

    def _test_runs(
        self, members: Ints, values: Floats, *, anywhere: bool = False, probe: int | None = None
    ) -> int:
        free = ~self.is_sum[members]
        rows, found = members[free], runs(values[free], self.step, anywhere=anywhere, probe=probe)
        # A run is one of few choices, however long it is.
        return sum(self._test(int(rows[k]), rows[run], len(run) + 3) for k, run in found)

    def _complete_periods(self, groups: Ints) -> Bools:
        """Mark the periods that all in a group have, or if too few, those with fewest unknowns."""
        known, unknowns = self.known[groups], self.unknown[groups].sum(axis=1)
        strays = known.mean(axis=2, keepdims=True) <= _STRAY_SHARE
        complete = np.array(known.all(axis=1))
        few = complete.sum(axis=1) < ENOUGH_PERIODS
        complete[few] = ((known | strays).all(axis=1) & (unknowns == 0))[few]
        needed = max(ENOUGH_PERIODS, min(groups.shape[1], known.shape[2] // 2))
        few = complete.sum(axis=1) < needed
        complete[few] = (unknowns <= np.sort(unknowns)[:, :ENOUGH_PERIODS][:, -1:])[few]
        return complete & (np.cumsum(complete[:, ::-1], axis=1)[:, ::-1] <= _MOST_PERIODS)

    def _any_parts(self, members: Ints, values: Floats, suspects: Bools) -> None:
        """Seek parts anywhere in the group, for each of the `suspects` from the smallest up."""
        for k in np.argsort(np.abs(values).sum(axis=1), kind="stable").tolist():
            if not suspects[k] or self.is_sum[members[k]]:
                continue
            # A sum that is found stands for its parts, which leaves fewer.
            tops = [self._tops(members)] if self.is_sum[members].any() else []
            for among in (*tops, ~self.is_sum[members]):
                parts = parts_of(values, k, among, self.step)
                if parts is not None and self._test(int(members[k]), members[parts], len(members)):
                    break

    def _tops(self, members: Ints) -> Bools:
        """Mark the largest sums that share no part, and the series that none of them holds."""
        tops, held = np.zeros((2, len(self.is_sum)), dtype=bool)
        for row in sorted(members[self.is_sum[members]], key=lambda row: -len(self.parts[row])):
            if not held[parts := self.parts[row]].any():
                tops[row] = held[parts] = True
        return (tops | ~(held | self.is_sum))[members]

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


def _choices(n: int, k: int) -> float:
    """Return log2 C(n, k)."""
    return (lgamma(n + 1) - lgamma(k + 1) - lgamma(max(n - k, 0) + 1)) / log(2)
