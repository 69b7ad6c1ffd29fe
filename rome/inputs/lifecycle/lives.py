"""From a lifecycle table to the `Life` of each bottom series at an origin, and back.

`read_lives` links the series that the rows name, resolves their precedence, drops the links that
are overruled or come too late, and repeats until none is dropped. `successor_lines` writes the
successors that were detected in the data as rows that would read back the same.
"""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from io import StringIO
from math import inf
from typing import Any

from rome.common.errors import WARNING, counted, listing
from rome.inputs.lifecycle.catalogue import Catalogue
from rome.inputs.lifecycle.checks import check_dates, check_rows, in_order
from rome.inputs.lifecycle.links import Link, find_links, links_of
from rome.inputs.lifecycle.precedence import Settled, settle, takes_precedence
from rome.inputs.lifecycle.rows import COLUMNS, Row, read_rows
from rome.series.observations import Observations
from rome.series.side_inputs import Life, SeriesLabels
from rome.settings.schema import Settings


def read_lives(
    source: Any, settings: Settings, observations: Observations, origin: int, notes: list[str]
) -> list[Life]:
    """Read a lifecycle, and return the lives that hold at `origin`, sorted by their labels.

    `observations` may run on past the origin. Raises InputError for a row that cannot be meant.
    """
    catalogue = Catalogue(observations, origin)
    rows = read_rows(source, settings, catalogue)
    excluded: set[Link] = set()
    while True:
        links, index = find_links(rows, catalogue, excluded)
        if not excluded:
            check_rows(rows, links, catalogue, index)
        settled = settle(rows, links, catalogue, index)
        order = in_order(settled)
        for one in settled.values():
            check_dates(one, catalogue)
        if not (invalid := {*_overruled(links, catalogue), *_too_late(links, settled, catalogue)}):
            break
        excluded |= invalid
    lives = _at_origin([settled[series].life for series in order], catalogue)
    notes += _notes(len(rows), lives, catalogue)
    return lives


def last_periods(lives: Sequence[Life], undated: int) -> dict[SeriesLabels, int]:
    """Return the last period of each series that has an `end` or a successor.

    It is `undated` where the successor has no `start`.
    """
    last: dict[SeriesLabels, int] = {}
    for life in lives:
        period = undated if life.start is None else life.start - 1
        last |= {old: max(period, last.get(old, period)) for old in life.replaces}
    return last | {life.labels: life.end for life in lives if life.end is not None}


def successor_lines(
    successors: Sequence[Life], observations: Observations, most: int
) -> tuple[list[str], int]:
    """Return a header and at most `most` rows as CSV, and the number of successors left out.

    Each of the `successors` replaces one series, and differs from it in one key. A pair that holds
    in every place makes one row. A row is written only if reading it gives exactly its pairs.
    """
    catalogue = Catalogue(observations, observations.end)
    lines, left_out = [_line([*catalogue.keys, *COLUMNS])], len(successors)
    for row, pairs in _successor_rows(successors, catalogue):
        if len(lines) > most:
            break
        start = "" if row.start is None else catalogue.frequency.label(row.start)
        cells = {"start": start, "replaces": row.replaces or ""}
        labels = [row.labels.get(k, "") for k in range(len(catalogue.keys))]
        lines.append(_line([*labels, *(cells.get(column, "") for column in COLUMNS)]))
        left_out -= pairs
    return lines, left_out


def _overruled(links: Sequence[Link], catalogue: Catalogue) -> Iterator[Link]:
    """Yield the links to a replaced series for which a more specific row has another successor."""
    successors: dict[SeriesLabels, list[Link]] = defaultdict(list)
    for link in links:
        if link.column == "replaces":
            successors[link.old].append(link)
    for competing in successors.values():
        for link in competing:
            winners = [
                other.new for other in competing if takes_precedence(other.row, link.row, catalogue)
            ]
            if winners and link.new not in winners:
                yield link


