"""A driver's values at every node, and the terms through which it may act.

`read_driver` fills in the values, and caps a plan far outside their past range. A driver acts
`Direct`ly in one of its `Form`s, and `driver_candidates` offers the selection further terms:

    Hinge            a change of slope, as in a linear spline
    DistributedLag   its mean over earlier periods, or over later ones
    Reversal         its fall from a recent maximum, as in the dip after a promotion
    CrossEffect      its mean over a parent, which is cannibalisation by siblings
    Zero             an indicator of its rare zeros
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import scipy

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats, Ints, blockwise, by_rows, known_mean, known_median
from rome.hierarchy.nodes import Nodes
from rome.history.effects.likelihood import OPENING, interpolated
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.thresholds import FrequencyThresholds
from rome.statespace import Singles

LOOK_AHEAD = 7  # periods of the plan beyond the horizon, which may act on its last steps

Rows = Ints | slice


@dataclass(frozen=True)
class DriverThresholds:
    """How a driver's values are read, and how far it is extrapolated."""

    # A future value is capped this many widths outside the driver's past range, where the history
    # says nothing of its effect.
    max_extrapolation: float = 1.0
    # Zeros are strays, as a price of zero is, if they are at most this share of the values...
    stray_share: float = 0.05
    # ...and a typical series' other values stay above this share of its mean, as degrees do not.
    stray_gap: float = 0.25
    # Its general level may be inflation if its correlation with time is above this.
    steady_rise: float = 0.9


_DRIVERS = DriverThresholds()


@dataclass(frozen=True)
class DriverCandidates:
    """Which terms are offered to the selection."""

    # The knots of hinges are this many quantiles of the driver, from the 5% one to the 95% one.
    knots: int = 13
    # The spans of periods over which it may act later, or if negative, earlier.
    days: tuple[int, ...] = (1, 2, 3, 7, 14, 28, -1, -2, -3, -LOOK_AHEAD)
    weeks: tuple[int, ...] = (1, 2, 3, 4, 8, 13, -1, -2)
    longer: tuple[int, ...] = (1, 2, 3, -1)
    # A parent's driver is offered only if it shares less of its variance with the series' own,
    # since the two effects would be collinear.
    max_shared_variance: float = 0.5


_CANDIDATES = DriverCandidates()


class Form(Enum):
    """The scale on which a driver acts."""

    LINEAR = auto()
    LOGARITHMIC = auto()  # only for one that is always positive
    REAL = auto()  # the same, against the general level of the last year: a price after inflation


@dataclass(frozen=True, eq=False)
class Driver:
    """One driver. Arrays have a row for each node; a sum has its series' mean, weighted by size."""

    name: str
    values: Singles  # over the past, the horizon and `LOOK_AHEAD`
    usual: Floats  # n x 1: its past mean; or zero, if the driver starts from there
    step: float  # the change for which its effect is given: 1 for a yes or no
    spread: float  # the standard deviation within the series
    log_spread: float  # the same for its logarithm; zero unless it is always positive
    lowest: float  # of the past values, against the usual ones
    general: Floats  # by period, the logarithm of its general level
    zeros: Bools  # the stray zeros, at which `values` are interpolated
    outside: Bools  # bottom series x steps: outside the range of the history
    capped: Bools  # the same shape: so far outside it that they were capped
    has_two_values: bool
    is_switch: bool  # they are 0 and 1
    form: Form = Form.LINEAR

    @property
    def forms(self) -> list[Form]:
        if not self.log_spread:
            return [Form.LINEAR]
        return list(Form) if self.general.any() else [Form.LINEAR, Form.LOGARITHMIC]

    def standardised(self, rows: Rows, form: Form | None = None) -> Singles:
        """Return these rows on the scale of a form: 0 as usual, and with a spread of about 1."""
        values, usual, form = self.values[rows], self.usual[rows], form or self.form
        if form == Form.LINEAR:
            return ((values - usual) / self.spread).astype(np.float32)
        shares = (values / usual).astype(np.float32)
        # Below what has been seen, the logarithm goes straight on, and so survives a zero.
        logs = np.log(np.maximum(shares, self.lowest)) + np.minimum(shares / self.lowest - 1, 0)
        logs = logs - self.general if form == Form.REAL else logs
        return (logs / self.log_spread).astype(np.float32)

    def at(self, values: Floats, *, zero: bool) -> "Driver":
        """Return the driver with other values, nodes x any periods, and without inflation."""
        general, zeros = np.zeros(values.shape[1]), np.full(values.shape, zero)
        return replace(self, values=values.astype(np.float32), general=general, zeros=zeros)


@dataclass(frozen=True)
class Direct:
    """The driver in its own period: in its chosen form, or as a correction in another."""

    form: Form | None = None

    def column(self, driver: Driver, rows: Rows) -> Singles:
        """Return the values for these nodes, over all periods. They are 0 while all is as usual."""
        return driver.standardised(rows, self.form)


