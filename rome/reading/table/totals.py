"""Recognising the labels that name totals, and checking that numbers add up."""

import re
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.hierarchy.nodes import Labels, group_by, label_codes, membership

_WORD = r"(?:grand |sub-? ?)?totals?|totale|totaal|gesamt|insgesamt|summe|total geral|total général"
_TOTAL = re.compile(
    rf"\(?(?:{_WORD}|all|<aggregated>)\)?:?(?: \d{{4}})?|\d{{4}} total", re.IGNORECASE
)
_SUBTOTAL = re.compile(
    rf"(?:{_WORD}):?(?: for| of| -)? (.+)|(.+?)(?: -)? (?:{_WORD})", re.IGNORECASE
)


@dataclass(frozen=True)
class _SumTolerances:
    """How closely a total must match the sum of its parts."""

    # Rounding explains at most this share of a total, or small counts would match any sum.
    max_rounding_share: float = 0.02
    # The relative error that is allowed for floating point.
    float_error: float = 1e-7
    # A series that is not named as a total has only its values to show it, so it must also match
    # within this share.
    unnamed_tolerance: float = 1e-3
    # It must do so in this many periods that are not zero, as a few may match by chance.
    min_periods: int = 6


_SUM = _SumTolerances()


def is_total(label: str) -> bool:
    """Tell whether a label is a word for a total, such as "Total", "All" or "Gesamt"."""
    return bool(_TOTAL.fullmatch(label))


def subtotal_of(label: str) -> str | None:
    """Return the label that a subtotal names (North, for "North Total"), or None."""
    match = _SUBTOTAL.fullmatch(label) if len(label) < 500 else None
    return (match[1] or match[2]) if match else None


def rounding_step(values: Floats) -> float:
    """Return the unit of the last decimal place that the values use, such as 0.01."""
    sample = values[np.isfinite(values)][:100_000]
    for places in range(7):
        if np.allclose(sample, sample.round(places), rtol=1e-13, atol=0):
            return 10.0**-places
    return 1e-7


def slack(stated: Floats, terms: Floats | int, step: float) -> Floats:
    """Return how far rounding to `step` may put a stated total from the sum of its `terms`."""
    size = np.abs(stated)
    return (
        np.minimum(step * (terms + 1) / 2, _SUM.max_rounding_share * size + step * (step < 1))
        + _SUM.float_error * size
    )


def agrees(stated: Floats, summed: Floats, terms: Floats | int, step: float) -> Bools:
    """Mark where a stated total equals the sum but for rounding, or either is unknown."""
    return ~(np.abs(stated - summed) > slack(stated, terms, step))


def patterns(labels: Labels) -> tuple[Labels, Bools]:
    """Return the labels that each series sums over (None for any), and whether it is a total.

    A column whose only label is "Total" sums nothing. "North Total" stands for "North".
    """
    pattern, named = labels.copy(), np.zeros(len(labels), dtype=bool)
    for k, column in enumerate(labels.T):
        known = set(column)
        meaning: dict[str, str | None] = {}
        for label in known if len(known) > 1 else ():
            if is_total(label):
                meaning[label] = None
            elif subtotal_of(label) in known:
                meaning[label] = subtotal_of(label)
        if not meaning:
            continue
        rows = np.array([label in meaning for label in column])
        pattern[rows, k] = [meaning[label] for label in column[rows]]
        named |= rows
    pattern[named[:, None] & (labels == "")] = None
    return pattern, named


def sums_for(pattern: Labels, labels: Labels, values: Floats) -> tuple[Floats, Floats]:
    """Return, for each pattern, the sum of the series that match it, and their number."""
    sums, terms = np.zeros((len(pattern), values.shape[1])), np.zeros((len(pattern), 1))
    given = np.not_equal(pattern, None)  # type: ignore[call-overload]
    for shape in np.unique(given, axis=0):
        rows = np.flatnonzero((given == shape).all(axis=1))
        both = np.vstack([pattern[rows][:, shape], labels[:, shape]])
        group = group_by(label_codes(both).T, len(both))
        matching = membership(group)[group[: len(rows)]][:, len(rows) :]
        sums[rows], terms[rows, 0] = matching @ values, matching.sum(axis=1)
    return sums, terms


def sums_of_siblings(
    group: Ints, rows: Ints, amounts: Floats, sizes: Floats, step: float
) -> list[int]:
    """List the places among `rows` of the series that are half of their group in every period.

    Such a series is the sum of all its siblings.
    """
    members, size = membership(group), sizes[rows]
    active = members @ (size != 0).astype(np.float64)
    halves = np.isclose(2 * size, (members @ size)[group], rtol=_SUM.max_rounding_share) & (
        active[group] > 2
    )
    totals = []
    for series in np.flatnonzero(halves):
        candidate, its_group = amounts[rows[series]], group[series]
        siblings = members.indices[members.indptr[its_group] : members.indptr[its_group + 1]]
        others = amounts[rows[siblings]].sum(axis=0) - candidate
        tested = candidate[np.isfinite(others)]
        close = ~(np.abs(candidate - others) > _SUM.unnamed_tolerance * np.abs(candidate))
        varied = np.count_nonzero(tested) >= _SUM.min_periods and np.ptp(tested) > 0
        if varied and np.all(close & agrees(candidate, others, int(active[group[series]]), step)):
            totals.append(int(series))
    return totals
