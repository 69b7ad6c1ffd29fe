"""The terms through which a driver may act: bent, delayed, in advance, or through its rivals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, Ints
from rome.hierarchy.nodes import Nodes
from rome.pipeline.prepare.effects.drivers import LOOK_AHEAD, Driver, Form, Rows
from rome.statespace.members import Singles


@dataclass(frozen=True)
class DriverCandidates:
    """Which terms are offered to the selection."""

    # The knots of bends are this many quantiles of the driver, from the 5% one to the 95% one.
    knots: int = 13
    # The spans of periods over which it may act later, or if negative, earlier.
    days: tuple[int, ...] = (1, 2, 3, 7, 14, 28, -1, -2, -3, -LOOK_AHEAD)
    weeks: tuple[int, ...] = (1, 2, 3, 4, 8, 13, -1, -2)
    longer: tuple[int, ...] = (1, 2, 3, -1)
    # A parent's driver is offered only if it shares less of its variance with the series' own,
    # since the two effects could not be told apart.
    max_shared_variance: float = 0.5


_OFFERED = DriverCandidates()


@dataclass(frozen=True)
class Direct:
    """The driver in its own period: in its chosen form, or as a correction in another."""

    form: Form | None = None

    def column(self, driver: Driver, rows: Rows) -> Singles:
        """Return the values for these nodes, over all periods. They are 0 while all is as usual."""
        return driver.standardised(rows, self.form)


@dataclass(frozen=True)
class Bend:
    """A change of slope on one `side` of a knot: 1 for above it, and -1 for below."""

    knot: float
    side: int
    is_relative: bool  # the knot is a share of each series' usual value, and not itself a value

    def column(self, driver: Driver, rows: Rows) -> Singles:
        usual = driver.usual[rows]
        if self.is_relative:
            values, knot = driver.standardised(rows), np.log(self.knot) / driver.log_spread
        else:
            values, knot = (
                driver.standardised(rows, Form.LINEAR),
                (self.knot - usual) / driver.spread,
            )
        bent = np.maximum(self.side * (values - knot), 0) - np.maximum(-self.side * knot, 0)
        return bent.astype(np.float32)


@dataclass(frozen=True)
class Shifted:
    """The driver's mean over the `periods` before each one, or if negative, after it."""

    periods: int

    def column(self, driver: Driver, rows: Rows) -> Singles:
        return _running(scipy.ndimage.uniform_filter1d, driver.standardised(rows), self.periods)


@dataclass(frozen=True)
class Turn:
    """How far the driver is below its highest in those `periods`; for `side` -1, above its lowest.

    So a dip can follow the end of a promotion, however long that has lasted.
    """

    periods: int
    side: int

    def column(self, driver: Driver, rows: Rows) -> Singles:
        values = self.side * driver.standardised(rows)
        highest = _running(scipy.ndimage.maximum_filter1d, values, self.periods)
        return np.maximum(highest - values, 0)


@dataclass(frozen=True, eq=False)
class Rivals:
    """The driver of a bottom series' parent in one level, through which the others take from it."""

    parents: Ints  # for each node, that parent's row; -1 for a sum

    def column(self, driver: Driver, rows: Rows) -> Singles:
        parents = self.parents[rows]
        return driver.standardised(parents) * (parents >= 0)[:, None]


@dataclass(frozen=True)
class Zero:
    """Whether a driver that is otherwise positive is zero."""

    def column(self, driver: Driver, rows: Rows) -> Singles:
        return driver.zeros[rows].astype(np.float32)


DriverTerm = Direct | Bend | Shifted | Turn | Rivals | Zero


def driver_candidates(
    driver: Driver, sample: Ints, past: int, nodes: Nodes, frequency: Frequency
) -> Iterator[DriverTerm]:
    """Yield the terms that a driver may have besides `Direct`, judging by a `sample` of nodes."""
    if driver.form != Form.LINEAR:
        yield Direct(Form.LINEAR)
        yield from _bends(driver.values[sample, :past] / driver.usual[sample], is_relative=True)
    if not driver.has_two_values:
        yield from _bends(driver.values[sample, :past], is_relative=False)
    if driver.zeros[:, :past].any():
        yield Zero()
    spans = {"day": _OFFERED.days, "week": _OFFERED.weeks}.get(frequency.noun, _OFFERED.longer)
    for periods in spans:
        yield from (Shifted(periods), Turn(periods, 1), Turn(periods, -1))
    n_upper = len(driver.values) - nodes.owner.shape[1]
    for owners in nodes.owner[:-1]:
        rivals = Rivals(np.r_[np.full(n_upper, -1), nodes.row[owners]])
        if _can_be_told_apart(rivals, driver, sample[sample >= n_upper], past):
            yield rivals


def _bends(values: Floats | Singles, *, is_relative: bool) -> Iterator[Bend]:
    knots = np.quantile(values, np.linspace(0.05, 0.95, _OFFERED.knots), method="nearest")
    middle = np.median(values)
    for knot in np.unique(knots[(knots > values.min()) & (knots < values.max())]).tolist():
        # It is the rarer side that bends, so that the main slope is the usual one.
        yield Bend(knot, 1 if knot >= middle else -1, is_relative)


def _can_be_told_apart(rivals: Rivals, driver: Driver, series: Ints, past: int) -> bool:
    """Return whether a parent's driver differs from its series' own, as the weather does not."""
    theirs, own = (np.diff(term.column(driver, series)[:, :past]) for term in (rivals, Direct()))
    shared = np.sum(theirs * own, axis=1) ** 2 / (np.sum(theirs**2, axis=1) + 1e-9)
    return bool(shared.sum() < _OFFERED.max_shared_variance * np.sum(own**2))


def _running(apply: Callable[..., Singles], values: Singles, periods: int) -> Singles:
    """Apply a running filter to the `periods` before each column, or if negative, after it."""
    if periods < 0:
        return _running(apply, values[:, ::-1], -periods)[:, ::-1]
    earlier = np.c_[values[:, :1], values[:, :-1]]
    return apply(earlier, periods, axis=1, mode="nearest", origin=(periods - 1) // 2)
