"""A run's overrides, applied to its forecasts and then to its sample paths.

The paths start as those without overrides, so a series that no override covers keeps its own. A
cell's paths move with its forecast, so a relative change keeps its uncertainty. Each path is then
conditioned on the overrides that fix a value: it is scaled until it meets all of them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rome.common.arrays import Bools, Floats, Ints, blocks, ratio
from rome.common.formatting import amount
from rome.history.preparation import Prepared
from rome.history.snapshot import Snapshot
from rome.reconciliation.forecaster import floored_series
from rome.reconciliation.overrides.override import (
    CellGroups,
    Override,
    closures_of,
    fixed_values_among,
    in_force,
)
from rome.reconciliation.overrides.pro_rata import meet_overrides
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _PathTuning:
    """How the sample paths are moved to the overrides."""

    # Errors grow with a raised forecast, but at most this many times: those of a forecast near
    # zero are mostly far larger than it is.
    max_growth: float = 3.0
    # A path is moved by this share towards its forecast, so that a path of zeros can be scaled.
    nudge: float = 1e-9
    # Crossed overrides can push a group below its floor. It is raised and projected again, at most
    # this many times.
    max_rounds: int = 20
    # Overrides may be redundant, as a total and all its parts are. This share of the diagonal keeps
    # their equations regular, and a few iterative refinements remove its error.
    ridge: float = 1e-11
    refinements: int = 3


_TUNING = _PathTuning()


class Plan:
    """The reconciled forecasts `before` the overrides, and the `forecasts` that meet them.

    Overrides come after the method because, to a robust loss, a budget that is 10% above the
    forecasts would look like a few outlying series, and they would take the whole difference.
    """

    def __init__(
        self, overrides: Sequence[Override], before: Floats, prepared: Prepared, settings: Settings
    ) -> None:
        self.before, self._prepared = before, prepared
        self.overrides = [o.resolved(self._sum(o, before)) for o in in_force(overrides)]
        self._floored = floored_series(prepared.snapshot, settings)
        self.forecasts = self.meet(before)

    def meet(self, forecasts: Floats) -> Floats:
        """Move any coherent forecasts of this origin to the plan's figures."""
        if not self.overrides:
            return forecasts
        snapshot = self._prepared.snapshot
        closures = closures_of(self._prepared, forecasts.shape[1])
        return meet_overrides(self.overrides, forecasts, snapshot, self._floored, closures)

    def described(self) -> Iterator[tuple[str, float]]:
        """Yield a sentence on what each override did, and how far it moved its figure."""
        for override in self.overrides:
            was, now = (
                override.figure(self._sum(override, x)) for x in (self.before, self.forecasts)
            )
            verb = f"changed by {override.change} to" if override.change else "set to"
            text = f"{override.label} {verb} {amount(now)}; it would have been {amount(was)}."
            yield text, now - was

    def _sum(self, override: Override, forecasts: Floats) -> float:
        return override.sum_of(forecasts[self._prepared.snapshot.nodes.row[override.node]])

    def paths(self, draw: Callable[[], Iterable[Floats]]) -> Iterable[Floats]:
        """Return each step's paths around `forecasts`. `draw` gives those around `before`."""
        if not self.overrides:
            return draw()
        fixed, snapshot = fixed_values_among(self.overrides), self._prepared.snapshot
        return overridden_paths(draw, self.before, self.forecasts, fixed, snapshot, self._floored)


def overridden_paths(
    draw: Callable[[], Iterable[Floats]],
    before: Floats,
    after: Floats,
    fixed: Sequence[Override],
    snapshot: Snapshot,
    floored: Bools,
) -> Iterator[Floats]:
    """Yield coherent paths around the forecasts `after` the overrides: rows x paths for each step.

    `draw` gives the same paths around the forecasts `before` them at each call. Where overrides
    have `fixed` values it is called twice, first for their sums, so that no step has to be kept
    until a year is complete.
    """
    n_upper = len(after) - len(floored)

    def moved() -> Iterator[Floats]:
        return _recentred(draw(), before[n_upper:], after[n_upper:])

    conditioning = (
        _Conditioning(fixed, after[n_upper:], snapshot, floored, moved()) if fixed else None
    )
    steps = moved()
    for step in range(after.shape[1]):
        paths = next(steps)
        if conditioning:
            conditioning.scale(paths[n_upper:], step)
        paths[:n_upper] = snapshot.hierarchy.sums.up(paths[n_upper:])
        yield paths
        del paths  # before the next step's are made


