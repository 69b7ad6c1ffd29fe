"""Choosing records by their labels: those that `exclude` leaves out, and `subtract` turns over."""

from collections.abc import Mapping, Sequence

import numpy as np

from rome.common.arrays import Bools
from rome.common.errors import InputError, listing, suggestion
from rome.reading.advice import AmbiguousInputError, Doubt, excluding
from rome.reading.grid.cells import Column, tidy
from rome.reading.shapes.reports import MINUS, OUTSIDE, PLUS, SECTION
from rome.reading.table.layout import Table
from rome.settings.schema import Settings


def named_records(
    table: Table, labels: Mapping[str, Sequence[str]], setting: str, notes: list[str]
) -> Bools:
    """Mark the records that have any of the labels, and raise for one that looks misspelt."""
    named = np.zeros(len(table.time.codes), dtype=bool)
    for key, listed in labels.items():
        column = table.labels[key].compact()
        texts = [tidy(text) for text in column.texts.to_pylist()]
        wanted = {tidy(label) for label in listed}
        named |= np.array([text in wanted for text in texts], dtype=bool)[column.codes]
        for label in (label for label in listed if tidy(label) not in texts):
            hint = suggestion(label, [text for text in texts if text not in wanted])
            # A report may lack a section for a while, and its net shows any real mistake.
            if hint.endswith("?") and not (setting == "subtract" and table.has_net):
                raise InputError(f"`{setting}` names {label!r}, which is not in {key}. {hint}")
            notes.append(f"`{setting}` names {label!r}, which is not in {key}.")
    return named


def check_net(table: Table, subtracted: Bools, settings: Settings) -> list[Doubt]:
    """Raise unless `subtract` gives the net that a report states; doubt accounts outside it."""
    if table.signs is None or settings.subtract == {}:
        return []
    plus, minus, outside = (table.signs.equals(sign) for sign in (PLUS, MINUS, OUTSIDE))
    if len(np.unique((subtracted == minus)[plus | minus])) > 1:
        wrong = int(np.argmax((subtracted != minus) & (plus | minus)))
        raise AmbiguousInputError(
            f"{table.where(wrong)}: the report's own net "
            f"{'subtracts' if minus[wrong] else 'adds'} this account, and the setting `subtract` "
            "does not. List in it the labels that count negatively.",
            {"subtract": _labels_of(table, minus, plus)},
        )
    if not outside.any():
        return []
    key = max(table.labels, key=lambda key: len(table.labels[key].distinct()))
    names = table.labels[key][outside].distinct()
    text = (
        f"The report's own net leaves out {listing(names)}, so the total is not that net. Name "
        "in `exclude` what is no account."
    )
    return [Doubt(text, [excluding(settings, key, names)])]


def _labels_of(table: Table, marked: Bools, others: Bools) -> dict[str, tuple[str, ...]]:
    """Find labels that pick the `marked` records and none of the `others`, the broadest first."""
    columns: dict[str, Column] = {
        **{name: column for name, column in table.unused.items() if name == SECTION},
        **table.labels,
    }
    found, left = {}, marked.copy()
    for key in sorted(columns, key=lambda key: (key != SECTION, len(columns[key].distinct()))):
        column, shared = columns[key], set(columns[key][others].distinct())
        if labels := tuple(label for label in column[left].distinct() if label not in shared):
            found[key] = labels
            left &= column.satisfies(shared.__contains__)
    return found
