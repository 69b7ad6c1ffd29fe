"""The estimated effects, as shares of each node's usual level."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from rome.common.arrays import Bools, Floats, ratio
from rome.hierarchy.structure import Structure
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.hierarchical_regression import RegressionFit
from rome.pipeline.prepare.effects.regressors import (
    DRIVER,
    EVENT,
    HOLIDAY,
    LIFT,
    OTHERS,
    RegressionTerm,
)
from rome.pipeline.prepare.timeline import (
    ANY_HOLIDAY,
    AT_A_WEEKEND,
    BEFORE,
    ON,
    WORKING_DAYS,
    Timeline,
)

_MIN_EFFECT = 0.01  # a smaller yearly season, or effect around a holiday, is not reported


@dataclass(frozen=True, eq=False)
class Effect:
    """The size of one effect on every node, as a share of the node's usual level."""

    kind: str  # driver, event, holiday, season or closed
    name: str
    change: str  # what has that effect: "on", "+10%", "+1", "the day before"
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
        if self.kind == HOLIDAY and self.change[0].isalpha() and self.change != ON:
            subject = f"{self.name}, {self.change}"
        return f"{subject}: {round(size, 3) + 0.0:+,.{int(abs(size) < 0.095)}%}"


def closure_effects(closed_on: Mapping[str, Bools]) -> list[Effect]:
    """Return an effect of -100% for each weekday or holiday, on the nodes that close on it."""
    return [
        Effect("closed", name, ON, np.where(rows, -1.0, np.nan)) for name, rows in closed_on.items()
    ]


def read_effects(
    fit: RegressionFit, terms: Sequence[RegressionTerm], hierarchy: Structure, timeline: Timeline
) -> Iterator[Effect]:
    """Yield the size of each driver's, holiday's and event's effect, and of the yearly season.

    A driver's is for a change in all of a sum's series. Others are as they take place.
    """
    reach = np.zeros(fit.coefficients.shape)
    for group in fit.design.shared:
        reach[:, group.columns] += group.reach[:, None]
    logs = fit.coefficients * np.minimum(reach, 1)
    # A holiday's effect is partly that of any holiday, and partly that of its date.
    common = [k for k, term in enumerate(terms) if (term.kind, term.name) == (HOLIDAY, ANY_HOLIDAY)]
    common += range(fit.design.width)[fit.dates]
    for k, term in enumerate(terms):
        if term.kind == DRIVER and term != LIFT:
            yield Effect(
                DRIVER,
                term.name,
                term.part,
                _relative_size(fit, _driver_effect(fit, terms, term, hierarchy)),
            )
        elif term.kind in (HOLIDAY, EVENT) and term.name != ANY_HOLIDAY:
            log_effect = logs[:, k]
            if term.kind == HOLIDAY and term.name != WORKING_DAYS and term.part != BEFORE:
                log_effect = log_effect + logs[:, common] @ _column_means(fit.design, k)[common]
            sizes = np.where(reach[:, k] > 0, _relative_size(fit, log_effect), np.nan)
            if term.part != ON:  # the days around a holiday are many, and most do nothing
                sizes[~(np.abs(sizes) >= _MIN_EFFECT)] = np.nan
            change = "+1" if (term.kind, term.name) == (HOLIDAY, WORKING_DAYS) else term.part
            yield Effect(term.kind, term.name, change, sizes)
    if timeline.has_years:
        yield _yearly_season(fit, timeline)


def _driver_effect(
    fit: RegressionFit, terms: Sequence[RegressionTerm], term: RegressionTerm, hierarchy: Structure
) -> Floats:
    """Return each node's log effect of a change of the driver in all its series."""
    n_bottom = hierarchy.summing_matrix.shape[1]
    base = np.nan_to_num(fit.level + fit.offset)[:, 0]
    sizes = hierarchy.aggregate(base[-n_bottom:])
    direct, rivals = fit.coefficients[:, terms.index(term)] * term.step, np.zeros(len(base))
    if (others := replace(term, kind=OTHERS)) in terms:
        cross_effects = base * fit.coefficients[:, terms.index(others)] * term.step
        rivals = hierarchy.aggregate(cross_effects[-n_bottom:]) / (base[-n_bottom:].sum() or 1)
    gain = hierarchy.aggregate((base * np.expm1(direct))[-n_bottom:])
    lift = np.log(np.maximum(1 + ratio(gain, base, 0.0), 0.01)) + rivals * ratio(sizes, base, 1.0)
    lift *= fit.coefficients[:, terms.index(LIFT)]
    return direct + np.r_[lift[:-n_bottom], rivals[-n_bottom:]]


def _column_means(design: DesignMatrix, when: int) -> Floats:
    """Return the mean of each column over the periods in which column `when` is on."""
    home = next(group for group in design.shared if when in group.columns)
    on, means = home.values[home.columns == when][0] > 0, np.zeros(design.width)
    for group in design.shared:
        if on.any() and (group is home or when < group.columns.min(initial=0)):
            means[group.columns] = group.values[:, on].mean(axis=1)
    return means


def _yearly_season(fit: RegressionFit, timeline: Timeline) -> Effect:
    year = slice(timeline.past - timeline.frequency.per_year, timeline.past)
    coefficients = np.zeros(fit.coefficients.shape)
    coefficients[:, fit.yearly] = fit.coefficients[:, fit.yearly]
    logs = fit.design.of(slice(None), year).effect(coefficients)
    if timeline.frequency.unit == "day":
        # Weekends have a season of their own.
        logs = scipy.ndimage.uniform_filter1d(logs, 7, mode="wrap")
    middles = (timeline.edges[:-1] + timeline.lengths // 2)[year].tolist()
    peaks = [f"{middles[k].day} {middles[k]:%B}" for k in logs.argmax(axis=1)]
    swing = (_relative_size(fit, logs.max(axis=1)) - _relative_size(fit, logs.min(axis=1))) / 2
    return Effect(
        "season", "yearly season", ON, np.where(swing >= _MIN_EFFECT, swing, np.nan), peaks
    )


def _relative_size(fit: RegressionFit, logs: Floats) -> Floats:
    return ratio((fit.level + fit.offset)[:, 0] * np.expm1(logs), np.abs(fit.level[:, 0]), np.nan)
