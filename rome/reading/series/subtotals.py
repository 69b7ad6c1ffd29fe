"""Leaving out the series that are totals of others, and asking about those that may be.

A series that is named as a total must be the sum of the series that its labels cover. The others
are searched by their values alone. What arithmetic proves is left out, with a note.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Ints, ratio
from rome.common.errors import WARNING, counted, listing
from rome.common.threads import one_thread
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import BLANK, Labels, first_of, group_by, label_codes, membership
from rome.reading.advice import SUM_IS_MEANT, Answer, Question, SettingsChange, excluding
from rome.reading.sums.candidates import parts_of
from rome.reading.sums.search import SMALL_GROUP
from rome.reading.sums.siblings import MOST_SERIES, Ancestors, SiblingSums
from rome.reading.table.records import Records
from rome.reading.table.totals import agrees, is_total, patterns, sums_for
from rome.reading.vocabulary import LIKE_A_TOTAL
from rome.series.observations import Observations
from rome.settings.schema import Settings

_SHOWN = 3  # series that a message names, so that it stays short
_REVISIONS = 0.005  # the share by which published parts may differ from their total


@dataclass(frozen=True, eq=False)
class Subtotals:
    """The series that are totals of others, and the trees that they form."""

    rows: Bools  # for each series, whether it is a total
    unnamed: Sequence[Sequence[str]]  # the labels of the totals that only their values give away
    trees: dict[str, Ancestors]  # by key, where the sums among its labels form one


def find_subtotals(
    observations: Observations,
    records: Records,
    known: Sequence[Sequence[str]],
    settings: Settings,
) -> Subtotals:
    """Find the series that total others, by label or by value, and ask about unclear ones.

    `known` are the labels that earlier loads found to be totals.
    """
    labels, keys = observations.labels, observations.formula.keys
    if not keys:
        return Subtotals(np.zeros(1, dtype=bool), [], {})
    (pattern, named), earlier = patterns(labels), set(map(tuple, known))
    remembered = np.array([bool(earlier) and tuple(row) in earlier for row in labels])
    in_records = _rows_in(records.labels, labels)
    order = np.argsort(first_of(np.r_[records.series, in_records])[in_records], kind="stable")
    order = order[~(named | remembered)[order]]
    sums = SiblingSums(observations.formula, labels, observations.values, observations.present)
    if order.size:
        with one_thread():
            sums.search_groups(order)
    totals = named | remembered | sums.is_sum

    def names(rows: Sequence[int] | Ints, most: int = _SHOWN) -> str:
        return listing((" / ".join(filter(None, labels[row])) or BLANK for row in rows), most)

    def question(text: str, doubted: list[int], *answers: SettingsChange) -> Question:
        rest = totals.copy()
        rest[doubted] = False
        meant = {**_without(observations, rest, ~rest, settings), **SUM_IS_MEANT.change}
        return Question(text, *answers, Answer(meant, "all that is not proved a total counts"))

    if named.any() and (wrong := _wrong_total(observations, pattern, named, ~totals, sums.step)):
        rows, period, found = wrong
        at_fault = records.series == in_records[rows[0]]
        at_fault &= observations.frequency.periods(records.dates) == period
        raise question(
            f"{records.where(int(np.argmax(at_fault)))}: {records.name(in_records[rows[0]])} "
            f"{found} If it is a total, name it in `exclude`. If not, see `totals`.",
            rows,
            *_leaving_out(observations, rows[0], ~totals, named, settings),
        )
    suspects = dict(sums.suspects(order)) if order.size else {}
    for row, parts in sums.likely.items():
        suspects[row] = f"{'equals' if len(parts) == 1 else 'matches the sum of'} {names(parts)}"
    if suspects:
        (row, *more), doubted = suspects, np.isin(np.arange(len(labels)), [*suspects])
        raise question(
            f"{names([row])} {suspects[row]}, and may count others twice. "
            + f"So may {names(more)}. " * bool(more)
            + "Name it in `exclude` if so. If it is a series of its own, see `totals`.",
            [],
            *_leaving_out(observations, row, ~totals, doubted, settings),
        )
    for k, key in enumerate(keys) if sums.parts and not named.any() else ():
        grand, outside = _outsiders(sums, k, ~totals)
        if outside:
            raise question(
                f"{listing(grand, _SHOWN)} does not add in {listing(outside, _SHOWN)}, which may "
                "lie inside its parts and so count twice. Name them in `exclude` if so, or see "
                "`totals`.",
                [],
                excluding(settings, key, outside),
            )

    if totals.any():
        records.notes.append(
            f"Left out {counted(int(totals.sum()), 'total series')}, equal to the sum of others "
            f"(see `totals`): {names(np.flatnonzero(totals), 5)}."
        )
    if sums.partial:
        records.notes.append(
            f"{WARNING}Not all the parts are there of {counted(len(sums.partial), 'such total')}, "
            f"and the rest of them is not forecast: {names(sums.partial)}."
        )
    if len(order) > MOST_SERIES:
        records.notes.append(
            f"With over {MOST_SERIES:,} series, subtotals were sought only among up to "
            f"{SMALL_GROUP} siblings, in neighbouring rows, and as the sum of a whole group."
        )
    searched = ~(named | remembered) & sums.known.any(axis=1)
    trees = {key: sums.ancestors(k, searched) for k, key in enumerate(keys) if sums.parts}
    unnamed = sorted(earlier | set(map(tuple, labels[sums.is_sum])))
    return Subtotals(totals, unnamed, {key: tree for key, tree in trees.items() if tree})


def with_parents(
    observations: Observations,
    parents: dict[str, tuple[str, int]],
    trees: dict[str, Ancestors],
    stored: Observations | None,
) -> Observations:
    """Fill in the labels of keys such as region_1 from the trees of sums.

    `parents` gives, for each such key, the key below it and its depth. Periods that are appended
    are too few to show a tree, and take the `stored` one.
    """
    keys, labels = observations.formula.keys, observations.labels.copy()
    for name, (key, depth) in parents.items():
        k, below = keys.index(name), keys.index(key)
        above = {
            label: chain[depth - 1]
            for label, chain in trees.get(key, {}).items()
            if depth <= len(chain)
        }
        if stored:
            above = dict(stored.labels[:, [below, k]].tolist()) | above
        if orphans := sorted(set(labels[:, below]) - above.keys()):
            real = [[key] for key in keys if key not in parents]
            raise Question(
                f"There is no column {name!r}, and the sums among the rows of {key!r} do not give "
                f"{orphans[0]!r} such a parent. Give the whole history with its subtotals, or "
                f"remove {name!r} from the hierarchy.",
                {"hierarchy": write_formula(real)},
            )
        labels[:, k] = [above[label] for label in labels[:, below]]
    rank = group_by(label_codes(labels).T, len(labels))
    return replace(observations, labels=labels).series(np.argsort(rank))


def _rows_in(all_labels: Labels, some: Labels) -> Ints:
    if len(all_labels) == len(some):
        return np.arange(len(all_labels))
    place = {tuple(row): k for k, row in enumerate(all_labels)}
    return np.array([place[tuple(row)] for row in some])


def _wrong_total(
    observations: Observations, pattern: Labels, named: Bools, parts: Bools, step: float
) -> tuple[list[int], int, str] | None:
    """List the named totals that do not add up, the worst first, with its period and its fault."""
    values, rows = observations.values[named], np.flatnonzero(named)
    amounts = np.where(observations.present, observations.values, 0.0)
    sums, terms = sums_for(pattern[named], observations.labels[parts], amounts[parts])
    if (right := agrees(values, sums, terms, step)).all():
        return None
    errors = ratio(np.abs(values - sums), np.abs(values) + np.abs(sums), 0.0)
    row, column = np.unravel_index(np.argmax(np.where(right, -1, errors)), right.shape)
    period = observations.start + int(column)
    fault = (
        f"in {observations.frequency.label(period)} is {values[row, column]:.12g}, but the rows "
        f"that it seems to total sum to {sums[row, column]:.12g}."
    )
    return [int(rows[row]), *rows[~right.all(axis=1)].tolist()], period, fault


def _without(
    observations: Observations, gone: Bools, kept: Bools, settings: Settings
) -> SettingsChange:
    """Return the change to `exclude` that names the series that are `gone`, and none `kept`."""
    change: SettingsChange = {}
    for key, column in zip(observations.formula.keys, observations.labels.T, strict=True):
        if names := sorted(set(column[gone]) - set(column[kept])):
            change = excluding(settings.model_copy(update=change), key, names)
            gone = gone & ~np.isin(column, names)
    return change


def _leaving_out(
    observations: Observations, row: int, kept: Bools, doubted: Bools, settings: Settings
) -> list[SettingsChange]:
    """List the changes to `exclude` that leave out the `doubted` totals, of which `row` is one.

    Where that is named like a grand total, and is nearly the sum of only some of the `kept` series,
    the first change also names the others.
    """
    for key, column in zip(observations.formula.keys, observations.labels.T, strict=True):
        if is_total(name := column[row]) or LIKE_A_TOTAL.search(name):
            outside = _not_needed(observations, column, name, kept)
            choices = [[name, *outside]] * bool(outside) + [[name]]
            return [excluding(settings, key, names) for names in choices]
    return [*filter(None, [_without(observations, doubted, kept & ~doubted, settings)])]


def _not_needed(observations: Observations, column: Labels, name: str, kept: Bools) -> list[str]:
    """List the labels of a key's `column` that are not needed to make up the label `name`."""
    rows = kept | (column == name)
    names, group = np.unique(column[rows], return_inverse=True)
    sums, total = membership(group) @ np.nan_to_num(observations.values[rows]), names == name
    if len(names) > MOST_SERIES or not sums[total].any():
        return []
    parts = parts_of(sums, int(np.argmax(total)), ~total, 1.0)
    if parts is None or not np.allclose(sums[parts].sum(axis=0), sums[total], _REVISIONS):
        return []
    outside = ~total & ~np.isin(np.arange(len(names)), parts)
    return names[outside].tolist() if sums[outside].sum() < sums[total].sum() else []


def _outsiders(sums: SiblingSums, key: int, kept: Bools) -> tuple[list[str], list[str]]:
    """List a key's sums that are named like a grand total, and its labels that are in no sum.

    Those may still lie inside the total, as towns do beside their regions.
    """
    column = sums.labels[:, key]
    grand = [row for row in sums.parts if LIKE_A_TOTAL.search(column[row])]
    if not grand or any((column[sums.parts[row]] == column[row]).all() for row in grand):
        return [], []
    inside = {label for parts in sums.parts.values() for label in column[parts]}
    outside = set(column[kept & (sums.values.sum(axis=1) > 0)]) - inside
    return sorted(set(column[grand])), sorted(outside)
