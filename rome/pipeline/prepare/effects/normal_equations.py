"""The products X W X' and X W e of many series' designs, which are never laid out in full.

Most columns are shared, and most periods have their full weight. So a series' Gram matrix is one
that many share, less the few periods that count for less.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.whitening import whiten, whiten_each

_KEPT = 32  # filtered copies of the shared columns: two kinds of series under every filter


@dataclass(frozen=True, eq=False)
class _SharedPart:
    """The shared columns of some series, under one filter."""

    values: Floats  # periods x columns

    @cached_property
    def _gram(self) -> Floats:
        return self.values.T @ self.values

    def gram(self, weights: Floats) -> Floats:
        """Return the Gram matrix with these weights, from 0 to 1, by the fewest periods."""
        lighter = np.flatnonzero(weights < 1)
        if not lighter.size:
            return self._gram
        if len(lighter) < len(counted := np.flatnonzero(weights)):
            return self._gram - self._products(lighter, 1 - weights[lighter])
        return self._products(counted, weights[counted])

    def _products(self, periods: Ints, weights: Floats) -> Floats:
        scaled = self.values[periods]
        scaled *= np.sqrt(weights)[:, None]
        return scaled.T @ scaled


@dataclass(frozen=True, eq=False)
class WhitenedDesign:
    """The designs X of a few series, each through its own filter."""

    individual: Floats  # n x columns x periods
    shared: list[tuple[Ints, _SharedPart]]  # each with the series that have it
    width: int

    def normal_equations(self, weights: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Return X W X' and X W e, for weights from 0 to 1. Both arguments are n x periods."""
        n, d, periods = self.individual.shape
        weighted = np.concatenate([self.individual, errors[:, None]], axis=1) * weights[:, None]
        products, gram = np.empty((n, d + 1, self.width)), np.empty((n, self.width, self.width))
        products[:, :, :d] = weighted @ self.individual.transpose(0, 2, 1)
        for rows, part in self.shared:
            with_shared = weighted[rows].reshape(-1, periods) @ part.values
            products[rows, :, d:] = with_shared.reshape(len(rows), d + 1, -1)
            for row in rows.tolist():
                gram[row, d:, d:] = part.gram(weights[row])
        gram[:, :d], gram[:, :, :d] = products[:, :d], products[:, :d].transpose(0, 2, 1)
        return gram, products[:, d]

    def effect(self, coefficients: Floats) -> Floats:
        """Return X b, n x periods."""
        d = self.individual.shape[1]
        total = (coefficients[:, None, :d] @ self.individual)[:, 0]
        for rows, part in self.shared:
            total[rows] += coefficients[rows, d:] @ part.values.T
        return total


class Whitener:
    """Filters the designs of a few series at a time, and multiplies each period by its `scale`."""

    def __init__(self, design: DesignMatrix, scale: Floats) -> None:
        self._design, self._scale = design, scale
        self._shared_part = lru_cache(_KEPT)(partial(_shared_part, design, scale))

    def __call__(self, rows: Ints, which: Ints) -> WhitenedDesign:
        """Return the designs of these rows, each under the filter that `which` gives it."""
        individual = whiten_each(self._design.individual[rows].astype(np.float64), which)
        shared = [*self._shared(rows, which)]
        return WhitenedDesign(individual * self._scale, shared, self._design.width)

    def _shared(self, rows: Ints, which: Ints) -> Iterator[tuple[Ints, _SharedPart]]:
        examples = self._design.first_alike[rows]
        for example, k in sorted({*zip(examples.tolist(), which.tolist(), strict=True)}):
            yield (
                np.flatnonzero((examples == example) & (which == k)),
                self._shared_part(example, k),
            )


def _shared_part(design: DesignMatrix, scale: Floats, row: int, which: int) -> _SharedPart:
    return _SharedPart(np.ascontiguousarray((whiten(design.shared_of(row), which) * scale).T))
