"""The settings `events` and `holidays`: dates that may affect sales, and for which series.

`events` is a table of the user's own, each with a name and a date or a span. `holidays` names one
public calendar for all series, or a key whose labels give each series its own.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from rome.calendars.holidays import check_code, countries_with, holidays_of, years_lacking
from rome.common.errors import WARNING, InputError, and_list, counted, listing, option, suggestion
from rome.inputs.tables import KeyedTable, read_keyed_tables
from rome.reading.grid.cells import folded
from rome.series.observations import Observations
from rome.series.side_inputs import Event, SeriesSelector
from rome.settings.schema import Settings

_NAMES = ("event", "name", "holiday")
_FIRST = ("from", "date", "period", "start", "ds")
_LAST = ("to", "end", "until")
_MOST_EVENTS = 200  # distinct names, each of which has an effect to estimate
# Names of keys whose labels are countries, or subdivisions.
_COUNTRY = re.compile(r"countr|nation|market|pa[ií]s|pays|^land$|iso", re.IGNORECASE)
_SUBDIVISION = re.compile(r"state|provin|canton|estado|bundesland|^uf$", re.IGNORECASE)


def read_events(
    source: Any, settings: Settings, observations: Observations, notes: list[str]
) -> list[Event]:
    """Read the events in a file or a frame, and note those that never occur in the history."""
    tables = read_keyed_tables(source, "events", settings, observations, (*_NAMES, *_FIRST))
    events = [event for table in tables for event in _events_in(table)]
    edges = observations.frequency.first_days([observations.start, observations.end + 1])
    start, after = edges.astype(np.int64)
    names = sorted({event.name for event in events})
    if len(names) > _MOST_EVENTS:
        raise InputError(
            f"`events` has {len(names):,} names, past the limit of {_MOST_EVENTS}. Give events of "
            "one kind the same name: a future event's effect is estimated from "
            "past ones of its name."
        )
    seen = {event.name for event in events if event.first < after and event.last >= start}
    if new := [repr(name) for name in names if name not in seen]:
        notes.append(
            f"Left out {counted(len(new), 'event')} that the history has never seen: "
            f"{listing(new)}. Name a new event like a past one of its kind."
        )
    return events


def read_holidays(
    settings: Settings, observations: Observations, notes: list[str]
) -> dict[str, SeriesSelector]:
    """Return the series that follow each calendar, by the calendar's code."""
    if settings.holidays is None:
        return {}
    calendars = _calendars(settings.holidays, observations, notes)
    ends = np.array([observations.start, observations.end + settings.horizon + 1])
    days = observations.frequency.first_days(ends) - np.array([0, 1])
    first, last = (days.astype("datetime64[Y]").astype(np.int64) + 1970).tolist()
    for code in calendars:
        if lacking := years_lacking(code, range(first, last + 1)):
            years = listing(map(str, lacking[::-1]), 3)
            notes.append(
                f"{WARNING}The package `holidays` lacks some or all holidays of {code} in {years}. "
                "Upgrade it, or give those days in `events`."
            )
        if regional := holidays_of(code, last - 1, last).regional:
            notes.append(
                f"Only parts of {code} have these days off: {listing(regional, 8)}. They count "
                "where the history shows an effect. For one part's own holidays, add its code, "
                f'as in "US-CA", or name a key of such codes, as in "{code}/state".'
            )
    return calendars


def _events_in(table: KeyedTable) -> Iterator[Event]:
    name, first = table.column(*_NAMES), table.column(*_FIRST, *table.settings.time)
    last = table.column(*_LAST)
    if name is None or first is None:
        raise InputError(
            f"{table.header.grid.name} needs the columns `event` and `date`, or `event`, `from` "
            f"and `to`. It has {listing(filter(None, table.header.names), 12)}."
        )
    table.refuse_other_columns({"event": name, "from": first, "to": last})
    titles, starts, ends = map(table.texts, (name, first, last))
    dates, checked = table.dates(starts, ends, by_day=True), set()
    for i, labels in enumerate(table.labels()):
        selector, place = SeriesSelector(tuple(labels.items())), table.where(i)
        if selector not in checked:
            _check_selector(selector, table.observations, place)
            checked.add(selector)
        if not (titles[i] and starts[i]):
            raise InputError(f"{place}: the event has no name, or no date. Give it both.")
        days = np.array([dates[starts[i]].first, dates[ends[i] or starts[i]].last]).astype(np.int64)
        if days[0] > days[1]:
            raise InputError(f"{place}: {titles[i]!r} ends before it starts. Swap the dates.")
        yield Event(titles[i], selector, *days.tolist())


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


def _calendars(
    setting: str, observations: Observations, notes: list[str]
) -> dict[str, SeriesSelector]:
    """Read a code, a key whose labels are codes, or a country and the key of its subdivisions."""
    keys = observations.formula.keys
    places = {folded(key): k for k, key in enumerate(keys)}
    country, slash, key = setting.partition("/")
    if folded(setting) in places:
        country, key = "", setting
    elif not (slash and folded(key) in places):
        hint = f"Or name a key whose labels are such codes: {listing(keys)}." if keys else ""
        _check_code(setting, hint)
        return {setting: SeriesSelector()}
    k = places[folded(key)]
    labels, prefix = sorted(set(observations.labels[:, k])), f"{country.strip()}-" * bool(country)
    parents = [] if country or _COUNTRY.search(key) else countries_with(labels)
    parents.sort(key=lambda code: code != "US")
    ambiguity = _as_subdivisions(keys[k], labels, parents) if parents else ""
    for label in labels:
        _check_code(
            prefix + label, f"It is a label of {key}, which {option('holidays')} names. {ambiguity}"
        )
    if ambiguity:
        remedy = "If they are countries, call the key `country`."
        if _SUBDIVISION.search(key):
            raise InputError(f"{ambiguity} {remedy}")
        notes.append(f"{WARNING}The labels of {key} were read as countries. {ambiguity} {remedy}")
    return {prefix + label: SeriesSelector(((k, label),)) for label in labels}


def _check_code(code: str, more: str) -> None:
    try:
        check_code(code)
    except InputError as error:
        raise InputError(f"{error} {more}".strip()) from None


def _as_subdivisions(key: str, labels: list[str], countries: list[str]) -> str:
    """Say how to read a key whose labels may be one country's states, as CA and GA may."""
    return (
        f"{listing(labels)} are subdivisions of {and_list(countries[:3])}: to read them "
        f'so, set {option("holidays")} to "{countries[0]}/{key}".'
    )
