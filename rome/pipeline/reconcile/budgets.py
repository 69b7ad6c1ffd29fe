"""Overrides that pin a total over several periods. The cells beneath one share it pro rata."""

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

_LEAST_SHARE = 1e-3  # of the mean forecast: the weight of a zero that has to move
_SWEEPS = 200


@dataclass(frozen=True)
class Override:
    """One row of the overrides."""

    node: int
    label: str  # of its periods
    periods: range
    value: float
    used: bool


def budgets_among(pins: Iterable[Override]) -> list[Override]:
    return [pin for pin in pins if pin.used and len(pin.periods) > 1]


class Budgets:
    """All the pins, as sums over the cells of bottom series and steps.

    `bounds` are the snapshot's, without any override.
    """

    def __init__(self, snapshot: Snapshot, pins: Sequence[Override], bounds: Bounds) -> None:
        self._snapshot, self._pins = snapshot, [pin for pin in pins if pin.used]
        self._summing, self._horizon = snapshot.hierarchy.summing_matrix, bounds.lower.shape[1]
        self._n_upper = self._summing.shape[0] - self._summing.shape[1]
        rows = snapshot.nodes.row[[pin.node for pin in self._pins]]
        steps = [np.array(pin.periods) - snapshot.origin - 1 for pin in self._pins]
        members = [self._members(row, own[own >= 0]) for row, own in zip(rows, steps, strict=True)]
        self._cells, columns = np.unique(np.concatenate(members), return_inverse=True)
        starts = np.cumsum([0, *map(len, members)])
        self._sums = sparse.csr_array((np.ones(len(columns)), columns, starts))
        past = [snapshot.history[row, own[own < 0]] for row, own in zip(rows, steps, strict=True)]
        self._so_far = np.array([np.nansum(own) for own in past])
        self._rest = np.array([pin.value for pin in self._pins]) - self._so_far
        self._lower, self._upper = (self._own(side) for side in (bounds.lower, bounds.upper))
        summing = sparse.vstack([self._sums, sparse.eye_array(len(self._cells))], format="csr")
        ids = (*map(self._name, range(len(self._pins))), *[""] * len(self._cells))
        self._structure = Structure(ids, constraints_of(summing), summing)

    def _members(self, row: int, steps: Ints) -> Ints:
        series = self._summing.indices[self._summing.indptr[row] : self._summing.indptr[row + 1]]
        return (series.astype(np.int64)[:, None] * self._horizon + steps).ravel()

    def _own(self, values: Floats) -> Floats:
        return values[self._n_upper :].ravel()[self._cells]

    def _name(self, k: int) -> str:
        pin, so_far = self._pins[k], self._so_far[k]
        name = f"{self._snapshot.nodes.ids[pin.node]} in {pin.label} = {pin.value:.10g}"
        return f"{name}, of which {so_far:.10g} are actuals" if so_far else name

    def _bounds(self, held: Bools | None = None) -> Bounds:
        lower, upper = self._lower, self._upper
        if held is not None:
            lower, upper = np.where(held, 0.0, lower), np.where(held, 0.0, upper)
        return Bounds(np.r_[self._rest, lower][:, None], np.r_[self._rest, upper][:, None])

    def check(self) -> None:
        if (blamed := conflict_in(self._structure, self._bounds().at(0))).size:
            names = [self._structure.ids[k] for k in blamed if k < len(self._pins)]
            why = ""
            if len(names) < len(blamed):
                why = " No forecast may be negative, and an ended series is zero."
            raise InputError(
                f"These overrides cannot all hold: {listing(names, 8, '; ')}."
                f"{why} Change or remove one of them."
            )

    def meet(self, forecasts: Floats) -> tuple[Floats, bool]:
        """And whether the solver converged. A zero stays one, unless a pin needs it."""
        cells = self._own(forecasts)
        bounds = self._bounds(cells == 0)
        if (cells == 0).any() and conflict_in(self._structure, bounds.at(0)).size:
            bounds = self._bounds()
        weights = np.where(cells == 0, _LEAST_SHARE * (np.abs(cells).mean() or 1.0), np.abs(cells))
        deviations = np.sqrt(self._structure.aggregate(weights))[:, None]
        result = Reconciler(self._structure, deviations).run(
            self._structure.aggregate(cells)[:, None], "ls-wlsv", bounds
        )
        bottom = forecasts[self._n_upper :].copy()
        bottom.ravel()[self._cells] = result.forecasts[len(self._pins) :, 0]
        return self._summing @ bottom, result.converged

    def hold(self, paths: Iterable[Floats], forecasts: Floats) -> Iterator[Floats]:
        """Scale each path until it meets every pin, as its forecast does."""
        bottom = np.stack([step[self._n_upper :] for step in paths], axis=1)
        flat = bottom.reshape(-1, bottom.shape[2])
        cells, least = flat[self._cells], 1e-12 * np.abs(self._own(forecasts))[:, None]
        kinds = [(self._snapshot.nodes.level[pin.node], pin.periods) for pin in self._pins]
        layers = [
            [k for k, own in enumerate(kinds) if own == kind] for kind in dict.fromkeys(kinds)
        ]
        for _ in range(_SWEEPS):
            if np.allclose(self._sums @ cells, self._rest[:, None], rtol=1e-10, atol=0):
                break
            for layer in layers:  # the pins of one share no cell
                sums, sizes = self._sums[layer], np.abs(cells) + least
                gaps = self._rest[layer, None] - sums @ cells
                cells += sizes * (sums.T @ ratio(gaps, sums @ sizes, 0.0))
            np.maximum(cells, self._lower[:, None], out=cells)
        flat[self._cells] = cells
        return (self._summing @ bottom[:, step] for step in range(self._horizon))
