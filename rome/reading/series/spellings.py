"""Joining the series whose labels are spellings of each other.

Spellings that never share a period, within otherwise equal keys, are one label. Where they do, they
may be two things, and the setting `similar_labels` has to say.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.common.arrays import Ints
from rome.common.errors import listing, places
from rome.hierarchy.nodes import first_of, group_by, label_codes
from rome.reading.advice import Answer, Question
from rome.reading.grid.cells import tidy
from rome.reading.table.labels import skeleton, usual_spellings
from rome.reading.table.records import Records
from rome.series.observations import Observations
from rome.settings.schema import Settings

_DIFFERENT = Answer({"similar_labels": "keep"}, "they are different")


def with_usual_spellings(
    records: Records, keys: Sequence[str], settings: Settings, stored: Observations | None
) -> Records:
    """Give each label its commonest spelling, or the one that the `stored` series have."""
    if settings.similar_labels == "keep":
        return records
    _ask_if_named_in_part(records, keys, settings)
    labels, rows = records.labels.copy(), np.bincount(records.series, minlength=len(records.labels))
    for k, column in enumerate(records.labels.T):
        known = set() if stored is None else set(stored.labels[:, k])
        names = np.array(sorted(known.union(column)), dtype=object)
        codes = np.searchsorted(names, column)
        usual = usual_spellings(names, np.bincount(codes, rows, len(names)), known)
        labels[:, k] = names[usual[codes]]
    if not (changed := labels != records.labels).any():
        return records
    joined = group_by(label_codes(labels).T, len(labels))
    if settings.similar_labels is None:
        _ask_if_side_by_side(records, joined)
    pairs = sorted({*zip(records.labels[changed], labels[changed], strict=True)})
    read_as = listing(f"{other!r} as {usual!r}" for other, usual in pairs)
    records.notes.append(f"Read {read_as}; see `similar_labels`.")
    return replace(records, labels=labels[first_of(joined)], series=joined[records.series])


def _ask_if_named_in_part(records: Records, keys: Sequence[str], settings: Settings) -> None:
    """Raise if `exclude` or `subtract` names a label, and misses another spelling of it."""
    for setting, table in (("exclude", settings.exclude), ("subtract", settings.subtract or {})):
        for column, listed in table.items():
            if column in keys:
                labels = set(records.labels[:, keys.index(column)])
            else:
                labels = {*map(tidy, records.unused[column].distinct())}
            named = {skeleton(label): label for label in listed}
            if missed := sorted(x for x in labels - {*map(tidy, listed)} if skeleton(x) in named):
                raise Question(
                    f"`{setting}` names {named[skeleton(missed[0])]!r} in {column!r}, but not "
                    f"{missed[0]!r}, which differs only in spelling. Name that too, or see "
                    "`similar_labels`.",
                    Answer({setting: {**table, column: (*listed, *missed)}}, "they are one"),
                    _DIFFERENT,
                )


def _ask_if_side_by_side(records: Records, joined: Ints) -> None:
    """Raise if two series that would be `joined` have a row on the same date."""
    rows = np.flatnonzero((np.bincount(joined) > 1)[joined[records.series]])
    series, days = records.series[rows], np.unique(records.dates[rows], return_inverse=True)[1]
    if not rows.size:
        return
    cell = group_by([joined[series], days], len(rows))
    first = first_of(cell)[cell]
    if (clashes := np.flatnonzero(series != series[first])).size:
        one, other = int(rows[first[clashes[0]]]), int(rows[clashes[0]])
        names = [repr(records.name(int(records.series[row]))) for row in (one, other)]
        raise Question(
            f"{places([records.where(one), records.where(other)])}: {' and '.join(names)} differ "
            "only in spelling, and have rows for the same date. Say in the setting "
            "`similar_labels` whether they are one series.",
            Answer({"similar_labels": "merge"}, "they are one"),
            _DIFFERENT,
        )