def _recentred(steps: Iterable[Floats], before: Floats, after: Floats) -> Iterator[Floats]:
    """Centre the bottom rows of each step's paths on their new forecasts, in place."""
    steps = iter(steps)
    for old, new in zip(before.T, after.T, strict=True):
        paths, moved = next(steps), np.flatnonzero(old != new)
        bottom = paths[-len(old) :]
        growth = np.minimum(np.abs(ratio(new, old, 1.0)), _TUNING.max_growth)
        shift = np.where(growth == ratio(new, old, np.nan), 0.0, new - growth * old)
        for block in blocks(bottom[: len(moved)]):
            rows = moved[block]
            bottom[rows] = bottom[rows] * growth[rows, None] + shift[rows, None]
        yield paths
        del paths, bottom


class _Conditioning:
    """How much each group of cells must grow in each path, for the fixed values to hold."""

    def __init__(
        self,
        fixed: Sequence[Override],
        forecasts: Floats,
        snapshot: Snapshot,
        floored: Bools,
        steps: Iterator[Floats],
    ) -> None:
        kind = np.broadcast_to(floored[:, None].astype(np.int64), forecasts.shape)
        self._cells = cells = CellGroups.under(fixed, snapshot.nodes, kind)
        self._forecasts = cells.pick(forecasts)
        self._weights = cells.sums(np.abs(self._forecasts))
        self._is_floored = cells.shared(floored[cells.series])
        sums, sizes = self._sum_paths(steps, len(floored))
        project = _projection(cells.members, self._weights + sizes.mean(axis=1))
        wanted = self._feasible_sums(sums, project)
        self._growth = ratio(wanted - sums, sizes, 0.0)
        self._growth[self._is_floored] = np.maximum(self._growth[self._is_floored], -1.0)

    def scale(self, bottom: Floats, step: int) -> None:
        """Scale one step's bottom paths, in place."""
        for cells, values in self._in_blocks(bottom, step):
            values += np.abs(values) * self._growth[self._cells.group[cells]]
            bottom[self._cells.series[cells]] = values

    def _in_blocks(self, bottom: Floats, step: int) -> Iterator[tuple[Ints, Floats]]:
        """Yield a step's covered cells by group, and their paths: 0 in a group forecast at 0."""
        at_step = np.flatnonzero(self._cells.step == step)
        at_step = at_step[np.argsort(self._cells.group[at_step], kind="stable")]
        for block in blocks(bottom[: len(at_step)]):
            cells = at_step[block]
            values = bottom[self._cells.series[cells]]
            values += _TUNING.nudge * (self._forecasts[cells, None] - values)
            yield cells, values * (self._weights[self._cells.group[cells], None] > 0)

    def _sum_paths(self, steps: Iterator[Floats], n_bottom: int) -> tuple[Floats, Floats]:
        """Return the sum of each group in each path, and the sum of its absolute values."""
        totals = None
        for step in range(self._cells.step.max() + 1):
            paths = next(steps)
            if totals is None:
                totals = np.zeros((2, len(self._weights), paths.shape[1]))
            for cells, values in self._in_blocks(paths[-n_bottom:], step):
                groups, starts = np.unique(self._cells.group[cells], return_index=True)
                totals[0, groups] += np.add.reduceat(values, starts)
                totals[1, groups] += np.add.reduceat(np.abs(values), starts)
            del paths
        assert totals is not None
        return totals[0], totals[1]

    def _feasible_sums(self, sums: Floats, project: Callable[[Floats], Floats]) -> Floats:
        """Return group sums near `sums` that meet the fixed values and the floors."""
        forecasts = self._cells.sums(self._forecasts)[:, None]
        least = np.where(self._is_floored[:, None], -forecasts, -np.inf)
        errors = project(sums - forecasts)
        for _ in range(_TUNING.max_rounds):
            if np.all(errors >= least):
                break
            errors = project(np.maximum(errors, least))
        # A path that is still below a floor is shrunk as a whole towards the forecasts.
        room = np.divide(least, errors, out=np.ones(errors.shape), where=errors < least)
        return forecasts + errors * room.min(axis=0)


def _projection(members: sparse.csr_array, weights: Floats) -> Callable[[Floats], Floats]:
    """Return the map e - W A' (A W A')^-1 A e, to errors that sum to zero under each override."""
    spread = sparse.diags_array(weights) @ members.T
    gram = members @ spread
    diagonal = gram.diagonal()
    ridge = sparse.diags_array(np.where(diagonal > 0, _TUNING.ridge * diagonal, 1.0))
    factor = splu((gram + ridge).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

    def project(errors: Floats) -> Floats:
        for _ in range(_TUNING.refinements):
            errors = errors - spread @ factor.solve(members @ errors)
        return errors

    return project
