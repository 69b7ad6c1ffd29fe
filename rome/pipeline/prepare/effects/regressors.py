"""From holidays, events and drivers to the regressors of every node."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.pipeline.prepare.effects.design import DesignMatrix, SharedColumns
from rome.pipeline.prepare.effects.likelihood import interpolated
from rome.pipeline.prepare.timeline import Timeline
from rome.series.exogenous import ExogenousInputs, SeriesSelector
from rome.series.snapshot import Snapshot

DRIVER, HOLIDAY, EVENT = "driver", "holiday", "event"
OTHERS = "others"  # a driver over the whole hierarchy, such as the price of a series' rivals


@dataclass(frozen=True)
class DriverThresholds:
    """The limits on what is estimated from a driver, and on how far it is extrapolated."""

    # A driver's average over the hierarchy is a regressor only if it shares less of its variance
    # with the series' own values, since the two effects could not be told apart.
    max_shared_variance: float = 0.5
    # A future value is capped this many widths outside the driver's past range, where the history
    # says nothing of its effect.
    max_extrapolation: float = 1.0


_DRIVERS = DriverThresholds()


@dataclass(frozen=True)
class RegressionTerm:
    """What a column of the design stands for."""

    kind: str
    name: str
    part: str  # of a holiday; for a driver, the change by which its effect is given
    step: float = 1.0  # that change, in the column's unit


# What a sum's series gain from their drivers, once that is estimated.
LIFT = RegressionTerm(DRIVER, "", "")


@dataclass(frozen=True, eq=False)
class Regressors:
    """The design of every node, with the term that each of its columns stands for."""

    design: DesignMatrix
    terms: list[RegressionTerm]
    capped: dict[str, Bools]  # by driver, bottom series x steps: far outside its history


def regressors(exogenous: ExogenousInputs, snapshot: Snapshot, timeline: Timeline) -> Regressors:
    """Build every node's regressors from the drivers, holidays and events.

    A sum has the regressors of its series, averaged by their mean sizes.
    """
    observations = snapshot.repaired.observations
    sizes = snapshot.repaired.weights
    weights = snapshot.hierarchy.summing_matrix @ sparse.diags_array(sizes)
    average = sparse.diags_array(1 / weights.sum(axis=1)) @ weights

    terms, individual, capped = [], [], {}
    for name in exogenous.drivers:
        given = observations.driver(name, timeline.horizon)
        if driver := _driver(name, given, timeline.past):
            term, values, capped[name] = driver
            terms.append(term)
            individual.append(average @ values)
    columns: dict[SeriesSelector | None, dict[RegressionTerm, Floats]] = defaultdict(dict)
    n_upper, total = len(snapshot.hierarchy) - len(sizes), snapshot.nodes.row[0]
    for term, values in zip(terms, individual, strict=True):
        if _is_identifiable(values[total, : timeline.past], values[n_upper:, : timeline.past]):
            columns[None][replace(term, kind=OTHERS)] = values[total]
    if individual:
        terms.append(LIFT)
        individual.append(np.zeros(individual[0].shape))
    for selector, term, values in _dated(exogenous, timeline):
        columns[selector][term] = values
    # What has not happened yet cannot be estimated.
    seen = {
        term for group in columns.values() for term in group if group[term][: timeline.past].any()
    }
    terms += sorted(seen, key=lambda term: (term.kind, term.name, term.part))
    place = {term: k for k, term in enumerate(terms)}

    def reach(selector: SeriesSelector | None) -> Floats:
        if selector is None:  # the bottom series alone: their lift carries it to the sums
            return np.r_[np.zeros(n_upper), np.ones(len(sizes))]
        return average @ selector.among(observations.labels).astype(np.float64)

    shared = [
        SharedColumns(
            np.array([place[term] for term in group if term in seen]),
            np.array([values for term, values in group.items() if term in seen]),
            reach(selector),
        )
        for selector, group in columns.items()
        if seen & group.keys()
    ]
    shape = len(snapshot.hierarchy), 0, timeline.past + timeline.horizon
    design = DesignMatrix(
        np.stack(individual, axis=1) if individual else np.empty(shape), shared, len(terms)
    )
    return Regressors(design, terms, capped)


def _is_identifiable(overall: Floats, individual: Floats) -> bool:
    """Return whether a driver's average can be told from each series' own, as weather's cannot."""
    overall = overall - overall.mean()
    individual = individual - individual.mean(axis=1, keepdims=True)
    limit = _DRIVERS.max_shared_variance * np.sum(individual**2) * (overall @ overall)
    return bool(np.sum((individual @ overall) ** 2) < limit)


