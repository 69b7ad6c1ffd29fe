"""The regressors of many series, over past and future periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.statespace.members import Singles


@dataclass(frozen=True, eq=False)
class SharedColumns:
    """Columns of the design that several series share, such as one country's holidays."""

    columns: Ints
    values: Floats  # columns x periods
    reach: Floats  # n: the share of each series that the columns apply to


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
            SharedColumns(g.columns, g.values[:, periods], g.reach[rows]) for g in self.shared
        ]
        return replace(self, individual=self.individual[rows, :, periods], shared=shared)

    def filtered(self, apply: Callable[[Floats], Floats]) -> list[Singles]:
        """Pass each group of shared columns through a filter, for `blocks`."""
        return [apply(group.values).astype(np.float32) for group in self.shared]

    def blocks(self, rows: Ints, individual: Singles, filtered: Sequence[Singles]) -> Singles:
        """Assemble dense matrices, rows x columns x periods, from columns already filtered."""
        blocks = np.zeros((len(rows), self.width, self.individual.shape[2]), dtype=np.float32)
        blocks[:, : individual.shape[1]] = individual
        for group, values in zip(self.shared, filtered, strict=True):
            reach = group.reach[rows].astype(np.float32)
            if (reach == 1).all() and np.ptp(group.columns) == len(values) - 1:
                blocks[:, group.columns.min() : group.columns.max() + 1] += values[
                    group.columns.argsort()
                ]
                continue
            for k in np.flatnonzero(reach):
                blocks[k, group.columns] += reach[k] * values
        return blocks

    def effect(self, coefficients: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Return X b, rows x periods: the regressors' total effect with these coefficients."""
        leading = coefficients[:, : self.individual.shape[1]]
        total = np.einsum("nd,ndt->nt", leading, self.individual[rows])
        for group in self.shared:
            total += (coefficients[:, group.columns] * group.reach[rows, None]) @ group.values
        return total
