"""The estimated effects, as shares of each node's usual level."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, ratio
from rome.hierarchy.structure import Structure
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.driver_sizes import DriverResponse
from rome.pipeline.prepare.effects.hierarchical_regression import RegressionFit
from rome.pipeline.prepare.effects.terms import (
    ANY_HOLIDAY,
    AT_A_WEEKEND,
    DAY_OF_THE_MONTH,
    DRIVER,
    EVENT,
    HOLIDAY,
    MARKED_DATE,
    ON,
    SEASON,
    WORKING_DAYS,
    YEARLY_SEASON,
    Term,
)
from rome.pipeline.prepare.timeline import Timeline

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


def closure_effects(closed_on: Mapping[str, Bools]) -> list[Effect]:
    """Return an effect of -100% for each weekday or holiday, on the nodes that close on it."""
    return [
        Effect("closed", name, ON, np.where(rows, -1.0, np.nan)) for name, rows in closed_on.items()
    ]


def read_effects(fit: RegressionFit, hierarchy: Structure, timeline: Timeline) -> Iterator[Effect]:
    """Yield the size of each driver's, holiday's and event's effects, and of the calendar's season.

    A driver's are for a change in all of a sum's series. Others are as they take place.
    """
    for name in fit.regressors.driver_terms:
        response = DriverResponse(fit, name, hierarchy, timeline.past)
        for change, logs in response.effects(timeline.frequency.noun):
            yield Effect(DRIVER, name, change, _relative_size(fit, logs))
    yield from _calendar_effects(fit)
    if timeline.has_years:
        yield _yearly_season(fit, timeline)


def _calendar_effects(fit: RegressionFit) -> Iterator[Effect]:
    design, terms = fit.regressors.design, fit.regressors.terms
    reach = np.zeros(fit.coefficients.shape)
    for group in design.shared:
        reach[:, group.columns] += group.reach[:, None]
    logs = fit.coefficients * np.minimum(reach, 1)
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
        sizes = np.where(reach[:, k] > 0, _relative_size(fit, log_effect), np.nan)
        if term.part != ON:  # the days around a holiday are many, and most do nothing
            sizes[~(np.abs(sizes) >= _MIN_EFFECT)] = np.nan
        yield Effect(term.kind, term.name, "+1" if is_a_count else term.part, sizes)


def _column_means(design: DesignMatrix, when: int) -> Floats:
    """Return the mean of each column over the periods in which column `when` is on."""
    home = next(group for group in design.shared if when in group.columns)
    on, means = home.values[home.columns == when][0] > 0, np.zeros(design.width)
    for group in design.shared:
        if on.any() and (group is home or group.reach.min() == 1):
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
