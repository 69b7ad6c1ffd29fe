"""Finding the pairs of series that each `like` and `replaces` joins, planned ones included."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from rome.inputs.lifecycle.catalogue import Catalogue, SeriesIndex, has_labels
from rome.inputs.lifecycle.rows import Row
from rome.series.side_inputs import SeriesLabels

# The parent's label, by a key, a new label of that key, and the parent key.
ParentLabels = dict[tuple[int, str, int], str]


@dataclass(frozen=True)
class Link:
    """One row's statement that the series `new` is like, or replaces, the series `old`."""

    row: Row
    column: str  # "like" or "replaces"
    new: SeriesLabels
    old: SeriesLabels


def find_links(
    rows: Sequence[Row], catalogue: Catalogue, excluded: Collection[Link]
) -> tuple[list[Link], SeriesIndex]:
    """Return the links that are not `excluded`, and all series: the data's and those linked.

    A row may name a series that another row plans, so each pass starts from what the last found.
    """
    index: SeriesIndex = catalogue
    links: list[Link] = []
    for _ in range(len(rows) + 1):
        parent_labels = _given_parents(rows, catalogue)
        links = [
            link
            for row in rows
            for column in row.named
            for link in links_of(row, column, catalogue, index, parent_labels)
            if link not in excluded
        ]
        series = catalogue.series | dict.fromkeys(link.new for link in links)
        if series.keys() == index.series.keys():
            break
        index = SeriesIndex(series)
    return links, index


def links_of(
    row: Row, column: str, catalogue: Catalogue, index: SeriesIndex, parent_labels: ParentLabels
) -> Iterator[Link]:
    """Yield the links that one column of a row makes among the series of `index`."""
    key, found = named_series(row, row.named[column], catalogue, index)
    if not found:
        return
    latest = catalogue.on_sale(found, at_origin=False)
    # Once the new label sells, a place that has dropped the old one and not taken it up never will.
    launched = any(series in catalogue.with_history for series in catalogue.matching(row.labels))
    on_sale = catalogue.on_sale(found, at_origin=True) if launched else latest
    labels = {**_parents(row, key, latest, catalogue, parent_labels), **row.labels}
    linked = set()
    for old in sorted(found, key=lambda series: series not in latest):
        new = tuple(labels.get(k, label) for k, label in enumerate(old))
        superseded = column == "like" and new in linked and old not in latest
        if (new in catalogue.series or old in on_sale) and not superseded:
            linked.add(new)
            yield Link(row, column, new, old)


def named_series(
    row: Row, label: str, catalogue: Catalogue, index: SeriesIndex
) -> tuple[int, list[SeriesLabels]]:
    """Return the key of a label in `like` or `replaces`, and its series in the row's places.

    The parents that the row gives are the new series'. They narrow the search only where they can.
    """
    for key in deepest_keys(row, catalogue):
        above = [k for k in catalogue.above[key] if k in row.labels]
        places = {k: place for k, place in row.labels.items() if k not in above}
        found = [s for s in index.matching(places | {key: label}) if not has_labels(s, row.labels)]
        for k in above:
            found = [series for series in found if series[k] == row.labels[k]] or found
        if found:
            return key, found
    return 0, []


def deepest_keys(row: Row, catalogue: Catalogue) -> list[int]:
    """List the keys that a row gives with none below them. Crossed keys make several.

    First comes the likeliest to be meant: one whose label is new, or else the formula's last.
    """
    keys = [k for k in row.labels if not any(k in catalogue.above[j] for j in row.labels)]
    return sorted(keys, key=lambda k: (catalogue.has(k, row.labels[k]), -k))


def _given_parents(rows: Sequence[Row], catalogue: Catalogue) -> ParentLabels:
    return {
        (key, label, parent): row.labels[parent]
        for row in reversed(rows)
        for key, label in row.labels.items()
        for parent in catalogue.parents[key]
        if parent in row.labels
    }


def _parents(
    row: Row,
    key: int,
    named: Collection[SeriesLabels],
    catalogue: Catalogue,
    parent_labels: ParentLabels,
) -> dict[int, str]:
    """Choose the parents that a row leaves out: its label's in the data, or else the named one's.

    A parent under several of whose labels the named one sells is a place, and is left to vary.
    """
    parents = {}
    given = [k for k in (*catalogue.above[key], key) if k in row.labels]
    for parent in catalogue.parents[key]:
        theirs = {series[parent] for series in named}
        if parent in row.labels or len(theirs) != 1:
            continue
        below = [k for k in given if parent in catalogue.parents[k]]
        for k in below:
            if in_data := {series[parent] for series in catalogue.matching({k: row.labels[k]})}:
                parents[parent] = min(in_data & theirs or in_data)
                break
        else:
            parents[parent] = parent_labels.setdefault(
                (below[0], row.labels[below[0]], parent), *theirs
            )
    return parents
