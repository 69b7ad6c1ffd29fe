"""The regressors of many series, over past and future periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.statespace.members import Singles


@dataclass(frozen=True, eq=False)
class Pattern:
    """What some columns hold for the series that it reaches, such as one country's holidays."""

    columns: Ints
    values: Floats  # columns x periods
    reach: Floats  # n: the share of each series that it concerns


@dataclass(frozen=True, eq=False)
class Design:
    """The columns that each series has of its own come first, and then those of the patterns."""

    own: Floats  # n x columns x periods
    patterns: Sequence[Pattern]
    width: int

    def with_shared(self, values: Floats) -> "Design":
        """With further columns, which are the same for all series."""
        more = Pattern(self.width + np.arange(len(values)), values, np.ones(len(self.own)))
        return replace(self, patterns=[*self.patterns, more], width=self.width + len(values))

    def of(self, rows: slice, periods: slice) -> "Design":
        patterns = [Pattern(p.columns, p.values[:, periods], p.reach[rows]) for p in self.patterns]
        return replace(self, own=self.own[rows, :, periods], patterns=patterns)

    def filtered(self, apply: Callable[[Floats], Floats]) -> list[Singles]:
        """The patterns' values through a filter, for `blocks`."""
        return [apply(pattern.values).astype(np.float32) for pattern in self.patterns]

    def blocks(self, rows: Ints, own: Floats, shared: Sequence[Singles]) -> Singles:
        """Rows x columns x periods."""
        blocks = np.zeros((len(rows), self.width, self.own.shape[2]), dtype=np.float32)
        blocks[:, : own.shape[1]] = own
        for pattern, values in zip(self.patterns, shared, strict=True):
            reach = pattern.reach[rows].astype(np.float32)
            for k in np.flatnonzero(reach):
                blocks[k, pattern.columns] += reach[k] * values
        return blocks

    def effect(self, coefficients: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Rows x periods."""
        total = np.einsum("nd,ndt->nt", coefficients[:, : self.own.shape[1]], self.own[rows])
        for pattern in self.patterns:
            total += (coefficients[:, pattern.columns] * pattern.reach[rows, None]) @ pattern.values
        return total
