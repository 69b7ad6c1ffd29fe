"""Choosing records by their labels: those that `exclude` leaves out, and `subtract` turns over."""

from collections.abc import Mapping, Sequence

import numpy as np

from rome.common.arrays import Bools
from rome.common.errors import InputError, listing, suggestion
from rome.reading.advice import Answer, Question, excluding
from rome.reading.grid.cells import Column, tidy
from rome.reading.table.accounts import MINUS, OUTSIDE, PLUS, SECTION
from rome.reading.table.tidy import TidyTable
from rome.settings.schema import Settings


def named_records(
    table: TidyTable, labels: Mapping[str, Sequence[str]], setting: str, notes: list[str]
) -> Bools:
    """Mark the records that have any of the labels, and raise for one that looks misspelt."""
    named = np.zeros(len(table), dtype=bool)
    for key, listed in labels.items():
        named |= has_label(table.columns[key], listed)
        texts, wanted = [*map(tidy, table.columns[key].distinct())], {*map(tidy, listed)}
        for label in (label for label in listed if tidy(label) not in texts):
            hint = suggestion(label, [text for text in texts if text not in wanted])
            # A report may lack a section for a while, and its net shows any real mistake.
            if hint.endswith("?") and not (setting == "subtract" and table.has_net):
                raise InputError(f"`{setting}` names {label!r}, which is not in {key}. {hint}")
            notes.append(f"`{setting}` names {label!r}, which is not in {key}.")
    return named


def has_label(column: Column, labels: Sequence[str]) -> Bools:
    """Mark the cells that hold any of these labels."""
    wanted = {*map(tidy, labels)}
    return column.satisfies(lambda text: tidy(text) in wanted)


def check_net(table: TidyTable, keys: Sequence[str], subtracted: Bools, settings: Settings) -> None:
    """Ask unless the accounts, under these `keys` and with `subtract`, give a report's own net."""
    if table.signs is None or settings.subtract == {}:
        return
    plus, minus, outside = (table.signs.equals(sign) for sign in (PLUS, MINUS, OUTSIDE))
    if len(np.unique((subtracted == minus)[plus | minus])) > 1:
        wrong = int(np.argmax((subtracted != minus) & (plus | minus)))
        raise Question(
            f"{table.where(wrong)}: the report's own net "
            f"{'subtracts' if minus[wrong] else 'adds'} this account, and the setting `subtract` "
            "does not. List in it the labels that count negatively.",
            {"subtract": _labels_of(table, keys, minus, plus)},
        )
    if not outside.any() or not keys:
        return
    key = max(keys, key=lambda key: len(table.columns[key].distinct()))
    if settings.exclude.get(key) != ():  # which says that all its labels count
        names = table.columns[key][outside].distinct()
        raise Question(
            f"The report's own net leaves out {listing(names)}, so the total is not that net. Name "
            "in `exclude` what is no account.",
            excluding(settings, key, names),
            Answer({"exclude": {**settings.exclude, key: ()}}, "all are accounts"),
        )


def _labels_of(
    table: TidyTable, keys: Sequence[str], marked: Bools, others: Bools
) -> dict[str, tuple[str, ...]]:
    """Find labels that pick the `marked` records and none of the `others`, the broadest first."""
    columns = {key: table.columns[key] for key in (SECTION, *keys) if key in table.columns}
    found, left = {}, marked.copy()
    for key in sorted(columns, key=lambda key: (key != SECTION, len(columns[key].distinct()))):
        column, shared = columns[key], set(columns[key][others].distinct())
        if labels := tuple(label for label in column[left].distinct() if label not in shared):
            found[key] = labels
            left &= column.satisfies(shared.__contains__)
    return found
