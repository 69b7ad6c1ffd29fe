"""Keeping account of a source's numbers while it is read, and checking that they balance.

The source's cells are summed before any is chosen. Each step then enters what it leaves out, summed
from the very numbers that it leaves out. So one that loses or doubles a number breaks the balance.
"""

from dataclasses import dataclass, field

import numpy as np

from rome.common.arrays import Floats
from rome.common.errors import InputError, counted
from rome.hierarchy.nodes import Labels
from rome.series.observations import Observations
from rome.series.statement import PART_OF, Statement, StatementLine, exact

_FLOAT_ERROR = 1e-9  # of the sum of the numbers' sizes, which the order of adding may cost
_LARGEST = 3  # series that a statement names
FEW_LABELS = 8  # a statement splits the total by each column that has no more


@dataclass(eq=False)
class Ledger:
    """The count and the sum of a source's numbers, and the adjustments to that sum by reason."""

    count: int = 0
    total: float = 0.0
    size: float = 0.0  # the sum without signs
    adjustments: dict[str, float] = field(default_factory=dict)
    # For each summed-over column of few labels: those labels, and their sums in each period.
    splits: dict[str, tuple[Labels, Floats]] = field(default_factory=dict)

    @classmethod
    def holding(cls, numbers: Floats) -> "Ledger":
        """Open the account of a source with these numbers. NaN is none."""
        known = numbers[~np.isnan(numbers)]
        total = float(known.sum())
        return cls(len(known), total, float(np.abs(known, out=known).sum()))

    def leave_out(self, reason: str, numbers: Floats) -> None:
        """Enter numbers that do not reach the history."""
        if np.nan_to_num(numbers).any():
            self.adjustments[reason] = self.adjustments.get(reason, 0) - float(np.nansum(numbers))

    def check(self, source: str, history: Observations) -> None:
        """Raise unless the source's sum, with the adjustments, is the history's."""
        expected, found = self.total + sum(self.adjustments.values()), np.nansum(history.values)
        if abs(expected - found) > _FLOAT_ERROR * self.size:
            raise InputError(
                f"{source} does not balance. Less what was left out, its numbers sum to "
                f"{exact(expected)}, but the series that were read sum to {exact(found)}. Save it "
                "as a table with a row for each value, and report this as a bug."
            )

    def statement(self, source: str, history: Observations, origin: int, title: str) -> Statement:
        """Draw up the statement of the history as far as `origin`, under the given `title`."""
        used, later = np.split(history.values, [max(origin - history.start + 1, 0)], axis=1)
        adjustments = dict(self.adjustments)
        if later.size:
            adjustments[f"after the origin, {history.frequency.label(origin)}"] = -np.nansum(later)
        held = f"{source} holds {counted(self.count, 'number')}"
        series = counted(int(np.sum(~np.isnan(used).all(axis=1))), "series")
        used = np.nan_to_num(used)
        return Statement(
            [
                StatementLine("source", held, self.total),
                *(StatementLine("adjustment", why, float(x)) for why, x in adjustments.items()),
                StatementLine("history", f"{title}, in {series}", float(used.sum())),
                *_years(history, used.sum(axis=0)),
                *_largest(history, used.sum(axis=1)),
                *(
                    StatementLine("part", f"{column}{PART_OF}{label}", amount)
                    for column, parts in self.parts(history, origin).items()
                    for label, amount in parts.items()
                ),
            ]
        )

    def parts(self, history: Observations, origin: int) -> dict[str, dict[str, float]]:
        """Split the total as far as `origin` by each key or summed-over column of few labels."""
        used = slice(max(origin - history.start + 1, 0))
        totals = np.nansum(history.values[:, used], axis=1)
        keys = zip(history.formula.keys, history.labels.T, strict=True)
        amounts = {key: (column, totals) for key, column in keys}
        for name, (labels, sums) in self.splits.items():
            amounts[name] = labels, sums[:, used].sum(axis=1)
        return {
            name: _by_label(labels, sums)
            for name, (labels, sums) in amounts.items()
            if 1 < len(set(labels)) <= FEW_LABELS
        }


def _by_label(labels: Labels, amounts: Floats) -> dict[str, float]:
    """Sum the amounts of each label, the largest first."""
    sums = {label: float(amounts[labels == label].sum()) for label in sorted(set(labels))}
    return dict(sorted(sums.items(), key=lambda item: -abs(item[1])))


def _years(history: Observations, totals: Floats) -> list[StatementLine]:
    """Sum the periods' totals by the calendar year of their dates."""
    years = history.frequency.dates(history.start + np.arange(len(totals))).astype("datetime64[Y]")
    return [
        StatementLine("year", str(year), float(totals[years == year].sum()))
        for year in np.unique(years)
    ]


def _largest(history: Observations, totals: Floats) -> list[StatementLine]:
    """Name the largest series, each with its share of all the series' sizes."""
    sizes = np.abs(totals)
    return [
        StatementLine(
            "largest",
            f"{' / '.join(history.labels[row])} {sizes[row] / sizes.sum():.0%}",
            float(totals[row]),
        )
        for row in np.argsort(-sizes, kind="stable")[:_LARGEST]
        if sizes[row] and history.formula.keys
    ]