@dataclass(frozen=True)
class Hinge:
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
        hinge = np.maximum(self.side * (values - knot), 0) - np.maximum(-self.side * knot, 0)
        return hinge.astype(np.float32)


@dataclass(frozen=True)
class DistributedLag:
    """The driver's mean over the `periods` before each one, or if negative, after it."""

    periods: int

    def column(self, driver: Driver, rows: Rows) -> Singles:
        return _running(scipy.ndimage.uniform_filter1d, driver.standardised(rows), self.periods)


@dataclass(frozen=True)
class Reversal:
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
class CrossEffect:
    """The driver of a bottom series' parent in one level: cannibalisation by siblings."""

    parents: Ints  # for each node, that parent's row; -1 for a sum

    def column(self, driver: Driver, rows: Rows) -> Singles:
        parents = self.parents[rows]
        return driver.standardised(parents) * (parents >= 0)[:, None]


@dataclass(frozen=True)
class Zero:
    """Whether a driver that is otherwise positive is zero."""

    def column(self, driver: Driver, rows: Rows) -> Singles:
        return driver.zeros[rows].astype(np.float32)


DriverTerm = Direct | Hinge | DistributedLag | Reversal | CrossEffect | Zero


def read_driver(name: str, snapshot: Snapshot, horizon: int) -> Driver | None:
    """Gather a driver's values; None if it has been constant in each series."""
    past = len(snapshot.past)
    given = snapshot.observations.driver(name, horizon + LOOK_AHEAD)
    zeros = (given == 0) & _has_stray_zeros(given[:, :past])
    given[zeros] = np.nan
    seen = given[:, :past]
    if np.isnan(seen).all():
        return None
    low, high, usual = float(np.nanmin(seen)), float(np.nanmax(seen)), _usual(given, past)
    spread = _root_mean_square(np.subtract, seen, usual)
    if not spread > 1e-9 * max(abs(low), abs(high)):
        return None
    has_two_values = not np.any((seen > low) & (seen < high))
    is_positive = low > 0 and not has_two_values
    # A price is compared between series as a share of each one's own.
    lowest, outside, capped = _cap(given, past, usual if is_positive else np.ones(usual.shape))

    log_spread = _root_mean_square(lambda x, m: np.log(x / m), seen, usual) if is_positive else 0.0

    def filled(values: Floats, mean: Floats, opening: Ints) -> Floats:
        """The past is filled from the past alone, so that a plan does not change the estimates."""
        departures = values - mean
        departures[:, :past] = interpolated(departures[:, :past], opening)
        departures[:, past - 1 :] = interpolated(departures[:, past - 1 :])
        return departures + mean

    del seen
    # A backcast has the level of a series' first months, and so takes their drivers too.
    months = FrequencyThresholds.of(snapshot.frequency).opening
    opening = np.where(snapshot.has(Status.BEFORE_DATA, 0), OPENING, months)
    given, general = by_rows(filled, given, usual, opening), np.zeros(given.shape[1])
    if is_positive:
        weights = snapshot.weights / snapshot.weights.sum()
        mean_logs = weights @ by_rows(lambda x, m: np.log(np.maximum(x / m, lowest)), given, usual)
        general = _general_level(mean_logs, snapshot)
    return Driver(
        name=name,
        values=snapshot.averaged(given).astype(np.float32),
        usual=snapshot.averaged(usual) * (low != 0),
        step=high - low if has_two_values else float(10 ** np.round(np.log10(spread))),
        spread=spread,
        log_spread=log_spread,
        lowest=lowest,
        general=general,
        zeros=snapshot.averaged(zeros) > 0.5 if zeros.any() else snapshot.hierarchy.any_in(zeros),
        outside=(outside | zeros[:, past:])[:, :horizon],
        capped=capped[:, :horizon],
        has_two_values=has_two_values,
        is_switch=has_two_values and (low, high) == (0, 1),
    )


def driver_candidates(
    driver: Driver, sample: Ints, past: int, nodes: Nodes, frequency: Frequency
) -> Iterator[DriverTerm]:
    """Yield the terms that a driver may have besides `Direct`, judging by a `sample` of nodes."""
    if driver.form != Form.LINEAR:
        yield Direct(Form.LINEAR)
        yield from _hinges(driver.values[sample, :past] / driver.usual[sample], is_relative=True)
    if not driver.has_two_values:
        yield from _hinges(driver.values[sample, :past], is_relative=False)
    if driver.zeros[:, :past].any():
        yield Zero()
    spans = {"day": _CANDIDATES.days, "week": _CANDIDATES.weeks}.get(
        frequency.noun, _CANDIDATES.longer
    )
    for periods in spans:
        yield from (DistributedLag(periods), Reversal(periods, 1), Reversal(periods, -1))
    n_upper = len(driver.values) - nodes.owner.shape[1]
    for owners in nodes.owner[:-1]:
        cross = CrossEffect(np.r_[np.full(n_upper, -1), nodes.row[owners]])
        if _is_identifiable(cross, driver, sample[sample >= n_upper], past):
            yield cross


