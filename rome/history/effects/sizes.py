"""The estimated effects, in the terms that the user sees.

`read_effects` gives each as a share of a node's usual level, for the relation `effects`. A driver's
terms interact, so its effects are simulated from simple plans, as impulse responses.
`logs_by_cause` splits the horizon's factor among drivers, holidays, events and the season, for the
relation `components`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy
from scipy import sparse

from rome.common.arrays import Bools, Floats, ratio
from rome.hierarchy.structure import Structure
from rome.history.effects.design import (
    ANY_HOLIDAY,
    AT_A_WEEKEND,
    DAY_OF_THE_MONTH,
    DRIVER,
    EVENT,
    HOLIDAY,
    LIFT,
    MARKED_DATE,
    ON,
    SEASON,
    WORKING_DAYS,
    YEARLY_SEASON,
    DesignMatrix,
    Term,
)
from rome.history.effects.drivers import (
    CrossEffect,
    Direct,
    DistributedLag,
    DriverTerm,
    Form,
    Hinge,
    Reversal,
    Zero,
)
from rome.history.effects.regression import MAX_LOG_EFFECT, RegressionFit
from rome.history.timeline import Timeline

Cause = tuple[str, str]  # a kind of effect, and for a driver its name
YEARLY: Cause = SEASON, ""

_MIN_EFFECT = 0.01  # a smaller yearly season, or effect around a holiday, is not reported
_SINGLE_DAYS = ON, AT_A_WEEKEND, "the day before", "the day after"


@dataclass(frozen=True, eq=False)
class Effect:
    """The size of one effect on every node, as a share of the node's usual level."""

    kind: str  # driver, event, holiday, season or closed
    name: str
    change: str  # what has that effect: "on", "+10%", "at 15", "the 30 days before"
    sizes: Floats  # for each row, such as 0.42; NaN where it does not apply
    peaks: Sequence[str] = ()  # of a season, for each row

    def unless(self, rows: Bools | None) -> "Effect":
        """Blank a holiday's effect for the `rows` that close on it, which report a closure."""
        if rows is None or self.kind != HOLIDAY or self.change not in (ON, AT_A_WEEKEND):
            return self
        return replace(self, sizes=np.where(rows, np.nan, self.sizes))

    def describe(self, row: int) -> str:
        """Word the effect on one node, such as `promo: +42%` or `price +10%: -18%`."""
        if self.kind == "closed":
            return f"{self.name}: closed"
        size = self.sizes[row]
        if self.peaks:
            return f"{self.name}: {size:.0%} up and down, highest around {self.peaks[row]}"
        subject = self.name if self.change == ON else f"{self.name} {self.change}"
        is_amount = self.change[0] in "+-" or (self.kind == DRIVER and self.change[:3] == "at ")
        if not is_amount and self.change != ON:
            subject = f"{self.name}, {self.change}"
        return f"{subject}: {round(size, 3) + 0.0:+,.{int(abs(size) < 0.095)}%}"


def read_effects(fit: RegressionFit, hierarchy: Structure, timeline: Timeline) -> Iterator[Effect]:
    """Yield the size of each driver's, holiday's and event's effects, and of the calendar's season.

    A driver's are for a change in all of a sum's series. Others are as they take place.
    """
    for name in fit.regressors.driver_terms:
        response = _DriverResponse(fit, name, hierarchy, timeline.past)
        for change, logs in response.effects(timeline.frequency.noun):
            yield Effect(DRIVER, name, change, _relative_size(fit, logs))
    yield from _calendar_effects(fit)
    if timeline.has_years:
        yield _yearly_season(fit, timeline)


def closure_effects(closed_on: Mapping[str, Bools]) -> list[Effect]:
    """Return an effect of -100% for each weekday or holiday, on the nodes that close on it."""
    return [
        Effect("closed", name, ON, np.where(rows, -1.0, np.nan)) for name, rows in closed_on.items()
    ]


