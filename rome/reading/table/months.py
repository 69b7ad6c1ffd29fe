"""Reading the names of months in any of Babel's locales.

One name proves little: "listopad" is October in Croatian and November in Polish. So a locale is
chosen for a row or a column as a whole, and its months are then rewritten in English. Loading all
the locales takes a second, so they are tried only on a table without dates that could be read, and
only on lines with about twelve different words. The layout then saves the locale.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from rome.common.errors import InputError
from rome.reading.grid.cells import Column, Grid
from rome.reading.table.date_formats import CLOCK, is_period, month_of, readings
from rome.reading.table.header import find_header
from rome.reading.table.numbers import is_numeric
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings

_ENGLISH = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_FEWEST_MONTHS = 3  # that tell a locale
_MOST_WORDS = 16  # in a line of months, which may also have headings and totals
_READ_SHARE = 0.95  # of a line that is read as it is; one month of twelve is more than the rest
_MOST_TEXTS = 20_000  # in a column of dates that is looked at
_SAMPLE_ROWS = 50  # that tell a column of values from one of labels
_WORDS = re.compile(r"[^\d\s.,/'\u2019()-]+")


def with_english_months(grid: Grid, settings: Settings) -> tuple[Grid, str | None]:
    """Return the grid with its months in English, and their locale if that had to be sought."""
    locale = settings.layout.months if settings.layout else _find_locale(grid, settings)
    if locale is None:
        return grid, None
    texts = (c.texts.filter(c.matches(r"\pL")).to_pylist() for c in grid.columns if c.is_text)
    english = _translations({*chain(grid.headings or (), *texts)}, locale)
    columns = [
        _translated(column, english) if column.is_text else column for column in grid.columns
    ]
    headings = grid.headings and [english.get(text, text) for text in grid.headings]
    return replace(grid, columns=columns, headings=headings), locale


def _find_locale(grid: Grid, settings: Settings) -> str | None:
    lines, best, chosen = [], _FEWEST_MONTHS - 1, None
    for texts, has_years in _lines(grid, settings):
        words = {" ".join(_WORDS.findall(CLOCK.sub("", text).casefold())) for text in texts}
        if len(words) > _MOST_WORDS:
            continue
        read = [*filter(None, (_month_in(text, settings.date_format) for text in texts))]
        if len(read) > _READ_SHARE * len(texts) or len({*read}) == len(_ENGLISH):
            return None
        best = max(best, len({*read}))
        numbered = {re.sub(r"\d{4}", "", text) for text in texts}  # as in "tháng 1"
        if (has_years and len(words) >= _FEWEST_MONTHS) or 12 <= len(numbered) <= _MOST_WORDS:
            lines.append(texts)
    if not lines:
        return None
    from babel.localedata import locale_identifiers

    # Of languages that share their names, the one that is spoken in most countries comes first.
    countries = Counter(name.partition("_")[0] for name in locale_identifiers())
    for locale in sorted(
        locale_identifiers(), key=lambda name: (-countries[name], len(name), name)
    ):
        pattern, numbers = _names(locale)
        for texts in lines:
            found = [pattern.search(text.casefold()) for text in texts]
            months = {numbers[match[0]] for match in found if match}
            if len(months) > best and 2 * sum(map(bool, found)) > len(texts):
                best, chosen = len(months), locale
        if best == len(_ENGLISH):
            break
    return chosen


def _month_in(text: str, date_format: str | None) -> int | None:
    """Return the month that a text is read as without any locale. A bare year has none."""
    meanings = readings(text, date_format).values()
    return next((day.month for day, unit in meanings if unit != "year"), None) or month_of(text)


def _lines(grid: Grid, settings: Settings) -> Iterator[tuple[Collection[str], bool]]:
    """Yield the texts of each column and header row, and whether there are years with them."""
    if any(column.is_temporal for column in grid.columns):
        return
    header = find_header(grid)
    named = [k for name in settings.time for k in header.find(name)]
    rows = [header.names] if header.row < 0 else grid.first_rows[: header.row + 3]
    numeric = (
        k for k in range(len(grid.columns)) if is_numeric(header.body(k)[:_SAMPLE_ROWS], (), 0)
    )
    first = next(numeric, 0)  # the columns before it hold labels
    for k, row in enumerate(rows if not named else ()):
        texts = {text for text in row[first:] if text and not is_total(text)}
        if len(texts) >= _FEWEST_MONTHS and not is_numeric(Column.of([*texts]), ()):
            yield texts, bool(re.search(r"\d\d", " ".join([*row, *rows[max(k - 1, 0)]])))
    for column in map(header.body, named or range(len(grid.columns))):
        if len(column.entries) <= _MOST_TEXTS and not is_numeric(column[:_SAMPLE_ROWS], ()):
            texts = {*filter(None, column.distinct())}
            yield texts, 2 * sum(bool(re.search(r"\d\d", text)) for text in texts) > len(texts)


@cache
def _names(locale: str) -> tuple[re.Pattern[str], dict[str, int]]:
    """Return a pattern for a locale's names of months, and the number of each."""
    from babel import UnknownLocaleError
    from babel.dates import get_month_names

    try:
        numbers = {
            name.casefold().rstrip("."): number
            for context in ("format", "stand-alone")
            for width in ("abbreviated", "wide")
            for number, name in get_month_names(width, context, locale).items()
            if not name.rstrip(".").isdigit()
        }
    except (UnknownLocaleError, ValueError) as error:
        raise InputError(f"`layout` has the unknown locale {locale!r} in `months`.") from error
    names = "|".join(map(re.escape, sorted(numbers, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<![^\W\d])(?<!\d(?=\d))(?:{names})(?![^\W\d])(?!(?<=\d)\d)"), numbers


def _translated(column: Column, english: dict[str, str]) -> Column:
    # A shop that is named like a month stands among other words, and not among dates or numbers.
    is_cell = column.matches(r"\d")[column.codes] | column.satisfies(english.__contains__)
    if 2 * np.sum(is_cell) < np.sum(column.filled):
        return column
    return replace(column.rewritten(lambda text: english.get(text, text)), numbers=column.numbers)


def _translations(texts: Collection[str], locale: str) -> dict[str, str]:
    """Rewrite the texts that name a month or a date, less any word that most of them have."""
    pattern, numbers = _names(locale)
    found = {text: m for text in texts if (m := pattern.search(CLOCK.sub("", text).casefold()))}
    rests = {text: (m.string[: m.start()], m.string[m.end() :]) for text, m in found.items()}
    counts = Counter(word for rest in rests.values() for word in {*_WORDS.findall(" ".join(rest))})
    english = {}
    for text, (before, after) in rests.items():
        if all(2 * counts[word] > len(found) for word in _WORDS.findall(f"{before} {after}")):
            clock = CLOCK.search(text)
            parts = *re.findall(r"\d+", before), _ENGLISH[numbers[found[text][0]] - 1]
            english[text] = " ".join([*parts, *re.findall(r"\d+", after)]) + (
                clock[0] if clock else ""
            )
    return {text: new for text, new in english.items() if month_of(new) or is_period(new)}
