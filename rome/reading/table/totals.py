"""Recognising the labels that name totals, and checking that numbers add up."""

import re

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.hierarchy.nodes import Labels, group_by, label_codes, membership

ROUNDING_SHARE = 0.02  # the most of a total that rounding explains, or small counts match any sum
FLOAT_ERROR = 1e-7  # relative

_WORD = (
    r"(?:grand |sub-? ?)?totals?|total[et]|totaal|gesamt(?:summe|ergebnis)?|insgesamt|summe"
    r"|total (?:geral|général|general)|razem|celkem|yhteensä|összesen|(?:genel )?toplam|σύνολο"
    r"|итого|всего|общий итог|разом|合計|合计|総計|总计|總計|小計|小计|합계|총계|المجموع|الإجمالي"
)
_TOTAL = re.compile(
    rf"\(?(?:{_WORD}|all|<aggregated>)\)?:?(?: \d{{4}})?|\d{{4}} total", re.IGNORECASE
)
_SUBTOTAL = re.compile(
    rf"(?:{_WORD}):?(?: for| of| -)? (.+)|(.+?)(?: -)? (?:{_WORD})", re.IGNORECASE
)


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


def slack(stated: Floats, terms: Floats | int, step: float, amounts: bool = False) -> Floats:
    """Return how far rounding to `step` may put a stated total from the sum of its `terms`.

    That is only a small share of the total, unless the terms are `amounts` that may net to nothing.
    """
    size, rounding = np.abs(stated), step * (terms + 1) / 2
    if amounts:
        return rounding + 1e-9 * size
    return np.minimum(rounding, ROUNDING_SHARE * size + step * (step < 1)) + FLOAT_ERROR * size


def agrees(
    stated: Floats, summed: Floats, terms: Floats | int, step: float, amounts: bool = False
) -> Bools:
    """Mark where a stated total equals the sum but for rounding, or either is unknown."""
    return ~(np.abs(stated - summed) > slack(stated, terms, step, amounts))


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