def _too_late(
    links: Sequence[Link], settled: Mapping[SeriesLabels, Settled], catalogue: Catalogue
) -> Iterator[Link]:
    """Yield the links that plan a series in a place that has ended, or dropped the old one.

    Where all that a row names has ended by its start, the last of them to end still count.
    """
    lives = [one.life for one in settled.values()]
    last = last_periods(lives, catalogue.origin)
    latest: dict[Row, float] = defaultdict(lambda: -inf)
    for link in links:
        latest[link.row] = max(latest[link.row], last.get(link.old, inf))
    for link in links:
        if link.new not in catalogue.series:
            life = settled[link.new].life
            start = catalogue.origin + 1 if life.start is None else life.start
            dropped = last.get(link.old, inf) < min(start, latest[link.row])
            if (life.end is not None and life.end < start) or (link.column == "like" and dropped):
                yield link


def _at_origin(ordered: Sequence[Life], catalogue: Catalogue) -> list[Life]:
    """Keep the lives of the series that have a history, or name one that can be forecast.

    Each of the `ordered` lives comes after those that it names.
    """
    known, lives = set(catalogue.with_history), []
    for given in ordered:
        like = given.like if given.like in known else None
        replaces = tuple(old for old in given.replaces if old in known)
        linked = bool(like or replaces)
        life = replace(given, like=like, replaces=replaces, scale=given.scale if linked else None)
        if life.start is not None and life.end is not None and life.end < life.start:
            life = replace(life, start=None)  # its place ends first, so it never sells
        if linked or (life.labels in known and life != Life(life.labels)):
            known.add(life.labels)
            lives.append(life)
    return sorted(lives, key=lambda life: life.labels)


def _notes(rows: int, lives: Sequence[Life], catalogue: Catalogue) -> list[str]:
    def named(series: Sequence[SeriesLabels]) -> str:
        return listing((" / ".join(labels) or "Total" for labels in series), 3)

    planned = [life for life in lives if life.labels not in catalogue.with_history]
    launched = [life for life in lives if life.labels in catalogue.with_history]
    groups = {
        "planned": [life.labels for life in planned],
        "launched": [life.labels for life in launched if life.start is not None or life.like],
        "replaced": sorted({old for life in lives for old in life.replaces}),
        "with an end": [life.labels for life in lives if life.end is not None],
    }
    parts = [
        f"{len(group):,} series {kind} ({named(group)})" for kind, group in groups.items() if group
    ]
    notes = [f"Lifecycle, from {counted(rows, 'row')}: {'; '.join(parts) or 'no effect'}."]
    overdue = [
        life.labels
        for life in planned
        if life.start is not None
        and life.start <= catalogue.origin
        and (life.end is None or life.end > catalogue.origin)
    ]
    if overdue:
        notes.append(
            f"{WARNING}Past the `start` in the lifecycle, without values, and still forecast as "
            f"planned: {counted(len(overdue), 'series')} ({named(overdue)}). Move the `start`, or "
            "give an `end` to any that will not come."
        )
    return notes


def _successor_rows(successors: Sequence[Life], catalogue: Catalogue) -> Iterator[tuple[Row, int]]:
    """Yield each row, with the number of successors that it stands for."""
    groups: dict[tuple[int, str, str], list[Life]] = defaultdict(list)
    for life in successors:
        (old,) = life.replaces
        key = next(k for k, label in enumerate(life.labels) if label != old[k])
        groups[key, life.labels[key], old[key]].append(life)
    for (key, new_label, old_label), group in groups.items():
        starts = {life.start for life in group}
        start = starts.pop() if len(starts) == 1 else None
        everywhere = Row("", {key: new_label}, start, None, None, old_label, None)
        if _gives(everywhere, group, catalogue):
            yield everywhere, len(group)
            continue
        # A series that moved to another parent is named by its label of the deepest key.
        deepest = max(k for k, above in enumerate(catalogue.above) if k == key or key in above)
        for life in group:
            labels = dict(enumerate(life.labels))
            row = Row("", labels, life.start, None, None, life.replaces[0][deepest], None)
            if _gives(row, [life], catalogue):
                yield row, 1


def _gives(row: Row, successors: Sequence[Life], catalogue: Catalogue) -> bool:
    """Tell whether a row would concern exactly these successors."""
    linked = {(link.new, link.old) for link in links_of(row, "replaces", catalogue, catalogue, {})}
    pairs = {(life.labels, *life.replaces) for life in successors}
    return linked == pairs and len(catalogue.matching(row.labels)) == len(successors)


def _line(cells: Iterable[str]) -> str:
    text = StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().removesuffix("\r\n")
