"""The setting `holidays`: whose calendar each series follows, and what that calendar lacks."""

import re

import numpy as np

from rome.calendars.holidays import check_code, countries_with, holidays_of, years_lacking
from rome.common.errors import WARNING, InputError, and_list, listing
from rome.common.wording import option
from rome.pipeline.read.grid.cells import folded
from rome.series.exogenous import SeriesSelector
from rome.series.observations import Observations
from rome.settings.schema import Settings

# What the name of a key says of its labels.
_COUNTRY = re.compile(r"countr|nation|market|pa[ií]s|pays|^land$|iso", re.IGNORECASE)
_SUBDIVISION = re.compile(r"state|provin|canton|estado|bundesland|^uf$", re.IGNORECASE)


def read_holidays(
    settings: Settings, observations: Observations, notes: list[str]
) -> dict[str, SeriesSelector]:
    """Return the series of each country or subdivision, by its code."""
    if settings.holidays is None:
        return {}
    calendars = _calendars(settings.holidays, observations, notes)
    ends = np.array([observations.start, observations.end + settings.horizon + 1])
    days = observations.frequency.dates(ends) - np.array([0, 1])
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
        _check(setting, f"Or name a key whose labels are such codes: {listing(keys)}.")
        return {setting: SeriesSelector()}
    k = places[folded(key)]
    labels, prefix = sorted(set(observations.labels[:, k])), f"{country.strip()}-" * bool(country)
    parents = [] if country or _COUNTRY.search(key) else countries_with(labels)
    parents.sort(key=lambda code: code != "US")
    doubt = _as_subdivisions(keys[k], labels, parents) if parents else ""
    for label in labels:
        _check(prefix + label, f"It is a label of {key}, which {option('holidays')} names. {doubt}")
    if doubt:
        remedy = "If they are countries, call the key `country`."
        if _SUBDIVISION.search(key):
            raise InputError(f"{doubt} {remedy}")
        notes.append(f"{WARNING}The labels of {key} were read as countries. {doubt} {remedy}")
    return {prefix + label: SeriesSelector(((k, label),)) for label in labels}


def _check(code: str, more: str) -> None:
    try:
        check_code(code)
    except InputError as error:
        raise InputError(f"{error} {more}".strip()) from None


def _as_subdivisions(key: str, labels: list[str], countries: list[str]) -> str:
    """Say how to read a key whose labels may be one country's states, as CA and GA may."""
    return (
        f"{listing(labels)} are codes of subdivisions of {and_list(countries[:3])}: to read them "
        f'so, set {option("holidays")} to "{countries[0]}/{key}".'
    )
