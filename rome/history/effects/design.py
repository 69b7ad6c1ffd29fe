"""The design matrices of many series, over past and future, and what each column stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.statespace import Singles

DRIVER, HOLIDAY, EVENT, SEASON = "driver", "holiday", "event", "season"
ON, AT_A_WEEKEND = "on", "at a weekend"
ANY_HOLIDAY, WORKING_DAYS = "a holiday", "working days"
BRIDGE_DAY, WORKING_WEEKEND = "a bridge day", "a working day at a weekend"
YEARLY_SEASON, DAY_OF_THE_MONTH = "yearly season", "day of the month"


class Term(NamedTuple):
    """One column of the regression, in the words of the relation `effects`."""

    kind: str
    name: str
    part: str  # such as "on", or "the 30 days before"


# The columns that the base models will forecast, and an effect must not be credited with.
BACKGROUND = Term("background", "", "")
# What a sum's series gain from their drivers, once that is estimated.
LIFT = Term("lift", "", "")
FOURIER, MARKED_DATE = Term(SEASON, YEARLY_SEASON, "smooth"), Term(SEASON, YEARLY_SEASON, "a date")


@dataclass(frozen=True, eq=False)
class SharedColumns:
    """Columns of the design that several series share, such as one country's holidays."""

    columns: Ints
    values: Floats  # columns x periods
    coverage: Floats  # n: the share of each series that the columns apply to


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """The design matrices of n series, with the columns that they share stored once.

    The `individual` columns, which differ from series to series, come first.
    """

    individual: Singles  # n x columns x periods
    shared: Sequence[SharedColumns]
    width: int

    def of(self, rows: slice, periods: slice) -> "DesignMatrix":
        """Return the design of only these series and periods."""
        shared = [
            SharedColumns(g.columns, g.values[:, periods], g.coverage[rows]) for g in self.shared
        ]
        return replace(self, individual=self.individual[rows, :, periods], shared=shared)

    @cached_property
    def representatives(self) -> Ints:
        """For each series, the first one that has the same shared columns."""
        coverage = np.array([np.ones(len(self.individual)), *(g.coverage for g in self.shared)])
        _, first, kind = np.unique(coverage, axis=1, return_index=True, return_inverse=True)
        return first[kind.ravel()]

    def shared_of(self, row: int) -> Floats:
        """Return one series' columns that follow its `individual` ones, as columns x periods."""
        _, first, periods = self.individual.shape
        values = np.zeros((self.width - first, periods))
        for group in self.shared:
            if group.coverage[row]:
                values[group.columns - first] += group.coverage[row] * group.values
        return values

    def dense(self, rows: Ints) -> Singles:
        """Lay out these series' matrices in full, as rows x columns x periods."""
        shared = [self.shared_of(row) for row in rows.tolist()]
        return np.concatenate([self.individual[rows], shared], axis=1, dtype=np.float32)

    def effect(self, coefficients: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Return X b, rows x periods: the regressors' total effect with these coefficients."""
        leading = coefficients[:, : self.individual.shape[1]]
        total = np.einsum("nd,ndt->nt", leading, self.individual[rows])
        for group in self.shared:
            total += (coefficients[:, group.columns] * group.coverage[rows, None]) @ group.values
        return total
