"""From holidays, events and drivers to the regressors of every node."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.pipeline.prepare.effects.design import Design, Pattern
from rome.pipeline.prepare.effects.likelihood import bridged
from rome.pipeline.prepare.effects.timeline import Timeline
from rome.series.exogenous import ExogenousInputs, SeriesSelector
from rome.series.snapshot import Snapshot

DRIVER, HOLIDAY, EVENT = "driver", "holiday", "event"
OTHERS = "others"  # a driver over the whole hierarchy, such as the price of a series' rivals
_ALIKE = 0.5  # the share of their variance that two regressors may have in common
_BEYOND = 1.0  # times the range that a driver has shown, past which its effect is not followed


@dataclass(frozen=True)
class RegressionTerm:
    """What a column of the design stands for."""

    kind: str
    name: str
    part: str  # of a holiday; for a driver, the change by which its effect is given
    step: float = 1.0  # that change, in the column's unit


LIFT = RegressionTerm(
    DRIVER, "", ""
)  # what a sum's series gain from their drivers, once that is estimated


@dataclass(frozen=True, eq=False)
class Regressors:
    design: Design
    terms: list[RegressionTerm]
    capped: dict[str, Bools]  # by driver, bottom series x steps: far outside its history


def regressors(exogenous: ExogenousInputs, snapshot: Snapshot, timeline: Timeline) -> Regressors:
    """A sum has the regressors of its series, averaged by their mean sizes."""
    observations = snapshot.repaired.observations
    sizes = snapshot.repaired.weights
    weights = snapshot.hierarchy.summing_matrix @ sparse.diags_array(sizes)
    average = sparse.diags_array(1 / weights.sum(axis=1)) @ weights

    terms, own, capped = [], [], {}
    for name in exogenous.drivers:
        given = observations.driver(name, timeline.horizon)
        if found := _driver(name, given, timeline.past):
            term, values, capped[name] = found
            terms.append(term)
            own.append(average @ values)
    columns: dict[SeriesSelector | None, dict[RegressionTerm, Floats]] = defaultdict(dict)
    n_upper, total = len(snapshot.hierarchy) - len(sizes), snapshot.nodes.row[0]
    for term, values in zip(terms, own, strict=True):
        if _is_apart(values[total, : timeline.past], values[n_upper:, : timeline.past]):
            columns[None][replace(term, kind=OTHERS)] = values[total]
    if own:
        terms.append(LIFT)
        own.append(np.zeros(own[0].shape))
    for selector, term, values in _dated(exogenous, timeline):
        columns[selector][term] = values
    # What has not happened yet cannot be estimated.
    seen = {term for each in columns.values() for term in each if each[term][: timeline.past].any()}
    terms += sorted(seen, key=lambda term: (term.kind, term.name, term.part))
    place = {term: k for k, term in enumerate(terms)}

    def reach(selector: SeriesSelector | None) -> Floats:
        if selector is None:  # the bottom series alone: their lift carries it to the sums
            return np.r_[np.zeros(n_upper), np.ones(len(sizes))]
        return average @ selector.among(observations.labels).astype(np.float64)

    patterns = [
        Pattern(
            np.array([place[term] for term in each if term in seen]),
            np.array([values for term, values in each.items() if term in seen]),
            reach(selector),
        )
        for selector, each in columns.items()
        if seen & each.keys()
    ]
    shape = len(snapshot.hierarchy), 0, timeline.past + timeline.horizon
    design = Design(np.stack(own, axis=1) if own else np.empty(shape), patterns, len(terms))
    return Regressors(design, terms, capped)


def _is_apart(overall: Floats, own: Floats) -> bool:
    """Whether a driver's average can be told from each series' own, which the weather's cannot."""
    overall, own = overall - overall.mean(), own - own.mean(axis=1, keepdims=True)
    return bool(np.sum((own @ overall) ** 2) < _ALIKE * np.sum(own**2) * (overall @ overall))


def _driver(name: str, given: Floats, past: int) -> tuple[RegressionTerm, Floats, Bools] | None:
    """One that is always positive, as a price is, acts through its logarithm.

    One that starts from zero, as a promotion does, is measured from there; others from their mean.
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
    limits = low - _BEYOND * (high - low), high + _BEYOND * (high - low)
    capped = (values[:, past:] < limits[0]) | (values[:, past:] > limits[1])
    values = np.clip(values, *limits)
    # The past is bridged from the past alone, so that a plan does not change the estimates.
    values[:, :past] = bridged(values[:, :past])
    values[:, past - 1 :] = bridged(values[:, past - 1 :])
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
    for code, selector in exogenous.holidays.items():
        for name, part, values in timeline.holiday_columns(code):
            yield selector, RegressionTerm(HOLIDAY, name, part), values
    days = timeline.days.astype(np.int64)
    during: dict[str, dict[SeriesSelector, Bools]] = defaultdict(dict)
    for event in exogenous.events:
        own = during[event.name].setdefault(event.selector, np.zeros(len(days), dtype=bool))
        own |= (event.first <= days) & (days <= event.last)
    for name, selectors in during.items():
        shares = {a: timeline.summed(own) / timeline.lengths for a, own in selectors.items()}
        past = np.array([*shares.values()])[:, : timeline.past]
        # A usual period with the event counts as 1, however few of its days the event takes.
        usual = float(np.median(past[past > 0])) if past.any() else 0.0
        for selector, share in shares.items():
            yield selector, RegressionTerm(EVENT, name, "on"), ratio(share, np.array(usual), 0.0)
