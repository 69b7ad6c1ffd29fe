"""Settling what several rows say of one series.

A more specific row takes precedence over a general one, column by column. Rows on different keys,
as for a product and for a store, both hold: the series sells from the later start to the earlier
end.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from rome.common.errors import InputError
from rome.inputs.lifecycle.catalogue import Catalogue, SeriesIndex
from rome.inputs.lifecycle.links import Link
from rome.inputs.lifecycle.rows import Row
from rome.series.side_inputs import Life, SeriesLabels


@dataclass(frozen=True)
class Settled:
    """A series' life, with the rows that decided it."""

    life: Life
    start_row: Row | None
    end_row: Row | None
    links: list[Link]


def settle(
    rows: Sequence[Row], links: Sequence[Link], catalogue: Catalogue, index: SeriesIndex
) -> dict[SeriesLabels, Settled]:
    """Settle the life of each series that any row concerns, and raise for a contradiction."""
    rows_of: dict[SeriesLabels, list[Row]] = defaultdict(list)
    links_of: dict[SeriesLabels, list[Link]] = defaultdict(list)
    for row in rows:
        for series in index.matching(row.labels):
            rows_of[series].append(row)
    for link in links:
        links_of[link.new].append(link)
    return {
        series: _settled(series, rows_of[series], links_of[series], catalogue)
        for series in sorted(rows_of)
    }


def takes_precedence(row: Row, other: Row, catalogue: Catalogue) -> bool:
    """Tell whether a row is more specific than another. A label implies its parents."""
    ours, theirs = (
        {k for key in r.labels for k in (key, *catalogue.parents[key])} for r in (row, other)
    )
    return ours > theirs or (ours == theirs and row.labels.keys() > other.labels.keys())


def are_crossed(row: Row, other: Row, catalogue: Catalogue) -> bool:
    """Tell whether two rows choose by different keys, so that neither is the more specific."""
    same_keys = row.labels.keys() == other.labels.keys()
    return not (
        same_keys
        or takes_precedence(row, other, catalogue)
        or takes_precedence(other, row, catalogue)
    )


def _deciding(
    rows: Iterable[Row], column: str, series: SeriesLabels, catalogue: Catalogue
) -> list[Row]:
    """List the rows that fill in a column and yield to no other. Raise if two contradict."""
    given = [row for row in rows if getattr(row, column) is not None]
    best = [
        row for row in given if not any(takes_precedence(other, row, catalogue) for other in given)
    ]
    for row, other in combinations(best, 2):
        differ = getattr(row, column) != getattr(other, column)
        if differ and not are_crossed(row, other, catalogue):
            raise InputError(
                f"{row.where} and {other.where}: the rows contradict each other on the `{column}` "
                f"of {' / '.join(series)}. Keep one, or give more keys in the one that should win."
            )
    return best


def _settled(
    series: SeriesLabels, rows: Sequence[Row], links: Sequence[Link], catalogue: Catalogue
) -> Settled:
    starts, ends = (_deciding(rows, column, series, catalogue) for column in ("start", "end"))
    start_row = max(starts, key=lambda row: row.start or 0, default=None)
    end_row = min(ends, key=lambda row: row.end or 0, default=None)

    # A new product in a new store follows either row to the same size, so it follows only one.
    replaces = [link for link in links if link.column == "replaces"]
    likes = {link.row: link for link in links if link.column == "like"}
    like_rows = [
        row
        for row in _deciding(likes, "like", series, catalogue)
        if not any(are_crossed(row, link.row, catalogue) for link in replaces)
    ]
    like = likes[start_row if start_row in like_rows else like_rows[0]] if like_rows else None
    kept = [*replaces, *filter(None, [like])]
    followed = {link.row for link in kept}
    scaling = [
        row
        for row in rows
        if row in followed
        or not row.named
        or any(takes_precedence(chosen, row, catalogue) for chosen in followed)
    ]
    scales = _deciding(scaling, "scale", series, catalogue) if kept else []
    scale = next((row for row in scales if not row.named), scales[0]).scale if scales else None
    life = Life(
        series,
        start_row.start if start_row else None,
        end_row.end if end_row else None,
        like.old if like else None,
        tuple(sorted({link.old for link in replaces})),
        scale,
    )
    return Settled(life, start_row, end_row, kept)
