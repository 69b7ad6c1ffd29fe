"""The user's own events: a name and a date or a span, for all series or some."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from rome.calendars.periods import Dates
from rome.common.errors import InputError, counted, listing, suggestion
from rome.pipeline.read.grid.cells import Grid, folded, tidy
from rome.pipeline.read.grid.sources import read_grids
from rome.pipeline.read.table.date_formats import readings
from rome.pipeline.read.table.dates import days_covered, parse_times
from rome.pipeline.read.table.header import Header, find_header
from rome.series.exogenous import Event, SeriesSelector
from rome.series.observations import Observations
from rome.settings.schema import Settings

_NAMES = ("event", "name", "holiday")
_FIRST = ("from", "date", "period", "start", "ds")
_LAST = ("to", "end", "until")
_MOST_EVENTS = 200  # distinct names, each of which has an effect to estimate


def read_events(
    source: Any, settings: Settings, observations: Observations, notes: list[str]
) -> list[Event]:
    """Read the events in a file or a frame, and note those that the history has never seen."""
    written = settings.model_copy(update={"sheet": None, "table": None, "delimiter": None})
    events = [
        event
        for grid in read_grids(source, written)
        for event in _read(grid, written, observations, notes)
    ]
    frequency = observations.frequency
    start, after = frequency.dates([observations.start, observations.end + 1]).astype(np.int64)
    names = sorted({event.name for event in events})
    if len(names) > _MOST_EVENTS:
        raise InputError(
            f"`events` has {len(names):,} names, past the limit of {_MOST_EVENTS}. Give events of "
            "one kind the same name: that is also how the past ones teach the next."
        )
    seen = {event.name for event in events if event.first < after and event.last >= start}
    if new := [repr(name) for name in names if name not in seen]:
        notes.append(
            f"Left out {counted(len(new), 'event')} that the history has never seen: "
            f"{listing(new)}. Name a new event like a past one of its kind."
        )
    return events


def _read(
    grid: Grid, settings: Settings, observations: Observations, notes: list[str]
) -> list[Event]:
    header, keys = find_header(grid), observations.formula.keys
    places = {k: header.place(key, "events") for k, key in enumerate(keys) if header.find(key)}
    name = _column(header, _NAMES, places.values())
    first = _column(header, (*_FIRST, *settings.time), places.values())
    last = _column(header, _LAST, places.values())
    if name is None or first is None:
        raise InputError(
            f"{grid.name} needs the columns `event` and `date`, or `event`, `from` and `to`. "
            f"It has {listing(filter(None, header.names), 12)}."
        )
    used = {name, first, last, *places.values()}
    for heading in (heading for k, heading in enumerate(header.names) if heading and k not in used):
        if (hint := suggestion(heading, keys)).endswith("?"):
            raise InputError(f"{grid.name} has the column {heading!r}, which is no key. {hint}")
        notes.append(f"Not used in {grid.name}: {heading!r}, which is no key.")
    rows = np.flatnonzero(np.any([column.filled for column in grid.columns], axis=0))
    rows = rows[rows > header.row].tolist()
    if not rows:
        return []

    def texts(column: int | None) -> list[str]:
        return ["" if column is None else tidy(grid.columns[column].text(row)) for row in rows]

    ends = [end or start for start, end in zip(texts(first), texts(last), strict=True)]
    starts, stops = _days([*texts(first), *ends], rows, grid, settings, observations)
    labels = {k: texts(place) for k, place in places.items()}
    events, selectors = [], set()
    for i, (row, title) in enumerate(zip(rows, texts(name), strict=True)):
        selector = SeriesSelector(tuple((k, cells[i]) for k, cells in labels.items() if cells[i]))
        if selector not in selectors:
            _check_selector(selector, observations, grid.where(row))
            selectors.add(selector)
        if not title:
            raise InputError(f"{grid.where(row)}: the event has no name. Give it one.")
        if starts[i] > stops[i]:
            raise InputError(f"{grid.where(row)}: {title!r} ends before it starts. Swap the dates.")
        events.append(Event(title, selector, *(int(d[i].astype(int)) for d in (starts, stops))))
    return events


def _column(header: Header, names: Sequence[str], taken: Collection[int]) -> int | None:
    headings = [None if k in taken else folded(name) for k, name in enumerate(header.names)]
    return next((headings.index(folded(name)) for name in names if folded(name) in headings), None)


def _days(
    texts: list[str], rows: list[int], grid: Grid, settings: Settings, observations: Observations
) -> tuple[Dates, Dates]:
    """Return each event's first and last day.

    `texts` are the starts and then the ends. Days and months may be mixed among them.
    """
    first, last = np.empty((2, len(texts)), dtype="datetime64[D]")
    kinds = [{unit for _, unit in readings(text, settings.date_format).values()} for text in texts]
    is_day = np.array([not kind or "day" in kind for kind in kinds])
    for group in (np.flatnonzero(mask).tolist() for mask in (is_day, ~is_day) if mask.any()):

        def where(k: int, group: list[int] = group) -> str:
            return grid.where(rows[group[k] % len(rows)])

        group_texts = [texts[k] for k in group]
        first[group], last[group] = days_covered(
            parse_times(group_texts, settings, where, observations.frequency)
        )
    return first[: len(rows)], last[len(rows) :]


def _check_selector(selector: SeriesSelector, observations: Observations, place: str) -> None:
    keys = observations.formula.keys
    for k, label in selector.labels:
        if label not in (known := set(observations.labels[:, k])):
            hint = suggestion(label, sorted(known))
            raise InputError(f"{place}: {label!r} is not in {keys[k]}. {hint}")
    if not selector.among(observations.labels).any():
        raise InputError(
            f"{place}: no series has these labels together. Leave a key empty for all."
        )