def _root_mean_square(
    departure: Callable[[Floats, Floats], Floats], seen: Floats, usual: Floats
) -> float:
    """Return the RMS of the known values' departures from their series' usual ones."""

    def sums(values: Floats, mean: Floats) -> tuple[Floats, Ints]:
        return np.nansum(departure(values, mean) ** 2, axis=1), np.sum(~np.isnan(values), axis=1)

    squares, counts = blockwise(sums, seen, usual)
    return float(np.sqrt(squares.sum() / counts.sum()))


def _cap(given: Floats, past: int, unit: Floats) -> tuple[float, Bools, Bools]:
    """Cap a plan in place. Return the least past value, and the planned ones outside and capped.

    Values are compared in each series' `unit`.
    """
    seen, planned = given[:, :past] / unit, given[:, past:] / unit
    least, most = float(np.nanmin(seen)), float(np.nanmax(seen))
    margin = _DRIVERS.max_extrapolation * (most - least)
    outside, capped = (
        (planned < least - x) | (planned > most + x) for x in (1e-6 * margin, margin)
    )
    given[:, past:][capped] = (unit * np.clip(planned, least - margin, most + margin))[capped]
    return least, outside, capped


def _has_stray_zeros(past: Floats) -> bool:
    zeros, others = np.count_nonzero(past == 0), np.count_nonzero(past > 0)
    if not 0 < zeros <= _DRIVERS.stray_share * others or np.any(past < 0):
        return False
    positive = np.where(past > 0, past, np.nan)
    gaps = np.fmin.reduce(positive, axis=1) / known_mean(positive, axis=1)
    return bool(
        np.nanmin(positive) < np.nanmax(positive) and known_median(gaps) > _DRIVERS.stray_gap
    )


def _usual(given: Floats, past: int) -> Floats:
    """Return each series' past mean, n x 1; else its first planned value, or the others' mean."""
    usual = known_mean(given[:, :past], axis=1)
    first = given[np.arange(len(given)), np.argmax(~np.isnan(given), axis=1)]
    overall = known_mean(usual)
    first = np.where(np.isnan(first) | ((first <= 0) & (overall > 0)), overall, first)
    return np.where(np.isnan(usual), first, usual)[:, None]


def _general_level(logs: Floats, snapshot: Snapshot) -> Floats:
    """Return the mean of `logs` over the year up to each period, less the past mean of that.

    It is zero throughout unless it has risen steadily, as under inflation.
    """
    past = len(snapshot.past)
    year = max(min(snapshot.frequency.per_year, past // 2), 1)
    # The year before the first is taken to have been as much lower as the second was higher.
    rise = logs[year : 2 * year].mean() - logs[:year].mean() if past > 1 else 0.0
    sums = np.cumsum(np.r_[logs[:year] - rise, logs])
    means = (sums[year:] - sums[:-year]) / year
    centred, time = means - means[:past].mean(), np.arange(past) - (past - 1) / 2
    steady = _DRIVERS.steady_rise * np.linalg.norm(centred[:past]) * np.linalg.norm(time)
    return centred * (centred[:past] @ time > steady)


def _hinges(values: Floats | Singles, *, is_relative: bool) -> Iterator[Hinge]:
    knots = np.quantile(values, np.linspace(0.05, 0.95, _CANDIDATES.knots), method="nearest")
    middle = np.median(values)
    for knot in np.unique(knots[(knots > values.min()) & (knots < values.max())]).tolist():
        # The hinge is on the rarer side, so that the main slope is the usual one.
        yield Hinge(knot, 1 if knot >= middle else -1, is_relative)


def _is_identifiable(cross: CrossEffect, driver: Driver, series: Ints, past: int) -> bool:
    """Return whether a parent's driver differs from its series' own, as the weather does not."""
    theirs, own = (np.diff(term.column(driver, series)[:, :past]) for term in (cross, Direct()))
    shared = np.sum(theirs * own, axis=1) ** 2 / (np.sum(theirs**2, axis=1) + 1e-9)
    return bool(shared.sum() < _CANDIDATES.max_shared_variance * np.sum(own**2))


def _running(apply: Callable[..., Singles], values: Singles, periods: int) -> Singles:
    """Apply a running filter to the `periods` before each column, or if negative, after it."""
    if periods < 0:
        return _running(apply, values[:, ::-1], -periods)[:, ::-1]
    earlier = np.c_[values[:, :1], values[:, :-1]]
    return apply(earlier, periods, axis=1, mode="nearest", origin=(periods - 1) // 2)