def logs_by_cause(fit: RegressionFit, hierarchy: Structure, past: int) -> dict[Cause, Floats]:
    """Split the logarithm of each node's factor over the horizon, nodes x steps, by cause."""
    given = fit.regressors
    design, terms = given.design.of(slice(None), slice(past, None)), given.terms
    causes = [(DRIVER, name) for name in given.driver_terms]
    causes += [(kind, "") for kind in (HOLIDAY, EVENT, SEASON) if given.columns(kind).any()]
    logs = {
        (kind, name): design.effect(fit.coefficients * given.columns(kind, name or None))
        for kind, name in causes
    }
    if (HOLIDAY, "") in logs and YEARLY in logs:
        # A selected date that falls on a holiday is credited to the holiday.
        of_dates = design.effect(fit.coefficients * [term == MARKED_DATE for term in terms])
        of_dates *= _is_holiday(design, terms)
        logs[YEARLY] -= of_dates
        logs[HOLIDAY, ""] += of_dates
    whole = np.log(fit.factor[:, past:])
    if drivers := [cause for cause in logs if cause[0] == DRIVER]:
        lift = whole - sum(logs.values())
        for cause, share in zip(
            drivers, _split_lift(lift, [logs[d] for d in drivers], fit, hierarchy), strict=True
        ):
            logs[cause] += share
    # The factor has a limit, which the causes must keep together.
    summed = sum(logs.values(), np.zeros(whole.shape))
    kept = np.where(np.abs(summed) > MAX_LOG_EFFECT, ratio(whole, summed, 1.0), 1.0)
    return {cause: values * kept for cause, values in logs.items()}