def _driver(name: str, given: Floats, past: int) -> tuple[RegressionTerm, Floats, Bools] | None:
    """Return a driver's term, its standardised values and its capped cells; None if constant.

    One that is always positive, as a price is, acts through its logarithm. One that starts from
    zero, as a promotion does, is measured from there; others from their mean.
    """
    distinct = np.unique(given[:, :past][~np.isnan(given[:, :past])])
    if len(distinct) < 2:
        return None
    in_logs = distinct[0] > 0 and len(distinct) > 2
    values = np.log(np.maximum(given, 1e-3 * distinct[0])) if in_logs else given
    if distinct[0] != 0:
        usual = known_mean(values[:, :past], axis=1)
        values = values - np.where(np.isnan(usual), known_mean(values, axis=1), usual)[:, None]
    seen = values[:, :past] - known_mean(values[:, :past], axis=1)[:, None]
    unit = float(np.sqrt(known_mean(seen**2)))
    low, high = np.nanmin(values[:, :past]), np.nanmax(values[:, :past])
    if not unit > 1e-9 * max(abs(low), abs(high), 1e-6 * in_logs):
        return None
    margin = _DRIVERS.max_extrapolation * (high - low)
    limits = low - margin, high + margin
    capped = (values[:, past:] < limits[0]) | (values[:, past:] > limits[1])
    values = np.clip(values, *limits)
    # The past is filled from the past alone, so that a plan does not change the estimates.
    values[:, :past] = interpolated(values[:, :past])
    values[:, past - 1 :] = interpolated(values[:, past - 1 :])
    if in_logs:
        change, step = "+10%", np.log(1.1)
    elif distinct[0] == 0 and distinct[-1] == 1:
        change, step = "on", 1.0
    else:
        step = distinct[1] - distinct[0] if len(distinct) == 2 else 10 ** np.round(np.log10(unit))
        change = f"+{step:g}"
    return RegressionTerm(DRIVER, name, change, float(step / unit)), values / unit, capped


def _dated(
    exogenous: ExogenousInputs, timeline: Timeline
) -> Iterator[tuple[SeriesSelector, RegressionTerm, Floats]]:
    """Yield the column of each holiday and event, with the series that it applies to."""
    for code, selector in exogenous.holidays.items():
        for name, part, values in timeline.holiday_columns(code):
            yield selector, RegressionTerm(HOLIDAY, name, part), values
    days = timeline.days.astype(np.int64)
    during: dict[str, dict[SeriesSelector, Bools]] = defaultdict(dict)
    for event in exogenous.events:
        days_on = during[event.name].setdefault(event.selector, np.zeros(len(days), dtype=bool))
        days_on |= (event.first <= days) & (days <= event.last)
    for name, selectors in during.items():
        shares = {
            a: timeline.summed(days_on) / timeline.lengths for a, days_on in selectors.items()
        }
        past = np.array([*shares.values()])[:, : timeline.past]
        # A usual period with the event counts as 1, however few of its days the event takes.
        usual = float(np.median(past[past > 0])) if past.any() else 0.0
        for selector, share in shares.items():
            yield selector, RegressionTerm(EVENT, name, "on"), ratio(share, np.array(usual), 0.0)
