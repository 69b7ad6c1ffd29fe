"""The effects of the horizon by cause: each driver, holidays, events and the calendar's season."""

from collections.abc import Sequence

import numpy as np

from rome.common.arrays import Bools, Floats, ratio
from rome.hierarchy.structure import Structure
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.hierarchical_regression import MAX_LOG_EFFECT, RegressionFit
from rome.pipeline.prepare.effects.terms import (
    AT_A_WEEKEND,
    DRIVER,
    EVENT,
    HOLIDAY,
    MARKED_DATE,
    ON,
    SEASON,
    WORKING_DAYS,
    Term,
)

Cause = tuple[str, str]  # a kind of effect, and for a driver its name
YEARLY: Cause = SEASON, ""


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
        # A date that stands out each year is the holiday that it is.
        of_dates = design.effect(fit.coefficients * [term == MARKED_DATE for term in terms])
        of_dates *= _is_holiday(design, terms)
        logs[YEARLY] -= of_dates
        logs[HOLIDAY, ""] += of_dates
    whole = np.log(fit.factor[:, past:])
    if drivers := [cause for cause in logs if cause[0] == DRIVER]:
        lift = whole - sum(logs.values())
        for cause, share in zip(
            drivers, _shared(lift, [logs[d] for d in drivers], fit, hierarchy), strict=True
        ):
            logs[cause] += share
    # The factor has a limit, which the causes must keep together.
    summed = sum(logs.values(), np.zeros(whole.shape))
    kept = np.where(np.abs(summed) > MAX_LOG_EFFECT, ratio(whole, summed, 1.0), 1.0)
    return {cause: values * kept for cause, values in logs.items()}


def _is_holiday(design: DesignMatrix, terms: Sequence[Term]) -> Bools:
    """Mark the periods, nodes x steps, that hold a holiday of each node's."""
    marks = np.zeros((len(design.individual), design.width))
    marks[:] = [
        term.kind == HOLIDAY and term.part in (ON, AT_A_WEEKEND) and term.name != WORKING_DAYS
        for term in terms
    ]
    return design.effect(marks) > 0


def _shared(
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