class _DriverResponse:
    """The log effect on every node of one driver, when it changes in all the node's series."""

    def __init__(self, fit: RegressionFit, name: str, hierarchy: Structure, past: int) -> None:
        given = fit.regressors
        self._driver, self._terms = given.drivers[name], given.driver_terms[name]
        self._coefficients = fit.coefficients[:, given.columns(DRIVER, name)]
        self._of_lift = fit.coefficients[:, given.terms.index(LIFT)]
        self._summing, self._past = hierarchy.summing_matrix, past
        self._bottom = slice(-self._summing.shape[1], None)
        self._base = np.nan_to_num(fit.level + fit.offset)[:, 0]

    def effects(self, noun: str) -> Iterator[tuple[str, Floats]]:
        """Yield each change, such as "+10%" or "at 15", with its effects. `noun` names a period."""
        driver, usual = self._driver, self._driver.usual
        changes = {"+10%": 1.1 * usual} if driver.log_spread else {}
        if driver.form == Form.LINEAR:
            changes[ON if driver.is_switch else f"+{driver.step:g}"] = usual + driver.step
        for change, values in changes.items():
            yield change, self._of_one_period(values, [0])[0]
        change, values = [*changes.items()][-1]
        spans = [*_spans(self._terms, noun)]
        found = self._of_one_period(values, [offset for offset, _ in spans])
        for (_, when), logs in zip(spans, found, strict=True):
            yield when if change == ON else f"{change}, {when}", logs
        yield from self._response_curve()

    def _response_curve(self) -> Iterator[tuple[str, Floats]]:
        """Yield a nonlinear driver's effect, against its usual value, at its knots and ends."""
        driver = self._driver
        hinges = [term for term in self._terms if isinstance(term, Hinge)]
        if Zero() in self._terms:
            yield "at 0", self._response(driver.usual, zero=True)[:, 0]
        if not (hinges or Direct(Form.LINEAR) in self._terms):
            return
        is_relative = driver.form != Form.LINEAR and all(hinge.is_relative for hinge in hinges)
        unit = driver.usual if is_relative else np.ones(driver.usual.shape)
        seen = driver.values[:, : self._past] / unit.astype(np.float32)
        knots = [hinge.knot for hinge in hinges if hinge.is_relative == is_relative]
        points = np.r_[np.quantile(seen, [0.01, 0.5, 0.99]), knots]
        named = {
            f"{round(x - 1, 2) + 0.0:+.0%}" if is_relative else f"at {float(f'{x:.3g}'):g}": x
            for x in np.sort(points).tolist()
        }
        for change, point in named.items():
            if change not in ("+0%", "+10%"):
                # No effect is given for a series whose own values are far from this one.
                is_near = is_relative | (np.abs(seen.mean(axis=1) - point) <= np.ptp(seen, axis=1))
                yield change, np.where(is_near, self._response(point * unit)[:, 0], np.nan)

    def _of_one_period(self, values: Floats, offsets: Sequence[int]) -> Floats:
        """Return the effect of these values in a single period, at some `offsets` from it."""
        reach = max(map(abs, offsets), default=0) + 1
        plan = np.repeat(self._driver.usual, 2 * reach + 1, axis=1)
        plan[:, reach] = values[:, 0]
        return self._response(plan)[:, reach + np.array(offsets, dtype=np.int64)].T

    def _response(self, plan: Floats, *, zero: bool = False) -> Floats:
        """Return the log effects of a plan, nodes x periods."""
        driver, base, bottom = self._driver.at(plan, zero=zero), self._base[:, None], self._bottom
        own, from_siblings = np.zeros((2, *plan.shape))
        for term, coefficients in zip(self._terms, self._coefficients.T, strict=True):
            if isinstance(term, CrossEffect):
                from_siblings += self._cross_effect(term, coefficients) * driver.standardised(
                    slice(None)
                )
            else:
                own += coefficients[:, None] * term.column(driver, slice(None))
        gain = self._summing @ (base * np.expm1(own))[bottom]
        lift = np.log(np.maximum(1 + ratio(gain, base, 0.0), 0.01)) + from_siblings
        lift *= self._of_lift[:, None]
        lift[bottom] = from_siblings[bottom]
        return own + lift

    def _cross_effect(self, cross: CrossEffect, coefficients: Floats) -> Floats:
        """Return, as n x 1, what a node's series do to each other through their parents."""
        base, parents = self._base[self._bottom], cross.parents[self._bottom]

        def by_parent(values: Floats) -> sparse.csr_array:
            return self._summing @ sparse.csr_array((values, (np.arange(len(base)), parents)))

        shares = by_parent(ratio(base, (self._summing @ base)[parents], 0.0))
        taken = (shares * by_parent(base * coefficients[self._bottom])).sum(axis=1)
        return ratio(taken, self._base, 0.0)[:, None]


def _spans(terms: Sequence[DriverTerm], noun: str) -> Iterator[tuple[int, str]]:
    """Yield an offset in each span of periods over which the terms act alike, and its name."""
    lengths = {term.periods for term in terms if isinstance(term, DistributedLag | Reversal)}
    for sign, side in ((-1, "before"), (1, "after")):
        for near, far in pairwise([0, *sorted(sign * n for n in lengths if sign * n > 0)]):
            if near == 0:
                yield sign * far, f"the {noun if far == 1 else f'{far} {noun}s'} {side}"
            else:
                periods = f"{near + 1} to {far}" if far > near + 1 else far
                yield sign * far, f"{periods} {noun}s {side}"


def _is_holiday(design: DesignMatrix, terms: Sequence[Term]) -> Bools:
    """Mark the periods, nodes x steps, that hold a holiday of each node's."""
    marks = np.zeros((len(design.individual), design.width))
    marks[:] = [
        term.kind == HOLIDAY and term.part in (ON, AT_A_WEEKEND) and term.name != WORKING_DAYS
        for term in terms
    ]
    return design.effect(marks) > 0


