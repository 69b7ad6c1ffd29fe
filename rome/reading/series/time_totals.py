"""Totals over time, such as a Total column or a month 13: checked, and then left out."""

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.common.errors import InputError, counted, listing
from rome.reading.table.records import Records
from rome.reading.table.totals import agrees, patterns, rounding_step, sums_for

# The months that a total may span, and the month in which such a span starts. 0 is all of them.
_SPANS = ((0, 0), (12, 0), (3, 0), (6, 0), *((12, start) for start in range(1, 12)))


def check_time_totals(totals: Records, dated: Records) -> Bools:
    """Raise unless each total is the sum over all periods, a year, a half or a quarter.

    Returns, for each series, whether totals of its own confirm its values.
    """
    pattern, named = patterns(dated.labels)
    pattern[dated.labels == ""] = None
    stated, step = totals.values[0][:, None], rounding_step(dated.values[0])
    periods = len(dated.distinct_dates)
    own, right = np.zeros((2, len(stated)), dtype=bool)
    early, tried = _precede_their_periods(totals, dated), list[Floats]()
    for length, start in _SPANS:
        spans = _sums_by_span(dated, length, start)
        sums, terms = sums_for(pattern[totals.series], dated.labels[~named], spans[~named])
        own |= agrees(stated, spans[totals.series], periods, step).any(axis=1)
        right |= own | agrees(stated, sums, terms * periods, step).any(axis=1)
        tried += [sums] * (len(tried) < 2)
        if (right | early).all() and length:
            break
    else:
        k = int(np.argmax(~right & ~early))
        nearest = min(np.hstack(tried)[k], key=lambda total: abs(total - stated[k, 0]))
        raise InputError(
            f"{totals.where(k)}: the total {stated[k, 0]:.12g} is not the sum of its periods, "
            f"{nearest:.12g}. Correct the values, or remove the total."
        )
    _enter(totals, early & ~right)
    confirmed = np.zeros(len(dated.labels), dtype=bool)
    confirmed[totals.series[own & ~np.isnan(totals.values[0])]] = True
    return confirmed


def _sums_by_span(dated: Records, length: int, start: int) -> Floats:
    """Return each series' sum in each span of so many months."""
    months = dated.dates.astype("datetime64[M]").astype(np.int64)
    span = (months - start) // length if length else 0 * months
    shape = len(dated.labels), int(np.ptp(span)) + 1
    cell = dated.series * shape[1] + span - span.min()
    sums = np.bincount(cell, np.nan_to_num(dated.values[0]), shape[0] * shape[1])
    return sums.astype(np.float64).reshape(shape)


def _precede_their_periods(totals: Records, dated: Records) -> Bools:
    """Mark the totals of years that began before their series' first value."""
    valued = ~np.isnan(dated.values[0])
    first = np.full(len(dated.labels), np.iinfo(np.int64).max)
    months = dated.dates[valued].astype("datetime64[M]").astype(np.int64)
    np.minimum.at(first, dated.series[valued], months)
    assert totals.years is not None
    return (totals.years > 0) & (12 * (totals.years - 1970) < first[totals.series])


def _enter(totals: Records, early: Bools) -> None:
    """Put the totals in the notes and the ledger."""
    values = totals.values[0]
    if count := int(np.sum(~early)):
        totals.notes.append(f"Left out {counted(count, 'total')} over time, which add up.")
        totals.ledger.leave_out("totals over time", values[~early])
    if early.any():
        assert totals.years is not None
        years = np.unique(totals.years[early]).tolist()
        totals.notes.append(
            f"Left out the totals of {counted(len(years), 'year')} whose periods are not all "
            f"there: {listing(years, 8)}."
        )
        totals.ledger.leave_out("totals of years without their periods", values[early])
