"""An override, and the cells that it covers. A cell is one bottom series at one step.

An `Override` fixes or changes one node's figure over some periods. `CellGroups` gathers the cells
beneath a set of overrides into groups that move together. A `Closure` says why a cell is zero,
which decides whether an override may move it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntFlag

import numpy as np
from scipy import sparse

from rome.calendars.reporting_periods import Window
from rome.common.arrays import Floats, Ints
from rome.hierarchy.nodes import Nodes, first_of, group_by
from rome.history.preparation import Prepared
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status, having


@dataclass(frozen=True)
class ForecastChange:
    """A rise or a fall against the method's forecast: an amount, or a percentage."""

    size: float
    is_percent: bool

    def __str__(self) -> str:
        return f"{self.size:+.15g}{'%' * self.is_percent}"


@dataclass(frozen=True)
class Override:
    """The user's adjustment to one node, in one period or over a span such as a quarter.

    It fixes the figure at a `value`, or moves it by a `change`, or has only a `note`.
    """

    node: int
    label: str  # of its periods
    window: Window
    steps: range  # of the horizon, from 0, that it moves; empty if the horizon does not complete it
    shares: tuple[float, ...]  # of each step that counts: less than 1 for a week that is split
    actual: float  # the sum of the actuals among the periods that count towards its figure
    value: float | None
    change: ForecastChange | None = None
    note: str = ""
    divisor: float = 1.0  # of the sum of those periods, where the figure is their mean
    place: str = field(default="", repr=False)  # its file and line, which decide no result

    @property
    def used(self) -> bool:
        return bool(self.steps)

    def sum_of(self, forecasts: Floats) -> float:
        """Sum its steps of one node's forecasts, each by its share."""
        return float((forecasts[self.steps.start : self.steps.stop] * self.shares).sum())

    def figure(self, forecast: float) -> float:
        """Return the figure of its periods, if the forecasts of its steps sum to `forecast`."""
        return (self.actual + forecast) / self.divisor

    def resolved(self, forecast: float) -> "Override":
        """Give a change its `value`, if the method's forecasts of its steps sum to `forecast`.

        A percentage is of what is still to come, since the actuals cannot change.
        """
        if self.change is None:
            return self
        if self.change.is_percent:
            return replace(self, value=self.figure(forecast * (1 + self.change.size / 100)))
        return replace(self, value=self.figure(forecast) + self.change.size)

    @property
    def target(self) -> float:
        """What the forecasts of its steps must sum to. A change must be resolved first."""
        assert self.value is not None
        return self.value * self.divisor - self.actual


class Closure(IntFlag):
    """Why a cell sells nothing. The sum of its reasons ranks how strictly it is held at zero.

    An override that covers only closed cells reopens those of the lowest rank.
    """

    CLOSED_DAY = 1  # a weekday or a holiday
    OFF_SALE = 2  # not launched, unavailable, out of season, or found to have stopped selling
    ENDED = 4  # by the lifecycle, or because its rows have stopped: this is never reopened


@dataclass(frozen=True, eq=False)
class CellGroups:
    """The cells under some overrides, in groups.

    Cells of one kind that lie under the same overrides are a group. They move in one proportion, so
    a solver needs only the groups: a budget for a million series is one unknown.
    """

    series: Ints  # of each cell, among the bottom series
    step: Ints
    group: Ints
    members: sparse.csr_array  # overrides x groups: the share of the group that counts

    @classmethod
    def under(cls, overrides: Sequence[Override], nodes: Nodes, kind: Ints) -> "CellGroups":
        """Group the cells of these overrides. `kind`, bottom series x steps, keeps cells apart."""
        named = _named_cells(overrides, nodes, kind.shape[1])
        cells = np.flatnonzero(np.diff(named.indptr))
        starts, ends = named.indptr[cells], named.indptr[cells + 1]
        # Each cell's first override, its second, and so on; its last stands in for any it lacks.
        above = [named.indices[np.minimum(starts + k, ends - 1)] for k in range(max(ends - starts))]
        series, step = np.divmod(cells, kind.shape[1])
        # A week that an override splits counts by a share of its own.
        split = np.where(np.minimum.reduceat(named.data, starts) < 1, step + 1, 0)
        group = group_by([*above, kind.ravel()[cells], split], len(cells))
        return cls(series, step, group, named[:, cells[first_of(group)]].tocsr())

    def pick(self, bottom: np.ndarray) -> np.ndarray:
        """Return each cell's value, from an array of bottom series x steps."""
        return bottom[self.series, self.step]

    def sums(self, cells: Floats) -> Floats:
        """Sum a value of each cell to its group."""
        return np.bincount(self.group, cells).astype(np.float64)

    def shared(self, cells: np.ndarray) -> np.ndarray:
        """Return each group's value of something that all its cells have in common."""
        return cells[first_of(self.group)]


def in_force(overrides: Iterable[Override]) -> list[Override]:
    """Return the overrides that move this run's forecasts."""
    return [o for o in overrides if o.used and (o.change or o.value is not None)]


def fixed_values_among(overrides: Iterable[Override]) -> list[Override]:
    """Return the overrides in force that fix a figure, whatever the method gives."""
    return [override for override in in_force(overrides) if override.change is None]


def stated_ends(snapshot: Snapshot, horizon: int) -> Ints:
    """Return the closures that the input states, as bottom series x steps."""
    ended = np.repeat(snapshot.has(Status.AFTER_DATA, -1)[:, None], horizon, axis=1)
    for life in snapshot.lives:
        if life.end is not None:
            series = snapshot.observations.row_of[life.labels]
            ended[series] = snapshot.origin + 1 + np.arange(horizon) > life.end
    return ended * Closure.ENDED.value


def closures_of(prepared: Prepared, horizon: int) -> Ints:
    """Return all the closures, as bottom series x steps, once the statuses are decided."""
    snapshot = prepared.snapshot
    ended = having(snapshot.status[:, -horizon:], Status.ENDED)
    ended[list(snapshot.closures)] = False  # inferred ends, which the user may overrule
    off_sale = (snapshot.open_share == 0) | prepared.at_zero[-len(ended) :, None]
    return (
        having(snapshot.status[:, -horizon:], Status.CLOSED_DAY) * Closure.CLOSED_DAY.value
        + off_sale * Closure.OFF_SALE.value
        + ended * Closure.ENDED.value
    )


def _named_cells(overrides: Sequence[Override], nodes: Nodes, horizon: int) -> sparse.csc_array:
    """Return each cell's share that counts, as overrides x (bottom series * horizon + step)."""
    beneath = nodes.summing_matrix[nodes.row[[override.node for override in overrides]]].tocoo()
    first, length = np.array([(o.steps[0], len(o.steps)) for o in overrides])[beneath.row].T
    within = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
    cells = np.repeat(beneath.col.astype(np.int64) * horizon + first, length) + within
    rows = np.repeat(beneath.row, length)
    shares = np.concatenate([override.shares for override in overrides])
    offsets = np.cumsum([0, *(len(override.shares) for override in overrides)])
    return sparse.csc_array(
        (shares[offsets[rows] + within], (rows, cells)),
        shape=(len(overrides), beneath.shape[1] * horizon),
    )
