"""Splitting a column that holds several keys: joined by commas, or as the path of an id."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from rome.reading.grid.cells import Column, folded
from rome.reading.table.date_formats import is_period
from rome.reading.table.header import Header
from rome.reading.table.totals import is_total

_IDS = ("unique id", "id", "series", "series id", "path")


@dataclass(frozen=True)
class _SplitThresholds:
    """When one column is split into several keys."""

    # This share of the cells must have as many parts as the heading; a footnote has not.
    joined_share: float = 0.9
    # Each level of a path becomes a key, and a formula has no more keys than this.
    max_levels: int = 12


_SPLIT = _SplitThresholds()


def split_joined(header: Header) -> Header:
    r"""Split cells such as `NR,AT` under a heading such as `unit,geo\time`, as in Eurostat."""
    names = [name.strip() for name in header.names[0].partition("\\")[0].split(",")]
    column = header.grid.columns[0]
    if len(names) < 2 or not all(names) or any(map(header.find, names)):
        return header
    fitting = header.body(0).satisfies(lambda text: text.count(",") + 1 == len(names))
    if not fitting.any() or fitting.sum() < _SPLIT.joined_share * header.body(0).filled.sum():
        return header
    parts = [
        [*text.split(",", len(names) - 1), *[""] * len(names)] for text in column.texts.to_pylist()
    ]
    return header.adding(dict(zip(names, _columns(column, parts, len(names)), strict=True)), 0)


def split_paths(header: Header, lacking: Sequence[str]) -> Header:
    """Split ids such as A, A/B and A/B/C into the keys id_1 to id_3. The shorter are totals."""
    asked = {folded(re.sub(r"[ _]\d+$", "", key)) for key in lacking}
    for k in range(header.file_width):
        name, body = header.title(k), header.body(k).compact()
        if header.find(f"{name}_1") or not body.matches("/").any():
            continue
        ids = set(filter(None, body.texts.to_pylist()))
        if any(map(is_period, ids)):
            continue
        parents = {text[: slash.start()] for text in ids for slash in re.finditer("/", text[:500])}
        depth = max(text.count("/") for text in ids) + 1
        all_paths = folded(name) in _IDS and all("/" in text or is_total(text) for text in ids)
        nested = len(ids & parents) > 0 and 2 * sum("/" in text for text in ids) > len(ids)
        if depth <= _SPLIT.max_levels and (folded(name) in asked or all_paths or nested):
            column = header.grid.columns[k]
            deepest = [text.split("/") for text in ids if text.count("/") + 1 == depth]
            levels = [set(labels) for labels in zip(*deepest, strict=True)]
            parts = [_placed(text, text in parents, levels) for text in column.texts.to_pylist()]
            names = [f"{name}_{level + 1}" for level in range(depth)]
            header = header.adding(dict(zip(names, _columns(column, parts, depth), strict=True)), k)
    return header


def _placed(text: str, is_parent: bool, levels: list[set[str]]) -> list[str]:
    """Return an id's label for each level. One of crossed keys, as A/x beside A/B/x, skips some."""
    parts = text.split("/")
    if len(parts) >= len(levels) or not text:
        return parts + [""] * len(levels)
    if is_parent or is_total(text):
        return parts + ["Total"] * len(levels)
    placed, rest = [], list(parts)
    for labels in levels:
        placed.append(rest.pop(0) if rest and rest[0] in labels else "Total")
    # What fits no level is a series of its own, on a shorter branch.
    return parts + parts[-1:] * len(levels) if rest else placed


def _columns(column: Column, parts: list[list[str]], count: int) -> list[Column]:
    return [
        Column.of(pa.array([labels[k] for labels in parts]))[column.codes] for k in range(count)
    ]