def _split_lift(
    lift: Floats, logs: Sequence[Floats], fit: RegressionFit, hierarchy: Structure
) -> list[Floats]:
    """Share each sum's `lift`, which is of all drivers together, by what its series gain from each.

    Each driver gets its own gain, and a part of the difference in proportion to that.
    """
    bottom = slice(-hierarchy.summing_matrix.shape[1], None)
    sizes = np.abs(np.nan_to_num(fit.level))[bottom]
    gains = [
        ratio(hierarchy.aggregate(sizes * own[bottom]), hierarchy.aggregate(sizes), 0.0)
        for own in logs
    ]
    for gain in gains:
        gain[bottom] = 0.0  # a series has no lift
    rest, whole = lift - np.sum(gains, axis=0), np.sum(np.abs(gains), axis=0)
    return [gain + rest * ratio(np.abs(gain), whole, 0.0) for gain in gains]


def _calendar_effects(fit: RegressionFit) -> Iterator[Effect]:
    design, terms = fit.regressors.design, fit.regressors.terms
    coverage = np.zeros(fit.coefficients.shape)
    for group in design.shared:
        coverage[:, group.columns] += group.coverage[:, None]
    logs = fit.coefficients * np.minimum(coverage, 1)
    columns: dict[Term, list[int]] = {}
    for k, term in enumerate(terms):
        is_named = term.kind in (HOLIDAY, EVENT) and term.name != ANY_HOLIDAY
        if is_named or term[:2] == (SEASON, DAY_OF_THE_MONTH):
            columns.setdefault(term, []).append(k)
    for term in sorted(columns, key=lambda term: term[:2]):
        k, log_effect = columns[term][0], logs[:, columns[term]].sum(axis=1)
        is_a_count = term[:2] == (HOLIDAY, WORKING_DAYS)
        if term.kind == HOLIDAY and term.part in _SINGLE_DAYS and not is_a_count:
            # A holiday's effect is partly that of any holiday, of its date, and of its windows.
            others = [
                other != term
                and (other == MARKED_DATE or other[:2] in (term[:2], (HOLIDAY, ANY_HOLIDAY)))
                for other in terms
            ]
            log_effect = log_effect + logs[:, others] @ _column_means(design, k)[others]
        sizes = np.where(coverage[:, k] > 0, _relative_size(fit, log_effect), np.nan)
        if term.part != ON:  # the days around a holiday are many, and most do nothing
            sizes[~(np.abs(sizes) >= _MIN_EFFECT)] = np.nan
        yield Effect(term.kind, term.name, "+1" if is_a_count else term.part, sizes)


def _column_means(design: DesignMatrix, when: int) -> Floats:
    """Return the mean of each column over the periods in which column `when` is on."""
    home = next(group for group in design.shared if when in group.columns)
    on, means = home.values[home.columns == when][0] > 0, np.zeros(design.width)
    for group in design.shared:
        if on.any() and (group is home or group.coverage.min() == 1):
            means[group.columns] = group.values[:, on].mean(axis=1)
    return means


def _yearly_season(fit: RegressionFit, timeline: Timeline) -> Effect:
    year = slice(timeline.past - timeline.frequency.per_year, timeline.past)
    coefficients = fit.coefficients * fit.regressors.columns(SEASON, YEARLY_SEASON)
    logs = fit.regressors.design.of(slice(None), year).effect(coefficients)
    if timeline.frequency.unit == "day":
        # Weekends have a season of their own.
        logs = scipy.ndimage.uniform_filter1d(logs, 7, mode="wrap")
    middles = (timeline.edges[:-1] + timeline.lengths // 2)[year].tolist()
    peaks = [f"{middles[k].day} {middles[k]:%B}" for k in logs.argmax(axis=1)]
    swing = (_relative_size(fit, logs.max(axis=1)) - _relative_size(fit, logs.min(axis=1))) / 2
    return Effect(SEASON, YEARLY_SEASON, ON, np.where(swing >= _MIN_EFFECT, swing, np.nan), peaks)


def _relative_size(fit: RegressionFit, logs: Floats) -> Floats:
    return ratio((fit.level + fit.offset)[:, 0] * np.expm1(logs), np.abs(fit.level[:, 0]), np.nan)
