"""Leaving out the series that are totals of others, saying so, and keeping their tree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, ratio
from rome.common.errors import WARNING, counted, listing
from rome.common.threads import one_thread
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import BLANK, Labels, group_by, label_codes
from rome.reading.advice import AmbiguousInputError, Doubt
from rome.reading.series.overlaps import doubt_outsiders, leaving_out
from rome.reading.sums.evidence import SumEvidence
from rome.reading.sums.search import MOST_SERIES, SMALL_GROUP, FoundSums, find_sums
from rome.reading.sums.suspected import suspected_totals
from rome.reading.sums.tree import Ancestors, ancestors
from rome.reading.table.records import Records
from rome.reading.table.totals import agrees, patterns, rounding_step, sums_for
from rome.series.observations import Observations
from rome.settings.schema import Settings

_REMEDY = "Name it in `exclude` if so. If it is a series of its own, see `totals`."
_SHOWN = 3  # series that a warning names, so that it stays short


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
    measures: Sequence[Doubt],
) -> Subtotals:
    """Find the series that total others, by label or by value, and warn of unclear ones.

    `known` are the labels that earlier loads found to be totals. A total that does not add up is
    put down to the `measures` that are doubted, if any.
    """
    notes, doubts = records.notes, records.doubts
    labels, values = observations.labels, observations.values
    given = ~np.isnan(values)
    evidence = SumEvidence(
        np.nan_to_num(values), given, observations.present & ~given, rounding_step(values)
    )
    pattern, named = patterns(labels)
    earlier = set(map(tuple, known))
    remembered = np.zeros(len(labels), dtype=bool)
    if earlier:
        remembered[:] = [tuple(row) in earlier for row in labels]
    record_series = _rows_in(records.labels, labels)
    first = np.full(len(records.labels), len(records.series))
    first[records.series[::-1]] = np.arange(len(records.series))[::-1]
    order = np.argsort(first[record_series], kind="stable")
    order = order[~(named | remembered)[order]]
    with one_thread():
        sums = (
            find_sums(observations.formula, labels, evidence, order) if order.size else FoundSums()
        )
    unnamed = remembered.copy()
    unnamed[sums.left_out] = True
    rows = named | unnamed
    if wrong := _wrong_total(
        observations, records, record_series, pattern, named, ~rows, evidence.step
    ):
        row, found = wrong
        if measures:
            raise AmbiguousInputError(f"{measures[0].text}\n{found}", *measures[0].options)
        options = leaving_out(observations, row, ~rows, named, settings)
        raise AmbiguousInputError(
            f"{found} If it is a total, name it in `exclude`. If not, see `totals`.", *options
        )

    def name(row: int) -> str:
        return " / ".join(filter(None, labels[row])) or BLANK

    if rows.any():
        notes.append(
            f"Left out {counted(int(rows.sum()), 'total series')}, equal to the sum of others "
            f"(see `totals`): {listing(map(name, np.flatnonzero(rows).tolist()))}."
        )
    if sums.by_label:
        notes.append(
            f"{WARNING}Not all the parts are there of {counted(len(sums.by_label), 'such total')}, "
            f"and the rest of them is not forecast: {listing(map(name, sums.by_label), _SHOWN)}."
        )
    suspects = {
        row: ("equals " if len(parts) == 1 else "matches the sum of ")
        + listing(map(name, parts), _SHOWN)
        for row, parts in sums.likely.items()
    }
    if (kept := np.flatnonzero(~rows)).size:
        suspects = dict(suspected_totals(observations.formula, labels, evidence, kept)) | suspects
    doubted = np.isin(np.arange(len(labels)), list(suspects))
    for k, (row, reason) in enumerate(list(suspects.items())[:_SHOWN]):
        text = f"{name(row)} {reason}, and may count others twice. {_REMEDY}"
        options = [] if k else leaving_out(observations, row, ~rows, doubted, settings)
        doubts.append(Doubt(text, [*options, {"totals": "keep"}] * (not k)))
    if len(suspects) > _SHOWN:
        doubts.append(Doubt(f"So may {listing(map(name, list(suspects)[_SHOWN:]))}."))
    if not named.any() and not suspects:
        doubts += doubt_outsiders(observations, sums.certain | sums.by_label, ~rows, settings)
    if len(order) > MOST_SERIES:
        notes.append(
            f"With over {MOST_SERIES:,} series, subtotals were sought only among up to "
            f"{SMALL_GROUP} siblings, in neighbouring rows, and as the sum of a whole group."
        )
    left_out = sorted(earlier | set(map(tuple, labels[unnamed])))
    keys = enumerate(observations.formula.keys) if sums.certain else ()
    leaves = ~(named | remembered) & given.any(axis=1)
    trees = {key: ancestors(labels, sums, k, leaves) for k, key in keys}
    return Subtotals(rows, left_out, {key: tree for key, tree in trees.items() if tree})


def _rows_in(all_labels: Labels, some: Labels) -> np.ndarray:
    if len(all_labels) == len(some):
        return np.arange(len(all_labels))
    place = {tuple(row): k for k, row in enumerate(all_labels)}
    return np.array([place[tuple(row)] for row in some])


def _wrong_total(
    observations: Observations,
    records: Records,
    record_series: np.ndarray,
    pattern: Labels,
    named: Bools,
    parts: Bools,
    step: float,
) -> tuple[int, str] | None:
    """Find and describe the series labelled as a total that is furthest from its parts' sum."""
    if not named.any():
        return None
    frequency, values = observations.frequency, observations.values
    amounts = np.where(observations.present, values, 0.0)
    sums, terms = sums_for(pattern[named], observations.labels[parts], amounts[parts])
    if (right := agrees(values[named], sums, terms, step)).all():
        return None
    errors = ratio(np.abs(values[named] - sums), np.abs(values[named]) + np.abs(sums), 0.0)
    row, column = np.unravel_index(np.argmax(np.where(right, -1, errors)), right.shape)
    series, period = int(np.flatnonzero(named)[row]), observations.start + int(column)
    at_fault = (records.series == record_series[series]) & (
        frequency.periods(records.dates) == period
    )
    return series, (
        f"{records.where(int(np.argmax(at_fault)))}: {records.name(record_series[series])} in "
        f"{frequency.label(period)} is {values[series, column]:.12g}, but the rows that it seems "
        f"to total sum to {sums[row, column]:.12g}."
    )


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
            raise AmbiguousInputError(
                f"There is no column {name!r}, and the sums among the rows of {key!r} do not give "
                f"{orphans[0]!r} such a parent. Give the whole history with its subtotals, or "
                f"remove {name!r} from the hierarchy.",
                {"hierarchy": write_formula(real)},
            )
        labels[:, k] = [above[label] for label in labels[:, below]]
    rank = group_by(label_codes(labels).T, len(labels))
    return replace(observations, labels=labels).series(np.argsort(rank))
