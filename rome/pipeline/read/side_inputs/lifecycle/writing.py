"""Writing pairs of successors as the lines of a lifecycle file."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO

from rome.pipeline.read.side_inputs.lifecycle.catalogue import Catalogue
from rome.pipeline.read.side_inputs.lifecycle.links import links_of
from rome.pipeline.read.side_inputs.lifecycle.rows import COLUMNS, Row
from rome.series.lifecycle import Life
from rome.series.observations import Observations


def successor_lines(
    successors: Sequence[Life], observations: Observations, most: int
) -> tuple[list[str], int]:
    """Return a header and at most `most` rows as CSV, and the number of successors left out.

    Each of the `successors` replaces one series, and differs from it in one key. A pair that holds
    in every place makes one row. A row is written only if reading it gives exactly its pairs.
    """
    catalogue = Catalogue(observations, observations.end)
    lines, left_out = [_line([*catalogue.keys, *COLUMNS])], len(successors)
    for row, pairs in _rows(successors, catalogue):
        if len(lines) > most:
            break
        start = "" if row.start is None else catalogue.frequency.label(row.start)
        cells = {"start": start, "replaces": row.replaces or ""}
        labels = [row.labels.get(k, "") for k in range(len(catalogue.keys))]
        lines.append(_line([*labels, *(cells.get(column, "") for column in COLUMNS)]))
        left_out -= pairs
    return lines, left_out


def _rows(successors: Sequence[Life], catalogue: Catalogue) -> Iterator[tuple[Row, int]]:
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
