"""Budgets: overrides that fix a total over several periods, which its cells share pro rata."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, Ints, ratio
from rome.common.errors import InputError, listing
from rome.hierarchy.constraints import constraints_of
from rome.hierarchy.structure import Structure
from rome.pipeline.reconcile.solvers.bounds import Bounds, conflict_in
from rome.pipeline.reconcile.solvers.reconciler import Reconciler
from rome.series.snapshot import Snapshot


@dataclass(frozen=True)
class _BudgetTolerances:
    """How forecasts and sample paths are scaled to meet the overrides."""

    # Pro rata, a zero cannot move. One that has to is weighted by this share of the mean forecast.
    zero_weight: float = 1e-3
    # Overlapping overrides disturb each other, so paths are scaled to them in repeated sweeps.
    max_sweeps: int = 200
    # Sweeping stops once every path meets every override to this relative error.
    path_miss: float = 1e-10


_TOLERANCES = _BudgetTolerances()


@dataclass(frozen=True)
class Override:
    """One row of the user's overrides: a node's total over one or more periods."""

    node: int
    label: str  # of its periods
    periods: range
    value: float
    used: bool


def budgets_among(overrides: Iterable[Override]) -> list[Override]:
    """Return the overrides in use that span more than one period."""
    return [override for override in overrides if override.used and len(override.periods) > 1]


class Budgets:
    """All the overrides in use, as constraints on sums of cells (bottom series x steps).

    `bounds` are the snapshot's, without any override.
    """

    def __init__(self, snapshot: Snapshot, overrides: Sequence[Override], bounds: Bounds) -> None:
        self._snapshot, self._overrides = (
            snapshot,
            [override for override in overrides if override.used],
        )
        self._summing, self._horizon = snapshot.hierarchy.summing_matrix, bounds.lower.shape[1]
        self._n_upper = self._summing.shape[0] - self._summing.shape[1]
        rows = snapshot.nodes.row[[override.node for override in self._overrides]]
        steps = [np.array(override.periods) - snapshot.origin - 1 for override in self._overrides]
        members = [self._members(row, h[h >= 0]) for row, h in zip(rows, steps, strict=True)]
        self._cells, columns = np.unique(np.concatenate(members), return_inverse=True)
        starts = np.cumsum([0, *map(len, members)])
        self._sums = sparse.csr_array((np.ones(len(columns)), columns, starts))
        past = [snapshot.history[row, h[h < 0]] for row, h in zip(rows, steps, strict=True)]
        self._actual_sums = np.array([np.nansum(actuals) for actuals in past])
        self._remaining = (
            np.array([override.value for override in self._overrides]) - self._actual_sums
        )
        self._lower, self._upper = (self._covered(side) for side in (bounds.lower, bounds.upper))
        summing = sparse.vstack([self._sums, sparse.eye_array(len(self._cells))], format="csr")
        ids = (*map(self._name, range(len(self._overrides))), *[""] * len(self._cells))
        self._structure = Structure(ids, constraints_of(summing), summing)

    def _members(self, row: int, steps: Ints) -> Ints:
        """Return the flat indices of the cells beneath a row at these steps."""
        series = self._summing.indices[self._summing.indptr[row] : self._summing.indptr[row + 1]]
        return (series.astype(np.int64)[:, None] * self._horizon + steps).ravel()

    def _covered(self, values: Floats) -> Floats:
        """Pick, from an n x H array, the bottom cells that some override covers."""
        return values[self._n_upper :].ravel()[self._cells]

    def _name(self, k: int) -> str:
        override, actual_sum = self._overrides[k], self._actual_sums[k]
        name = (
            f"{self._snapshot.nodes.ids[override.node]} in {override.label} = {override.value:.10g}"
        )
        return f"{name}, of which {actual_sum:.10g} are actuals" if actual_sum else name

    def _bounds(self, held: Bools | None = None) -> Bounds:
        """Return bounds that fix each override's remainder, and keep the `held` cells at zero."""
        lower, upper = self._lower, self._upper
        if held is not None:
            lower, upper = np.where(held, 0.0, lower), np.where(held, 0.0, upper)
        return Bounds(
            np.r_[self._remaining, lower][:, None], np.r_[self._remaining, upper][:, None]
        )

    def check(self) -> None:
        """Raise, naming the overrides, if they cannot all hold."""
        if (conflicting := conflict_in(self._structure, self._bounds().at(0))).size:
            names = [self._structure.ids[k] for k in conflicting if k < len(self._overrides)]
            why = ""
            if len(names) < len(conflicting):
                why = " No forecast may be negative, and an ended series is zero."
            raise InputError(
                f"These overrides cannot all hold: {listing(names, 8, '; ')}."
                f"{why} Change or remove one of them."
            )

    def meet(self, forecasts: Floats) -> tuple[Floats, bool]:
        """Adjust the forecasts pro rata to meet every override.

        Returns them, and whether the solver converged. A zero stays zero, unless an override cannot
        be met without it.
        """
        cells = self._covered(forecasts)
        bounds = self._bounds(cells == 0)
        if (cells == 0).any() and conflict_in(self._structure, bounds.at(0)).size:
            bounds = self._bounds()
        weights = np.where(
            cells == 0, _TOLERANCES.zero_weight * (np.abs(cells).mean() or 1.0), np.abs(cells)
        )
        deviations = np.sqrt(self._structure.aggregate(weights))[:, None]
        result = Reconciler(self._structure, deviations).run(
            self._structure.aggregate(cells)[:, None], "ls-wlsv", bounds
        )
        bottom = forecasts[self._n_upper :].copy()
        bottom.ravel()[self._cells] = result.forecasts[len(self._overrides) :, 0]
        return self._summing @ bottom, result.converged

    def hold(self, paths: Iterable[Floats], forecasts: Floats) -> Iterator[Floats]:
        """Scale each sample path until it meets every override, as its forecast does."""
        bottom = np.stack([step[self._n_upper :] for step in paths], axis=1)
        flat = bottom.reshape(-1, bottom.shape[2])
        cells, least = flat[self._cells], 1e-12 * np.abs(self._covered(forecasts))[:, None]
        kinds = [
            (self._snapshot.nodes.level[override.node], override.periods)
            for override in self._overrides
        ]
        layers = [
            [k for k, other in enumerate(kinds) if other == kind] for kind in dict.fromkeys(kinds)
        ]
        for _ in range(_TOLERANCES.max_sweeps):
            if np.allclose(
                self._sums @ cells, self._remaining[:, None], rtol=_TOLERANCES.path_miss, atol=0
            ):
                break
            for layer in layers:  # the overrides of one layer share no cell
                sums, sizes = self._sums[layer], np.abs(cells) + least
                gaps = self._remaining[layer, None] - sums @ cells
                cells += sizes * (sums.T @ ratio(gaps, sums @ sizes, 0.0))
            np.maximum(cells, self._lower[:, None], out=cells)
        flat[self._cells] = cells
        return (self._summing @ bottom[:, step] for step in range(self._horizon))
